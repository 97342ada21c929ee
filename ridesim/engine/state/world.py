"""All that a run keeps, as structs of arrays. What a policy may not know is kept apart."""

from enum import IntEnum
from typing import Any

from ridesim.common.arrays import Bools, Floats, Ints, record_type
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.pooling.stops import Pool
from ridesim.engine.events import Queue
from ridesim.engine.state.levers import Batteries, Refusals
from ridesim.jit.structs import Struct

SETTLED = 0  # in place of a reason: the rider has a car, has refused the price, or is held


class Waits(IntEnum):
    """Stands where a rider's car or `Lost` reason will, until that is settled."""

    FIRST_ANSWER = -21
    IN_LINE = -22  # for a car to come free
    NEXT_BATCH = -23
    LAST_CHANCE = -24  # for another car than the one that was late


class Ask(IntEnum):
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
    ANSWERED = 16  # what Python leaves in its place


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


CAR = record_type(
    [
        ("leg", "i4"),  # that it is on; NONE if it has no route
        ("last_leg", "i4"),
        ("behind", "i4"),  # the next car in its place's list
        ("goal", "i4"),  # of a move on streets, which it makes a junction at a time; else NONE
        ("traffic", "f8"),  # on that move
        ("next_ride_s", "f8"),  # the expected length of a ride that it has yet to set out on
        ("due_s", "f8"),  # when it was then expected to set out
    ]
)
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
ENDING = record_type(
    [
        ("zone", "i8"),
        ("payoff", "f8"),
        ("trip_seconds", "f8"),
        ("trip_s", "f8"),
        ("earned", "f8"),
        ("place", "i8"),
    ]
)
ANSWER = record_type([("car_zone", "i8"), ("dropoff", "i8"), ("price", "f8"), ("car", "i8")])
MOVE = record_type([("car", "i8"), ("place", "i8"), ("seconds", "f8"), ("km", "f8")])
MARK = record_type([("time_s", "f8"), ("kind", "i4"), ("who", "i4")])


class Fleet(Struct):
    """The cars. `Cars` shows policies the arrays from `zone` on."""

    cars: Any
    places: Any
    zone_of: Ints  # by place
    free_docks: Floats  # by zone; a car on its way holds one
    on_streets: bool
    stands: Any  # on streets, each zone's places that have a car to send, and when it is ready
    first_stand: Ints
    stand_count: Ints
    available: Ints  # by zone: the idle cars, and those that are nearly free
    on_shift: int  # the cars with lower numbers are on duty
    ahead_s: float
    parkings: int
    zone: Ints
    place: Ints
    free_s: Floats
    is_idle: Bools
    is_available: Bools
    is_moving: Bools
    on_duty: Bools
    is_charging: Bools
    parked: Ints


class Asked(Struct):
    """What a policy may know of each rider, once they have asked."""

    time_s: Floats
    clock_s: Floats
    origin: Ints
    destination: Ints
    origin_place: Ints
    destination_place: Ints
    neighbourhood: Ints
    fare: Floats
    payoff: Floats
    expected_trip_s: Floats


class Secrets(Struct):
    """What no policy may know of each rider. An array is empty where its lever is off."""

    trip_s: Floats
    earned: Floats
    pickup_factor: Floats
    price_limit: Floats
    patience_s: Floats
    first_ending: Ints
    endings: Any  # each rider's other drop-offs


class Pickups(Struct):
    """The city's `PickupTable`, and the other way round: where each zone's cars can be called."""

    first: Ints
    table: Any
    km: Floats
    longest_s: float
    first_reached: Ints
    reached: Ints


class RouteTables(Struct):
    """The city's `Routes`, which are empty without streets, and the cost of driving them."""

    zone: Ints
    seconds: Floats
    lengths: Ints
    next_place: Ints
    least_s: Floats
    period_by_minute: Ints
    pace: Floats
    per_second: float
    per_km: float
    can_turn: bool  # whether a car on an empty move can be taken on its way


class ShownRequest(Struct):
    """A `Request`, for compiled code."""

    time_s: float
    clock_s: float
    origin: int
    destination: int
    fare: float
    payoff: float
    trip_seconds: float
    is_new: bool
    waited_seconds: float
    id: int
    had_car: bool
    origin_place: int
    destination_place: int
    party: int
    will_pool: bool
    pickups: Any
    dropoffs: Any


class Question(Struct):
    """A rider put to the policy, and its answer. What it leaves out stays NOT_GIVEN."""

    request: ShownRequest
    idle_cars: Ints
    is_answered: bool
    car_zone: int
    dropoff: int
    price: float
    car: int


class Scratch(Struct):
    """Room for what is passed to and from the policy. Each list is an array and a count."""

    pickups: Any
    dropoffs: Any
    shown_pickups: Any  # the same two, read-only
    shown_dropoffs: Any
    near_zones: Ints
    pickup_count: int
    dropoff_count: int
    batch: Any
    batch_pickups: Any
    batch_dropoffs: Any
    answers: Any
    batch_count: int
    moves: Any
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
    was_called_off: Bools  # by rider: whether they have been taken off a late car
    nearest_first: bool  # whom a freed car is offered to, if not to who has waited longest
    heap: Any  # of the riders in that car's reach, by the drive to them
    heaped: int


class Rules(Struct):
    """The policy of the present shift. A compiled rule's address is 0 if Python answers."""

    shift: int
    until_s: float
    state: int
    choose: int
    quote: int
    quotes: bool
    sets_prices: bool
    observes: bool
    pools: bool
    batch_seconds: float
    moves_every_s: float
    plans_every_s: float


class World(Struct):
    """One fleet meeting one list of requests."""

    queue: Queue
    fleet: Fleet
    cars: Cars
    asked: Asked
    secrets: Secrets
    pickups: Pickups
    routes: RouteTables
    lines: Lines
    rules: Rules
    question: Question
    question_address: int
    scratch: Scratch
    marks: Any  # the shifts and samples, in order
    shift_cars: Ints
    next_mark: int
    next_rider: int
    legs: Any
    leg_count: int
    riders: Any
    python: int  # the address of the function that answers an `Ask`
    message: Ints  # the `Ask` and its `who`
    is_halted: bool
    is_pooled: bool
    # A run with none of these levers lacks them, and its engine is compiled without their code.
    pool: Pool
    will_pool: Bools
    shared: Bools
    batteries: Batteries
    refusals: Refusals
