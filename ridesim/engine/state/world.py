"""All that a run keeps, as structs of arrays."""

from enum import IntEnum
from typing import Any

from ridesim.common.arrays import Bools, Floats, Ints, fields_of, record_type
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.pooling.stops import Pool
from ridesim.engine.events import Queue
from ridesim.engine.state.levers import Batteries, Choosiness, Depots, Diaries, Refusals
from ridesim.geo.travel import Travel
from ridesim.jit.structs import Struct
from ridesim.model.run_inputs import Endings

SETTLED = -1  # in place of a reason: the rider has a car, has refused the price, or is held


class Callback(IntEnum):
    """What compiled code can ask of Python."""

    START_SHIFT = 0
    SAMPLE = 1
    QUOTE = 2
    CHOOSE = 3
    MATCH = 4
    MOVE = 5
    OBSERVE = 6
    OBSERVE_DROPOFF = 7
    MORE_LEGS = 8
    MORE_BATCH = 9
    FAULT = 10
    CHARGE = 11
    ACCEPT = 12
    MORE_VISITS = 13
    MORE_REFUSALS = 14
    REPLAN = 15
    MORE_EVENTS = 16
    ANSWERED = 17  # what Python leaves in its place


class Fault(IntEnum):
    """The ways in which a policy's answer can be illegal."""

    RAISED = 0
    NOT_A_PICKUP = 1
    NO_CAR = 2
    NOT_THAT_CAR = 3
    NOT_A_DROPOFF = 4
    NOT_A_PRICE = 5
    UNMINDED_PRICE = 6
    NO_INSERTION = 7
    UNFIT_CAR = 8


PLACE = record_type(
    [
        ("first_idle", "i4"),  # the car that has been idle longest
        ("last_idle", "i4"),
        ("first_nearly_free", "i4"),  # the car that is expected soonest
        ("idle", "i4"),
        ("stand", "i4"),  # its entry in `Fleet.stands`; NONE if it has no car
    ]
)
STAND = record_type([("place", "i8"), ("ready_s", "f8")])
ENDING = record_type(fields_of(Endings))
MARK = record_type([("time_s", "f8"), ("kind", "i4"), ("who", "i4")])


class Terms(Struct):
    """The scenario's times and costs. See `ServiceTimes` and `Tariff`."""

    is_constant = True

    ahead_s: float
    response_s: float
    boarding_s: float
    alighting_s: float
    planned_dwell_s: float
    longest_pickup_s: float
    per_second: float
    per_km: float
    per_wait_second: float
    counts_km: bool  # whether anything needs the length of a ride
    shows_table: bool  # whether the pickup table says all that there is to say of a pickup
    can_turn: bool  # whether a car on an empty move can be taken on its way


class Fleet(Struct):
    """The vehicles, their stops, and which of them can be sent from each place."""

    types: Any
    vehicles: Any
    positions: Any
    stops: Any  # [car, stop]
    places: Any
    zone_of: Ints  # by place
    free_docks: Floats  # by zone; a car on its way holds one
    on_streets: bool
    stands: Any  # on streets, each zone's places that have a car to send, and when it is ready
    first_stand: Ints
    stand_count: Ints
    available: Ints  # by zone: the idle cars, and those that are nearly free
    parkings: int
    # `Cars` shows these to policies, who may count on their being contiguous.
    place: Ints
    zone: Ints
    free_s: Floats
    on_duty: Bools
    is_available: Bools  # on its place's list
    is_idle: Bools  # this and the next two follow from the state
    is_moving: Bools
    is_charging: Bools
    parked: Ints  # how many cars had come free before it last did


class Pickups(Struct):
    """The city's `PickupTable`, and the other way round: where each zone's cars can be called."""

    first: Ints
    table: Any
    row_of: Ints  # by neighbourhood and the car's zone; NONE if it may send none
    km: Floats
    first_reached: Ints
    reached: Ints


class Question(Struct):
    """A rider put to the policy, and its answer. What it leaves out stays NOT_GIVEN."""

    request: Any  # a `ShownRequest`
    as_record: Any  # the same memory, as a row of a batch
    idle_cars: Ints
    answer: Any  # one `ANSWER`
    is_answered: bool
    rule: int  # the `Callback` that a compiled rule failed to answer


class Scratch(Struct):
    """Room for what is passed to and from the policy. Each list is an array and a count."""

    replaced = "batch", "batch_pickups", "batch_dropoffs", "answers"

    pickups: Any
    dropoffs: Any
    shown_pickups: Any  # the same two, read-only
    shown_dropoffs: Any
    pickup_count: int
    dropoff_count: int
    batch: Any
    batch_pickups: Any
    batch_dropoffs: Any
    answers: Any
    batch_count: int
    moves: Ints  # rows of a car and a place
    move_count: int


class Lines(Struct):
    """The waiting riders: a line for each origin, and the list for the next batch.

    A line is linked through `behind`. Its head is the entry after the riders', at its zone.
    """

    behind: Ints
    last: Ints
    cursors: Ints
    oldest: int  # no rider before this one is in a line
    gathered: Ints
    gathered_count: int
    is_matched: Bools
    nearest_first: bool  # whom a freed car is offered to, if not to who has waited longest
    heap: Any  # of the lines and riders in that car's reach, in that order
    heaped: int


class Rules(Struct):
    """The policy of the present shift. A compiled rule's address is 0 if Python answers."""

    shift: int
    until_s: float
    state: int
    choose: int
    quote: int
    may_serve: int  # 0 if it has none
    quotes: bool
    sets_prices: bool
    observes: bool
    pools: bool
    takes_nearest: bool  # so that no other zone need be shown to it
    batch_seconds: float
    moves_every_s: float
    moves_last: bool
    plans_every_s: float


class World(Struct):
    """One fleet meeting one list of requests."""

    replaced = ("legs",)

    queue: Queue
    fleet: Fleet
    cars: Cars
    terms: Terms
    travel: Travel
    pickups: Pickups
    visible: Any  # the arrays of `VisibleRiderData`, empty for None
    hidden: Any  # likewise, those of `HiddenRiderData`
    endings: Any  # the riders' other drop-offs
    first_ending: Ints  # of each rider; empty if there are none
    lines: Lines
    rules: Rules
    question: Question
    question_address: int
    scratch: Scratch
    marks: Any  # the shifts, samples and bookings, in order
    turns: Ints  # by shift and car, as `Roster.turns` gives them
    next_mark: int
    next_rider: int
    legs: Any
    leg_count: int
    riders: Any
    python: int  # the address of the function that answers an `Callback`
    message: Ints  # the `Callback` and its `who`
    is_halted: bool
    is_pooled: bool
    # A run with none of these levers lacks them, and its engine is compiled without their code.
    pool: Pool
    batteries: Batteries
    refusals: Refusals
    kinds: Choosiness
    diaries: Diaries
    depots: Depots
