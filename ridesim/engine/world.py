"""The simulation itself."""

import math
from collections.abc import Generator, Iterator, Mapping
from itertools import islice
from types import MappingProxyType
from typing import Any

import numpy as np
import simpy

from ridesim.dispatch.interface import Request
from ridesim.dispatch.policy import Policy
from ridesim.dispatch.user_code import describe
from ridesim.engine.fleet import Fleet
from ridesim.model.arrays import Floats, Ints
from ridesim.model.city import City
from ridesim.model.clock import Window, format_clock, snap
from ridesim.model.errors import DispatchError
from ridesim.model.requests import Requests
from ridesim.model.run import Lost, Record

Process = Generator[simpy.Event, Any, None]

_MOST_SAMPLES = 2_000


def sample_times(window: Window, step_s: float) -> Floats:
    """When the state is noted: the window's edges, and regular times counted from its start."""
    step_s *= math.ceil((window.end_s - window.begin_s) / step_s / _MOST_SAMPLES)
    before = np.arange(window.start_s, window.begin_s, -step_s)
    after = np.arange(window.start_s, window.end_s, step_s)
    return np.unique(snap(np.concatenate([[window.begin_s, window.end_s], before, after])))


class World:
    """One fleet meeting one list of requests.

    One process brings the riders, and each ride is a bare timeout that parks its car. SimPy
    fires simultaneous events in the order they were scheduled. The wait for a rider is always
    scheduled after every ride under way, so a car that is freed at time t can serve at time t.
    """

    def __init__(self, city: City, window: Window, requests: Requests, first_zones: Ints) -> None:
        self._city, self._window, self._requests = city, window, requests
        self._env = simpy.Environment(window.begin_s)
        self._fleet = Fleet(first_zones, len(city.zones))
        self._car = np.empty(len(requests), np.int32)
        self._car_zone = np.full(len(requests), -1, np.int32)
        self._wait_s = np.full(len(requests), np.nan)

    def run(self, warmup: Policy, measured: Policy, sample_step_s: float) -> Record:
        """Play the whole window, with one dispatcher before measuring starts and one after."""
        sample_s = sample_times(self._window, sample_step_s)
        record = Record(
            self._car,
            self._car_zone,
            self._wait_s,
            sample_s,
            idle_cars=np.empty((len(sample_s), len(self._city.zones)), np.int32),
            time_price=np.empty(len(sample_s)),
            zone_prices=np.empty((len(sample_s), len(self._city.zones))),
        )
        self._env.run(self._env.process(self._day(warmup, measured, record)))
        return record

    def _day(self, warmup: Policy, measured: Policy, record: Record) -> Process:
        """Note the state at each sample time, and serve the riders who come in between."""
        riders = self._riders()
        firsts = np.searchsorted(self._requests.time_s, record.sample_s)
        counts = np.diff(firsts, append=len(self._requests)).tolist()
        for sample, time_s in enumerate(record.sample_s.tolist()):
            yield self._env.timeout(time_s - self._env.now)
            policy = warmup if time_s < self._window.start_s else measured
            record.idle_cars[sample] = self._fleet.idle_cars
            record.time_price[sample] = policy.dispatcher.time_price
            record.zone_prices[sample] = policy.dispatcher.zone_prices(self._fleet.idle_cars)
            yield from self._serve(islice(riders, counts[sample]), policy)

    def _serve(self, riders: Iterator[tuple[Any, ...]], policy: Policy) -> Process:
        """Answer each rider at once. This is the hot loop, so what it uses is bound first."""
        env, timeout, choose = self._env, self._env.timeout, policy.dispatcher.choose
        idle_cars, take, park = self._fleet.idle_cars, self._fleet.take, self._fleet.park
        cars, car_zones, waits = map(_cells, (self._car, self._car_zone, self._wait_s))
        now = env.now
        for row, request, time_s, destination, near, trip_s, pickup_factor in riders:
            if time_s > now or env.peek() <= now:
                yield timeout(time_s - now)
                now = time_s
            try:
                zone = choose(request, idle_cars)
            except Exception as error:
                raise self._fault(policy, row, f"raised {describe(error)}") from error
            if zone is None:
                some_near = any(map(idle_cars.__getitem__, near))
                cars[row] = Lost.DECLINED if some_near else Lost.NO_CAR_NEAR
                continue
            try:
                wait_s, car = near[zone] * pickup_factor, take(zone)
            except (LookupError, TypeError):
                raise self._fault(policy, row, _illegal(zone, near)) from None
            timeout(wait_s + trip_s, (car, destination)).callbacks.append(park)
            cars[row], car_zones[row], waits[row] = car, zone, wait_s

    def _riders(self) -> Iterator[tuple[Any, ...]]:
        """Each request as the dispatcher sees it, beside the engine's own copy of the facts."""
        requests, pickup = self._requests, self._city.pickup_seconds
        key = pickup.period(requests.clock_s) * len(self._city.zones) + requests.origin
        neighbourhoods = np.empty(len(pickup.values) * len(self._city.zones), object)
        for used in np.flatnonzero(np.bincount(key)).tolist():
            period, origin = divmod(used, len(self._city.zones))
            neighbourhoods[used] = _nearest_first(pickup.values[period, :, origin])
        near = neighbourhoods[key]
        time_s, destination = _cells(requests.time_s), _cells(requests.destination)
        shown = map(
            Request,
            time_s,
            _cells(requests.clock_s),
            _cells(requests.origin),
            destination,
            _cells(requests.payoff),
            _cells(requests.expected_trip_s),
            near,
        )
        future = _cells(requests.trip_s), _cells(requests.pickup_factor)
        return zip(range(len(requests)), shown, time_s, destination, near, *future, strict=True)

    def _fault(self, policy: Policy, row: int, what: str) -> DispatchError:
        requests, zones = self._requests, self._city.zones.index
        trip = f"zone {zones[requests.origin[row]]} to {zones[requests.destination[row]]}"
        return DispatchError(
            f"Policy {policy.label}, on request {row} at {format_clock(requests.clock_s[row])} "
            f"from {trip}, {what}."
        )


def _cells(column: Any) -> Any:
    """A view that reads and writes plain Python numbers, several times faster than numpy's."""
    return memoryview(column)


def _nearest_first(seconds: Floats) -> Mapping[int, float]:
    zones = np.argsort(seconds, kind="stable")[: np.isfinite(seconds).sum()]
    return MappingProxyType(dict(zip(zones.tolist(), seconds[zones].tolist(), strict=True)))


def _illegal(answer: object, near: Mapping[int, float]) -> str:
    if isinstance(answer, int | np.integer) and int(answer) in near:
        return f"chose position {answer}, which has no idle car. Check idle_cars first"
    return f"answered {answer!r}. It must answer None or one of the positions {list(near)}"
