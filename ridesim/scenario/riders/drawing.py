"""Who rides in a replication: the usual riders, those whom a scenario adds, and their draws."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ridesim.common import limits
from ridesim.model.city import City
from ridesim.model.clock import Window
from ridesim.model.daily import expected_requests
from ridesim.model.levers.drivers import DriverTerms
from ridesim.model.pickups import PickupTable
from ridesim.model.requests import Arrivals, Outside, Requests
from ridesim.model.routes import Routes
from ridesim.model.tariff import Tariff
from ridesim.scenario.changes import longest_cooldown_s
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.riders import demand
from ridesim.scenario.riders.outside import with_outside_parts
from ridesim.scenario.riders.recordings import Recording
from ridesim.scenario.riders.rounding import spread
from ridesim.scenario.riders.scaling import Scaling
from ridesim.scenario.riders.what_if import DemandChanges
from ridesim.scenario.riders.wishes import with_wishes
from ridesim.scenario.streams import Stream, Streams

# Riders who have streams of their own:
_COOLDOWN = 1
_ADDED = 2
_EVENT = 3
_MULTIPLIED = 4


@dataclass(frozen=True, eq=False)
class Riders:
    """The riders of one replication, who come from its recording if it has one."""

    scenario: Scenario
    city: City
    routes: Routes | None
    tariff: Tariff
    pickups: PickupTable
    drivers: DriverTerms | None
    changes: DemandChanges
    recording: Recording | None
    streams: Streams

    def check_size(self, window: Window) -> None:
        """Count all who would be drawn, though some are then left out, or come too late to play."""
        requests = sum(
            self._usual_drawn(stretch) + sum(self.changes.event_requests(stretch))
            for stretch, _ in self._stretches(window)
        )
        mend = "Shorten the window, or lower the demand."
        limits.check(requests, limits.REQUESTS, "requests in a run", mend)

    def requests(self, window: Window) -> Requests:
        """Those of a window and of its cool-down."""
        self.check_size(window)
        usual = self._recorded_riders if self.recording else self._drawn_riders
        parts = []
        for stretch, streams in self._stretches(window):
            parts.append(usual(stretch, streams))
            for number in range(len(self.changes.events)):
                own = streams.of(_EVENT, number)
                crowd = self.changes.event_arrivals(number, stretch, own(Stream.ARRIVALS))
                parts.append(self._settled(crowd, own, stretch))
        requests, *others = (each.between(window.begin_s, window.close_s) for each in parts)
        return requests.joined(*others) if others else requests

    def _stretches(self, window: Window) -> list[tuple[Window, Streams]]:
        """The window, and any cool-down."""
        if not window.cooldown_s:
            return [(window, self.streams)]
        # Drawn for the longest that any policy could need, so that all meet the same.
        end_s = window.end_s
        last_s = end_s + longest_cooldown_s(self.scenario)
        after = replace(window, begin_s=end_s, start_s=end_s, end_s=last_s)
        return [(window, self.streams), (after, self.streams.of(_COOLDOWN))]

    def _usual_drawn(self, window: Window) -> float:
        edges_s = window.begin_s, window.end_s
        if recording := self.recording:
            multiplier = self.scenario.demand_multiplier
            record = recording.played.between(*edges_s)
            factor = self.changes.factor_at(window.clock_s(record.time_s), record.origin)
            return max(multiplier, 1) * len(record) + multiplier * np.maximum(factor - 1, 0).sum()
        rates = [self.city.demand()]
        if self.changes.factor:
            rates.append(self.changes.added_rates(rates[0]))
        return sum(expected_requests(each, *edges_s).sum() for each in rates)

    def _drawn_riders(self, window: Window, streams: Streams) -> Requests:
        """The riders who come at the city's rates in a stretch of time."""
        rates = self.city.demand()
        arrivals = demand.poisson(rates, window, streams(Stream.ARRIVALS))
        requests = self._settled(arrivals, streams, window)
        if self.changes.factor is None:
            return requests
        rng = streams.of(_ADDED)(Stream.ARRIVALS)
        added = demand.poisson(self.changes.added_rates(rates), window, rng)
        return self._changed(requests, added, streams, window)

    def _recorded_riders(self, window: Window, streams: Streams) -> Requests:
        """The recorded riders of a stretch of time, less or more as the demand is scaled."""
        multiplier = self.scenario.demand_multiplier
        record = self._record(window)
        requests = self._settled(record, streams, window)
        scaling = Scaling(record, window, self.city, self.routes)
        if multiplier < 1:
            draws = streams(Stream.ARRIVALS).random(len(record))
            requests = requests.take(np.flatnonzero(draws + multiplier >= 1))
        elif multiplier > 1:
            each = np.full(len(record), multiplier - 1)
            added = scaling.added(each, streams(Stream.ARRIVALS))
            requests = requests.joined(self._settled(added, streams.of(_MULTIPLIED), window))
        if (factor := self.changes.factor) is None:
            return requests
        own_factor = self.changes.factor_at(window.clock_s(record.time_s), record.origin)
        each = multiplier * np.maximum(own_factor - 1, 0)
        rng = streams.of(_ADDED)(Stream.ARRIVALS)
        added = scaling.added(each, rng, factor, taken=math.ceil(multiplier))
        return self._changed(requests, added, streams, window)

    def _record(self, window: Window) -> Arrivals:
        recording = self.recording
        assert recording
        moments = self.streams(Stream.SPREAD_TIMES)
        arrivals = spread(recording.played, recording.rounding_s, moments)
        return arrivals.between(window.begin_s, window.end_s)

    def _changed(
        self, usual: Requests, added: Arrivals, streams: Streams, window: Window
    ) -> Requests:
        """Leave riders out where the demand's factor is below 1, and bring in those it adds."""
        factor = self.changes.factor_at(usual.clock_s, usual.origin)
        kept = np.flatnonzero(streams(Stream.RIDERS_LEFT_OUT).random(len(usual)) < factor)
        return usual.take(kept).joined(self._settled(added, streams.of(_ADDED), window))

    def _settled(self, arrivals: Arrivals, streams: Streams, window: Window) -> Requests:
        if routes := self.routes:
            given = arrivals
            arrivals = demand.placed(given, routes, streams(Stream.RIDERS_JUNCTIONS))
            if self.scenario.pooling:  # where a ride takes the streets' time, and no other
                arrivals = demand.with_ends_apart(arrivals, given, routes)
        requests = demand.settle(arrivals, self.city, self.tariff, self.pickups, window, routes)
        if self.recording and self.scenario.keeps_outside:
            terms = self.city, routes, self.tariff, bool(self.scenario.pooling)
            requests = with_outside_parts(requests, arrivals, *terms)
        if self.scenario.pooling:
            requests = self._as_pooled(requests, streams)
        else:
            requests = self._with_delays(requests, arrivals, streams)
        requests = with_wishes(requests, arrivals, self.scenario, streams)
        return self._with_preferences(requests, streams)

    def _as_pooled(self, requests: Requests, streams: Streams) -> Requests:
        """Say who will share. Pooled drives take the usual times."""
        pooling = self.scenario.pooling
        count = len(requests)
        assert pooling
        if routes := self.routes:
            ends = requests.origin_place, requests.destination_place
            requests = demand.delayed(
                requests, routes.drive_s(requests.clock_s, *ends), self.tariff
            )
        will_pool = streams(Stream.WILL_POOL).random(count) < pooling.share
        if requests.outside is not None:
            will_pool &= requests.outside == Outside.NEITHER
        return replace(requests, will_pool=will_pool)

    def _with_delays(self, requests: Requests, arrivals: Arrivals, streams: Streams) -> Requests:
        scenario = self.scenario
        if scenario.delays == "drawn":
            rng = streams(Stream.DELAYS)
            shape = (2, len(requests))
            trip, pickup = demand.around_one(scenario.delay_spread, shape, rng)
            requests = replace(requests, pickup_factor=pickup)
            return demand.delayed(requests, requests.trip_s * trip, self.tariff)
        if scenario.delays == "recorded" and self.recording:
            recorded_s = arrivals.recorded_s
            if self.city.traffic:
                recorded_s = recorded_s * self.city.slowed(requests.clock_s)
            trip_s = np.where(np.isnan(recorded_s), requests.trip_s, recorded_s)
            return demand.delayed(requests, trip_s, self.tariff)
        return requests

    def _with_preferences(self, requests: Requests, streams: Streams) -> Requests:
        """Say what each rider would pay, how long they would wait, and how drivers answer them."""
        waiting = self.scenario.waiting
        count = len(requests)
        if willingness := self.tariff.willingness:
            multiples = willingness.draw(count, streams(Stream.PRICE_LIMITS))
            requests = replace(requests, price_limit=requests.fare * multiples)
        if self.drivers and self.drivers.may_decline:
            requests = replace(
                requests, driver_seed=streams(Stream.DRIVERS).integers(2**62, size=count)
            )
        mean_s = self.scenario.response_seconds
        if mean_s and self.scenario.response_spread:
            factor = demand.around_one(
                self.scenario.response_spread, count, streams(Stream.RESPONSES)
            )
            requests = replace(requests, response_s=mean_s * factor)
        if waiting.patience_seconds:
            patience_s = np.full(count, float(waiting.patience_seconds))
            if waiting.patience == "exponential":
                patience_s *= streams(Stream.PATIENCE).exponential(size=count)
            requests = replace(requests, patience_s=patience_s)
        return requests
