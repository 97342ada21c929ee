"""All that is random in a replication but the dispatcher: riders, delays, and where cars start."""

from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from ridesim.common import limits
from ridesim.common.arrays import Floats, Ints, sum_by
from ridesim.common.errors import InputError
from ridesim.files.cells import label
from ridesim.geo.route_tables import routes_of
from ridesim.model.city import City
from ridesim.model.clock import Window
from ridesim.model.daily import Daily, expected_requests
from ridesim.model.pickups import PickupTable
from ridesim.model.requests import Arrivals, Requests
from ridesim.model.routes import Routes
from ridesim.model.run_inputs import RunInputs
from ridesim.model.streets import Streets
from ridesim.model.tariff import Tariff
from ridesim.model.zones import ZoneIndex
from ridesim.scenario.changes import driver_terms, longest_cooldown_s
from ridesim.scenario.keys.charging import stranding_places
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.placement import Placement, at_stations, docked, first_zones, mixed
from ridesim.scenario.riders import demand
from ridesim.scenario.riders.recordings import Recording, Replay
from ridesim.scenario.riders.rounding import spread
from ridesim.scenario.riders.what_if import DemandChanges

_FEWER = "Shorten the window, or lower the demand."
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
    RIDERS_LEFT_OUT = 12
    PARTIES = 13
    WILL_POOL = 14
    DRIVERS = 15
    FIRST_CHARGE = 16


