"""The measured riders and empty moves of a run, added up in one pass over its logs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints, record_type, sum_by
from ridesim.jit.compiler import compiled
from ridesim.model.clock import HOUR
from ridesim.model.logs import NONE, Action, Logs, Lost, wait_of
from ridesim.model.run_inputs import RunInputs

FOR_NO_RIDER = Action.MOVE, Action.STATION, Action.DEPOT
_HAIR_S = 1e-6  # or rounding could make a wait of exactly the limit late

_ADDED = (
    "served",
    "on_time",
    "on_offer",
    "payoff",
    "price",
    "wait_s",
    "empty_s",
    "empty_km",
    "trip_s",
)
_SUMS = record_type([*((name, "f8") for name in _ADDED), ("lost", "f8", len(Lost))])


class RiderSums:
    """All that can be added up of the requests and the empty moves of the measured window.

    `more` has further figures for each request, which some levers give.

    Attributes:
        by_hour: The sums for each hour of the day.
        by_zone: Those for each origin.
        by_sample: The requests, the rides and the payoff from each sample to the next.
        lost: The riders lost, by sample and zone.
    """

    def __init__(
        self,
        inputs: RunInputs,
        logs: Logs,
        sample_s: Floats,
        within_s: float,
        more: Mapping[str, Floats],
    ) -> None:
        requests = inputs.requests
        window = inputs.window
        zones = len(inputs.city.zones)
        firsts = np.searchsorted(requests.time_s, sample_s)
        sums = np.zeros((24, zones), _SUMS)
        payoff = np.zeros(len(sample_s) - 1)
        self.lost = np.zeros((len(payoff), zones))
        self._clock_s = requests.clock_s[firsts[0] :]
        self._origin = requests.origin[firsts[0] :]
        self._wait_s = np.empty(firsts[-1] - firsts[0])
        columns = requests.time_s, requests.clock_s, requests.origin, requests.fare
        found: tuple[Any, Floats, Floats, Floats] = sums, payoff, self.lost, self._wait_s
        _add_riders(logs.riders, logs.legs, *columns, firsts, within_s, *found)

        moves = empty_drives(inputs, logs)
        moves = {name: each[window.measures(moves["start_s"])] for name, each in moves.items()}
        cell = (window.clock_s(moves["start_s"]) / HOUR).astype(np.int64) * zones + moves["origin"]
        is_move = moves["action"] == Action.MOVE
        depot_km = np.where(moves["action"] == Action.DEPOT, moves["km"], 0)
        moved, cost, km, depot_km = (
            sum_by(cell, values, sums.size).reshape(sums.shape)
            for values in (is_move, moves["cost"], moves["km"], depot_km)
        )
        table = {name: sums[name] for name in _ADDED}
        table |= {f"lost_{why.name.lower()}": sums["lost"][..., why] for why in inputs.reasons}
        table |= {
            "payoff": sums["payoff"] - cost,
            "empty_km": sums["empty_km"] + km,
            "empty_moves": moved,
            "moved_km": km,
            "depot_km": depot_km,
        }
        rows = slice(firsts[0], firsts[-1])
        for name, values in more.items():
            cell = (requests.clock_s[rows] / HOUR).astype(np.int64) * zones + requests.origin[rows]
            added = sum_by(cell, values[rows], sums.size).reshape(sums.shape)
            table[name] = table.get(name, 0) + added
        self.by_hour = {name: each.sum(axis=1) for name, each in table.items()}
        self.by_zone = {name: each.sum(axis=0) for name, each in table.items()}
        span = np.searchsorted(sample_s, moves["start_s"], side="right") - 1
        self.by_sample = {
            "requests": np.diff(firsts),
            "served": np.diff(firsts) - self.lost.sum(axis=1),
            "payoff": payoff - sum_by(span, moves["cost"], len(payoff)),
        }

    def waits(self) -> tuple[Floats, Floats, Floats]:
        """The median and the 90th percentile of the waits: in all, by hour and by zone."""
        served = [each["served"].astype(np.int64) for each in (self.by_hour, self.by_zone)]
        by_hour, by_zone = (np.empty(counts.sum()) for counts in served)
        of_hour, of_zone = (np.cumsum(counts) - counts for counts in served)
        _group_waits(self._wait_s, self._clock_s, self._origin, of_hour, of_zone, by_hour, by_zone)
        hourly = _quantiles(by_hour, served[0])
        zonal = _quantiles(by_zone, served[1])
        return _quantiles(by_hour, served[0].sum(keepdims=True)), hourly, zonal


def other_empty_legs(inputs: RunInputs, logs: Logs) -> dict[str, Floats]:
    """For each request, the empty time and distance before the leg that ends at the pickup."""
    if not (inputs.pooling or inputs.tariff.times.response_s or inputs.bookings):
        return {}
    is_before = np.isin(logs.legs["action"], [Action.TURN, Action.RESPONSE])
    legs = logs.legs[is_before & (logs.legs["aboard"] == 0)]
    return {
        "empty_km": sum_by(legs["rider"], legs["km"], len(logs.riders)),
        "empty_s": sum_by(legs["rider"], legs["seconds"], len(logs.riders)),
    }


def empty_drives(inputs: RunInputs, logs: Logs) -> dict[str, Any]:
    """The columns of the drives that are for no rider: empty moves, and to plugs and depots."""
    legs = logs.legs
    has_any = logs.has_moves or inputs.charging or inputs.has_depots
    moves = legs[np.isin(legs["action"], FOR_NO_RIDER)] if has_any else legs[:0]
    columns = {"car": moves["car"].astype(np.int64)}
    columns |= {end: inputs.zone_of[moves[end]] for end in ("origin", "destination")}
    columns |= {name: moves[name] for name in ("start_s", "seconds", "km", "action")}
    cost = inputs.driving_cost(logs.types[moves["car"]], moves["seconds"], moves["km"])
    return columns | {"cost": cost}


def waits_s(inputs: RunInputs, logs: Logs) -> Floats:
    """Each rider's wait; NaN if they were lost."""
    served = logs.riders["car"] != NONE
    waits = np.full(len(served), np.nan)
    pickups = logs.legs.take(logs.riders["pickup"][served])
    waits[served] = wait_of(pickups, inputs.requests.time_s[served])
    return waits


