"""Which column of a file of shapes holds the zones' ids."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

import pandas as pd

from ridesim.common.errors import InputError, listed, suggest
from ridesim.common.progress import log
from ridesim.files.cells import label
from ridesim.files.table import plain
from ridesim.model.zones import ZoneIndex

_ID_COLUMNS = ("LocationID", "zone_id", "zone", "id", "name")
_NAME_COLUMNS = ("name", "zone", "zone_name", "community", "neighborhood", "neighbourhood")
_BOROUGH_COLUMNS = ("borough", "boro_name")
_LIKE_AN_ID = re.compile(r"(id|num\w*|no|nr|code|name)\d*$")
_NEARLY = 0.9  # of the best fit


def zone_table(
    columns: pd.DataFrame, path: Path, id_column: str | None, in_use: Sequence[Collection[str]]
) -> pd.DataFrame:
    """Each shape's `zone`, and its `name` and `borough` where the file has them.

    Args:
        columns: What the file says of each shape.
        path: The file.
        id_column: The column of ids, if the user named it.
        in_use: Sets of ids that the trips or the city use. The column must fit one of them.
    """
    texts = columns.rename(columns=str).map(label, na_action="ignore").fillna("").astype(str)
    id_name = _find(texts, [id_column]) if id_column else _id_column(texts, path, in_use)
    if id_name is None:
        names = list(texts)
        mend = suggest(id_column, names) if id_column else f"It has: {listed(names, 12) or 'none'}."
        raise InputError(
            f"{path} has no column {id_column or 'of zone ids'}. {mend} "
            "Name the right one with --set zone_id=NAME."
        )
    zones = _with_names(texts, id_name)
    if (empty := zones["zone"] == "").any():
        raise InputError(
            f"{path}, shape {empty.argmax() + 1}: {id_name} is empty. Give every shape an "
            "id, or choose another column with --set zone_id=NAME."
        )
    return zones


def _id_column(texts: pd.DataFrame, path: Path, in_use: Sequence[Collection[str]]) -> str | None:
    usual = _find(texts, _ID_COLUMNS)
    fits = {name: _fit(texts[[name]].set_axis(["zone"], axis=1), in_use) for name in texts}
    best = max(fits.values(), default=0)
    if usual and (best < 0.5 or _fit(_with_names(texts, usual), in_use) >= _NEARLY * best):
        return usual
    if best >= 0.5:
        fitting = texts[[name for name, fit in fits.items() if fit >= _NEARLY * best]]
        distinct = list(fitting.T.drop_duplicates().index)
        if len(distinct) > 1:
            raise InputError(
                f"{path} has several columns that could hold the zone ids: {listed(distinct)}. "
                f"Choose one, as in --set zone_id={distinct[-1]}."
            )
    else:
        # Points need no particular ids, so any column that tells the shapes apart will do.
        unique = (name for name in texts if texts[name].is_unique and (texts[name] != "").all())
        distinct = [name for name in unique if _LIKE_AN_ID.search(plain(name))]
    if distinct:
        log.warning(
            "%s: zone ids are taken from the column %s. --set zone_id=NAME chooses another.",
            *(path, distinct[0]),
        )
    return next(iter(distinct), None)


def _fit(zones: pd.DataFrame, in_use: Sequence[Collection[str]]) -> float:
    """The largest share of any set of ids that these zones have."""
    index = ZoneIndex(zones.drop_duplicates("zone").set_index("zone"))
    shares = (sum(index.find(zone) is not None for zone in ids) / len(ids) for ids in in_use if ids)
    return max(shares, default=0)


def _with_names(texts: pd.DataFrame, id_name: str) -> pd.DataFrame:
    zones = pd.DataFrame({"zone": _without_tlc_repeats(texts, id_name)})
    for meaning, choices in ("name", _NAME_COLUMNS), ("borough", _BOROUGH_COLUMNS):
        if column := _find(texts.drop(columns=id_name), choices):
            zones[meaning] = texts[column]
    return zones


def _find(texts: pd.DataFrame, choices: Sequence[str]) -> str | None:
    return next((n for choice in choices for n in texts if plain(n) == plain(choice)), None)


def _without_tlc_repeats(texts: pd.DataFrame, id_name: str) -> pd.Series:
    """TLC's shapes repeat two ids. The trips use 57, 104 and 105, which are in OBJECTID."""
    ids = texts[id_name]
    if plain(id_name) == "locationid" and (serial := _find(texts, ["OBJECTID"])):
        serials = texts[serial]
        if serials.is_unique and (serials == ids)[~ids.duplicated(keep=False)].all():
            return serials
    return ids
