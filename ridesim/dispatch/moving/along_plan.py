"""The empty moves of `mbp-auto`, which any policy can use."""

from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints, sum_by
from ridesim.dispatch.auto_plan import AutoPlan
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.interface import Briefing
from ridesim.dispatch.moving.rules import ZoneMover
from ridesim.jit.compiler import compiled
from ridesim.model.clock import MINUTE
from ridesim.planning.coverage import Coverage, car_worth, car_worths
from ridesim.planning.move_arcs import GIVE_MINUTES, give_of
from ridesim.planning.reach import add_to_rings, within_rings

_PULL = 2.5  # the weight of the congestion term
_FRESH_MINUTES = 2.5  # for which a plan is kept, however often cars are moved
_CARS_A_LOT = 100  # of an average zone, for each further car that is sent at a time


class _Terms(NamedTuple):
    """What moves are chosen by, until the next plan.

    Attributes:
        planned: A further car's worth in each zone, with the cars where the plan would have them.
        most_gain: By pair of zones. A move that the plan has not tried gains nothing by V alone.
        sent: Likewise, the cars that have lately gone. Each takes 1 / `give` off the next's gain.
        lot: The cars that are sent at a time.
    """

    coverage: Coverage
    planned: Floats
    most_gain: Floats
    sent: Floats
    give: float
    lot: int
    pull: float


class AlongAutoPlan(ZoneMover):
    """Moves a car where its value rises by more than the drive costs.

    The plan's cars are a fluid, and real ones are whole. So each zone's V is corrected by MBP's
    congestion term: what a further car there would cover, less what it would in the plan.
    """

    reads_demand = True

    def start(self, briefing: Briefing) -> None:
        """Make a plan. What an earlier shift has learned is kept."""
        super().start(briefing)
        if not hasattr(self, "plan"):
            self.plan: AutoPlan = AutoPlan(briefing)
        self.plan.update(briefing.cars)
        self._terms_s = np.nan
        self._moved_s = briefing.time_s

    def trips(self, cars: Cars, seconds: Floats) -> tuple[Ints, Ints]:
        """The plan knows which moves may be made."""
        plan = self.plan
        assert plan.moves
        if plan.minutes_old(cars.time_s) >= _FRESH_MINUTES and plan.is_stale(cars):
            plan.update(cars)
        if self._terms_s != plan.planned_s:
            self._terms = _terms_of(plan)
            self._terms_s = plan.planned_s
        self._terms.sent[:] *= max(1 - (cars.time_s - self._moved_s) / MINUTE / GIVE_MINUTES, 0)
        self._moved_s = cars.time_s
        age = plan.minutes_old(cars.time_s)
        gains = plan.moves.gains(plan.outlook.minute_values, cars.clock_s, age)
        gains = np.minimum(gains, self._terms.most_gain)
        idle = self.count(cars, cars.is_idle)
        held = (idle + self.count(cars, cars.is_moving)).astype(float)
        pull = _PULL * (car_worths(plan.coverage, held, 0.5) - self._terms.planned)
        keenest = np.argsort(pull - (gains + pull).max(axis=1), kind="stable")
        return _moves(gains, self._terms, keenest[idle[keenest] > 0], idle, held, pull)


def _terms_of(plan: AutoPlan) -> _Terms:
    arcs = plan.arcs
    now = arcs.knot == 0
    origin = arcs.origin[now]
    destination = arcs.destination[now]
    flow = (np.maximum(arcs.gains(plan.outlook.minute_values), 0) * arcs.give)[now]
    wanted = plan.held + sum_by(destination, flow, plan.zones) - sum_by(origin, flow, plan.zones)
    most_gain = np.zeros((plan.zones, plan.zones))
    most_gain[origin, destination] = np.inf
    return _Terms(
        coverage=plan.coverage,
        planned=car_worths(plan.coverage, np.maximum(wanted, 0), 0.0),
        most_gain=most_gain,
        sent=np.zeros_like(most_gain),
        give=give_of(plan.fleet, plan.zones),
        lot=1 + plan.fleet // (_CARS_A_LOT * plan.zones),
        pull=_PULL,
    )


@compiled
def _moves(
    gains: Floats, terms: _Terms, turns: Ints, idle: Ints, held: Floats, pulls: Floats
) -> tuple[Ints, Ints]:
    """Zones take turns to send a car where it is worth most, until each would rather keep it."""
    near = terms.coverage.near
    cars = within_rings(near, held)
    origin = np.empty(idle.sum(), np.int64)
    destination = np.empty(idle.sum(), np.int64)
    count = 0
    while len(turns):
        going_on = 0
        for zone in turns:
            lot = min(terms.lot, idle[zone])
            add_to_rings(near, zone, -lot, cars)
            goal = _best_goal(gains, terms, cars, zone, lot, pulls)
            add_to_rings(near, goal, lot, cars)
            if goal == zone:
                continue
            origin[count : count + lot] = zone
            destination[count : count + lot] = goal
            count += lot
            terms.sent[zone, goal] += lot
            idle[zone] -= lot
            if idle[zone]:
                turns[going_on] = zone
                going_on += 1
        turns = turns[:going_on]
    return origin[:count], destination[:count]


def _best_goal(
    gains: Floats, terms: _Terms, cars: Floats, zone: int, lot: int, pulls: Floats
) -> int:
    """Where some cars that have been taken out of a zone are worth most, which may be there.

    `pulls` are as they were last worked out. Taking the cars out raises a zone's by about as much
    as their own at most, so only the zones that might then win are worked out again. That can
    miss one from whose neighbours cars have since been sent.
    """
    goal = zone
    best = _pull(terms, cars, zone, lot)
    rise = max(best - pulls[zone], 0.0)
    for other in range(len(gains)):
        gain = gains[zone, other] - (terms.sent[zone, other] + lot / 2) / terms.give
        if gain + pulls[other] + rise > best:
            pulls[other] = _pull(terms, cars, other, lot)
            if gain + pulls[other] > best:
                goal = other
                best = gain + pulls[other]
    return goal


def _pull(terms: _Terms, cars: Floats, zone: int, lot: int) -> float:
    return terms.pull * (car_worth(terms.coverage, cars, zone, lot / 2) - terms.planned[zone])
