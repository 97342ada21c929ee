"""All that is random in a replication but the dispatcher: riders, delays, and where cars start."""

import math
from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum
from functools import cached_property, partial

import numpy as np

from ridesim.common import limits
from ridesim.common.arrays import Floats, Ints, sum_by
from ridesim.common.errors import InputError
from ridesim.files.cells import label
from ridesim.geo.route_tables import routes_of
from ridesim.model.city import City
from ridesim.model.clock import Window
from ridesim.model.daily import expected_requests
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
from ridesim.scenario.riders.scaling import Scaling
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
# Riders who have streams of their own:
_COOLDOWN = 1
_ADDED = 2
_EVENT = 3
_MULTIPLIED = 4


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
        last = self._last
        window = self._window_of(rep, cooldown_s)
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

    def _window_of(self, rep: int, cooldown_s: float) -> Window:
        recording = self.recording(rep)
        return replace(recording.window if recording else self._window, cooldown_s=cooldown_s)

    def _requests_by_zone(self, rep: int) -> Floats:
        if (recording := self.recording(rep)) is None:
            window = self._window
            return expected_requests(self._city.demand(), window.begin_s, window.end_s)
        counts = np.bincount(recording.arrivals.origin, minlength=len(self._city.zones))
        return counts * float(self._scenario.demand_multiplier)

    def _requests(self, rep: int, window: Window) -> Requests:
        def streams(*whose: int) -> Streams:
            return lambda stream, *more: self.rng(rep, stream, *whose, *more)

        self._check_size(rep, window)
        parts = []
        for stretch, whose in zip(self._stretches(window), [(), (_COOLDOWN,)], strict=False):
            usual = self._recorded_riders if self._replay else self._drawn_riders
            parts.append(usual(rep, stretch, streams(*whose)))
            for number in range(len(self._changes.events)):
                own = streams(_EVENT, number, *whose)
                crowd = self._changes.event_arrivals(number, stretch, own(Stream.ARRIVALS))
                parts.append(self._settled(crowd, own, stretch))
        requests, *others = (each.between(window.begin_s, window.close_s) for each in parts)
        return requests.joined(*others) if others else requests

    def _stretches(self, window: Window) -> list[Window]:
        """The window and any cool-down: the longest that a policy could need, so all meet one."""
        if not window.cooldown_s:
            return [window]
        end_s = window.end_s
        last_s = end_s + longest_cooldown_s(self._scenario)
        return [window, replace(window, begin_s=end_s, start_s=end_s, end_s=last_s)]

    def _drawn_riders(self, rep: int, window: Window, streams: Streams) -> Requests:
        """The riders who come at the city's rates in a stretch of time."""
        rates = self._city.demand()
        arrivals = demand.poisson(rates, window, streams(Stream.ARRIVALS))
        requests = self._settled(arrivals, streams, window)
        if self._changes.factor is None:
            return requests
        rng = streams(Stream.ARRIVALS, _ADDED)
        added = demand.poisson(self._changes.added_rates(rates), window, rng)
        return self._changed(requests, added, streams, window)

    def _recorded_riders(self, rep: int, window: Window, streams: Streams) -> Requests:
        """The recorded riders of a stretch of time, less or more as the demand is scaled."""
        multiplier = self._scenario.demand_multiplier
        record = self._record(rep, window)
        requests = self._settled(record, streams, window)
        scaling = Scaling(record, window, self._city, self._routes)
        if multiplier < 1:
            luck = streams(Stream.ARRIVALS).random(len(record))
            requests = requests.take(np.flatnonzero(luck + multiplier >= 1))
        elif multiplier > 1:
            each = np.full(len(record), multiplier - 1)
            added = scaling.added(each, streams(Stream.ARRIVALS))
            own = partial(_of_some, streams, _MULTIPLIED)
            requests = requests.joined(self._settled(added, own, window))
        if (factor := self._changes.factor) is None:
            return requests
        own_factor = self._changes.factor_at(window.clock_s(record.time_s), record.origin)
        each = multiplier * np.maximum(own_factor - 1, 0)
        added = scaling.added(each, streams(Stream.ARRIVALS, _ADDED), factor, math.ceil(multiplier))
        return self._changed(requests, added, streams, window)

    def _record(self, rep: int, window: Window) -> Arrivals:
        recording = self.recording(rep)
        assert recording
        moments = self.rng(rep, Stream.SPREAD_TIMES)
        arrivals = spread(recording.played, recording.rounding_s, moments)
        return arrivals.between(window.begin_s, window.end_s)

    def _changed(
        self, usual: Requests, added: Arrivals, streams: Streams, window: Window
    ) -> Requests:
        """Leave riders out where the demand's factor is below 1, and bring in those it adds."""
        factor = self._changes.factor_at(usual.clock_s, usual.origin)
        kept = np.flatnonzero(streams(Stream.RIDERS_LEFT_OUT).random(len(usual)) < factor)
        own = partial(_of_some, streams, _ADDED)
        return usual.take(kept).joined(self._settled(added, own, window))

    def _settled(self, arrivals: Arrivals, streams: Streams, window: Window) -> Requests:
        if routes := self._routes:
            arrivals = demand.placed(arrivals, routes, streams(Stream.RIDERS_JUNCTIONS))
        requests = demand.settle(arrivals, self._city, self._tariff, self._pickups, window, routes)
        luck = self._with_parties if self._scenario.pooling else self._with_delays
        return self._with_tempers(luck(requests, arrivals, streams), streams)

    def _with_parties(self, requests: Requests, arrivals: Arrivals, streams: Streams) -> Requests:
        """Say how many ride, and whether they will share. Pooled drives take the streets' times."""
        pooling, count = self._scenario.pooling, len(requests)
        routes = self._routes
        assert pooling
        assert routes
        ends = requests.origin_place, requests.destination_place
        requests = demand.delayed(requests, routes.drive_s(requests.clock_s, *ends), self._tariff)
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

    def _check_size(self, rep: int, window: Window) -> None:
        """Count all who would be drawn, though some are then left out, or come too late to play."""
        requests = sum(
            self._usual_drawn(rep, stretch) + sum(self._changes.event_requests(stretch))
            for stretch in self._stretches(window)
        )
        limits.check(requests, limits.REQUESTS, "requests in a run", _FEWER)

    def _usual_drawn(self, rep: int, window: Window) -> float:
        edges_s = window.begin_s, window.end_s
        if recording := self.recording(rep):
            multiplier = self._scenario.demand_multiplier
            record = recording.played.between(*edges_s)
            factor = self._changes.factor_at(window.clock_s(record.time_s), record.origin)
            return max(multiplier, 1) * len(record) + multiplier * np.maximum(factor - 1, 0).sum()
        rates = [self._city.demand()]
        if self._changes.factor:
            rates.append(self._changes.added_rates(rates[0]))
        return sum(expected_requests(each, *edges_s).sum() for each in rates)

    def _check(self) -> None:
        city, window, replay = self._city, self._window, self._replay
        patience_s = self._scenario.waiting.patience_seconds
        for rep in self.first_of_each_day:
            self._check_size(rep, self._window_of(rep, patience_s))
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


def _of_some(streams: Streams, whose: int, stream: Stream) -> np.random.Generator:
    return streams(stream, whose)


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
