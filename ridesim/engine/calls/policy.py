"""The Python side of every call to a policy: what it is handed, and the form of its answers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Ints, cells
from ridesim.common.errors import DispatchError
from ridesim.dispatch.built_in import Replanning, minute_payoff
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.compiling import CompiledRules
from ridesim.dispatch.interface import (
    ANSWER,
    NOT_GIVEN,
    Briefing,
    Event,
    Offer,
    answer_one,
    defines,
)
from ridesim.dispatch.matching.baselines import Nearest
from ridesim.dispatch.named import NamedPolicy
from ridesim.dispatch.requests import LISTS_AT, Batch, Dropoff, Pickup, Request
from ridesim.dispatch.user_code import describe
from ridesim.engine.calls.answers import (
    IllegalError,
    checked_answer,
    checked_moves,
    checked_price,
    want_routes,
)
from ridesim.engine.calls.faults import Faults
from ridesim.engine.state.world import Callback, Fault, Pickups, World
from ridesim.jit.structs import block_of, numbers_reader
from ridesim.model.logs import NONE, REASONS, Logs, Status
from ridesim.model.run_inputs import RunInputs


class Shift(NamedTuple):
    """A stretch with one policy and one number of cars.

    Attributes:
        turns: Each car's turn of duty; 0 if it is off.
        mover: Who moves idle cars, which may be the policy itself; None if nobody does.
        moves_last: Whether moves follow all the matching of their moment.
        rng: Picks the junctions that cars are moved to.
        briefing: Gives what both are told, from the view of the cars.
    """

    begin_s: float
    end_s: float
    turns: Ints
    policy: NamedPolicy
    mover: NamedPolicy | None
    moves_every_s: float
    moves_last: bool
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
        shown = world.question.request
        self._read_shown = partial(numbers_reader(shown), block_of(shown))
        self._answer = world.question.answer
        self._car_zone = cells(self._answer["car_zone"])
        self._neighbourhood = cells(world.visible.neighbourhood)
        self._row = cells(world.question.as_record["id"])
        self._pickup_count = cells(world.question.as_record["pickups"])
        self._dropoff_count = cells(world.question.as_record["dropoffs"])
        self._shows_table = world.terms.shows_table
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
        to_screen = world.travel.on_streets and len(world.hidden.patience_s) > 0
        self._compiled = policy.compiled_rules(world.question, world.queue.is_outbox, to_screen)
        addresses = self._compiled.addresses if self._compiled else {}
        rules = world.rules
        rules.shift = number
        rules.until_s = shift.end_s
        rules.state = self._compiled.state if self._compiled else 0
        rules.choose = addresses.get("choose", 0)
        rules.quote = addresses.get("quote", 0)
        rules.may_serve = addresses.get("may_serve", 0)
        rules.quotes = defines(policy.dispatcher, "quote")
        rules.observes = defines(policy.dispatcher, "observe")
        rules.sets_prices = policy.may_answer_with_prices
        rules.batch_seconds = policy.batch_seconds
        rules.pools = policy.pools
        rules.takes_nearest = type(policy.dispatcher) is Nearest
        rules.plans_every_s = 0.0
        if isinstance(policy.dispatcher, Replanning):
            rules.plans_every_s = float(policy.dispatcher.replan_seconds)
        rules.moves_last = shift.moves_last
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
        """Callback for a new rider's price."""
        with self._calling(rider):
            price = self._dispatcher.quote(self._request(), self._idle_cars)
            self._answer["price"] = checked_price(price)

    def choose(self, rider: int) -> None:
        """Callback for one rider's car. This is the hot path of a policy in plain Python."""
        if self._compiled or self._policy.batch_seconds:
            with self._calling(rider):
                request = self._request()
                answer = answer_one(self._dispatcher, request, self._idle_cars, self._world.cars)
        else:
            try:
                answer = self._dispatcher.choose(self._request(), self._idle_cars)
            except Exception as error:
                raise self._faults.raised(error, rider) from error
        if self._policy.pools and answer is not None:
            with self._calling(rider):
                if isinstance(answer, Offer) and answer.car_zone is None:
                    self._answer[0] = checked_answer(answer)
                else:
                    want_routes(self._world.pool, [answer])
        elif type(answer) is int and 0 <= answer < len(self._idle_cars):
            self._car_zone[0] = answer
        elif answer is not None:
            with self._calling(rider):
                self._answer[0] = checked_answer(answer)

    def match(self, _: int) -> None:
        """Callback for the answers to a batch."""
        scratch = self._world.scratch
        count = scratch.batch_count
        written = scratch.answers
        batch = Batch(
            _copy(scratch.batch, count),
            _copy(scratch.batch_pickups, scratch.pickup_count),
            _copy(scratch.batch_dropoffs, scratch.dropoff_count),
            len(self._idle_cars),
            self._world.cars.queries(),
        )
        with self._calling(None, "match"), batch:
            answers = self._dispatcher.match(batch, self._idle_cars)
            if self._policy.pools:
                want_routes(self._world.pool, [] if answers is None else answers)
                answers = np.full(count, -1)
            if not hasattr(answers, "__len__") or len(answers) != count:
                raise IllegalError(f"must give one answer for each of the {count} riders")
            is_column = isinstance(answers, np.ndarray) and answers.ndim == 1
            if is_column and answers.dtype == ANSWER:
                written[:count] = answers
            elif is_column and answers.dtype.kind == "i":
                for name in "dropoff", "price", "car":
                    written[name][:count] = NOT_GIVEN
                written["car_zone"][:count] = np.where(answers == -1, NOT_GIVEN, answers)
            else:
                written[:count] = [checked_answer(answer) for answer in answers]

    def move(self, _: int) -> None:
        """Ask which idle cars are to move."""
        world = self._world
        mover: Any = self._mover and self._mover.dispatcher
        with self._calling(None, "move"):
            if mover is not self._dispatcher:
                mover.time_price = self._dispatcher.time_price
            car, place = checked_moves(mover.move(world.cars), world, self._longest_move_s)
        if len(car) and (routes := self._inputs.routes):
            drive_s = partial(routes.drive_s, world.cars.clock_s)
            here = world.cars.place[car]
            zone = place
            place = routes.drawn(zone, routes.pickups, self._rng)
            # A move that would be too long ends at the zone's nearest junction, or is not made.
            for at in np.flatnonzero(drive_s(here, place) > self._longest_move_s):
                first, end = routes.first[zone[at] : zone[at] + 2]
                place[at] = first + routes.seconds[first:end, here[at]].argmin()
            made = drive_s(here, place) <= self._longest_move_s
            car = car[made]
            place = place[made]
        world.scratch.moves[: len(car)] = np.column_stack([car, place])
        world.scratch.move_count = len(car)

    def replan(self, _: int) -> None:
        """Let a built-in policy think again."""
        with self._calling(None, "replan"):
            self._dispatcher.replan(self._world.cars)

    def observe(self, rider: int, is_dropped_off: bool = False) -> None:
        """Tell the policy what has become of a rider."""
        world = self._world
        requests = self._inputs.requests
        own = world.riders[rider]
        price = float(own.price)
        known = world.queue.now_s, rider, int(requests.origin[rider])
        zone = int(world.fleet.zone_of[own.destination])
        if own.car == NONE:
            kind = REASONS[own.reason] if own.status == Status.LOST else "booked"
            event = Event(kind, *known, int(requests.destination[rider]), price)
        elif is_dropped_off:
            event = Event("dropped off", *known, zone, price, int(own.car), float(own.payoff))
        else:
            event = Event("served", *known, zone, price, int(own.car))
        with self._calling(rider, "observe"):
            self._dispatcher.observe(event)

    def raise_fault(self, fault: int) -> None:
        """Say what was illegal about an answer."""
        question = self._world.question
        rider = question.request.id
        if fault == Fault.RAISED:
            # Compiled code cannot say what it raised or where, and the same rule as Python can.
            is_quote = question.rule == Callback.QUOTE
            rule = self._dispatcher.quote if is_quote else self._dispatcher.choose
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
        scratch = self._world.scratch
        count = self._pickup_count[0]
        if count and self._shows_table:
            pickups = self._usual_pickups(self._neighbourhood[self._row[0]])
        else:
            pickups = tuple(Pickup(*each) for each in scratch.pickups[:count].tolist())
        dropoffs: Sequence[Dropoff] = ()
        if count := self._dropoff_count[0]:
            dropoffs = [Dropoff(*each) for each in scratch.dropoffs[:count].tolist()]
        numbers = self._read_shown()
        return Request(*numbers[:LISTS_AT], pickups, dropoffs, *numbers[LISTS_AT:])  # type: ignore[call-arg]


def _copy(records: Any, count: int) -> Any:
    """The first records, for a policy to keep. numpy's own copy goes field by field."""
    return records[:count].view(np.uint8).copy().view(records.dtype)


def _list_pickups(pickups: Pickups, neighbourhood: int) -> tuple[Pickup, ...]:
    first, end = pickups.first[neighbourhood : neighbourhood + 2]
    return tuple(Pickup(*each) for each in pickups.table[first:end].tolist())
