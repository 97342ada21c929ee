"""One run from start to end, and the Python that its handlers call."""

import ctypes
import math
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from ridesim.common.arrays import Floats, cells
from ridesim.dispatch.charging import ChargingRule
from ridesim.engine.calls.levers import ask_charging_rule, ask_driver
from ridesim.engine.calls.policy import PolicyCalls, Shift
from ridesim.engine.calls.queries import WorldQueries
from ridesim.engine.schedulers import compiled_engine, play_compiled, play_on_simpy
from ridesim.engine.state.building import make_room_for_batch, new_world
from ridesim.engine.state.world import Callback
from ridesim.jit.structs import Struct
from ridesim.model.logs import Logs
from ridesim.model.run_inputs import RunInputs
from ridesim.model.vehicles import Lineup

_CALLBACK = ctypes.CFUNCTYPE(None)


class Simulation:
    """One fleet meeting one list of requests, under the policies of some shifts."""

    def __init__(
        self,
        inputs: RunInputs,
        lineup: Lineup,
        shifts: Sequence[Shift],
        sample_s: Floats,
        simpy: bool,
        charging_rule: ChargingRule | None = None,
    ) -> None:
        shifts_s = [shift.begin_s for shift in shifts]
        shape = (len(sample_s), len(inputs.city.zones))
        self.inputs = inputs
        turns = np.array([shift.turns for shift in shifts])
        self._world = new_world(inputs, lineup, shifts_s, turns, sample_s, simpy)
        self._logs = Logs(
            legs=self._world.legs,
            riders=self._world.riders,
            types=lineup.types,
            has_moves=any(shift.mover for shift in shifts),
            sample_s=sample_s,
            idle_cars=np.empty(shape, np.int32),
            time_price=np.full(len(sample_s), math.nan),
            zone_prices=np.full(shape, math.nan),
        )
        self._policy = PolicyCalls(self._world, inputs, shifts, self._logs)
        self._charging_rule = charging_rule
        if inputs.charging:
            self._logs.first_kwh = self._world.fleet.vehicles["kwh"].copy()
            self._world.batteries.has_rule = charging_rule is not None
        if inputs.drivers_choose:
            self._logs.declines = self._world.refusals.riders["declines"]
        vars(self._world.cars)["_queries"] = WorldQueries(self._world)
        self._error: BaseException | None = None

    @property
    def logs(self) -> Logs:
        """What has happened so far."""
        world = self._world
        visits = (
            world.batteries.visits[: world.batteries.visit_count] if self.inputs.charging else None
        )
        return replace(self._logs, legs=world.legs[: world.leg_count], visits=visits)

    def compile(self) -> None:
        """Compile the engine, unless it is on disk already."""
        compiled_engine(self._world)

    def start_policy(self) -> None:
        """Start the first shift's policy in place of a run, so that its code is compiled."""
        self._policy.start_shift(0)

    def play(self) -> Logs:
        """Play until the last ride is over."""
        world = self._world
        answering = self._answering()
        next(answering)
        callback = _CALLBACK(answering.__next__)
        world.python = ctypes.cast(callback, ctypes.c_void_p).value or 0
        with closing(answering):  # or ctypes would keep the world until the next collection
            (play_on_simpy if world.queue.is_outbox else play_compiled)(world)
        if self._error:
            raise self._error
        self._policy.finish()
        return self.logs

    def _answering(self) -> Generator[None, None, None]:
        """Answer each `Callback`. An exception cannot cross compiled code, so it is kept for later.

        A generator resumes inside its `try`, which catches even a Ctrl-C that was pressed while
        compiled code ran. A function would raise that before its first line.
        """
        world = self._world
        policy = self._policy
        answers: dict[int, Callable[[int], Any]] = {
            Callback.START_SHIFT: policy.start_shift,
            Callback.SAMPLE: policy.sample,
            Callback.QUOTE: policy.quote,
            Callback.CHOOSE: policy.choose,
            Callback.MATCH: policy.match,
            Callback.MOVE: policy.move,
            Callback.REPLAN: policy.replan,
            Callback.OBSERVE: policy.observe,
            Callback.OBSERVE_DROPOFF: lambda rider: policy.observe(rider, is_dropped_off=True),
            Callback.FAULT: policy.raise_fault,
            Callback.CHARGE: self._ask_charging_rule,
            Callback.ACCEPT: lambda rider: ask_driver(world, self.inputs, rider),
            Callback.MORE_LEGS: lambda _: _lengthen(world, "legs"),
            Callback.MORE_VISITS: lambda _: _lengthen(world.batteries, "visits"),
            Callback.MORE_REFUSALS: lambda _: _lengthen(world.refusals, "log"),
            Callback.MORE_EVENTS: lambda _: _lengthen(world.queue, *world.queue.replaced),
            Callback.MORE_BATCH: lambda riders: make_room_for_batch(world, riders),
        }
        message = cells(world.message)
        try:
            while True:
                yield
                answers[message[0]](message[1])
                message[0] = Callback.ANSWERED
        except GeneratorExit:
            return
        except BaseException as error:
            self._error = error
        while True:
            message[0] = Callback.FAULT  # which halts the run
            yield

    def _ask_charging_rule(self, _: int) -> None:
        assert self._charging_rule
        ask_charging_rule(self._world, self.inputs, self._charging_rule, self._policy.time_price())


def _lengthen(struct: Struct, *arrays: str) -> None:
    """Double some arrays that are full."""
    for name in arrays:
        old = getattr(struct, name)
        new = np.empty(2 * len(old), old.dtype)
        new[: len(old)] = old
        setattr(struct, name, new)
