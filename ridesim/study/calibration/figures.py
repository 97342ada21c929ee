"""Observed beside modelled: the figures of two logs, and whether they agree."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats, ratio
from ridesim.model.clock import HOUR, MINUTE
from ridesim.results.facts import Role
from ridesim.scenario.keys.today import Figures
from ridesim.study.calibration.service_log import FEWEST_WAITS

_NEAR = 0.15  # of the observed figure
_NEAR_SERVED = 0.02
_NEAR_SHARE = 0.03  # of the cars' time, which is near for a state however brief
_NEAR_S = 10.0  # likewise for a time
_FLAT = 0.05  # hours or zones that differ by less have no pattern to find
_MOST_MINUTES = 20
_FEWEST_RIDES_LONG = 4
PATTERNS = {"wait_by_hour": "hour", "wait_by_zone": "zone"}


@dataclass(frozen=True)
class Side:
    """The measured part of a log, over some days.

    Attributes:
        requests: How many asked for a ride.
        duty_s: The cars' time on duty in each hour of the day; NaN if it is not known.
        watched_s: How long each hour of the day was measured.
        days: How many there are, if each is played by itself; or else 1.
        plays: How many times over the days are in it.
        mean_drive_s: Of the trips within the city. The model's is what its streets would take.
    """

    log: pd.DataFrame
    requests: int
    duty_s: Floats
    watched_s: Floats
    days: int
    plays: int
    mean_drive_s: float

    @classmethod
    def joined(cls, sides: Sequence["Side"]) -> "Side":
        """All the days of several."""
        return replace(
            sides[0],
            log=pd.concat(side.log for side in sides),
            requests=sum(side.requests for side in sides),
            duty_s=np.sum([side.duty_s for side in sides], axis=0),
            watched_s=np.sum([side.watched_s for side in sides], axis=0),
            days=sum(side.days for side in sides),
        )


class Pattern(NamedTuple):
    """How far the mean waits of hours or zones are off, beyond chance, as a share of the wait.

    Attributes:
        flat_gap: The same for a model that gave them all one wait.
    """

    gap: float
    flat_gap: float


def totals(side: Side, has_ids: bool) -> dict[str, float]:
    """Each figure of one side, by name."""
    log = side.log
    duty_s = side.duty_s.sum()
    waits_s = log["wait_s"]
    empty_s = log["empty_s"]
    # Until its last rider is out, a car is not yet on its way.
    on_way_s = np.fmin(waits_s, (empty_s - log["boarding_s"].fillna(0)).clip(lower=0))
    on_way_s = (on_way_s if has_ids else waits_s).where(waits_s.notna())
    each_ride_s = {
        "occupied_share": (log["ended_s"] - log["began_s"]).mean(),
        "boarding_share": log["boarding_s"].mean(),
        "pickup_share": on_way_s.mean(),
    }
    watched_s = side.watched_s.sum() / side.plays / side.days
    # Over a span not much longer than a ride, most of the rides' time falls outside it.
    rides = len(log) if watched_s >= _FEWEST_RIDES_LONG * each_ride_s["occupied_share"] else np.nan
    shares = {name: float(ratio(each * rides, duty_s)) for name, each in each_ride_s.items()}
    busy = shares["occupied_share"] + np.nan_to_num(shares["boarding_share"])
    return {
        "served": len(log) / side.plays,
        "mean_wait_s": waits_s.mean(),
        "median_wait_s": waits_s.median(),
        "p90_wait_s": waits_s.quantile(0.9),
        "duty_hours": duty_s / HOUR / side.plays,
        **shares,
        "idle_share": 1 - busy - shares["pickup_share"],
        "trips_per_car_hour": float(ratio(rides, duty_s / HOUR)),
        "mean_empty_s": empty_s.mean(),
        "median_empty_s": empty_s.median(),
        "p90_empty_s": empty_s.quantile(0.9),
        "mean_drive_s": side.mean_drive_s,
    }


def pattern(observed: pd.DataFrame, modelled: pd.DataFrame, by: str) -> Pattern:
    """Compare two logs' mean waits by `hour` or by `zone`. NaN if too few have enough riders."""
    one, other = (_waits_by(log, by) for log in (observed, modelled))
    one, other = one[one["count"] >= FEWEST_WAITS].align(other[other["count"] > 1], "inner", axis=0)
    if len(one) < 2:
        return Pattern(math.nan, math.nan)
    mean_s = np.average(one["mean"], weights=one["count"])

    def beyond_chance(gaps_s: pd.Series, variance: pd.Series) -> float:
        excess = np.average(gaps_s**2 - variance, weights=one["count"])
        return float(ratio(math.sqrt(max(excess, 0)), mean_s))

    return Pattern(
        gap=beyond_chance(other["mean"] - one["mean"], one["sem"] ** 2 + other["sem"] ** 2),
        flat_gap=beyond_chance(one["mean"] - mean_s, one["sem"] ** 2),
    )