Streams = Callable[..., np.random.Generator]  # of a `Stream`, and any further numbers
_COOLDOWN, _ADDED, _EVENT = 1, 2, 3  # riders who have streams of their own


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
        changes: DemandChanges,
        last: LastInputs,
    ) -> None:
        self._scenario, self._city, self._tariff, self._window = scenario, city, tariff, window
        self._replay, self._streets, self._changes = replay, streets, changes
        self.days = len(replay.recordings) if replay else 1
        self.count = self.days * scenario.replications
        self.first_of_each_day = range(0, self.count, scenario.replications)
        if routes := self._routes:
            self._pickups = PickupTable.at_best(
                routes.least_between_zones_s, scenario.longest_pickup_s
            )
        else:
            self._pickups = PickupTable.of(city, tariff)
        self.charging = scenario.charging.terms(city, routes) if scenario.charging else None
        self._drivers = driver_terms(scenario, city)
        self._placement = _placement(scenario, city)
        self._last = last
        self._check()

    @cached_property
    def usual_requests(self) -> float:
        """The mean requests in a run, with the warm-up, before any are added or left out."""
        return float(np.mean([self._requests_by_zone(rep).sum() for rep in self.first_of_each_day]))

    def recording(self, rep: int) -> Recording | None:
        """The trips that a replication plays. Separate days take turns."""
        day = rep // self._scenario.replications % self.days
        return self._replay.recordings[day] if self._replay else None

    def rng(self, rep: int, stream: Stream, *whose: int) -> np.random.Generator:
        """One of a replication's streams, from its start; or that of some riders apart."""
        key = rep, int(stream), *whose
        return np.random.default_rng(np.random.SeedSequence(self._scenario.seed, spawn_key=key))

    def inputs(self, rep: int, cooldown_s: float = 0) -> RunInputs:
        """A replication's riders in their city, with those who come so long after the window."""
        last, recording = self._last, self.recording(rep)
        window = replace(recording.window if recording else self._window, cooldown_s=cooldown_s)
        if last.inputs is None or last.key != (id(self), rep, cooldown_s):
            last.key, last.inputs = (id(self), rep, cooldown_s), None
            requests = self._requests(rep, window)
            pooling = self._scenario.pooling
            sending = self._scenario.ahead_seconds, self._scenario.longest_pickup_s, self._routes
            last.inputs = RunInputs(
                self._city,
                self._tariff,
                self._pickups,
                window,
                requests,
                *sending,
                pooling.terms() if pooling else None,
                self.charging,
                self._drivers,
            )
        return last.inputs

    def first_places(self, fleet: int, rep: int) -> Ints:
        """Where each car starts. Any first part of the fleet is spread like the whole.

        A car that could reach no station from its place starts at one.
        """
        rng = self.rng(rep, Stream.POSITIONS)
        wanted = first_zones(self._placement, fleet, self._requests_by_zone(rep), rng)
        zones = self._docked(wanted)
        places = self._places_in(zones, rep)
        if self.charging:
            stranded = stranding_places(self.charging)[places]
            places = at_stations(places, stranded, self.charging.stations["place"].to_numpy())
        # Cars that were drawn one by one are mixed already, and keep their numbers in any fleet.
        is_drawn = self._placement in ("demand", "simplex") and (zones == wanted).all()
        return places if is_drawn else mixed(places)

    def first_kwh(self, fleet: int, rep: int) -> Floats | None:
        """The charge with which each car starts, if they are electric."""
        charging = self._scenario.charging
        return charging.first_kwh(fleet, self.rng(rep, Stream.FIRST_CHARGE)) if charging else None

    def _places_in(self, zones: Ints, rep: int) -> Ints:
        """On streets, a car starts where its zone's riders do."""
        recording = self.recording(rep)
        if (routes := self._routes) is None:
            return zones
        weights = routes.pickups * (self._placement != "even")
        places = recording.arrivals.origin_place if recording else None
        if self._placement == "demand" and places is not None:
            weights = sum_by(places[places >= 0], None, len(weights))
        return routes.drawn(zones, weights, self.rng(rep, Stream.CARS_JUNCTIONS))

    @property
    def _routes(self) -> Routes | None:
        """They are too large to be sent to a worker, which finds them in its own cache."""
        return routes_of(self._streets) if self._streets else None

    def _docked(self, zones: Ints) -> Ints:
        if (capacity := self._city.capacity) is None:
            return zones
        if len(zones) >= capacity.sum():
            raise InputError(
                f"{self._city.name} has {capacity.sum():,.0f} docks, which leaves none free for "
                f"a fleet of {len(zones):,}. Use a smaller --fleet."
            )
        return docked(zones, capacity)

    def _requests_by_zone(self, rep: int) -> Floats:
        if (recording := self.recording(rep)) is None:
            window = self._window
            return expected_requests(self._city.demand(), window.begin_s, window.end_s)
        counts = np.bincount(recording.arrivals.origin, minlength=len(self._city.zones))
        return counts * float(self._scenario.demand_multiplier)

    def _requests(self, rep: int, window: Window) -> Requests:
        def streams(*whose: int) -> Streams:
            return lambda stream, *more: self.rng(rep, stream, *whose, *more)

        requests, others = self._usual_riders(rep, window, streams()), []
        # Drawn for the longest that any policy could need, so that all meet the same.
        end_s, last_s = window.end_s, window.end_s + longest_cooldown_s(self._scenario)
        if window.cooldown_s:
            after = replace(window, begin_s=end_s, start_s=end_s, end_s=last_s)
            others.append(self._usual_riders(rep, after, streams(_COOLDOWN)))
        events = [streams(_EVENT, number) for number in range(len(self._changes.events))]
        rngs = [each(Stream.ARRIVALS) for each in events]
        crowds = self._changes.event_arrivals(replace(window, end_s=last_s), rngs)
        others += [self._settled(*each, window) for each in zip(crowds, events, strict=True)]
        others = [each.between(window.begin_s, window.close_s) for each in others]
        return requests.joined(*others) if others else requests

    def _usual_riders(self, rep: int, window: Window, streams: Streams) -> Requests:
        """The riders of a stretch of time, but for those of events."""
        rng, recording = streams(Stream.ARRIVALS), self.recording(rep)
        if recording is None:
            arrivals = demand.poisson(self._city.demand(), window, rng)
        else:
            moments = self.rng(rep, Stream.SPREAD_TIMES)
            arrivals = spread(recording.played, recording.rounding_s, moments)
            arrivals = arrivals.between(window.begin_s, window.end_s)
            arrivals = demand.multiplied(arrivals, self._scenario.demand_multiplier, window, rng)
        requests = self._settled(arrivals, streams, window)
        if (factor := self._changes.factor) is None:
            return requests

        own = factor.values[factor.period(requests.clock_s), requests.origin, 0]
        rng = streams(Stream.ARRIVALS, _ADDED)
        if recording is None:
            more = self._city.demand().times(
                Daily(factor.starts_s, np.maximum(factor.values - 1, 0))
            )
            expected = expected_requests(more, window.begin_s, window.end_s).sum()
            limits.check(expected, limits.REQUESTS, "requests in a run", _FEWER)
            added = demand.poisson(more, window, rng)
        else:
            limits.check(own.sum(), limits.REQUESTS, "requests in a run", _FEWER)
            added = demand.copies(arrivals, np.maximum(own - 1, 0), window, rng)
        kept = np.flatnonzero(streams(Stream.RIDERS_LEFT_OUT).random(len(own)) < own)
        return requests.take(kept).joined(
            self._settled(added, lambda stream: streams(stream, _ADDED), window)
        )

    def _settled(self, arrivals: Arrivals, streams: Streams, window: Window) -> Requests:
        if routes := self._routes:
            arrivals = demand.placed(arrivals, routes, streams(Stream.RIDERS_JUNCTIONS))
        requests = demand.settle(arrivals, self._city, self._tariff, self._pickups, window, routes)
        luck = self._with_parties if self._scenario.pooling else self._with_delays
        return self._with_tempers(luck(requests, arrivals, streams), streams)

    def _with_parties(self, requests: Requests, arrivals: Arrivals, streams: Streams) -> Requests:
        """Say how many ride, and whether they will share. Pooled drives take the streets' times."""
        pooling, count = self._scenario.pooling, len(requests)
        assert pooling
        if pooling.parties == "recorded":
            recorded = np.ones(count) if arrivals.party is None else arrivals.party
            party = np.fmin(np.fmax(np.ceil(recorded), 1), 1000)  # a meter that was not told has 0
        else:
            edges = np.cumsum(pooling.parties) / sum(pooling.parties)
            party = 1 + np.searchsorted(edges[:-1], streams(Stream.PARTIES).random(count), "right")
        will_pool = streams(Stream.WILL_POOL).random(count) < pooling.share
        return replace(requests, party=party.astype(np.int64), will_pool=will_pool)

    def _with_delays(self, requests: Requests, arrivals: Arrivals, streams: Streams) -> Requests:
        scenario = self._scenario
        if scenario.delays == "drawn":
            rng, shape = streams(Stream.DELAYS), (2, len(requests))
            trip, pickup = demand.around_one(scenario.delay_spread, shape, rng)
            requests = replace(requests, pickup_factor=pickup)
            return demand.delayed(requests, requests.trip_s * trip, self._tariff)
        if scenario.delays == "recorded" and self._replay:
            recorded_s = arrivals.recorded_s
            if self._city.traffic:
                recorded_s = recorded_s * self._city.slowed(requests.clock_s)
            trip_s = np.where(np.isnan(recorded_s), requests.trip_s, recorded_s)
            return demand.delayed(requests, trip_s, self._tariff)
        return requests

    def _with_tempers(self, requests: Requests, streams: Streams) -> Requests:
        """Say what each rider would pay, and how long they would wait."""
        waiting, count = self._scenario.waiting, len(requests)
        if willingness := self._tariff.willingness:
            multiples = willingness.draw(count, streams(Stream.PRICE_LIMITS))
            requests = replace(requests, price_limit=requests.fare * multiples)
        if self._drivers and self._drivers.may_decline:
            requests = replace(
                requests, drivers_luck=streams(Stream.DRIVERS).integers(2**62, size=count)
            )
        if waiting.patience_seconds:
            patience_s = np.full(count, float(waiting.patience_seconds))
            if waiting.patience == "exponential":
                patience_s *= streams(Stream.PATIENCE).exponential(size=count)
            requests = replace(requests, patience_s=patience_s)
        return requests

    def _check(self) -> None:
        city, window, replay = self._city, self._window, self._replay
        requests = self.usual_requests + sum(self._changes.event_requests(window))
        limits.check(requests, limits.REQUESTS, "requests in a run", _FEWER)
        has_all_fares = replay and not any(
            np.isnan(r.arrivals.fare).any() for r in replay.recordings
        )
        if self._changes.events or not has_all_fares:
            city.payoff(self._tariff.kind)
        measured = window.start_s, window.end_s
        if replay is None and not expected_requests(city.demand(), *measured).any():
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
