"""A calibration in words: what was fitted, observed beside modelled, and the verdict."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ridesim.common.errors import counted, listed
from ridesim.results.facts import CalibrationFacts, rebalancing_rule
from ridesim.results.study import Study, records
from ridesim.wording.breakdowns import zone_names
from ridesim.wording.columns import CALIBRATED, Row, number, one_of_each_topic
from ridesim.wording.focus import Focus
from ridesim.wording.formatter import Formatter, capital
from ridesim.wording.policies import moves_meaning
from ridesim.wording.tables import TextTable

_ROLES = {"check": "check", "fitted": "fitted", "follows": "follows", "assumed": "no record"}
_MEANINGS = {
    "check": "check: nothing was fitted to it, so it could have failed.",
    "fitted": "fitted: settings were chosen by how well it matched, so agreeing proves little.",
    "follows": "follows: it mostly follows from the trips and the cars on duty.",
    "assumed": "no record: it is the model's alone.",
}
_WAITS = "mean_wait_s", "median_wait_s", "p90_wait_s"
_FEWEST_RIDERS = 100
_FARTHER = "Or they may have come from farther off: try a larger waiting.longest_pickup_seconds."
_SERVED = "how many riders these cars can serve"
_CARS = "the cars on duty"
# What the model can be trusted for, if all of these figures agree.
_USES = {
    _SERVED: ["served"],
    "waits": _WAITS,
    "how waits differ by hour": ["wait_by_hour"],
    "how waits differ by zone": ["wait_by_zone"],
    "the cars' time between rides": ["mean_empty_s", "median_empty_s", "p90_empty_s"],
    _CARS: ["duty_hours"],
}


def totals(study: Study, days: str | None = None) -> pd.DataFrame:
    """The rows for all hours and zones of some days. Unless told, the best that were checked."""
    table = of_days(study, days)
    return table[table["role"].notna()]


def of_days(study: Study, days: str | None = None) -> pd.DataFrame:
    """The rows of some days; unless told, those left out, if any were."""
    table = study.calibration
    return table[table["days"] == (days or table["days"].iloc[-1])]


def settings(formatter: Formatter) -> Iterator[str]:
    """Each thing that was settled, and how."""
    known = _known(formatter)
    keys = formatter.facts.scenario
    bases = known.bases
    yield f"Cars on duty, {_cars(known, keys)}"
    response = formatter.seconds(keys["response_seconds"])
    if keys["response_seconds"] and keys["response_spread"]:
        response += f" on average, and varying by {keys['response_spread']:.0%}"
        if bases.get("response_spread") != bases.get("response_seconds"):
            response += f" ({bases.get('response_spread', 'assumed')})"
    to_given = f" to the mean wait of {known.given_wait_s:g} s" if known.given_wait_s else ""
    yield f"Response time, {bases.get('response_seconds', 'assumed')}{to_given}: {response}."
    boarding = formatter.seconds(keys.get("boarding_seconds", 0))
    yield f"Boarding time, {bases.get('boarding_seconds', 'assumed')}: {boarding}."
    if known.longest_pickup_s:
        longest = formatter.seconds(known.longest_pickup_s)
        yield f"Longest pickup, measured: {longest}, which nearly all recorded waits are within."
    if bases.get("positions") == "fitted" and not formatter.facts.on_streets:
        yield "Positions, fitted: zones, whose pickup times match far better than the streets' do."
    if bases.get("ahead_seconds") == "fitted":
        ahead = f"{formatter.seconds(keys['ahead_seconds'])} before a car is free"
        yield f"Rides given ahead, fitted: {ahead if keys['ahead_seconds'] else 'none'}."
    moves = moves_meaning(rebalancing_rule(keys) or "none")
    yield f"Idle cars, {bases.get('reposition', 'assumed')}: {moves[0].lower()}{moves[1:]}"


def tables(formatter: Formatter) -> Iterator[tuple[str, TextTable]]:
    """A title and a table for the days that were fitted to, and for any that were left out."""
    known = _known(formatter)
    titles = {"fitted": "Observed beside modelled:"}
    if known.left_out_days:
        titles = {
            "fitted": f"On {_days(known.fitted_days)}, which the model was fitted to:",
            "left out": f"On {_days(known.left_out_days)}, left out of the fit:",
        }
    for days, title in titles.items():
        rows = [_cells(row) for row in records(totals(formatter.study, days))]
        yield title, TextTable(["", "", "observed", "modelled", "gap", ""], rows, 2)


def breakdown(formatter: Formatter, by: str) -> tuple[str, TextTable]:
    """The figures of each hour or zone, the busiest zone first."""
    study = formatter.study
    table = of_days(study).dropna(subset=by)
    wide = table.pivot(index=by, columns="figure", values=["observed", "modelled"])
    labels = [f"{hour:02}:00" for hour in wide.index] if by == "hour" else []
    if by == "zone":
        wide = wide.sort_values(("observed", "served"), ascending=False, kind="stable")
        labels = zone_names(Focus(study), wide.index)
    names = list(table["figure"].unique())
    rows = [
        [label, *(_pair(name, row["observed", name], row["modelled", name]) for name in names)]
        for label, (_, row) in zip(labels, wide.iterrows(), strict=True)
    ]
    header = [by, *(CALIBRATED[name].words.removeprefix("the ") for name in names)]
    return f"By {by}, observed / modelled:", TextTable(header, rows, 1)


def legend(formatter: Formatter) -> Iterator[str]:
    """What the marks in the tables mean."""
    table = formatter.study.calibration
    yield " ".join(text for role, text in _MEANINGS.items() if (table["role"] == role).any())
    yield (
        "A figure is off if it is over 15% from the records, or the riders served over 2%. Waits "
        "by hour or zone are off too if one wait for all would be nearer."
    )


def verdict(formatter: Formatter) -> list[str]:
    """What the model can be trusted for, where it is off, and what is only assumed."""
    known = _known(formatter)
    rows = {row["figure"]: row for row in records(totals(formatter.study))}
    agreeing = {
        use: {rows[name]["role"] for name in names}
        for use, names in _USES.items()
        if all(name in rows and rows[name]["agrees"] for name in names)
    }
    is_counted = known.bases["fleet"] == "counted"
    if not is_counted:  # any fleet that is large enough would pass
        agreeing.pop(_SERVED, None)
    checked = [use for use, roles in agreeing.items() if "check" in roles]
    fitted = [use for use, roles in agreeing.items() if roles == {"fitted"} and use != _CARS]
    failed = (name for name, row in rows.items() if row["agrees"] is False)
    off = [rows[name] for name in one_of_each_topic(failed)]
    where = " on the days left out" if known.left_out_days else ""
    against = where or " against the records"
    lines = []
    if (riders := round(rows["served"]["observed"])) < _FEWEST_RIDERS:
        few = f"{counted(riders, 'ride')}{where}"
        lines.append(f"Do not trust this model yet: it was checked on only {few}. Give more trips.")
    elif rows["served"]["agrees"] is False:
        lost = f"{-rows['served']['gap']:.0%} of the trips that really happened{where}"
        lines.append(f"Do not size a fleet with this model yet: it loses {lost}.")
        lines += [_mend(known), _FARTHER]
        off.remove(rows["served"])
    else:
        if not is_counted:
            lines.append(
                f"These cars are enough to serve the recorded trips{where}. That does not show "
                "that the real fleet was this large."
            )
        if checked:
            lines.append(f"The model can be trusted for {_joined(checked)}, as checked{against}.")
    if fitted and rows["served"]["agrees"]:
        lines.append(f"The model matches {_joined(fitted)}, but was fitted to do so.")
    if off:
        lines.append(
            f"{'It' if lines else 'The model'} is off on {_joined([_off(row) for row in off])}."
        )
    if rows["mean_wait_s"]["observed"] is None:
        lines.append(
            "The records have no usable waits, so do not promise riders the model's waits."
        )
    return [*lines, _assumed(formatter)]


def can_size(study: Study) -> bool:
    """Whether the model served the recorded trips, and they are enough to tell."""
    served = totals(study).set_index("figure").loc["served"]
    return bool(served["agrees"] and served["observed"] >= _FEWEST_RIDERS)


def _known(formatter: Formatter) -> CalibrationFacts:
    assert formatter.facts.calibration
    return formatter.facts.calibration


def _cars(known: CalibrationFacts, keys: Row) -> str:
    fleet = keys["fleet"][0]
    cars = f"{fleet:,} throughout"
    if shares := keys["shifts"]:
        cars = f"from {round(fleet * min(shares.values())):,} to {fleet:,}, by the hour"
    if known.occupancy:
        return f"assumed to have a rider for {known.occupancy:.0%} of their time: {cars}."
    if "counted" not in known.bases.values():
        return f"given: {cars}."
    scaled = ", and scaled to the fleet given" if known.bases["fleet"] == "given" else ""
    return (
        f"counted from {counted(known.vehicles, 'vehicle id')}{scaled}: {cars}. A vehicle is off "
        f"duty in a gap of over {known.off_duty_minutes:g} minutes (off_duty_minutes), and is "
        f"taken to spend {counted(known.lead_s / 60, 'minute')} finding its first ride."
    )


def _days(dates: list[str]) -> str:
    return listed(dates) if len(dates) < 3 else f"{len(dates)} days from {dates[0]} to {dates[-1]}"


def _figure(name: str, value: Any) -> str:
    text = number(value, CALIBRATED[name].form)
    return f"{text} s" if name.endswith("_s") and text != "-" else text


def _pair(name: str, observed: float, modelled: float) -> str:
    return f"{_figure(name, observed)} / {_figure(name, modelled)}"


def _cells(row: Row) -> list[str]:
    name = row["figure"]
    is_pattern = row["modelled"] is None and row["gap"] is not None
    return [
        capital(CALIBRATED[name].words.removeprefix("the ")),
        _ROLES[row["role"]],
        *("" if is_pattern else _figure(name, row[side]) for side in ("observed", "modelled")),
        (f"±{row['gap']:.0%}" if row["gap"] else "chance")
        if is_pattern
        else number(row["gap"], "+z.1%" if name == "served" else "+z.0%"),
        "off" if row["agrees"] is False else "",
    ]


def _off(row: Row) -> str:
    name = row["figure"]
    if row["modelled"] is None:
        return f"{CALIBRATED[name].words} (typically by {row['gap']:.0%})"
    figures = f"{_figure(name, row['modelled'])} against {_figure(name, row['observed'])}"
    return f"{CALIBRATED[name].words} ({figures})"


def _mend(known: CalibrationFacts) -> str:
    if known.occupancy:
        return "Cars may have been more: try a lower occupancy."
    if known.bases["fleet"] == "counted":
        return "Cars may have been on duty through longer gaps: try a larger off_duty_minutes."
    return "Cars may have been more than the fleet given, which is of those on duty at once."


def _assumed(formatter: Formatter) -> str:
    bases = _known(formatter).bases
    keys = formatter.facts.scenario
    patience = formatter.seconds(keys["waiting"]["patience_seconds"])
    parts = {
        "the cars on duty": _known(formatter).occupancy,
        "the response time": bases.get("response_seconds", "assumed") == "assumed",
        "where idle cars go": bases.get("reposition") == "assumed",
        "that the nearest car takes each rider": bases.get("policy") == "assumed",
        f"that riders give up after {patience}": True,
        "that no car drives over 10 minutes to a rider": formatter.facts.on_streets
        and keys["waiting"].get("longest_pickup_seconds") is None,
    }
    assumed = [part for part, is_assumed in parts.items() if is_assumed]
    return (
        f"Assumed, since the records cannot settle it: {_joined(assumed)}. The records also miss "
        "every rider who got no car."
    )


def _joined(parts: list[str]) -> str:
    *first, last = parts
    return f"{', '.join(first)}{',' if len(first) > 1 else ''} and {last}" if first else last
