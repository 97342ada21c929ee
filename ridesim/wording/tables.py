"""A study's results and differences, as tables of text."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

from ridesim.results.study import records
from ridesim.wording.columns import Row, cell
from ridesim.wording.formatter import Formatter
from ridesim.wording.today import today_rows

Cells = Mapping[str, Callable[[Row], str]]  # by column, what makes its cell from a row

_OF_LEVERS = (
    *("shared_share", "mean_detour_s", "kwh_charged", "charger_wait_s", "pay_per_hour"),
    *("platform_take", "distance_ratio", "booked_on_time_share", "unbooked_served_share"),
    *("unbooked_wait_s", "depot_km", "ride_charges"),
)
_IF_ANY = (
    *("lost_gave_up", "empty_moves", "lost_no_dock", "lost_no_seat", "lost_out_of_range"),
    *("lost_drivers_declined", "declined_offers", "lost_booking_refused"),
)
_BY_KIND = {
    "vehicle": (
        "By kind of vehicle:",
        ("cars", "served", "payoff", "utilization", "occupied_share", "driven_km", "kwh_used"),
    ),
    "need": (
        "By what riders need:",
        ("requests", "served_share", "on_time_share", "median_wait_s", "p90_wait_s"),
    ),
}


class TextTable(NamedTuple):
    """A table of text, whose first `labels` columns are names and the rest figures."""

    header: list[str]
    rows: list[list[str]]
    labels: int

    def frame(self) -> pd.DataFrame:
        """The same, for pandas to lay out."""
        return pd.DataFrame(self.rows, columns=self.header)


class Scale(NamedTuple):
    """How a mean and its confidence interval are written."""

    form: str
    unit: str = ""
    factor: float = 1


PERCENT = Scale(".1f", "%", 100)
_POINTS = Scale(".1f", " pt", 100)


def text_table(
    formatter: Formatter, rows: Sequence[Row], labels: Sequence[str], figures: Cells
) -> TextTable:
    """Some columns of some rows, with their titles and policies as the formatter calls them."""

    def label(name: str, row: Row) -> str:
        return formatter.policy(row[name]) if name == "policy" else str(row[name])

    cells = [
        [*(label(name, row) for name in labels), *(figure(row) for figure in figures.values())]
        for row in rows
    ]
    return TextTable([formatter.title(name) for name in (*labels, *figures)], cells, len(labels))


def plain_cells(names: Sequence[str]) -> Cells:
    """Figures without their intervals."""
    return {name: partial(cell, name) for name in names}


def with_interval(name: str, scale: Scale, row: Row, sign: str = "") -> str:
    """A mean, ± the longer side of its interval."""
    mean = row[name]
    if mean is None:
        return "-"
    text = f"{mean * scale.factor:{sign}{scale.form}}{scale.unit}"
    low = row[f"{name}_low"]
    high = row[f"{name}_high"]
    if low == high:
        return text
    return f"{text} ±{max(high - mean, mean - low) * scale.factor:{scale.form}}"


def results_table(formatter: Formatter) -> TextTable:
    """A row for each policy and fleet, with the columns that say something in this study."""
    facts = formatter.facts
    rows = records(formatter.study.results)
    figures: dict[str, Callable[[Row], str]] = {"fleet": _cars}
    figures |= plain_cells([name for name in ("plugs", "vehicle_share") if name in rows[0]])
    for name in "served_share", "on_time_share":
        if name in rows[0]:
            figures[name] = partial(with_interval, name, PERCENT)
    figures["payoff"] = partial(with_interval, "payoff", _payoff_scale(formatter))
    shown = ["bound_share"] if facts.bound else []
    if theirs := {(row["policy"], row["fleet"]): row["bound_share"] for row in facts.published}:
        rows = [row | {"published": theirs.get((row["policy"], row["fleet"]))} for row in rows]
        shown.append("published")
    if any(row["p90_wait_s"] for row in rows):
        shown += ["mean_wait_s", "p90_wait_s"]
    if any(row["utilization"] for row in rows):
        shown.append("utilization")
    shown += [name for name in _OF_LEVERS if name in rows[0]]
    if facts.pricing:
        shown += ["mean_price", "revenue", "lost_price_refused"]
    shown += [name for name in _IF_ANY if any(row.get(name) for row in rows)]
    if "shift_count" in rows[0] or facts.scenario["costs"].get("per_duty_hour"):
        shown.append("duty_hours")
    if "lost_no_dock" in shown:
        shown.append("lost_no_car_near")
    cells = {**figures, **plain_cells(shown)}
    table = text_table(formatter, rows, formatter.label_columns, cells)
    for label, known in today_rows(formatter).items():
        row = defaultdict(lambda: None, known)
        labels = [label, *[""] * (table.labels - 1)]
        table.rows.append(labels + ["-" if row[n] is None else cells[n](row) for n in cells])
    return table


def kinds_tables(formatter: Formatter) -> Iterator[tuple[str, TextTable]]:
    """A title and a table for the results by kind of vehicle, and for those by need."""
    study = formatter.study
    keys = [*formatter.facts.keys, "policy", "fleet"]
    answers = study.results[keys].dropna()
    for what, (title, names) in _BY_KIND.items():
        table = getattr(study, f"by_{what}")
        if not len(table) or not (rows := records(answers.merge(table, on=keys))):
            continue
        known = [name for name in names if any(row.get(name) is not None for row in rows)]
        cells = dict(plain_cells(["fleet", *known] if answers["fleet"].nunique() > 1 else known))
        if what == "need":  # its riders may be few
            cells |= {n: partial(with_interval, n, PERCENT) for n in known if n.endswith("share")}
        yield title, text_table(formatter, rows, [*formatter.label_columns, what], cells)


def differences_table(formatter: Formatter, between_cases: bool = False) -> TextTable:
    """Each policy less its baseline, or each case less the base, with common random numbers."""
    study = formatter.study
    scales = {
        "served_share": _POINTS,
        "on_time_share": _POINTS,
        "payoff": _payoff_scale(formatter),
        "mean_wait_s": Scale(".0f", " s"),
    }
    called = formatter.base if between_cases else formatter.policy
    labels = [*formatter.label_columns, "baseline"]
    lines: dict[tuple[str, ...], dict[str, str]] = {}
    for row in records(study.case_differences if between_cases else study.differences):
        if scale := scales.get(row["metric"]):
            key = tuple(row[name] for name in (*labels, "fleet"))
            line = lines.setdefault(key, row | {"baseline": called(row["baseline"])})
            line[row["metric"]] = with_interval("difference", scale, row, sign="+")

    def gap(metric: str, line: Row) -> str:
        return line.get(metric, "-")

    gaps = {m: partial(gap, m) for m in scales if any(m in line for line in lines.values())}
    return text_table(formatter, [*lines.values()], labels, {**plain_cells(["fleet"]), **gaps})


def _cars(row: Row) -> str:
    if row["fleet"] is None:
        return "none"
    ends = f" ({row['fleet_low']:,.0f} to {row['fleet_high']:,.0f})" if row.get("fleet_low") else ""
    return f"{row['fleet']:,}{ends}"


def _payoff_scale(formatter: Formatter) -> Scale:
    return Scale(",.0f" if formatter.study.results["payoff"].abs().max() >= 1000 else ",.2f")
