"""Where downloads and route tables are kept."""

import os
import re
from pathlib import Path

import platformdirs

ZONES_FILE = "taxi_zones.zip"


def folder() -> Path:
    """The user's cache folder, or the one that RIDESIM_CACHE names."""
    named = os.environ.get("RIDESIM_CACHE")
    return Path(named).expanduser() if named else platformdirs.user_cache_path("ridesim")


def fetched_zones() -> Path | None:
    """TLC's zone shapes, if they have been fetched."""
    return path if (path := folder() / ZONES_FILE).is_file() else None


def streets_file(place: str) -> Path:
    """Where the streets of a place go."""
    words = re.findall(r"\w+", place.casefold())
    return folder() / "streets" / f"{'-'.join(words)[:100]}.graphml"
