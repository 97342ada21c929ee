"""The command line: flags in, tables out."""

from ridesim.cli.commands import main

__all__ = ["main"]
