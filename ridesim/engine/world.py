"""The simulation itself, and the definition of what is right."""

from collections.abc import Callable, Generator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import simpy

from ridesim.dispatch.interface import Batching
from ridesim.dispatch.user_code import describe
from ridesim.engine.desk import Desk
from ridesim.engine.fleet import Fleet
from ridesim.engine.moves import Mover, Repositioning
from ridesim.engine.riders import Rider, riders
from ridesim.engine.stints import Stint
from ridesim.engine.waiting import Waiting
from ridesim.model.arrays import Ints, cells
from ridesim.model.errors import DispatchError
from ridesim.model.logs import Logs
from ridesim.model.run_inputs import RunInputs

Process = Generator[simpy.Event, Any, None]


class World:
    """One fleet meeting one list of requests.

    One process brings the riders, and each drive is a bare event that parks its car. Batches and
    empty moves have a process each, which exists only if they are asked for.
    """

    def __init__(self, inputs: RunInputs, first_zones: Ints, record: Logs) -> None:
        city = inputs.city
        self._inputs, self._record = inputs, record
        self._env = simpy.Environment(inputs.window.begin_s)
        self._fleet = Fleet(self._env, first_zones, len(city.zones), city.capacity, record.on_duty)
        self._desk = Desk(inputs, self._fleet, record)
        self._waiting = Waiting(inputs, self._fleet, self._desk, record)
        self._mover = Mover(inputs, self._fleet, record)
        self._riders = zip(cells(inputs.requests.time_s), riders(inputs), strict=True)
        self._met = 0
        if self._waiting.patient:
            self._fleet.on_idle = self._waiting.offer_car
            self._fleet.on_dock_free = self._waiting.dock_freed

    def run(self, stints: Sequence[Stint]) -> None:
        """Play the whole window, and fill in the record."""
        self._env.run(self._env.process(self._day(stints)))

    def _day(self, stints: Sequence[Stint]) -> Process:
        samples = list(enumerate(self._record.sample_s.tolist()))[::-1]
        for stint in stints:
            meet = self._begin(stint)
            while samples and samples[-1][1] < stint.end_s:
                sample, time_s = samples.pop()
                yield from self._bring_riders(time_s, meet)
                self._note(sample)
            yield from self._bring_riders(stint.end_s, meet)
        if samples:
            self._note(-1)
        # No more riders come, but those who are waiting get their full chance.
        patience_s = self._inputs.requests.patience_s
        longest_s = 0 if patience_s is None else patience_s.max(initial=0)
        yield self._env.timeout(2 * self._desk.policy.batch_seconds + longest_s)

    def _begin(self, stint: Stint) -> Callable[[Rider], Any]:
        """Hand over to a stint's dispatcher. Returns what is to be done with each new rider."""
        self._desk.policy, repositioning = stint.start()
        self._fleet.change_shift(stint.cars)
        if repositioning:
            self._env.process(self._reposition(repositioning, stint.end_s))
        policy, refuses_fare = self._desk.policy, self._desk.refuses_fare
        meet: Callable[[Rider], Any] = self._desk.offer
        if isinstance(policy.dispatcher, Batching):
            self._env.process(self._match(policy.dispatcher))
            meet = self._waiting.gather
        elif self._waiting.patient:
            meet = self._waiting.offer
        if self._inputs.tariff.willingness and not policy.may_set_prices:
            return lambda rider: refuses_fare(rider) or meet(rider)
        return meet

    def _bring_riders(self, until_s: float, meet: Callable[[Rider], Any]) -> Process:
        """The hot loop. A car that comes free at time t can serve a rider who comes at t."""
        env, timeout, now = self._env, self._env.timeout, self._env.now
        met, self._met = self._met, int(np.searchsorted(self._inputs.requests.time_s, until_s))
        for time_s, rider in islice(self._riders, self._met - met):
            if time_s > now or env.peek() <= now:
                yield timeout(time_s - now)
                now = time_s
            meet(rider)
        yield timeout(until_s - now)

    def _match(self, dispatcher: Batching) -> Process:
        while self._desk.policy.dispatcher is dispatcher:
            self._waiting.match(dispatcher)
            yield self._env.timeout(dispatcher.batch_seconds)

    def _reposition(self, repositioning: Repositioning, until_s: float) -> Process:
        while self._env.now < until_s:
            yield self._env.timeout(0)  # for the cars of a new shift to come in
            self._mover.move(repositioning, self._desk.policy.dispatcher.time_price)
            yield self._env.timeout(repositioning.every_s)

    def _note(self, sample: int) -> None:
        record, policy, idle_cars = self._record, self._desk.policy, self._fleet.idle_cars
        record.idle_cars[sample] = idle_cars
        try:
            record.time_price[sample] = policy.dispatcher.time_price
            record.zone_prices[sample] = policy.dispatcher.zone_prices(idle_cars)
        except Exception as error:
            raise DispatchError(
                f"Policy {policy.label} gave no number for time_price, or none for each zone from "
                f"zone_prices: {describe(error)}."
            ) from error
