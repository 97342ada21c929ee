"""All that is random in a replication but the dispatcher: riders, delays, and where cars start."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ridesim.common.arrays import Floats, Ints, ratio, sum_by
from ridesim.common.errors import InputError
from ridesim.files.cells import label
from ridesim.geo.route_tables import routes_of
from ridesim.model.city import City
from ridesim.model.clock import Window
from ridesim.model.daily import expected_requests
from ridesim.model.pickups import PickupTable
from ridesim.model.requests import Requests
from ridesim.model.routes import Routes
from ridesim.model.run_inputs import BookingTerms, RunInputs
from ridesim.model.streets import Streets
from ridesim.model.tariff import Tariff
from ridesim.model.vehicles import Lineup
from ridesim.model.zones import ZoneIndex
from ridesim.scenario.changes import driver_terms
from ridesim.scenario.keys.duty import depot_places
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.placement import Placement, at_stations, docked, first_zones, mixed
from ridesim.scenario.riders.drawing import Riders
from ridesim.scenario.riders.recordings import Recording, Replay
from ridesim.scenario.riders.what_if import DemandChanges
from ridesim.scenario.streams import Stream, Streams

FIRST_TRAINING_REP = 2**62  # no study, and no episode of the environment, gets this far
_LEAST_BOOKED_PATIENCE_S = 900.0  # a rider who has a promise waits longer than one who has none
_DOUBTED_QUANTILE = 0.95  # of the rides' overruns, which a promise allows for
_MOST_DOUBT = 1.5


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
        self._scenario = scenario
        self._city = city
        self._tariff = tariff
        self._window = window
        self._replay = replay
        self._streets = streets
        self._changes = changes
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
        self._depots = depot_places(scenario.depots, city, routes)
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

    def rng(self, rep: int, stream: Stream) -> np.random.Generator:
        """One of a replication's streams, from its start."""
        return Streams(self._scenario.seed, rep)(stream)

    def inputs(self, rep: int, cooldown_s: float = 0) -> RunInputs:
        """A replication's riders in their city, with those who come so long after the window."""
        last = self._last
        window = self._window_of(rep, cooldown_s)
        if last.inputs is None or last.key != (id(self), rep, cooldown_s):
            last.key = (id(self), rep, cooldown_s)
            last.inputs = None
            requests = self._riders(rep).requests(window)
            pooling = self._scenario.pooling
            last.inputs = RunInputs(
                city=self._city,
                tariff=self._tariff,
                pickups=self._pickups,
                window=window,
                requests=requests,
                longest_pickup_s=self._scenario.longest_pickup_s,
                routes=self._routes,
                pooling=pooling.terms() if pooling else None,
                charging=self.charging,
                drivers=self._drivers,
                nearest_first=self._scenario.waiting.order == "nearest",
                kinds=self._scenario.kinds,
                bookings=self._booking_terms(requests),
                has_depots=len(self._depots) > 0,
            )
        return last.inputs

    def lineup(self, inputs: RunInputs, fleet: int, rep: int) -> Lineup:
        """The cars as a run begins. One that could reach no plug from its place starts at one."""
        types = inputs.kinds.of_cars(fleet)
        battery_kwh = inputs.kinds.column("battery_kwh")[types]
        places = self.first_places(fleet, rep)
        kwh = None
        if (terms := inputs.charging) and self._scenario.charging:
            stations = terms.stations.query("plugs > 0")["place"].to_numpy()
            places = at_stations(places, terms.strands(battery_kwh, places), stations)
            kwh = self._scenario.charging.first_kwh(battery_kwh, self.rng(rep, Stream.FIRST_CHARGE))
        return Lineup(places, types, kwh, self._nearest_depots(places))

    def first_places(self, fleet: int, rep: int) -> Ints:
        """Where each car starts. Any first part of the fleet is spread like the whole."""
        rng = self.rng(rep, Stream.POSITIONS)
        wanted = first_zones(self._placement, fleet, self._requests_by_zone(rep), rng)
        zones = self._docked(wanted)
        places = self._places_in(zones, rep)
        # Cars that were drawn one by one are mixed already, and keep their numbers in any fleet.
        is_drawn = self._placement in ("demand", "simplex") and (zones == wanted).all()
        return places if is_drawn else mixed(places)

    def _nearest_depots(self, places: Ints) -> Ints | None:
        depots = self._depots
        if not len(depots):
            return None
        if routes := self._routes:
            seconds = routes.seconds[places[:, None], depots]
        else:
            seconds = np.fmin.reduce(self._city.empty_seconds.values)[depots, places[:, None]]
            seconds = np.where(depots == places[:, None], -1, np.nan_to_num(seconds, nan=np.inf))
        return depots[seconds.argmin(axis=1)]

    def _booking_terms(self, requests: Requests) -> BookingTerms | None:
        """An operator knows how far rides and responses tend to overrun, though not which will."""
        if (bookings := self._scenario.bookings) is None:
            return None
        doubt = 0.0
        if len(requests):
            overrun = ratio(requests.trip_s, requests.expected_trip_s, 1) - 1
            response_sd_s = self._scenario.response_seconds * self._scenario.response_spread
            doubt = max(float(np.quantile(overrun, _DOUBTED_QUANTILE)), 0)
            doubt += float(ratio(response_sd_s / 2, requests.expected_trip_s.mean(), 0))
        return BookingTerms(
            within_s=bookings.within_seconds,
            patience_s=max(self._scenario.waiting.patience_seconds, _LEAST_BOOKED_PATIENCE_S),
            doubt=min(doubt, _MOST_DOUBT),
        )

    def _places_in(self, zones: Ints, rep: int) -> Ints:
        """On streets, a car starts where its zone's riders do."""
        recording = self.recording(rep)
        if (routes := self._routes) is None:
            return zones
        weights = np.zeros(len(routes.zone)) if self._placement == "even" else routes.pickups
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

    def _riders(self, rep: int) -> Riders:
        return Riders(
            scenario=self._scenario,
            city=self._city,
            routes=self._routes,
            tariff=self._tariff,
            pickups=self._pickups,
            drivers=self._drivers,
            changes=self._changes,
            recording=self.recording(rep),
            streams=Streams(self._scenario.seed, rep),
        )

    def _check(self) -> None:
        city = self._city
        window = self._window
        replay = self._replay
        patience_s = self._scenario.waiting.patience_seconds
        for rep in self.first_of_each_day:
            self._riders(rep).check_size(self._window_of(rep, patience_s))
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
    index = ZoneIndex(city.zones)
    cars = dict[int, float]()
    for zone, count in scenario.first_positions.items():
        if (at := index.find(label(zone))) is None:
            raise InputError(
                f"first_positions: {city.name} has no zone {zone!r}. Use one of its ids."
            )
        cars[at] = cars.get(at, 0) + count
    return cars
