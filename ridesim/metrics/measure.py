"""From one run's record to its figures. docs/reference/metrics.md defines each of them."""

import numpy as np

from ridesim.metrics.car_time import CarTime
from ridesim.model.arrays import Floats, Ints, ratio, sum_by
from ridesim.model.clock import HOUR
from ridesim.model.logs import Logs, Lost, Rides
from ridesim.model.run_inputs import RunInputs

Figures = dict[str, Floats]  # a column for each metric
Outcome = dict[str, Figures]  # the figures of each table

_MOST_FRAMES = 96  # of the playback
_LOST = [f"lost_{reason.name.lower()}" for reason in Lost]


def measure(inputs: RunInputs, record: Logs) -> Outcome:
    """The figures of the measured window: in all, by hour of the day, by zone and over time."""
    window, requests, zones = inputs.window, inputs.requests, len(inputs.city.zones)
    rides = Rides(inputs, record, np.flatnonzero(record.car >= 0))
    cars, riders = CarTime(record, rides), _Riders(inputs, record, rides)
    sampled = slice(np.searchsorted(record.sample_s, window.start_s), None)
    sample_s, idle_cars = record.sample_s[sampled], record.idle_cars[sampled]
    time_price, zone_prices = record.time_price[sampled], record.zone_prices[sampled]
    # Only differences between zones mean anything.
    zone_prices = (zone_prices - zone_prices.mean(axis=1, keepdims=True)).mean(axis=0)

    whole_hours = np.arange(window.start_s // HOUR + 1, window.end_s / HOUR) * HOUR
    hour_s = np.unique([*whole_hours, window.start_s, window.end_s])
    hour_of_day = (window.clock_s(hour_s[:-1]) // HOUR).astype(np.int64)
    car_s = np.stack([sum_by(hour_of_day, seconds, 24) for seconds in cars.between(hour_s)])

    hour = (requests.clock_s / HOUR).astype(np.int64)
    move_hour = (window.clock_s(riders.moves["start_s"]) / HOUR).astype(np.int64)
    hourly = riders.sums(hour, move_hour, 24)
    zonal = riders.sums(requests.origin, riders.moves["origin"].astype(np.int64), zones)
    whole = {name: sums.sum(keepdims=True) for name, sums in hourly.items()}
    by_zone = _figures(zonal, riders.waits(requests.origin, zones))
    by_zone["empty_share"] = ratio(zonal["empty_s"], zonal["empty_s"] + zonal["trip_s"])
    totals = _figures(whole, riders.waits(None, 1)) | _car_use(*car_s.sum(axis=1, keepdims=True))
    frame = frames(len(sample_s))
    return {
        "totals": totals | {"mean_time_price": time_price.mean(keepdims=True)},
        "by_hour": _figures(hourly, riders.waits(hour, 24)) | _car_use(*car_s),
        "by_zone": by_zone | {"idle_cars": idle_cars.mean(axis=0), "zone_price": zone_prices},
        "timeline": riders.rates(sample_s)
        | _states(cars, sample_s)
        | {"time_price": time_price[:-1]},
        "playback": {
            "idle_cars": idle_cars[frame].ravel().astype(float),
            "lost_per_hour": riders.losses(np.append(sample_s[frame], window.end_s), zones).ravel(),
        },
    }


def frames(samples: int) -> slice:
    """Which of the measured samples begin a frame of the playback."""
    return slice(None, -1, -(-(samples - 1) // _MOST_FRAMES))


class _Riders:
    """The measured requests, their rides, and the empty moves of the same stretch."""

    def __init__(self, inputs: RunInputs, record: Logs, rides: Rides) -> None:
        self._requests, self._rides = inputs.requests, rides
        window = inputs.window
        first, end = np.searchsorted(inputs.requests.time_s, [window.start_s, window.end_s])
        self._asked = slice(first, end)
        self._own = slice(*np.searchsorted(rides.rows, [first, end]))
        self._served = rides.rows[self._own]
        self._lost = first + np.flatnonzero(record.car[self._asked] < 0)
        self._reason = -1 - record.car[self._lost]
        moves = record.move_columns()
        self.moves = {n: c[window.measures(moves["start_s"])] for n, c in moves.items()}

    def sums(self, group: Ints, move_group: Ints, groups: int) -> Figures:
        """All that can be added up, in each group of requests and of moves."""
        rides, asked, own = self._rides, self._asked, self._own
        served = group.take(self._served)
        names = "payoff", "price", "wait_s", "empty_s", "empty_km", "trip_s"
        sums = {name: sum_by(served, getattr(rides, name)[own], groups) for name in names}
        sums["payoff"] -= sum_by(move_group, self.moves["cost"], groups)
        sums["empty_km"] += sum_by(move_group, self.moves["km"], groups)
        lost = sum_by(self._reason * groups + group.take(self._lost), None, len(Lost) * groups)
        return sums | {
            "served": sum_by(served, None, groups),
            "on_offer": sum_by(group[asked], self._requests.fare[asked], groups),
            "empty_moves": sum_by(move_group, None, groups),
            **dict(zip(_LOST, lost.reshape(len(Lost), groups), strict=True)),
        }

    def waits(self, group: Ints | None, groups: int) -> Floats:
        """Each group's median and 90th percentile, as `np.quantile` gives them."""
        wait_s, counts = self._rides.wait_s[self._own], np.array([len(self._served)])
        if group is None:
            wait_s = np.sort(wait_s)
        else:
            # One sort does for all the groups, once each is moved to a range of its own.
            served, span = group.take(self._served), 2.0 ** np.frexp(wait_s.max(initial=1))[1]
            wait_s, counts = np.sort(wait_s + served * span), np.bincount(served, minlength=groups)
        at = np.cumsum(counts) - counts + np.outer([0.5, 0.9], counts - 1)
        low, high = (wait_s[side(at[:, counts > 0]).astype(int)] for side in (np.floor, np.ceil))
        found = np.full(at.shape, np.nan)
        found[:, counts > 0] = low + at[:, counts > 0] % 1 * (high - low)
        return found if group is None else found - np.arange(groups) * span

    def losses(self, edges_s: Floats, zones: int) -> Floats:
        """The riders lost by the hour, from each edge to the next and by zone."""
        span = np.searchsorted(edges_s, self._requests.time_s.take(self._lost), side="right") - 1
        cell = span * zones + self._requests.origin.take(self._lost)
        lost = sum_by(cell, None, (len(edges_s) - 1) * zones).reshape(-1, zones)
        return lost / np.diff(edges_s)[:, None] * HOUR

    def rates(self, sample_s: Floats) -> Figures:
        """Requests, service and payoff by the hour, from each sample to the next."""
        asked = np.searchsorted(self._requests.time_s, sample_s)
        served = np.searchsorted(self._served, asked)
        moved = np.searchsorted(self.moves["start_s"], sample_s)
        earned = np.append(0, np.cumsum(self._rides.payoff[self._own]))[served]
        earned -= np.append(0, np.cumsum(self.moves["cost"]))[moved]
        so_far = {"requests": asked, "served": served, "payoff": earned}
        return {f"{n}_per_hour": np.diff(c) / np.diff(sample_s) * HOUR for n, c in so_far.items()}


def _figures(sums: Figures, waits: Floats) -> Figures:
    served = sums["served"]
    requests = served + sum(sums[name] for name in _LOST)
    return {
        "requests": requests,
        "served": served,
        "served_share": ratio(served, requests),
        "payoff": sums["payoff"],
        "payoff_share": ratio(sums["payoff"], sums["on_offer"]),
        "revenue": sums["price"],
        "mean_price": ratio(sums["price"], served),
        "mean_wait_s": ratio(sums["wait_s"], served),
        "median_wait_s": waits[0],
        "p90_wait_s": waits[1],
        **{name: sums[name] for name in (*_LOST, "empty_km", "empty_moves")},
    }


def _car_use(pickup_s: Floats, loaded_s: Floats, moving_s: Floats, on_duty_s: Floats) -> Figures:
    empty_s = pickup_s + moving_s
    return {
        "utilization": ratio(empty_s + loaded_s, on_duty_s),
        "empty_share": ratio(empty_s, empty_s + loaded_s),
        "empty_hours": empty_s / HOUR,
        "duty_hours": on_duty_s / HOUR,
    }


def _states(cars: CarTime, sample_s: Floats) -> Figures:
    """The mean number of cars in each state, from each sample to the next."""
    pickup, loaded, moving, on_duty = np.array(cars.between(sample_s)) / np.diff(sample_s)
    return {
        "idle_cars": np.maximum(on_duty - pickup - loaded - moving, 0),
        "pickup_cars": pickup,
        "loaded_cars": loaded,
        "moving_cars": moving,
    }
