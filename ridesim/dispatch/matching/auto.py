"""`mbp-auto`: one plan, corrected by where the cars really are, for the matching and the moves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.dispatch.built_in import BatchSeconds, BuiltIn, Replanning
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.interface import ANSWER, NO_OFFER, Briefing
from ridesim.dispatch.live_plan import usable_share
from ridesim.dispatch.matching.assignment import assign_cars
from ridesim.dispatch.matching.batch import MbpBatch
from ridesim.dispatch.matching.car_scores import (
    Blend,
    Prices,
    Rides,
    car_scores,
    congestion,
    shortlist,
)
from ridesim.dispatch.matching.scarce_cars import ScarceCars
from ridesim.dispatch.moving.along_plan import AlongAutoPlan
from ridesim.dispatch.requests import Batch
from ridesim.geo.route_tables import routes_of
from ridesim.model.clock import MINUTE
from ridesim.planning.knots import value_at

_CUSHION = 0.015  # as in `mbp-forecast`
_TRUST = 0.97  # in V, since a car left idle loses more than one that takes a poor ride


@dataclass
class MbpAuto(BuiltIn, Replanning):
    """Matches riders to cars, and moves idle ones, by what a car is worth in each zone and time.

    docs/background/mbp-auto.md explains it.

    Attributes:
        batch_seconds: The time between matchings.
    """

    batch_seconds: BatchSeconds = 5.0

    reads_demand = True
    replan_seconds = 5 * MINUTE

    def start(self, briefing: Briefing) -> None:
        """Make a plan. What an earlier shift has learned is kept."""
        planner = briefing.planner
        if not hasattr(self, "_mover"):
            self._mover: AlongAutoPlan = AlongAutoPlan(horizon_s=0, buying_share=1)
            self._scarce = ScarceCars(briefing) if len(briefing.vehicles) > 1 else None
        self._mover.start(briefing)
        self._plan = plan = self._mover.plan
        self._cars = briefing.cars
        self._service = planner.service
        routes = routes_of(planner.streets) if planner.streets else None
        self._blend = planner.once("blend", lambda: Blend.of(plan.zones, routes))
        self._per_wait_minute = briefing.per_wait_minute
        self._priced_s = np.nan
        self._catch_up()
        if not plan.knows_demand:
            self._mbp = MbpBatch()
            self._mbp.start(briefing)

    def replan(self, cars: Cars) -> None:
        """Plan again, unless there is little new to go by."""
        if self._plan.is_stale(cars):
            self._plan.update(cars)

    def move(self, cars: Cars) -> Ints:
        """Send idle cars where they are worth more."""
        return self._mover.move(cars)

    def match(self, requests: Batch, idle_cars: Sequence[int]) -> Any:
        """The matching with the highest total score, and with none below 0."""
        if not self._plan.knows_demand:
            return self._mbp.match(requests, idle_cars)
        self._catch_up()
        may_take = self._scarce.types_for(requests) if self._scarce else None
        available = np.asarray(idle_cars)
        pickups = requests.all_pickups
        if not np.count_nonzero(available[pickups["zone"]]):
            return np.full(len(requests), -1)
        prices = self._prices()
        answers = np.empty(len(requests), ANSWER)
        answers[:] = NO_OFFER
        rides = self._rides(requests, answers["dropoff"])
        if self._scarce and may_take is not None:
            rides.earns[:] += (self._scarce.weight(may_take) - 1) * np.maximum(rides.earns, 0)
        rider, zone, most = shortlist(rides, requests.pickup_rider, pickups, available, prices)
        if len(rider):
            found = self._cars.queries().soonest_cars(requests.id[rider], zone, most)
            scores = car_scores(rides, rider, found, self._cars.place, prices)
            rider = rider[found["pair"]]
            if may_take is not None:
                away_s = found["seconds"] + rides.seconds[rider]
                scores -= away_s / MINUTE * self._costs_of_scarcity(may_take[rider], found["car"])
            served, car = assign_cars(rider, found["car"], scores)
            answers["car"][served] = car
        return answers

    def zone_prices(self, idle_cars: Sequence[int]) -> Sequence[float]:
        """How glad it is to take a car from each zone."""
        self._catch_up()
        prices = self._congestion() - self._values[0, : self._plan.zones]
        return (prices * self._plan.unit).tolist()

    def _catch_up(self) -> None:
        """Take the values of the latest plan."""
        plan = self._plan
        if self._priced_s == plan.planned_s:
            return
        self._priced_s = plan.planned_s
        trust = _TRUST * usable_share(plan.fleet)
        self._values = self._blend.by_spot(trust * plan.outlook.minute_values)
        self.time_price = trust * plan.time_price(self._cars.clock_s)

    def _costs_of_scarcity(self, may_take: Bools, car: Ints) -> Floats:
        assert self._scarce
        plan = self._plan
        near = plan.aim.reach.at(self._cars.clock_s)
        return self._scarce.minute_costs(may_take, car, self._cars, near, plan.outlook.rates[0])

    def _congestion(self) -> Floats:
        plan = self._plan
        cushion = max(1.0, _CUSHION * plan.fleet / plan.zones)
        return congestion(
            self._cars.zone, self._cars.is_idle, plan.outlook.flows.stocks[0], cushion
        )

    def _prices(self) -> Prices:
        plan = self._plan
        cost = 0.0 if self._service.counts_riders else 1.0
        # A pickup's cost holds the scenario's own cost of waiting.
        per_minute = plan.aim.planner.tariff.per_wait_minute - cost * self._per_wait_minute
        return Prices(
            values=self._values,
            age=plan.minutes_old(self._cars.time_s),
            blend=self._blend,
            congestion=self._congestion(),
            cost=cost / plan.unit,
            per_second=per_minute / MINUTE / plan.unit,
            within_s=float(self._service.within_s),
            response_s=float(plan.aim.planner.tariff.times.response_s),
            response_sigma=math.sqrt(math.log1p(self._service.response_spread**2)),
        )

    def _rides(self, requests: Batch, dropoffs: Ints) -> Rides:
        """Each rider's ride to their best drop-off. Any but their own goes in `dropoffs`."""
        plan = self._plan
        counts_riders = self._service.counts_riders
        stretch = plan.stretch.by_pair[requests.origin, requests.destination]
        rides = Rides(
            earns=(np.ones(len(requests)) if counts_riders else requests.payoff) / plan.unit,
            seconds=requests.trip_seconds * stretch,
            end=self._blend.first_place + requests.destination_place,
            waited_s=np.array(requests.waited_seconds),
        )
        age = plan.minutes_old(self._cars.time_s)

        def worth(earns: float, seconds: float, end: int) -> float:
            return earns + value_at(self._values, end, age + seconds / MINUTE)

        for at in np.flatnonzero(requests.records["dropoffs"]).tolist():
            for other in requests[at].dropoffs:
                earns = (1 if counts_riders else other.payoff) / plan.unit
                ride = earns, other.trip_seconds * stretch[at], other.zone
                if worth(*ride) > worth(rides.earns[at], rides.seconds[at], rides.end[at]):
                    rides.earns[at], rides.seconds[at], rides.end[at] = ride
                    dropoffs[at] = other.zone
        return rides
