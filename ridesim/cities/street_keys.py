"""The keys that say where a city's streets come from."""

from pathlib import Path

from ridesim.files.settings import Settings


class StreetKeys(Settings):
    """docs/guides/build-a-city.md describes each key."""

    streets: str | Path | None = None
