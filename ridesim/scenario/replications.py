"""All that is random in a replication but the dispatcher: riders, delays, and where cars start."""

from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum
from functools import cached_property, partial

import numpy as np

from ridesim.files.cells import label
from ridesim.geo.route_tables import routes_of
from ridesim.model import demand, limits
from ridesim.model.arrays import Floats, Ints, sum_by
from ridesim.model.city import City
from ridesim.model.clock import Window
from ridesim.model.errors import InputError
from ridesim.model.pickups import PickupTable
from ridesim.model.requests import Arrivals, Requests
from ridesim.model.rounding import spread
from ridesim.model.routes import Routes
from ridesim.model.run_inputs import RunInputs
from ridesim.model.streets import Streets
from ridesim.model.tariff import Tariff
from ridesim.model.zones import ZoneIndex
from ridesim.scenario.changes import longest_cooldown_s
from ridesim.scenario.keys import Scenario
from ridesim.scenario.placement import Placement, docked, first_zones
from ridesim.scenario.replay import Replay

FIRST_TRAINING_REP = 2**62  # no study, and no episode of the environment, gets this far


class Stream(IntEnum):
    """The separate random streams of a replication. Never renumber them: results depend on it."""

    ARRIVALS = 0
    DELAYS = 1
    POSITIONS = 2
    DISPATCHER = 3
    WARMUP_DISPATCHER = 4
    ESTIMATES = 5
    PRICE_LIMITS = 6
    PATIENCE = 7
    SPREAD_TIMES = 8
    RIDERS_JUNCTIONS = 9
    CARS_JUNCTIONS = 10
    MOVES_JUNCTIONS = 11


Streams = Callable[[Stream], np.random.Generator]


class LastInputs:
    """The latest inputs drawn in a study, since a replication's runs come one after another."""

    key: object = None
    inputs: RunInputs | None = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return LastInputs, ()  # a worker draws its own