def comparison(
    observed: Side, modelled: Side, roles: Mapping[str, Role], zones: pd.Index, wait_s: float | None
) -> pd.DataFrame:
    """The rows of `Study.calibration` for some days: the totals, then by hour and by zone.

    A mean wait that was given stands for the one that is not recorded.
    """
    has_ids = bool(observed.log["empty_s"].notna().any())
    theirs = totals(observed, has_ids)
    if wait_s and math.isnan(theirs["mean_wait_s"]):
        theirs["mean_wait_s"] = wait_s
    ours = totals(modelled, has_ids)
    rows: list[dict[str, Any]] = []
    for name, role in roles.items():
        if name in PATTERNS:
            gap, flat_gap = pattern(observed.log, modelled.log, PATTERNS[name])
            figures: dict[str, Any] = {"gap": gap}
            figures["agrees"] = gap <= min(_NEAR, max(flat_gap, _FLAT))
        else:
            figures = {"observed": theirs[name], "modelled": ours[name]}
            figures |= _agreement(name, theirs[name], ours[name])
        if math.isnan(figures["gap"]):
            figures["agrees"] = None
        if name not in PATTERNS or figures["agrees"] is not None:
            is_known = figures["agrees"] is not None
            rows.append({"figure": name, "role": role if is_known else "assumed", **figures})
    parts = [pd.DataFrame(rows), *_by_hour(observed, modelled), _by_zone(observed, modelled, zones)]
    table = pd.concat(parts, ignore_index=True)
    columns = ["figure", "hour", "zone", "riders", "observed", "modelled", "gap", "role", "agrees"]
    kinds = {"hour": "Int64", "zone": "string", "role": "string", "agrees": "boolean"}
    return table[columns].astype(kinds)


def for_today(side: Side, fleet: int | None) -> Figures:
    """The few figures that a calibrated scenario carries. Its sums are those of one day."""
    figures = totals(side, has_ids=False)
    waits_s = side.log["wait_s"].dropna().to_numpy()
    served_share = len(side.log) / side.requests
    limits_s = np.arange(1, _MOST_MINUTES + 1 if len(waits_s) >= FEWEST_WAITS else 0) * MINUTE
    known = {
        "duty_hours": round(figures["duty_hours"] / side.days, 1),
        "served_share": round(served_share, 4),
        "revenue": round(side.log["fare"].sum(min_count=1) / side.plays / side.days, 2),
        "mean_wait_s": round(figures["mean_wait_s"], 1),
        "p90_wait_s": round(figures["p90_wait_s"], 1),
    }
    return Figures(
        fleet=fleet,
        **{name: float(each) for name, each in known.items() if not math.isnan(each)},
        within_minutes=[round(served_share * float(np.mean(waits_s <= s)), 3) for s in limits_s],
    )


def _agreement(name: str, observed: float, modelled: float) -> dict[str, Any]:
    near = (_NEAR_SERVED if name == "served" else _NEAR) * abs(observed)
    if name.endswith("_share"):
        near = max(near, _NEAR_SHARE)
    elif name.endswith("_s"):
        near = max(near, _NEAR_S)
    gap = float(ratio(modelled - observed, abs(observed), np.sign(modelled - observed)))
    return {"gap": gap, "agrees": abs(modelled - observed) <= near}


def _hours(log: pd.DataFrame) -> pd.Series:
    return (log["clock_s"] // HOUR).astype(int).rename("hour")


def _waits_by(log: pd.DataFrame, by: str) -> pd.DataFrame:
    return (
        log["wait_s"]
        .groupby(_hours(log) if by == "hour" else log[by])
        .agg(["mean", "sem", "count"])
    )


def _by_hour(observed: Side, modelled: Side) -> list[pd.DataFrame]:
    def figures(side: Side) -> pd.DataFrame:
        waits_s = side.log["wait_s"].groupby(_hours(side.log))
        hours = np.flatnonzero(observed.watched_s)
        found = {
            "served": waits_s.size().reindex(hours, fill_value=0) / side.plays,
            "cars": pd.Series(ratio(side.duty_s, side.watched_s)),
            "mean_wait_s": waits_s.mean(),
            "median_wait_s": waits_s.median(),
            "p90_wait_s": waits_s.quantile(0.9),
        }
        return pd.DataFrame(found).reindex(hours).rename_axis("hour")

    theirs = figures(observed)
    ours = figures(modelled)
    return [_rows(name, theirs, ours) for name in theirs]


def _by_zone(observed: Side, modelled: Side, zones: pd.Index) -> pd.DataFrame:
    def figures(side: Side) -> pd.DataFrame:
        waits_s = side.log[side.log["zone"] >= 0].groupby("zone")["wait_s"]
        found = {
            "served": waits_s.size() / side.plays,
            "mean_wait_s": waits_s.mean(),
            "median_wait_s": waits_s.median(),
            "p90_wait_s": waits_s.quantile(0.9),
        }
        return pd.DataFrame(found)

    theirs = figures(observed)
    ours = figures(modelled).reindex(theirs.index).fillna({"served": 0})
    rows = pd.concat(_rows(name, theirs, ours) for name in theirs)
    return rows.assign(zone=zones[rows["zone"]])


def _rows(name: str, theirs: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    columns = {"riders": theirs["served"], "observed": theirs[name], "modelled": ours[name]}
    return pd.DataFrame({"figure": name, **columns}).reset_index()
