"""Which ridesim this is. Two installs from a repository can differ and bear one version number."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path


def exact_version() -> str:
    """The version number, and a fingerprint of the code."""
    return f"{version('ridesim')}+{fingerprint()}"


@cache
def fingerprint(folders: tuple[str, ...] = ("",)) -> str:
    """A hash of ridesim's source, or of that in some of its folders."""
    package = Path(__file__).parents[1]
    found = hashlib.sha256()
    files = (file for folder in folders for file in (package / folder).rglob("*.py"))
    for name in sorted(file.relative_to(package).as_posix() for file in files):
        found.update((package / name).read_bytes().replace(b"\r\n", b"\n"))
    return found.hexdigest()[:8]
