"""The Python side of every call to a policy: what it is handed, and the form of its answers."""

import math
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import cells
from ridesim.common.errors import DispatchError
from ridesim.dispatch.built_in import Replanning
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.compiling import CompiledRules
from ridesim.dispatch.interface import NOT_GIVEN, Briefing, Event, Offer, answer_one, defines
from ridesim.dispatch.named import NamedPolicy
from ridesim.dispatch.requests import Batch, Dropoff, Pickup, Request
from ridesim.dispatch.scales import minute_payoff
from ridesim.dispatch.user_code import describe
from ridesim.engine.calls.answers import (
    IllegalError,
    checked_answer,
    checked_moves,
    checked_price,
    want_routes,
)
from ridesim.engine.calls.faults import Faults
from ridesim.engine.state.world import Ask, Fault, Pickups, World
from ridesim.jit.structs import block_of
from ridesim.model.logs import NONE, REASONS, Logs, payoff_of
from ridesim.model.run_inputs import RunInputs

_SHOWN = struct.Struct("ddqqdddqdqqqqqq")  # the numbers with which a `ShownRequest` begins
_ANSWER = struct.Struct("qqdq")  # those with which a `Question` ends


class Shift(NamedTuple):
    """A stretch with one policy and one number of cars.

    Attributes:
        mover: Who moves idle cars, which may be the policy itself; None if nobody does.
        rng: Picks the junctions that cars are moved to.
        briefing: Gives what both are told, from the view of the cars.
    """

    begin_s: float
    end_s: float
    cars: int
    policy: NamedPolicy
    mover: NamedPolicy | None
    moves_every_s: float
    briefing: Callable[[Cars], Briefing]
    rng: np.random.Generator


