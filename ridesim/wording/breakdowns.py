"""A study's figures by zone, borough, day or hour, and its plans of shifts, as tables of text."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from ridesim.common.errors import counted
from ridesim.model.clock import HOUR
from ridesim.results.study import Study, records
from ridesim.wording.columns import number
from ridesim.wording.focus import Focus, every_variant
from ridesim.wording.formatter import Formatter
from ridesim.wording.tables import TextTable, plain_cells, text_table

_TINY = 1e-9  # a mean count may miss a whole number by rounding
_COLUMNS = (
    *("starting", "on_duty", "requests", "served_share", "on_time_share", "mean_wait_s"),
    *("plugs", "visits", "kwh_charged", "plug_use", "charger_wait_s", "peak_kw"),
)


def breakdowns(
    what: str, formatter: Formatter, variants: Sequence[Focus] = ()
) -> Iterator[tuple[str, TextTable]]:
    """A title and a table for each result, or for the policies of some variants.

    Zones and boroughs come worst first.
    """
    study = formatter.study
    table = getattr(study, f"by_{what}")
    if not len(table):
        return
    for called, rows in _each_result(table, formatter, variants):
        if not len(rows):
            continue
        title = f"By {what}, under {called}"
        if what in ("zone", "borough"):
            rows = _over_all_days(study, rows)
            least = _fewest_riders(study) if what == "zone" else 0
            title += ", the worst first"
            if few := rows["requests"].between(_TINY, least - _TINY).sum():
                title += f"; {few:,} zones with under {least} requests are left out"
            rows = rows[rows["requests"] >= max(least - _TINY, _TINY)]
            rows = rows.sort_values(share_shown(rows), kind="stable")
        if what == "hour":  # in the window's order
            first_hour = study.timeline["clock_s"].iloc[0] // HOUR
            rows = rows.iloc[((rows["hour"] - first_hour) % 24).argsort()]
        yield f"{title}:", _table(formatter, rows, what)


def worst_zones(focus: Focus, most: int = 10) -> tuple[str, TextTable] | None:
    """The zones where any policy does worst, with every policy's share there."""
    study = focus.study
    least = _fewest_riders(focus.study)
    name = share_shown(focus.within(study.by_zone))
    each = {
        p: _over_all_days(study, rows).set_index("zone") for p, rows in focus.each(study.by_zone)
    }
    requests = next(iter(each.values()))["requests"]
    shares = pd.DataFrame({policy: rows[name] for policy, rows in each.items()})
    shares = shares[(requests >= least - _TINY) & (shares.min(axis=1) < 0.9995)]
    if not len(shares) or len(requests) == 1:
        return None
    shares = shares.loc[shares.mean(axis=1).sort_values(kind="stable").index[:most]]
    rows = [
        [zone_name, f"{requests[zone]:,.0f}", *(number(share, ".0%") for share in own)]
        for zone_name, (zone, own) in zip(
            zone_names(focus, shares.index), shares.iterrows(), strict=True
        )
    ]
    how = "picked up on time" if name == "on_time_share" else "served"
    title = f"The share of riders {how} in the worst zones, of those with {least} requests or more"
    return title, TextTable(["Zone", "Requests", *map(focus.formatter.policy, shares)], rows, 1)


def zone_names(focus: Focus, ids: Iterable[str]) -> list[str]:
    """Each zone's name, or else its id; and its borough, where the city has several."""
    study = focus.study
    known = focus.within(study.by_zone) if "name" in study.by_zone else study.zones
    zones = known.drop_duplicates("zone").set_index("zone").reindex(columns=["name", "borough"])
    has_boroughs = zones["borough"].nunique() > 1
    zones = zones.reindex(list(ids))
    names = []
    for zone, name, borough in zones.astype("string").fillna("").itertuples():
        name = name or f"Zone {zone}"
        names.append(f"{name}, {borough}" if has_boroughs and borough else name)
    return names


def shift_plans(formatter: Formatter) -> Iterator[tuple[str, TextTable, str]]:
    """For each plan: a title, its hours, and the keys that play it."""
    study = formatter.study
    if not len(study.shifts):
        return
    plans = _each_result(study.shifts, formatter)
    for (called, rows), keys in zip(plans, study.results["scenario_keys"], strict=True):
        if len(rows) and isinstance(keys, str):
            yield f"Shifts, under {called}:", _table(formatter, rows, "hour"), keys


def plug_plans(formatter: Formatter) -> Iterator[tuple[str, TextTable, str]]:
    """Likewise for each plan of plugs, the largest sites first."""
    study = formatter.study
    if "sites" not in study.results:
        return
    plans = _each_result(study.by_station, formatter)
    for (called, rows), result in zip(plans, records(study.results), strict=True):
        if result["sites"]:
            rows = rows.sort_values("plugs", ascending=False, kind="stable")
            table = _table(formatter, rows, "station")
            yield f"Plugs, under {called}:", table, result["scenario_keys"]


def share_shown(rows: pd.DataFrame) -> str:
    """The share by which rows are ranked."""
    has_on_time = "on_time_share" in rows and rows["on_time_share"].notna().any()
    return "on_time_share" if has_on_time else "served_share"


def day_name(row: Any) -> str:
    """A row of `by_day`, for a sentence."""
    date, weekday = (row.get(f"{name}_own", row[name]) for name in ("date", "weekday"))
    return f"day {row['day']}" if pd.isna(date) else f"{weekday} {date}"


def _fewest_riders(study: Study) -> int:
    return study._facts.scenario.get("zone_floor_riders", 30)


def _over_all_days(study: Study, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(requests=rows["requests"] * (study._facts.separate_days or 1))


def _each_result(
    table: pd.DataFrame, formatter: Formatter, variants: Sequence[Focus] = ()
) -> Iterator[tuple[str, pd.DataFrame]]:
    study = formatter.study
    for focus in variants or every_variant(study):
        own = focus.within(table)
        for result in records(focus.results() if variants else focus.within(study.results)):
            policy = result["policy"]
            fleet = result["fleet"] or focus.fleets[result["policy"]]
            called = f"{formatter.policy(policy)} with {counted(fleet, 'car')}"
            if focus.variant:
                called += f", {formatter.variant(focus.variant)}"
            yield called, own[(own["policy"] == policy) & (own["fleet"] == fleet)]


def _labels(study: Study, rows: pd.DataFrame, what: str) -> dict[str, list[str]]:
    if what == "hour":
        return {"from": [f"{hour:02}:00" for hour in rows["hour"]]}
    if what == "day":
        return {"day": [day_name(row) for row in records(rows)]}
    zones = study.zones.set_index("zone").filter(["name", "borough"])
    if what == "station":  # one without a name of its own is called after its zone
        names = (
            zones.reindex(index=rows["zone"], columns=["name"])["name"].astype("string").fillna("")
        )
        return {
            "zone": rows["zone"].tolist(),
            "name": [own or name for own, name in zip(rows["name"], names, strict=True)],
        }
    if what == "zone":
        return zones.reindex(rows["zone"]).fillna("").reset_index().to_dict("list")
    return {"borough": rows["borough"].tolist()}


def _table(formatter: Formatter, rows: pd.DataFrame, what: str) -> TextTable:
    labels = _labels(formatter.study, rows, what)
    figures = plain_cells([name for name in _COLUMNS if name in rows])
    return text_table(formatter, records(rows.assign(**labels)), [*labels], figures)
