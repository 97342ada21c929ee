"""The kinds of event, their order, and the queue in which they wait.

At one moment, cars and docks come free first and patience runs out last. So a car that is free at
time t can serve a rider who asks at t, or who gives up at t. Otherwise events happen in the order
in which they were scheduled.
"""

from enum import IntEnum
from typing import Any

import numpy as np

from ridesim.common.arrays import Ints
from ridesim.engine.heap import ENTRY, is_before, pop, push, write
from ridesim.jit.structs import Struct
from ridesim.model.clock import Window
from ridesim.model.logs import NONE


class Kind(IntEnum):
    """What happens, and what the event's `who` then is. A tenth of its number is its priority."""

    STOP_REACHED = 0  # a car
    NEARLY_FREE = 1  # a car's last leg, `ahead_seconds` before it is expected to end
    DOCK_FREED = 2  # a zone
    FIRST_BATCH = 3  # a shift
    FIRST_MOVES = 4  # a shift
    POOLED_STOP = 5  # a leg, unless its car has since turned off
    REQUEST = 10  # a rider
    SHIFT = 11  # a shift
    SAMPLE = 12  # a sample
    BATCH = 13  # a shift
    MOVES_DUE = 14  # a shift
    MOVES = 15  # a shift
    NEXT_OFFER = 16  # a rider whom a car has refused
    BATTERY_CHECK = 17  # a shift
    REPLAN = 18  # a shift
    PATIENCE_OVER = 20  # a rider
    CAR_LATE = 21  # a leg to a pickup, some time after it was expected to begin


_EVENTS_A_SLICE = 4


class Queue(Struct):
    """The events to come. Under SimPy it is only an outbox, whose times are delays.

    Otherwise the run is cut into short slices of time. An event waits in its slice's list, and
    joins the heap when that slice begins. So the heap stays small, whatever the size of the fleet.
    """

    now_s: float
    is_outbox: bool
    scheduled: int  # so far; in the outbox, since it was last emptied
    request: Any  # the next one, which is kept apart since half of all events are requests
    heap: Any
    heaped: int
    later: Any  # the events of the slices' lists
    following: Ints  # the next in each one's list, or in the list of unused places
    unused: int
    used: int
    first: Ints  # of each slice
    begun: int  # slices
    begin_s: float
    slices_a_second: float


def new_queue(window: Window, requests: int, most_events: int, is_outbox: bool) -> Queue:
    """An empty queue. Only the part of it that is used takes memory."""
    slices = 1 if is_outbox else requests // _EVENTS_A_SLICE + 1
    return Queue(
        now_s=float(window.begin_s),
        is_outbox=is_outbox,
        scheduled=0,
        request=np.array([(np.inf, 0, NONE, NONE)], ENTRY),
        heap=np.empty(most_events, ENTRY),
        heaped=0,
        later=np.empty(most_events, ENTRY),
        following=np.empty(most_events, np.int32),
        unused=NONE,
        used=0,
        first=np.full(slices + 1, NONE, np.int32),
        begun=0,
        begin_s=float(window.begin_s),
        slices_a_second=slices / (window.close_s - window.begin_s),
    )


def schedule(queue: Queue, delay_s: float, kind: int, who: int) -> None:
    """Have something happen after a delay."""
    time_s = queue.now_s + delay_s
    order = (int(kind) // 10 << 56) + queue.scheduled
    due = _slice_of(queue, time_s)
    if queue.is_outbox:
        write(queue.heap[queue.scheduled], delay_s, kind // 10, kind, who)
    elif kind == Kind.REQUEST:
        write(queue.request[0], time_s, order, kind, who)
    elif due < queue.begun:
        push(queue, time_s, order, kind, who)
    else:
        at = queue.unused
        if at == NONE:
            at = queue.used
            queue.used += 1
        else:
            queue.unused = queue.following[at]
        write(queue.later[at], time_s, order, kind, who)
        queue.following[at] = queue.first[due]
        queue.first[due] = at
    queue.scheduled += 1


def next_event(queue: Queue) -> tuple[int, int]:
    """Go on to the next event, and give its kind and `who`; NONE if there is none."""
    request = queue.request[0]
    while not queue.heaped and queue.begun <= _slice_of(queue, request.time_s):
        at = queue.first[queue.begun]
        queue.begun += 1
        while at != NONE:
            event = queue.later[at]
            following = queue.following[at]
            push(queue, event.time_s, event.order, event.kind, event.who)
            queue.following[at] = queue.unused
            queue.unused = at
            at = following
    if not queue.heaped or is_before(request.time_s, request.order, queue.heap[0]):
        queue.now_s = request.time_s
        kind = int(request.kind)
        who = int(request.who)
        write(request, np.inf, 0, NONE, NONE)
    else:
        event = queue.heap[0]
        queue.now_s = event.time_s
        kind = int(event.kind)
        who = int(event.who)
        pop(queue)
    return kind, who


def _slice_of(queue: Queue, time_s: float) -> int:
    return int(min((time_s - queue.begin_s) * queue.slices_a_second, len(queue.first) - 1))
