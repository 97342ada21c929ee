"""The two schedulers. They call the same handlers in the same order, and so give the same rides."""

from collections.abc import Callable
from typing import Any

import simpy

from ridesim.common.arrays import cells
from ridesim.engine.cars.fleet import prefetch_car
from ridesim.engine.events import Kind, car_and_leg, next_event
from ridesim.engine.handlers import handle
from ridesim.engine.state.world import World
from ridesim.jit.compiler import our_compiler
from ridesim.jit.structs import address_of, layout_of
from ridesim.model.logs import NONE

_NOTICE = "Compiling ridesim's engine. This happens once, and takes about half a minute."
_LEVERS_NOTICE = (
    "Compiling ridesim's larger engine, for pooling, charging, bookings and the like. This "
    "happens once, and takes about a minute."
)
_HALTED = -1

world_at: Any = None  # compiled, it gives the world at an address


def compiled_engine(world: World) -> Callable[[int, float, int, int], int]:
    """The handlers as machine code."""
    structs = {"world_at": layout_of(world)}
    notice = _LEVERS_NOTICE if hasattr(world, "pool") else _NOTICE
    return our_compiler().entry(_step, "i8(i8, f8, i8, i8)", structs, notice=notice)


def play_compiled(world: World) -> None:
    """Play a run on the compiled loop."""
    compiled_engine(world)(address_of(world), world.queue.now_s, int(Kind.SHIFT), 0)


def play_on_simpy(world: World) -> None:
    """Play a run on SimPy. Each handler leaves the events that follow from it in the outbox."""
    step = compiled_engine(world)
    address = address_of(world)
    outbox = world.queue.heap
    delay_s, priority, kind, who = (cells(outbox[name]) for name in outbox.dtype.names)
    env = simpy.Environment(world.queue.now_s)
    spare = list[_Event]()
    schedule = env.schedule

    def happen(event: Any) -> None:
        count = step(address, env.now, event.kind, event.who)
        if count == _HALTED:
            raise _HaltedError
        spare.append(event)
        for at in range(count):
            event = spare.pop() if spare else _Event()
            event.callbacks = callbacks
            event.kind = kind[at]
            event.who = who[at]
            schedule(event, priority[at], delay_s[at])

    callbacks: Any = [happen]
    first = _Event()
    first.callbacks = callbacks
    first.kind = int(Kind.SHIFT)
    first.who = 0
    schedule(first)
    try:
        env.run()
    except _HaltedError:
        return


def _step(address: int, now_s: float, kind: int, who: int) -> int:
    """Handle one event, and give the size of the outbox; with no outbox, go on to the last."""
    world = world_at(address)
    queue = world.queue
    queue.now_s = now_s
    queue.scheduled = 0
    while kind != NONE:
        handle(world, kind, who)
        if world.is_halted:
            return _HALTED
        if queue.is_outbox:
            return queue.scheduled
        begun = queue.begun
        kind, who = next_event(queue)
        for event in queue.heap[: queue.heaped if queue.begun > begun else 0]:  # a new slice's
            if event.kind == Kind.STOP_REACHED:
                prefetch_car(world.fleet, car_and_leg(event.who)[0])
    return 0


class _HaltedError(Exception):
    """A handler has halted the run."""


class _Nowhere(simpy.Environment):
    """Where timeouts are made without being scheduled, which is how they can take a priority."""

    def schedule(self, *_: Any, **__: Any) -> None:
        pass


class _Event(simpy.Timeout):
    """A timeout that is used again and again."""

    kind: int
    who: int

    def __init__(self) -> None:
        super().__init__(_NOWHERE, 0)


_NOWHERE = _Nowhere()
