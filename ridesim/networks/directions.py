"""Which way each link may be driven."""

from enum import IntEnum

import numpy as np
import pandas as pd

from ridesim.common.arrays import Ints
from ridesim.common.errors import counted, listed
from ridesim.common.progress import log
from ridesim.files.table import plain
from ridesim.networks.links import Links, Rows, Source, Tags, has_twin

_TWINNED = 0.1  # of the links; where more have a twin that runs back, each row is one direction


class Way(IntEnum):
    """Which way a link is driven, relative to the direction in which it is drawn."""

    BOTH = 0
    FORWARD = 1
    BACKWARD = 2
    NEITHER = 3


_CODES = {
    **dict.fromkeys(
        (
            *("", "no", "n", "false", "0", "b", "both", "tw", "twoway", "two-way", "two way"),
            *("alternating", "reversible", "[false, true]", "[true, false]"),
        ),
        Way.BOTH,
    ),
    **dict.fromkeys(
        (
            *("yes", "y", "true", "1", "f", "ft", "w", "with", "forward", "ab"),
            *("oneway", "one-way", "one way"),
        ),
        Way.FORWARD,
    ),
    **dict.fromkeys(("-1", "t", "tf", "a", "against", "reverse", "backward", "ba"), Way.BACKWARD),
    **dict.fromkeys(("nv", "p"), Way.NEITHER),
}


def ways(links: Links, source: Source) -> Ints:
    """The `Way` of each link."""
    tags = links.tags
    if links.rows is Rows.DIRECTIONS and not source.oneway_column:
        if links.is_undirected is None:
            return np.full(len(links), Way.FORWARD)
        return np.where(links.is_undirected, Way.BOTH, Way.FORWARD)
    if links.rows is Rows.EITHER and "oneway" not in tags:
        if has_twin(links.lines).mean() > _TWINNED:
            return np.full(len(links), Way.FORWARD)
        log.warning(
            "%s has no oneway column, so every street is taken to run both ways. "
            "--set oneway_column=NAME names one.",
            source.path.name,
        )
    codes = _codes(tags, source)
    found = tags.map("oneway", lambda code: codes.get(code, -1), int)
    if (is_unknown := found < 0).any():
        unknown = pd.Series(tags.written("oneway")[is_unknown], dtype=str).value_counts()
        uses = listed(f"{code[:20]!r} ({counted(n, 'link')})" for code, n in unknown.items())
        source.warn(
            f"column {tags.columns['oneway']!r} has codes that are not known: {uses}. Those run "
            "both ways. Write yes, no, or -1 for against the line."
        )
        found[is_unknown] = Way.BOTH
    is_implied = tags.among("junction", "roundabout", "circular")
    if "oneway" in tags:
        is_implied |= tags.among("highway", "motorway")
    return np.where(is_implied & tags.among("oneway", ""), Way.FORWARD, found)


def _codes(tags: Tags, source: Source) -> dict[str, Way]:
    """T, F and N mean different things in different schemes, which the other codes tell apart."""
    counts = pd.Series(tags.texts("oneway")).value_counts()
    used = set(counts.index)
    column = str(tags.columns.get("oneway", ""))
    is_trafdir = plain(column) == "trafdir" and not used & {"f", "ft", "tf", "tw"}
    if used & {"w", "a"} or (is_trafdir and "t" in used):  # LION, whose blanks are no streets
        blank = Way.NEITHER if is_trafdir and "t" in used else Way.BOTH
        return _CODES | {"t": Way.BOTH, "": blank}
    if used & {"t", "f"} and used <= {"t", "f", ""} and "oneway" in plain(column):
        # Most streets run both ways, so the commoner of F and blank must mean that.
        is_boolean = counts.get("", 0) <= counts.get("f", 0)
        meaning = "true and false" if is_boolean else "against the line and along it"
        source.warn(f"T and F in {column!r} are read as {meaning}.")
        if is_boolean:
            return {"t": Way.FORWARD, "f": Way.BOTH, "": Way.BOTH}
    is_esri = used & {"ft", "tf"} and counts.get("", 0) > counts.get("n", 0)
    return _CODES | {"n": Way.NEITHER} if is_esri else _CODES
