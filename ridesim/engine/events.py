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
    """What happens, and what the event's `who` then is."""

    # These come first at any moment,
    STOP_REACHED = 0  # a car and its leg, as `on_leg` gives them. It is void on any other leg
    NEARLY_FREE = 1  # likewise, `ahead_seconds` before the car is expected to be free
    DOCK_FREED = 2  # a zone
    FIRST_BATCH = 3  # a shift
    FIRST_MOVES = 4  # a shift
    # these next,
    REQUEST = 5  # a rider
    SHIFT = 6  # a shift
    SAMPLE = 7  # a sample
    BATCH = 8  # a shift
    MOVES_DUE = 9  # a shift
    MOVES = 10  # a shift
    NEXT_OFFER = 11  # a rider whom a car has refused
    BATTERY_CHECK = 12  # a shift
    REPLAN = 13  # a shift
    BOOKING = 14  # a rider who asks ahead
    DIARY_CHECK = 15  # nobody
    # and these last.
    PATIENCE_OVER = 16  # a rider
    CAR_LATE = 17  # a rider, some time after their car was expected to set out
    LAST_MOVES = 18  # a shift whose moves follow the matching of their moment


_EVENTS_A_SLICE = 4
_CAR_BITS = 24


def on_leg(car: int, leg: int) -> int:
    """Both as one `who`. The log could tell the car, but has long left the processor's cache."""
    return int(leg) << _CAR_BITS | int(car)


def car_and_leg(who: int) -> tuple[int, int]:
    """The other way round."""
    return who & ((1 << _CAR_BITS) - 1), who >> _CAR_BITS


class Queue(Struct):
    """The events to come. Under SimPy it is only an outbox, whose times are delays.

    Otherwise the run is cut into short slices of time. An event waits in its slice's list, and
    joins the heap when that slice begins. So the heap stays small, whatever the size of the fleet.
    """

    replaced = "heap", "later", "following"

    now_s: float
    is_outbox: bool
    most_events: int  # that can be pending, if no route is changed without a new rider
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
        now_s=window.begin_s,
        is_outbox=is_outbox,
        most_events=most_events,
        request=np.array([(np.inf, 0, NONE, NONE)], ENTRY),
        heap=np.empty(most_events, ENTRY),
        later=np.empty(most_events, ENTRY),
        following=np.empty(most_events, np.int32),
        unused=NONE,
        first=np.full(slices + 1, NONE, np.int32),
        begin_s=window.begin_s,
        slices_a_second=slices / (window.close_s - window.begin_s),
    )


def schedule(queue: Queue, delay_s: float, kind: int, who: int) -> None:
    """Have something happen after a delay."""
    time_s = queue.now_s + delay_s
    priority = int(kind >= Kind.REQUEST) + int(kind >= Kind.PATIENCE_OVER)
    order = (priority << 56) + queue.scheduled
    due = _slice_of(queue, time_s)
    if queue.is_outbox:
        write(queue.heap[queue.scheduled], delay_s, priority, kind, who)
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


def may_overflow(queue: Queue) -> bool:
    """Whether the queue should be lengthened before more routes are changed."""
    return not queue.is_outbox and queue.used + queue.heaped + queue.most_events > len(queue.heap)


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