class PolicyCalls:
    """Makes each call to the policy of the present shift."""

    def __init__(
        self, world: World, inputs: RunInputs, shifts: Sequence[Shift], logs: Logs
    ) -> None:
        self._world = world
        self._inputs = inputs
        self._shifts = shifts
        self._logs = logs
        self._shown = block_of(world.question.request)
        self._answer = block_of(world.question)[-4:]
        self._neighbourhood = cells(world.asked.neighbourhood)
        self._is_live = bool(inputs.ahead_s or inputs.routes)
        self._has_dropoffs = bool(len(world.secrets.first_ending))
        self._usual_pickups = cache(partial(_list_pickups, world.pickups))
        self._compiled: CompiledRules | None = None

    def start_shift(self, number: int) -> None:
        """Hand over to a shift's policy."""
        world = self._world
        shift = self._shifts[number]
        self._pull()
        self._set_clock()
        briefing = self._briefing = shift.briefing(world.cars)
        policy = shift.policy.started(briefing)
        mover = (
            policy if shift.mover is shift.policy else shift.mover and shift.mover.started(briefing)
        )
        self._policy = policy
        self._mover = mover
        self._longest_move_s = briefing.longest_move_seconds
        self._dispatcher: Any = policy.dispatcher
        self._rng = shift.rng
        idle_cars = world.question.idle_cars  # an array where the policy could be compiled
        self._idle_cars: Any = idle_cars if policy.is_compiled else cells(idle_cars)
        self._faults = Faults(policy.label, world, self._inputs)
        self._compiled = policy.compiled_rules(world.question, on_simpy=world.queue.is_outbox)
        addresses = self._compiled.addresses if self._compiled else {}
        rules = world.rules
        rules.shift = number
        rules.until_s = shift.end_s
        rules.state = self._compiled.state if self._compiled else 0
        rules.choose = addresses.get("choose", 0)
        rules.quote = addresses.get("quote", 0)
        rules.quotes, rules.observes = (defines(policy.dispatcher, p) for p in ("quote", "observe"))
        rules.sets_prices = policy.may_answer_with_prices
        rules.batch_seconds = policy.batch_seconds
        rules.pools = policy.pools
        rules.plans_every_s = 0.0
        if isinstance(policy.dispatcher, Replanning):
            rules.plans_every_s = float(policy.dispatcher.replan_seconds)
        rules.moves_every_s = shift.moves_every_s if mover else 0.0

    def finish(self) -> None:
        """Leave the policy as the run has made it."""
        self._pull()
        for policy in dict.fromkeys(shift.policy for shift in self._shifts):
            policy.check_constants()

    def sample(self, number: int) -> None:
        """Note the idle cars and the policy's prices."""
        self._pull()
        fleet = self._world.fleet
        self._logs.idle_cars[number] = np.bincount(fleet.zone_of, fleet.places["idle"])
        try:
            self._logs.time_price[number] = self._dispatcher.time_price
            self._logs.zone_prices[number] = self._dispatcher.zone_prices(self._idle_cars)
            if self._compiled:
                self._compiled.push()
        except Exception as error:
            raise DispatchError(
                f"Policy {self._policy.label} gave no number for time_price, or none for each zone "
                f"from zone_prices: {describe(error)}."
            ) from error

    def time_price(self) -> float:
        """The policy's price of a car-minute, over the payoff of a typical minute."""
        self._pull()
        return float(self._dispatcher.time_price) / minute_payoff(self._briefing)

    def quote(self, rider: int) -> None:
        """Ask for a new rider's price."""
        with self._calling(rider):
            price = self._dispatcher.quote(self._request(), self._idle_cars)
            self._world.question.price = checked_price(price)

    def choose(self, rider: int) -> None:
        """Ask for one rider's car. This is the hot path of a policy in plain Python."""
        if self._compiled or self._policy.batch_seconds:
            with self._calling(rider):
                answer = answer_one(self._dispatcher, self._request(), self._idle_cars)
        else:
            try:
                answer = self._dispatcher.choose(self._request(), self._idle_cars)
            except Exception as error:
                raise self._faults.raised(error, rider) from error
        if self._policy.pools and answer is not None:
            with self._calling(rider):
                if isinstance(answer, Offer) and answer.car_zone is None:
                    _ANSWER.pack_into(self._answer, 0, *checked_answer(answer))
                else:
                    want_routes(self._world.pool, [answer])
        elif type(answer) is int and 0 <= answer < len(self._idle_cars):
            self._answer[0] = answer
        elif answer is not None:
            with self._calling(rider):
                _ANSWER.pack_into(self._answer, 0, *checked_answer(answer))

    def match(self, _: int) -> None:
        """Ask for the answers to a batch."""
        scratch = self._world.scratch
        count = scratch.batch_count
        written = scratch.answers
        batch = Batch(
            _copy(scratch.batch, count),
            _copy(scratch.batch_pickups, scratch.pickup_count),
            _copy(scratch.batch_dropoffs, scratch.dropoff_count),
            len(self._idle_cars),
        )
        with self._calling(None, "match"):
            answers = self._dispatcher.match(batch, self._idle_cars)
            if self._policy.pools:
                want_routes(self._world.pool, [] if answers is None else answers)
                answers = np.full(count, -1)
            if not hasattr(answers, "__len__") or len(answers) != count:
                raise IllegalError(f"must give one answer for each of the {count} riders")
            if isinstance(answers, np.ndarray) and answers.dtype.kind == "i" and answers.ndim == 1:
                for name in "dropoff", "price", "car":
                    written[name][:count] = NOT_GIVEN
                written["car_zone"][:count] = np.where(answers == -1, NOT_GIVEN, answers)
            else:
                written[:count] = [checked_answer(answer) for answer in answers]

    def move(self, _: int) -> None:
        """Ask which idle cars are to move. A move takes the expected time of a ride."""
        world = self._world
        city = self._inputs.city
        scratch = self._world.scratch
        mover: Any = self._mover and self._mover.dispatcher
        with self._calling(None, "move"):
            if mover is not self._dispatcher:
                mover.time_price = self._dispatcher.time_price
            car, zone, seconds = checked_moves(mover.move(world.cars), world, self._longest_move_s)
        if not len(car):
            scratch.move_count = 0
            return
        clock_s = world.cars.clock_s
        here = world.fleet.place[car]
        place = zone
        km: Any = city.km.at(clock_s)[world.fleet.zone[car], zone] if city.km else math.nan
        if routes := self._inputs.routes:
            place = routes.drawn(zone, routes.pickups, self._rng)
            # A move that would be too long ends at the zone's nearest junction, or is not made.
            for at in np.flatnonzero(routes.drive_s(clock_s, here, place) > self._longest_move_s):
                first, end = routes.first[zone[at] : zone[at] + 2]
                place[at] = first + routes.seconds[first:end, here[at]].argmin()
            made = routes.drive_s(clock_s, here, place) <= self._longest_move_s
            car = car[made]
            here = here[made]
            place = place[made]
            seconds = routes.drive_s(clock_s, here, place)
            km = routes.km(here, place)
        moves = scratch.moves[: len(car)]
        scratch.move_count = len(car)
        moves["car"] = car
        moves["place"] = place
        moves["seconds"] = seconds
        moves["km"] = km

    def replan(self, _: int) -> None:
        """Let a built-in policy think again."""
        with self._calling(None, "replan"):
            self._dispatcher.replan(self._world.cars)

    def observe(self, rider: int, is_dropped_off: bool = False) -> None:
        """Tell the policy what has become of a rider."""
        world = self._world
        requests = self._inputs.requests
        price, _, car, pickup = world.riders[rider].tolist()
        known = world.queue.now_s, rider, int(requests.origin[rider])
        if car < 0:
            event = Event(REASONS[-1 - car], *known, int(requests.destination[rider]), price)
        elif pickup == NONE:  # a pooled car has other stops to make first
            event = Event("served", *known, int(requests.destination[rider]), price, car)
        else:
            empty = world.legs[pickup]
            zone = int(world.fleet.zone_of[world.legs["destination"][empty["next"]]])
            event = Event("served", *known, zone, price, car)
            if is_dropped_off:
                payoff = payoff_of(world.riders[rider], empty, *self._inputs.tariff.driving_rates)
                event = Event("dropped off", *known, zone, price, car, float(payoff))
        with self._calling(rider, "observe"):
            self._dispatcher.observe(event)

    def raise_fault(self, fault: int) -> None:
        """Say what was illegal about an answer."""
        question = self._world.question
        rider = question.request.id
        if fault == Fault.RAISED:
            # Compiled code cannot say what it raised or where, and the same rule as Python can.
            rule = self._dispatcher.quote if question.car == Ask.QUOTE else self._dispatcher.choose
            with self._calling(rider):
                rule(self._request(), self._idle_cars)
        raise self._faults.illegal(Fault(fault), rider)

    @contextmanager
    def _calling(self, rider: int | None, part: str = "") -> Iterator[None]:
        """Run the policy's Python, with its numbers and the clock up to date."""
        if part in ("move", "observe", "replan"):
            self._set_clock()
        self._pull()
        try:
            yield
            if self._compiled:
                self._compiled.push()
        except Exception as error:
            raise self._faults.raised(error, rider, part) from error

    def _set_clock(self) -> None:
        cars = self._world.cars
        cars.clock_s = float(self._inputs.window.clock_s(cars.time_s))

    def _pull(self) -> None:
        if self._compiled:
            self._compiled.pull()

    def _request(self) -> Request:
        *numbers, is_new, waited_s, rider, had_car, origin, end, party, pools = _SHOWN.unpack_from(
            self._shown
        )
        scratch = self._world.scratch
        if self._is_live:
            pickups = tuple(Pickup(*p) for p in scratch.pickups[: scratch.pickup_count].tolist())
        else:
            pickups = self._usual_pickups(self._neighbourhood[rider])
        dropoffs: Sequence[Dropoff] = ()
        if self._has_dropoffs:
            dropoffs = [Dropoff(*d) for d in scratch.dropoffs[: scratch.dropoff_count].tolist()]
        return Request(
            *numbers,
            pickups,
            dropoffs,
            is_new == 1,
            waited_s,
            rider,
            had_car == 1,
            origin,
            end,
            party,
            pools == 1,
        )  # type: ignore[call-arg]


def _copy(records: Any, count: int) -> Any:
    """The first records, for a policy to keep. numpy's own copy goes field by field."""
    return records[:count].view(np.uint8).copy().view(records.dtype)


def _list_pickups(pickups: Pickups, neighbourhood: int) -> tuple[Pickup, ...]:
    first, end = pickups.first[neighbourhood : neighbourhood + 2]
    return tuple(Pickup(*each) for each in pickups.table[first:end].tolist())
