"""One run from start to end, and the Python that its handlers call."""

import ctypes
import math
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from ridesim.engine.building import make_room_for_batch, new_world
from ridesim.engine.policy_calls import PolicyCalls, Shift
from ridesim.engine.schedulers import compiled_engine, play_compiled, play_on_simpy
from ridesim.engine.state import Ask
from ridesim.model.arrays import Floats, Ints, cells
from ridesim.model.logs import Logs
from ridesim.model.run_inputs import RunInputs

_CALLBACK = ctypes.CFUNCTYPE(None)


class Simulation:
    """One fleet meeting one list of requests, under the policies of some shifts."""

    def __init__(
        self,
        inputs: RunInputs,
        first_places: Ints,
        shifts: Sequence[Shift],
        sample_s: Floats,
        simpy: bool,
    ) -> None:
        shifts_s, shape = (
            [shift.begin_s for shift in shifts],
            (len(sample_s), len(inputs.city.zones)),
        )
        self.inputs = inputs
        self._world = new_world(
            inputs, first_places, shifts_s, [shift.cars for shift in shifts], sample_s, simpy
        )
        self._logs = Logs(
            legs=self._world.legs,
            riders=self._world.riders,
            cars=len(first_places),
            has_moves=any(shift.mover for shift in shifts),
            sample_s=sample_s,
            idle_cars=np.empty(shape, np.int32),
            time_price=np.full(len(sample_s), math.nan),
            zone_prices=np.full(shape, math.nan),
            shared=self._world.shared if inputs.pooling else None,
        )
        self._policy = PolicyCalls(self._world, inputs, shifts, self._logs)
        self._error: BaseException | None = None

    @property
    def logs(self) -> Logs:
        """What has happened so far."""
        return replace(self._logs, legs=self._world.legs[: self._world.leg_count])

    def compile(self) -> None:
        """Compile the engine, unless it is on disk already."""
        compiled_engine(self._world)

    def play(self) -> Logs:
        """Play until the last ride is over."""
        world, answering = self._world, self._answering()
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
        """Answer each `Ask`. An exception cannot cross compiled code, so it is kept for later.

        A generator resumes inside its `try`, which catches even a Ctrl-C that was pressed while
        compiled code ran. A function would raise that before its first line.
        """
        world, policy = self._world, self._policy
        answers: dict[int, Callable[[int], Any]] = {
            Ask.START_SHIFT: policy.start_shift,
            Ask.SAMPLE: policy.sample,
            Ask.QUOTE: policy.quote,
            Ask.CHOOSE: policy.choose,
            Ask.MATCH: policy.match,
            Ask.MOVE: policy.move,
            Ask.OBSERVE: policy.observe,
            Ask.OBSERVE_DROPOFF: lambda rider: policy.observe(rider, is_dropped_off=True),
            Ask.FAULT: policy.raise_fault,
            Ask.MORE_LEGS: self._make_room_for_legs,
            Ask.MORE_BATCH: lambda riders: make_room_for_batch(world, riders),
        }
        message = cells(world.message)
        try:
            while True:
                yield
                answers[message[0]](message[1])
                message[0] = Ask.ANSWERED
        except GeneratorExit:
            return
        except BaseException as error:
            self._error = error
        while True:
            message[0] = Ask.FAULT  # which halts the run
            yield

    def _make_room_for_legs(self, more: int) -> None:
        world = self._world
        legs = np.empty(2 * len(world.legs) + more, world.legs.dtype)
        legs[: world.leg_count] = world.legs[: world.leg_count]
        world.legs = legs