class Replications:
    """Depends on the seed and the replication alone, so every policy and fleet meets the same."""

    def __init__(
        self,
        scenario: Scenario,
        city: City,
        streets: Streets | None,
        tariff: Tariff,
        window: Window,
        replay: Replay | None,
        last: LastInputs,
    ) -> None:
        self._scenario, self._city, self._tariff, self._window = scenario, city, tariff, window
        self._replay, self._streets = replay, streets
        if routes := self._routes:
            self._pickups = PickupTable.at_best(
                routes.least_between_zones_s, scenario.longest_pickup_s
            )
        else:
            self._pickups = PickupTable.of(city, tariff)
        self._recorded = replay.arrivals if replay else None
        self._placement = _placement(scenario, city)
        self._last = last
        self._check()

    @cached_property
    def requests_by_zone(self) -> Floats:
        """The mean number of requests in a run from each zone, the warm-up included."""
        if self._recorded is None:
            window = self._window
            return demand.expected_requests(self._city.demand(), window.begin_s, window.end_s)
        counts = np.bincount(self._recorded.origin, minlength=len(self._city.zones))
        return counts * float(self._scenario.demand_multiplier)

    def rng(self, rep: int, stream: Stream, cooldown: bool = False) -> np.random.Generator:
        """One of a replication's streams, from its start. The cool-down has streams of its own."""
        key = (rep, int(stream), 1) if cooldown else (rep, int(stream))
        return np.random.default_rng(np.random.SeedSequence(self._scenario.seed, spawn_key=key))

    def inputs(self, rep: int, cooldown_s: float = 0) -> RunInputs:
        """A replication's riders in their city, with those who come so long after the window."""
        last, window = self._last, replace(self._window, cooldown_s=cooldown_s)
        if last.inputs is None or last.key != (id(self), rep, cooldown_s):
            last.key, last.inputs = (id(self), rep, cooldown_s), None
            requests = self._requests(rep, self._window, partial(self.rng, rep))
            if cooldown_s:
                # Drawn for the longest that any policy could need, so that all meet the same.
                end_s, longest_s = window.end_s, longest_cooldown_s(self._scenario)
                after = replace(window, begin_s=end_s, start_s=end_s, end_s=end_s + longest_s)
                later = self._requests(rep, after, partial(self.rng, rep, cooldown=True))
                requests = requests.followed_by(later, window.close_s)
            sending = self._scenario.ahead_seconds, self._scenario.longest_pickup_s, self._routes
            last.inputs = RunInputs(
                self._city, self._tariff, self._pickups, window, requests, *sending
            )
        return last.inputs

    def first_places(self, fleet: int, rep: int) -> Ints:
        """Where each car starts. On streets that is where its zone's riders do."""
        zones, recorded = self._first_zones(fleet, rep), self._recorded
        if (routes := self._routes) is None:
            return zones
        weights = routes.pickups * (self._placement != "even")
        if (
            self._placement == "demand"
            and recorded
            and (places := recorded.origin_place) is not None
        ):
            weights = sum_by(places[places >= 0], None, len(weights))
        return routes.drawn(zones, weights, self.rng(rep, Stream.CARS_JUNCTIONS))

    @property
    def _routes(self) -> Routes | None:
        """They are too large to be sent to a worker, which finds them in its own cache."""
        return routes_of(self._streets) if self._streets else None

    def _first_zones(self, fleet: int, rep: int) -> Ints:
        rng, capacity = self.rng(rep, Stream.POSITIONS), self._city.capacity
        zones = first_zones(self._placement, fleet, self.requests_by_zone, rng)
        if capacity is None:
            return zones
        if fleet >= capacity.sum():
            raise InputError(
                f"{self._city.name} has {capacity.sum():,.0f} docks, which leaves none free for "
                f"a fleet of {fleet:,}. Use a smaller --fleet."
            )
        return docked(zones, capacity)

    def _requests(self, rep: int, window: Window, streams: Streams) -> Requests:
        rng, replay = streams(Stream.ARRIVALS), self._replay
        if replay is None:
            arrivals = demand.poisson(self._city.demand(), window, rng)
        else:
            arrivals = spread(replay.played, replay.rounding_s, self.rng(rep, Stream.SPREAD_TIMES))
            arrivals = arrivals.between(window.begin_s, window.end_s)
            arrivals = demand.multiplied(arrivals, self._scenario.demand_multiplier, window, rng)
        if routes := self._routes:
            arrivals = demand.placed(arrivals, routes, streams(Stream.RIDERS_JUNCTIONS))
        requests = demand.settle(arrivals, self._city, self._tariff, self._pickups, window, routes)
        return self._with_tempers(self._with_delays(requests, arrivals, streams), streams)

    def _with_delays(self, requests: Requests, arrivals: Arrivals, streams: Streams) -> Requests:
        scenario = self._scenario
        if scenario.delays == "drawn":
            rng, shape = streams(Stream.DELAYS), (2, len(requests))
            trip, pickup = demand.around_one(scenario.delay_spread, shape, rng)
            requests = replace(requests, pickup_factor=pickup)
            return demand.delayed(requests, requests.trip_s * trip, self._tariff)
        if scenario.delays == "recorded" and self._recorded is not None:
            trip_s = np.where(np.isnan(arrivals.recorded_s), requests.trip_s, arrivals.recorded_s)
            return demand.delayed(requests, trip_s, self._tariff)
        return requests

    def _with_tempers(self, requests: Requests, streams: Streams) -> Requests:
        """Say what each rider would pay, and how long they would wait."""
        waiting, count = self._scenario.waiting, len(requests)
        if willingness := self._tariff.willingness:
            multiples = willingness.draw(count, streams(Stream.PRICE_LIMITS))
            requests = replace(requests, price_limit=requests.fare * multiples)
        if waiting.patience_seconds:
            patience_s = np.full(count, float(waiting.patience_seconds))
            if waiting.patience == "exponential":
                patience_s *= streams(Stream.PATIENCE).exponential(size=count)
            requests = replace(requests, patience_s=patience_s)
        return requests

    def _check(self) -> None:
        city, window, recorded = self._city, self._window, self._recorded
        mend = "Shorten the window or lower demand_multiplier."
        limits.check(self.requests_by_zone.sum(), limits.REQUESTS, "requests in a run", mend)
        if recorded is None or np.isnan(recorded.fare).any():
            city.payoff(self._tariff.kind)
        measured = window.start_s, window.end_s
        if recorded is None and not demand.expected_requests(city.demand(), *measured).any():
            raise InputError(
                f"The city {city.name} has no demand in the window, {window}. "
                "Move it with --start and --hours."
            )


def _placement(scenario: Scenario, city: City) -> Placement | dict[int, float]:
    if isinstance(scenario.first_positions, str):
        return scenario.first_positions  # type: ignore[return-value]
    index, cars = ZoneIndex(city.zones), dict[int, float]()
    for zone, count in scenario.first_positions.items():
        if (at := index.find(label(zone))) is None:
            raise InputError(
                f"first_positions: {city.name} has no zone {zone!r}. Use one of its ids."
            )
        cars[at] = cars.get(at, 0) + count
    return cars
