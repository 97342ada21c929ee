"""Importing and compiling make many lasting objects, which Python's collector keeps visiting."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS = 200_000  # between two collections, where 700 is usual


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Look for cycles far less often, for a while."""
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