def is_on_time(wait_s: Floats, within_s: float) -> Bools:
    """A rider who was lost is not."""
    return wait_s <= within_s + _HAIR_S


def _quantiles(values: Floats, counts: Ints) -> Floats:
    """Each group's median and 90th percentile, as `np.quantile` gives them. It sorts in place."""
    ends = np.cumsum(counts)
    for end, count in zip(ends.tolist(), counts.tolist(), strict=True):
        values[end - count : end].sort()
    at = (ends - counts + np.outer([0.5, 0.9], counts - 1))[:, counts > 0]
    low, high = (values[side(at).astype(int)] for side in (np.floor, np.ceil))
    found = np.full((2, len(counts)), np.nan)
    found[:, counts > 0] = low + at % 1 * (high - low)
    return found


@compiled
def _add_riders(
    riders: Any,
    legs: Any,
    time_s: Floats,
    clock_s: Floats,
    origin: Ints,
    fare: Floats,
    firsts: Ints,
    within_s: float,
    sums: Any,
    payoffs: Floats,
    lost: Floats,
    waits_s: Floats,
) -> None:
    for span in range(len(payoffs)):
        for row in range(firsts[span], firsts[span + 1]):
            rider = riders[row]
            own = sums[int(clock_s[row] / HOUR), origin[row]]
            own.on_offer += fare[row]
            if rider.car == NONE:
                own.lost[rider.reason] += 1
                lost[span, origin[row]] += 1
                waits_s[row - firsts[0]] = np.nan
                continue
            empty = legs[rider.pickup]
            wait_s = wait_of(empty, time_s[row])
            own.served += 1
            own.on_time += wait_s <= within_s + _HAIR_S
            own.payoff += rider.payoff
            own.price += rider.price
            own.wait_s += wait_s
            if not empty.aboard:
                own.empty_s += empty.seconds
                own.empty_km += empty.km
            last = legs[rider.dropoff]
            own.trip_s += last.seconds + (last.start_s - (empty.start_s + empty.seconds))
            payoffs[span] += rider.payoff
            waits_s[row - firsts[0]] = wait_s


@compiled
def _group_waits(
    waits_s: Floats,
    clock_s: Floats,
    origin: Ints,
    next_of_hour: Ints,
    next_of_zone: Ints,
    by_hour: Floats,
    by_zone: Floats,
) -> None:
    for row, wait_s in enumerate(waits_s):
        if not np.isnan(wait_s):
            hour = int(clock_s[row] / HOUR)
            zone = origin[row]
            by_hour[next_of_hour[hour]] = by_zone[next_of_zone[zone]] = wait_s
            next_of_hour[hour] += 1
            next_of_zone[zone] += 1
