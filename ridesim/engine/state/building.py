"""The world at the start of a run, with every car idle."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.requests import DROPOFF, PICKUP, REQUEST
from ridesim.engine.events import Kind, new_queue
from ridesim.engine.heap import ENTRY
from ridesim.engine.state import world as state
from ridesim.engine.state.lever_building import has_levers, lever_fields
from ridesim.jit.structs import address_of, frozen
from ridesim.model.logs import LEG, NONE, RIDER
from ridesim.model.run_inputs import RunInputs

_ENDINGS_AT_A_TIME = 4096  # riders, each of whom takes a row of all zones meanwhile


def new_world(
    inputs: RunInputs,
    first_places: Ints,
    shifts_s: Sequence[float],
    shift_cars: Sequence[int],
    sample_s: Floats,
    simpy: bool,
    first_kwh: Floats | None = None,
) -> state.World:
    """Lay out a run. Arrays that are made empty take memory only as far as they are filled."""
    requests = inputs.requests
    zones = len(inputs.city.zones)
    cars = len(first_places)
    fleet = _fleet(inputs, first_places)
    scratch = _scratch(zones, cars)
    pickups = _pickups(inputs)
    question = _question(fleet, scratch)
    routes = _routes(inputs)
    waits = len(requests) if requests.patience_s is not None else 0
    # What can be pending: a car's stop, notices and docks; a rider's patience and old notices.
    most_events = 6 * cars + waits + 2 * len(requests) * bool(fleet.ahead_s) + 3 * len(shifts_s) + 8
    # And stops that a car has turned from, and riders between two offers.
    most_events += 2 * len(requests) * has_levers(inputs) + len(shifts_s)
    shown = _cars(inputs, fleet, routes)
    riders = np.empty(len(requests), RIDER)
    return state.World(
        queue=new_queue(inputs.window, len(requests), most_events, simpy),
        fleet=fleet,
        cars=shown,
        asked=state.Asked(
            **{n: frozen(getattr(requests, n), float) for n in ("time_s", "clock_s")},
            **{
                n: frozen(getattr(requests, n), np.int64)
                for n in (
                    "origin",
                    "destination",
                    "origin_place",
                    "destination_place",
                    "neighbourhood",
                )
            },
            **{
                n: frozen(getattr(requests, n), float)
                for n in ("fare", "payoff", "expected_trip_s")
            },
        ),
        secrets=_secrets(inputs),
        pickups=pickups,
        routes=routes,
        lines=state.Lines(
            behind=np.full(len(requests) + zones if waits else 0, NONE, np.int32),
            last=np.arange(zones) + len(requests),
            cursors=np.zeros(zones, np.int64),
            oldest=0,
            gathered=np.empty(len(requests), np.int64),
            gathered_count=0,
            is_matched=np.empty(len(requests), bool),
            was_called_off=np.zeros(len(requests), bool),
            nearest_first=inputs.nearest_first,
            heap=np.empty(waits + 1, ENTRY),
            heaped=0,
        ),
        rules=state.Rules(
            **dict.fromkeys(("shift", "state", "choose", "quote"), 0),
            **dict.fromkeys(("quotes", "sets_prices", "observes", "pools"), False),
            **dict.fromkeys(("until_s", "batch_seconds", "moves_every_s", "plans_every_s"), 0.0),
        ),
        question=question,
        question_address=address_of(question),
        scratch=scratch,
        marks=_marks(shifts_s, sample_s),
        shift_cars=np.array(shift_cars, np.int64),
        next_mark=0,
        next_rider=0,
        legs=np.empty(2 * len(requests) + cars, LEG),
        leg_count=0,
        riders=riders,
        python=0,
        message=np.zeros(2, np.int64),
        is_halted=False,
        is_pooled=inputs.pooling is not None,
        **lever_fields(inputs, shown, routes, riders, first_kwh),
    )


def make_room_for_batch(world: state.World, riders: int) -> None:
    """Let the scratch hold a batch of so many riders, and more."""
    scratch = world.scratch
    room = 2 * riders
    first_ending = world.secrets.first_ending
    scratch.batch = np.empty(room, REQUEST)
    scratch.answers = np.empty(room, state.ANSWER)
    scratch.batch_pickups = np.empty(room * np.diff(world.pickups.first).max(), PICKUP)
    scratch.batch_dropoffs = np.empty(room * np.diff(first_ending).max(initial=0), DROPOFF)


def _fleet(inputs: RunInputs, first_places: Ints) -> state.Fleet:
    city = inputs.city
    count = len(first_places)
    zone_of = inputs.zone_of
    zones = len(city.zones)
    cars = np.zeros(count, state.CAR)
    places = np.zeros(len(zone_of), state.PLACE)
    idle = np.bincount(first_places, minlength=len(places))
    in_line = np.argsort(first_places, kind="stable")
    ends = np.cumsum(idle)
    cars["leg"] = NONE
    cars["goal"] = NONE
    cars["behind"][in_line] = np.roll(in_line, -1)
    cars["behind"][in_line[ends[idle > 0] - 1]] = NONE
    places["first_idle"] = in_line.take(ends - idle, mode="clip")
    places["last_idle"] = in_line[ends - 1]
    places["first_nearly_free"] = NONE
    available = np.bincount(zone_of[first_places], minlength=zones)
    # A zone has room for a stand at each of its places, and those with cars come first.
    stands = _records(state.STAND, [np.lexsort((idle == 0, zone_of)), np.full(len(idle), -np.inf)])
    places["idle"] = idle
    places["stand"] = np.where(idle, np.argsort(stands["place"]), NONE)
    return state.Fleet(
        cars=cars,
        places=places,
        zone_of=frozen(zone_of, np.int64),
        free_docks=(np.inf if city.capacity is None else city.capacity) - available,
        on_streets=inputs.routes is not None,
        stands=stands,
        first_stand=np.searchsorted(zone_of, np.arange(zones + 1)).astype(np.int64),
        stand_count=np.bincount(zone_of[idle > 0], minlength=zones).astype(np.int64),
        available=available.astype(np.int64),
        on_shift=count,
        ahead_s=float(inputs.ahead_s),
        parkings=count,
        zone=zone_of[first_places].astype(np.int64),
        place=first_places.astype(np.int64),
        free_s=np.full(count, float(inputs.window.begin_s)),
        is_idle=np.ones(count, bool),
        is_available=np.ones(count, bool),
        is_moving=np.zeros(count, bool),
        on_duty=np.ones(count, bool),
        is_charging=np.zeros(count, bool),
        parked=np.arange(count, dtype=np.int64),
    )


def _cars(inputs: RunInputs, fleet: state.Fleet, routes: state.RouteTables) -> Cars:
    shown = (
        "zone",
        "place",
        "free_s",
        "is_idle",
        "is_available",
        "is_moving",
        "on_duty",
        "is_charging",
    )
    travel = inputs.city.trip_seconds
    return Cars(
        time_s=0.0,
        clock_s=0.0,
        on_streets=fleet.on_streets,
        **{name: frozen(getattr(fleet, name)) for name in shown},
        _parked=frozen(fleet.parked),
        _starts_s=frozen(travel.starts_s, float),
        _trip_seconds=frozen(travel.values, float),
        _routes=routes,
    )


def _secrets(inputs: RunInputs) -> state.Secrets:
    requests = inputs.requests
    names = "trip_s", "earned", "pickup_factor", "price_limit", "patience_s"
    columns = {name: getattr(requests, name) for name in names}
    first: Any = []
    endings = np.empty(0, state.ENDING)
    if inputs.city.dropoff_discount is not None:
        parts = np.array_split(np.arange(len(requests)), len(requests) // _ENDINGS_AT_A_TIME + 1)
        rider, *figures = map(np.concatenate, zip(*map(inputs.other_endings, parts), strict=True))
        first = np.searchsorted(rider, np.arange(len(requests) + 1))
        endings = _records(state.ENDING, figures)
    return state.Secrets(
        **{name: frozen([] if c is None else c, float) for name, c in columns.items()},
        first_ending=frozen(first, np.int64),
        endings=frozen(endings),
    )


def _pickups(inputs: RunInputs) -> state.Pickups:
    table = inputs.pickups
    zones = len(inputs.city.zones)
    reaches = np.zeros((zones, zones), bool)
    reaches[table.zone, (np.arange(len(table.first) - 1) % zones).repeat(np.diff(table.first))] = (
        True
    )
    car_zone, origin = np.nonzero(reaches)
    return state.Pickups(
        first=frozen(table.first, np.int64),
        table=frozen(_records(PICKUP, [table.zone, table.seconds, table.cost, table.cost * 0])),
        km=frozen(table.km, float),
        longest_s=float(inputs.longest_pickup_s),
        first_reached=frozen(np.searchsorted(car_zone, np.arange(zones + 1)), np.int64),
        reached=frozen(origin, np.int64),
    )


def _routes(inputs: RunInputs) -> state.RouteTables:
    kinds = {"seconds": "f4", "lengths": "u2", "next_place": "i2", "least_s": "f4", "pace": "f8"}
    tables = {name: getattr(inputs.routes, name, np.zeros((1, 1))) for name in kinds}
    per_second, per_km = inputs.tariff.driving_rates
    return state.RouteTables(
        zone=frozen(inputs.zone_of, np.int64),
        **{name: frozen(table, kinds[name]) for name, table in tables.items()},
        period_by_minute=frozen(getattr(inputs.routes, "period_by_minute", []), np.int64),
        per_second=per_second,
        per_km=per_km,
        # With docks, a car that turned off might find none.
        can_turn=inputs.routes is not None and inputs.city.capacity is None,
    )


def _scratch(zones: int, cars: int) -> state.Scratch:
    pickups = np.zeros(zones, PICKUP)
    dropoffs = np.zeros(zones + 1, DROPOFF)
    return state.Scratch(
        pickups=pickups,
        dropoffs=dropoffs,
        shown_pickups=frozen(pickups),
        shown_dropoffs=frozen(dropoffs),
        near_zones=np.zeros(zones + 1, np.int64),
        batch=np.empty(0, REQUEST),
        batch_pickups=np.empty(0, PICKUP),
        batch_dropoffs=np.empty(0, DROPOFF),
        answers=np.empty(0, state.ANSWER),
        moves=np.empty(cars, state.MOVE),
        **dict.fromkeys(("pickup_count", "dropoff_count", "batch_count", "move_count"), 0),
    )


def _question(fleet: state.Fleet, scratch: state.Scratch) -> state.Question:
    blank = dict(zip(REQUEST.names or (), np.zeros(1, REQUEST)[0].tolist(), strict=True))
    lists = {"pickups": scratch.shown_pickups[:0], "dropoffs": scratch.shown_dropoffs[:0]}
    numbers = {name: value for name, value in blank.items() if name not in lists} | {"party": 1}
    return state.Question(
        request=state.ShownRequest(**numbers, **lists),
        idle_cars=frozen(fleet.available),
        is_answered=False,
        car_zone=0,
        dropoff=0,
        price=0.0,
        car=0,
    )


def _marks(shifts_s: Sequence[float], sample_s: Floats) -> Any:
    """Every shift but the first, and every sample. A shift begins before a sample at its time."""
    time_s = np.append(shifts_s[1:], sample_s)
    kind = np.repeat([Kind.SHIFT, Kind.SAMPLE], [len(shifts_s) - 1, len(sample_s)])
    who = np.append(np.arange(1, len(shifts_s)), np.arange(len(sample_s)))
    return _records(state.MARK, [time_s, kind, who])[np.argsort(time_s, kind="stable")]


def _records(kind: Any, columns: Sequence[Any]) -> Any:
    records = np.empty(len(columns[0]), kind)
    for name, column in zip(kind.names, columns, strict=True):
        records[name] = column
    return records
