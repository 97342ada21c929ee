"""From one run's record to its figures. docs/reference/metrics.md defines each of them."""

import numpy as np

from ridesim.model.arrays import Floats, Ints, ratio
from ridesim.model.clock import HOUR, Window
from ridesim.model.requests import Requests
from ridesim.model.run import Lost, Record

Figures = dict[str, Floats]  # a column for each metric
Outcome = dict[str, Figures]  # the figures of each table

_MOST_FRAMES = 96  # moments at which the idle cars of every zone are kept


def measure(requests: Requests, record: Record, window: Window, fleet: int) -> Outcome:
    """The figures of the measured window: in all, by hour of the day, by zone and over time."""
    first = np.searchsorted(requests.time_s, window.start_s)
    riders = _Riders(requests, record, first)
    driving = _Driving(requests, record)
    sampled = slice(np.searchsorted(record.sample_s, window.start_s), None)
    sample_s, zones = record.sample_s[sampled], record.idle_cars.shape[1]
    idle_cars, time_price = record.idle_cars[sampled], record.time_price[sampled]
    zone_prices = record.zone_prices[sampled]
    # Only differences between zones mean anything.
    zone_prices = zone_prices - zone_prices.mean(axis=1, keepdims=True)

    hour_s = np.unique(
        [*np.arange(window.start_s // HOUR + 1, window.end_s / HOUR) * HOUR, *sample_s[[0, -1]]]
    )
    hour_of_day = (window.clock_s(hour_s[:-1]) // HOUR).astype(np.int64)
    car_s = np.stack([*driving.between(hour_s), fleet * np.diff(hour_s)])
    car_s_by_hour = np.stack([np.bincount(hour_of_day, row, 24) for row in car_s])

    totals = riders.grouped(np.zeros(len(riders.payoff), np.int64), 1)
    totals |= _car_use(*car_s.sum(axis=1, keepdims=True))
    totals["mean_time_price"] = time_price.mean(keepdims=True)
    by_zone = riders.grouped(requests.origin[first:], zones)
    by_zone["empty_share"] = riders.empty_share(requests.origin[first:], zones)
    by_zone |= {"idle_cars": idle_cars.mean(axis=0), "zone_price": zone_prices.mean(axis=0)}
    by_hour = riders.grouped((requests.clock_s[first:] / HOUR).astype(np.int64), 24)
    return {
        "totals": totals,
        "by_hour": by_hour | _car_use(*car_s_by_hour),
        "by_zone": by_zone,
        "timeline": _timeline(riders, driving, sample_s, fleet) | {"time_price": time_price[:-1]},
        "idle_cars": {"idle_cars": idle_cars[frames(len(sample_s))].ravel().astype(float)},
    }


def frames(samples: int) -> slice:
    """Which of the measured samples keep the idle cars of every zone."""
    return slice(None, None, -(-(samples - 1) // _MOST_FRAMES))


class _Riders:
    """The measured requests."""

    def __init__(self, requests: Requests, record: Record, first: np.intp) -> None:
        self.time_s, self.payoff = requests.time_s[first:], requests.payoff[first:]
        self.car = record.car[first:]
        self.served = np.flatnonzero(self.car >= 0)
        self.lost = np.flatnonzero(self.car < 0)
        self.wait_s = record.wait_s[first:][self.served]
        self.trip_s = requests.trip_s[first:][self.served]
        self.earned = self.payoff[self.served]

    def grouped(self, group: Ints, groups: int) -> Figures:
        """The riders' figures in each group."""
        among_served = group[self.served]
        requests, served = (np.bincount(g, minlength=groups) * 1.0 for g in (group, among_served))
        payoff = np.bincount(among_served, self.earned, groups)
        median_s, p90_s = _quantiles(self.wait_s, among_served, served.astype(np.int64), (0.5, 0.9))
        reasons = group[self.lost] * len(Lost) - 1 - self.car[self.lost]
        lost = np.bincount(reasons, minlength=groups * len(Lost)).reshape(groups, -1) * 1.0
        return {
            "requests": requests,
            "served": served,
            "served_share": ratio(served, requests),
            "payoff": payoff,
            "payoff_share": ratio(payoff, np.bincount(group, self.payoff, groups)),
            "mean_wait_s": ratio(np.bincount(among_served, self.wait_s, groups), served),
            "median_wait_s": median_s,
            "p90_wait_s": p90_s,
            **{f"lost_{reason.name.lower()}": lost[:, at] for at, reason in enumerate(Lost)},
        }

    def empty_share(self, group: Ints, groups: int) -> Floats:
        """The share of the driving for each group's riders that was on the way to them."""
        empty_s, loaded_s = (
            np.bincount(group[self.served], s, groups) for s in (self.wait_s, self.trip_s)
        )
        return ratio(empty_s, empty_s + loaded_s)


class _Driving:
    """When cars drove, the rides that began in the warm-up included."""

    def __init__(self, requests: Requests, record: Record) -> None:
        served = record.car >= 0
        self._sent_s = requests.time_s[served]
        pickup_s = self._sent_s + record.wait_s[served]
        self._pickup_s, self._dropoff_s = (
            np.sort(pickup_s),
            np.sort(pickup_s + requests.trip_s[served]),
        )

    def between(self, edges_s: Floats) -> tuple[Floats, Floats]:
        """The car-seconds driven empty, and with a rider, between each edge and the next."""
        sent, picked_up, dropped_off = (
            _time_since(times, edges_s) for times in (self._sent_s, self._pickup_s, self._dropoff_s)
        )
        return np.maximum(sent - picked_up, 0), np.maximum(picked_up - dropped_off, 0)


def _time_since(events_s: Floats, edges_s: Floats) -> Floats:
    """For each interval, the integral over it of the count of the sorted events so far."""
    counts = np.searchsorted(events_s, edges_s)
    inside = np.diff(counts)
    sums = np.add.reduceat(np.append(events_s, 0), counts)[:-1] * (inside > 0)
    return counts[:-1] * np.diff(edges_s) + inside * edges_s[1:] - sums


def _car_use(empty_s: Floats, loaded_s: Floats, on_duty_s: Floats) -> Figures:
    busy_s = empty_s + loaded_s
    return {"utilization": ratio(busy_s, on_duty_s), "empty_share": ratio(empty_s, busy_s)}


def _timeline(riders: _Riders, driving: _Driving, sample_s: Floats, fleet: int) -> Figures:
    """Rates and mean numbers of cars from each sample to the next."""
    span_s = np.diff(sample_s)
    asked = np.searchsorted(riders.time_s, sample_s)
    served = np.searchsorted(riders.served, asked)
    earned = np.append(0, np.cumsum(riders.earned))[served]
    empty, loaded = (seconds / span_s for seconds in driving.between(sample_s))
    return {
        "requests_per_hour": np.diff(asked) / span_s * HOUR,
        "served_per_hour": np.diff(served) / span_s * HOUR,
        "payoff_per_hour": np.diff(earned) / span_s * HOUR,
        "idle_cars": np.maximum(fleet - empty - loaded, 0),
        "empty_cars": empty,
        "loaded_cars": loaded,
    }


def _quantiles(values: Floats, group: Ints, counts: Ints, shares: tuple[float, ...]) -> Floats:
    """Each group's quantiles, as `np.quantile` gives them."""
    found = np.full((len(shares), len(counts)), np.nan)
    grouped = values[np.argsort(group.astype(np.int16), kind="stable")]
    for at, part in enumerate(np.split(grouped, np.cumsum(counts)[:-1])):
        if len(part):
            part.sort()
            position = np.multiply(shares, len(part) - 1)
            below = position.astype(np.int64)
            above = np.minimum(below + 1, len(part) - 1)
            found[:, at] = part[below] + (position - below) * (part[above] - part[below])
    return found
