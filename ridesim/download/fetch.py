"""Download TLC's files and OpenStreetMap's streets."""

import datetime as dt
import os
import re
import zipfile
from http import HTTPStatus
from pathlib import Path

from ridesim.common.errors import InputError, suggest
from ridesim.download import cache, network
from ridesim.download.openstreetmap import fetch_streets

_TLC = "https://d37ci6vzurychx.cloudfront.net"
_TRIP_KINDS = ("yellow", "green", "fhv", "fhvhv")
_FIRST_MONTH = "2009-01"


def fetch(
    what: str, which: str | None = None, *, mirror: str | None = None, refresh: bool = False
) -> Path:
    """Download a file into the user's cache folder, unless it is there already.

    Args:
        what: `yellow`, `green`, `fhv` or `fhvhv` for a month of trips; `zones`; or `streets`.
        which: The month, like `2024-01`, or the place whose streets are wanted.
        mirror: An address to ask in place of the usual host; RIDESIM_MIRROR unless given.
        refresh: Download it even if it is there. TLC republishes files without notice.

    Returns:
        The file's path.
    """
    mirror = (mirror or os.environ.get("RIDESIM_MIRROR") or "").rstrip("/")
    what = what.lower()
    path = _path(what, which)
    if path.is_file() and not refresh:
        return path
    if what == "streets":
        fetch_streets(str(which), path, mirror)
    else:
        _fetch_from_tlc(path, mirror or _TLC)
    return path


def _path(what: str, which: str | None) -> Path:
    if what == "zones":
        return cache.folder() / cache.ZONES_FILE
    if what == "streets":
        if not re.search(r"\w", which or ""):
            raise InputError('Say which place, as in: ridesim fetch streets "Manhattan, New York".')
        return cache.streets_file(str(which))
    if what not in _TRIP_KINDS:
        choices = [*_TRIP_KINDS, "zones", "streets"]
        raise InputError(f"Cannot fetch {what!r}. {suggest(what, choices)}")
    try:
        month = dt.datetime.strptime((which or "").replace("/", "-"), "%Y-%m").strftime("%Y-%m")
    except ValueError:
        raise InputError(f"Say which month, as in: ridesim fetch {what} 2024-01.") from None
    if not _FIRST_MONTH <= month < dt.date.today().strftime("%Y-%m"):
        raise InputError(
            f"{month} is not published. TLC's records run from {_FIRST_MONTH} to about two "
            "months ago."
        )
    return cache.folder() / f"{what}_tripdata_{month}.parquet"


def _fetch_from_tlc(path: Path, host: str) -> None:
    zones_url = f"{host}/misc/{cache.ZONES_FILE}"
    try:
        if path.name == cache.ZONES_FILE:
            network.download(zones_url, path, zipfile.is_zipfile)
        else:
            network.download(f"{host}/trip-data/{path.name}", path, _is_parquet)
    except network.RefusedError as refusal:
        # TLC answers 403 both for a file that it lacks and when it throttles. A file that it
        # always has tells the two apart.
        if refusal.status == HTTPStatus.FORBIDDEN and not network.answers(zones_url):
            raise InputError(
                f"{host} refuses even the zone shapes (403), so it is probably throttling you. "
                "Wait a few minutes, or use --mirror URL."
            ) from None
        if refusal.status in (HTTPStatus.FORBIDDEN, HTTPStatus.NOT_FOUND):
            raise InputError(
                f"{path.name} is not published at {host} ({refusal.status}). TLC publishes about "
                "two months late, and began each kind of cab in a different year."
            ) from None
        raise


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(4)
        file.seek(max(0, path.stat().st_size - 4))
        return head == file.read() == b"PAR1"
