"""A place's streets, through osmnx, within the limits that the public servers set."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ridesim.common.errors import InputError
from ridesim.common.progress import progress
from ridesim.download import network
from ridesim.files.writing import drafted

_OVERPASS_TIMEOUT_S = 180
_THROTTLED_PAUSE_S = 30  # as Overpass asks


def fetch_streets(place: str, path: Path, mirror: str) -> None:
    """Save a place's drive network as GraphML, whole or not at all."""
    import osmnx as ox

    def drivable() -> Any:
        return ox.graph_from_place(place, network_type="drive", truncate_by_edge=True)

    progress(f"Fetching the streets of {place}")
    with tempfile.TemporaryDirectory() as answers, _bounded(ox.settings, mirror, answers):
        try:
            graph = network.with_retries(drivable, _THROTTLED_PAUSE_S)
        except InputError:
            raise
        except (ValueError, TypeError, LookupError) as error:
            raise InputError(
                f"OpenStreetMap gave no streets for {place!r} ({str(error)[:120].rstrip('.')}). "
                'Name a town or district that has a boundary, like "Manhattan, New York".'
            ) from None
    with drafted(path) as draft:
        ox.save_graphml(graph, draft)


@contextmanager
def _bounded(settings: Any, mirror: str, answers: str) -> Iterator[None]:
    """Left alone, osmnx retries for ever, caches in the working folder and asks an outside DNS."""
    ours = {
        # Kept while this fetch lasts, so that a retry asks only for what failed.
        "use_cache": True,
        "cache_folder": answers,
        "http_user_agent": network.USER_AGENT,
        "http_referer": network.USER_AGENT,
        "doh_url_template": None,
        "overpass_rate_limit": False,
        "requests_timeout": _OVERPASS_TIMEOUT_S,
        "requests_kwargs": {"hooks": {"response": _check}},
        "nominatim_url": os.environ.get("RIDESIM_NOMINATIM") or mirror or settings.nominatim_url,
        "overpass_url": os.environ.get("RIDESIM_OVERPASS") or mirror or settings.overpass_url,
    }
    theirs = {name: getattr(settings, name) for name in ours}
    vars(settings).update(ours)
    try:
        yield
    finally:
        vars(settings).update(theirs)


def _check(answer: Any, **_: Any) -> None:
    """Overpass reports a time-out as a success, with a remark and part of the streets."""
    answer.raise_for_status()
    if (
        b'"remark"' in answer.content
        and isinstance(body := answer.json(), dict)
        and "remark" in body
    ):
        raise InputError(
            f"Overpass gave only part of the streets ({str(body['remark'])[:120].rstrip('.')}). "
            "Try again later, name a smaller place, or give --streets a file."
        )
