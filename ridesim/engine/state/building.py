"""The world at the start of a run, with every car idle."""

from collections.abc import Sequence
from inspect import get_annotations
from typing import Any

import numpy as np

from ridesim.common.arrays import Floats, Ints, fields_of, records
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.interface import ANSWER
from ridesim.dispatch.requests import DROPOFF, PICKUP, REQUEST, ShownRequest
from ridesim.engine.events import Kind, new_queue
from ridesim.engine.heap import ENTRY
from ridesim.engine.state import world as state
from ridesim.engine.state.levers import has_levers, new_levers
from ridesim.geo.travel import travel_of
from ridesim.jit.structs import Struct, address_of, as_record, frozen
from ridesim.model.logs import LEG, NONE, RIDER
from ridesim.model.requests import HiddenRiderData, Requests, VisibleRiderData
from ridesim.model.run_inputs import Endings, RunInputs
from ridesim.model.vehicles import POSITION, STOP, VEHICLE, VEHICLE_TYPE, Lineup

_ENDINGS_AT_A_TIME = 4096  # riders, each of whom takes a row of all zones meanwhile
_SOLO_STOPS = 3  # the end of one drive, and a ride that is given ahead
_SPARE_STOPS = 16  # of a pooled car, beyond two for each seat


def new_world(
    inputs: RunInputs,
    lineup: Lineup,
    shifts_s: Sequence[float],
    turns: Ints,
    sample_s: Floats,
    simpy: bool,
) -> state.World:
    """Lay out a run. Arrays that are made empty take memory only as far as they are filled."""
    requests = inputs.requests
    zones = len(inputs.city.zones)
    cars = len(lineup.places)
    fleet = _fleet(inputs, lineup)
    scratch = _scratch(zones, cars)
    question = _question(fleet, scratch)
    travel = travel_of(inputs)
    shown = get_annotations(Cars).keys() & vars(fleet).keys()
    columns = {name: frozen(getattr(fleet, name)) for name in shown}
    view = Cars(
        on_streets=travel.on_streets,
        **columns,
        vehicle_type=frozen(lineup.types, np.int64),
        _has=frozen(fleet.types["has"]),
        _seats=frozen(fleet.types["seats"]),
        _parked=frozen(fleet.parked),
        _travel=travel,
    )
    riders = np.zeros(len(requests), RIDER)
    shared = {"cars": view, "terms": _terms(inputs), "travel": travel, "riders": riders}
    levers = new_levers(inputs, lineup, shifts_s, fleet, **shared) if has_levers(inputs) else {}
    if inputs.pooling:
        vars(view)["_pool"] = levers["pool"]
    if lineup.kwh is not None:
        kwh = np.maximum(lineup.kwh, levers["batteries"].least_kwh[lineup.types, fleet.place])
        fleet.vehicles["kwh"] = np.minimum(kwh, fleet.types["kwh"][lineup.types])
    times = inputs.tariff.times
    legs_a_ride = 2 + np.count_nonzero([times.response_s, times.boarding_s, times.alighting_s])
    most_events = _most_events(inputs, cars, len(shifts_s))
    return state.World(
        **shared,
        **levers,
        **_endings(inputs),
        queue=new_queue(inputs.window, len(requests), most_events, simpy),
        fleet=fleet,
        visible=_columns(requests, VisibleRiderData),
        hidden=_columns(requests, HiddenRiderData),
        pickups=_pickups(inputs),
        lines=_lines(inputs),
        rules=state.Rules(),
        question=question,
        question_address=address_of(question),
        scratch=scratch,
        marks=_marks(inputs, shifts_s, sample_s),
        turns=frozen(turns, np.int8),
        legs=np.empty(legs_a_ride * len(requests) + cars, LEG),
        message=np.zeros(2, np.int64),
        is_pooled=inputs.pooling is not None,
    )


def make_room_for_batch(world: state.World, riders: int) -> None:
    """Let the scratch hold a batch of so many riders, and more."""
    scratch = world.scratch
    room = 2 * riders
    scratch.batch = np.empty(room, REQUEST)
    scratch.answers = np.empty(room, ANSWER)
    scratch.batch_pickups = np.empty(room * np.diff(world.pickups.first).max(), PICKUP)
    scratch.batch_dropoffs = np.empty(room * np.diff(world.first_ending).max(initial=0), DROPOFF)


def _most_events(inputs: RunInputs, cars: int, shifts: int) -> int:
    """How many can be pending at once, with those that something has since overtaken."""
    for_a_rider = 0
    if inputs.requests.patience_s is not None:
        for_a_rider += 1
    if inputs.tariff.times.ahead_s:  # notices on each leg, and a car or two that may be late
        for_a_rider += 8
    if has_levers(inputs):  # stops that a car has turned from, and riders between two offers
        for_a_rider += 2
    return 6 * cars + for_a_rider * len(inputs.requests) + 4 * shifts + 8


def _terms(inputs: RunInputs) -> state.Terms:
    tariff = inputs.tariff
    times = tariff.times
    per_second, per_km = tariff.driving_rates
    may_be_choosy = inputs.requests.party is not None
    depends_on_more = times.ahead_s, times.response_s, tariff.per_wait_minute, may_be_choosy
    return state.Terms(
        **times._asdict(),
        longest_pickup_s=inputs.longest_pickup_s,
        per_second=per_second,
        per_km=per_km,
        per_wait_second=tariff.waiting_cost(1),
        counts_km=per_km > 0 or has_levers(inputs),
        shows_table=not (any(depends_on_more) or inputs.routes),
        # With docks, a car that turned off might find none.
        can_turn=inputs.routes is not None and inputs.city.capacity is None,
    )


def _types(inputs: RunInputs) -> Any:
    kinds = inputs.kinds
    types = records(VEHICLE_TYPE, {name: kinds.column(name) for name in ("seats", "has", "per_km")})
    if terms := inputs.charging:
        for at, each in enumerate(kinds.types):
            for name, figure in terms.battery.sized(each.battery_kwh)._asdict().items():
                types[name][at] = figure
    return frozen(types)


def _fleet(inputs: RunInputs, lineup: Lineup) -> state.Fleet:
    city = inputs.city
    first_places = lineup.places if lineup.depots is None else lineup.depots
    count = len(first_places)
    zone_of = inputs.zone_of
    zones = len(city.zones)
    seats = inputs.kinds.column("seats").max()
    vehicles = np.zeros(count, VEHICLE)
    vehicles["type"] = lineup.types
    # At a depot, even the first shift is a change.
    vehicles["turn"] = 1 if lineup.depots is None else NONE
    vehicles["kwh_s"] = inputs.window.begin_s
    for name in "leg", "goal", "barred":
        vehicles[name] = NONE

    idle = np.bincount(first_places, minlength=len(zone_of))
    in_line = np.argsort(first_places, kind="stable")
    ends = np.cumsum(idle)
    vehicles["behind"][in_line] = np.roll(in_line, -1)
    vehicles["behind"][in_line[ends[idle > 0] - 1]] = NONE
    # A zone has room for a stand at each of its places, and those with cars come first.
    stands = records(state.STAND, {"place": np.lexsort((idle == 0, zone_of)), "ready_s": -np.inf})
    places = {
        "first_idle": in_line.take(ends - idle, mode="clip"),
        "last_idle": in_line[ends - 1],
        "first_nearly_free": NONE,
        "idle": idle,
        "stand": np.where(idle, np.argsort(stands["place"]), NONE),
    }
    available = np.bincount(zone_of[first_places], minlength=zones)
    return state.Fleet(
        types=_types(inputs),
        vehicles=vehicles,
        positions=records(POSITION, {"place": first_places, "leaves_s": inputs.window.begin_s}),
        stops=np.zeros((count, 2 * seats + _SPARE_STOPS if inputs.pooling else _SOLO_STOPS), STOP),
        places=records(state.PLACE, places),
        zone_of=frozen(zone_of, np.int64),
        free_docks=(np.inf if city.capacity is None else city.capacity) - available,
        on_streets=inputs.routes is not None,
        stands=stands,
        first_stand=np.searchsorted(zone_of, np.arange(zones + 1)).astype(np.int64),
        stand_count=np.bincount(zone_of[idle > 0], minlength=zones).astype(np.int64),
        available=available.astype(np.int64),
        parkings=count,
        place=first_places.astype(np.int64),
        zone=zone_of[first_places].astype(np.int64),
        free_s=np.full(count, float(inputs.window.begin_s)),
        **{name: np.ones(count, bool) for name in ("on_duty", "is_available", "is_idle")},
        **{name: np.zeros(count, bool) for name in ("is_moving", "is_charging")},
        parked=np.arange(count, dtype=np.int64),
    )


def _columns(requests: Requests, schema: type) -> Struct:
    arrays = {}
    for name, dtype in fields_of(schema):
        column = getattr(requests, name)
        arrays[name] = frozen([] if column is None else column, dtype)
    return Struct(**arrays)


def _endings(inputs: RunInputs) -> dict[str, Any]:
    count = len(inputs.requests)
    first: Any = []
    endings = np.empty(0, state.ENDING)
    if inputs.city.dropoff_discount is not None:
        parts = np.array_split(np.arange(count), count // _ENDINGS_AT_A_TIME + 1)
        columns = map(np.concatenate, zip(*map(inputs.other_endings, parts), strict=True))
        endings = records(state.ENDING, Endings._make(columns)._asdict())
        first = np.searchsorted(endings["row"], np.arange(count + 1))
    return {"endings": frozen(endings), "first_ending": frozen(first, np.int64)}


def _pickups(inputs: RunInputs) -> state.Pickups:
    table = inputs.pickups
    zones = len(inputs.city.zones)
    near = np.arange(len(table.first) - 1).repeat(np.diff(table.first))
    rider_zone = near % zones
    row_of = np.full((len(table.first) - 1, zones), NONE, np.int32)
    row_of[near, table.zone] = np.arange(len(near))
    reaches = np.zeros((zones, zones), bool)
    reaches[table.zone, rider_zone] = True
    car_zone, origin = np.nonzero(reaches)
    rows = records(PICKUP, {"zone": table.zone, "seconds": table.seconds, "cost": table.cost})
    return state.Pickups(
        first=frozen(table.first, np.int64),
        table=frozen(rows),
        row_of=frozen(row_of),
        km=frozen(table.km, float),
        first_reached=frozen(np.searchsorted(car_zone, np.arange(zones + 1)), np.int64),
        reached=frozen(origin, np.int64),
    )


def _lines(inputs: RunInputs) -> state.Lines:
    riders = len(inputs.requests)
    zones = len(inputs.city.zones)
    may_wait = inputs.requests.patience_s is not None
    return state.Lines(
        behind=np.full(riders + zones if may_wait else 0, NONE, np.int32),
        last=np.arange(zones) + riders,
        cursors=np.zeros(zones, np.int64),
        gathered=np.empty(riders, np.int64),
        is_matched=np.empty(riders, bool),
        nearest_first=inputs.nearest_first,
        heap=np.empty(riders + zones + 1 if may_wait else 1, ENTRY),
    )


def _scratch(zones: int, cars: int) -> state.Scratch:
    pickups = np.zeros(zones, PICKUP)
    dropoffs = np.zeros(zones + 1, DROPOFF)
    return state.Scratch(
        pickups=pickups,
        dropoffs=dropoffs,
        shown_pickups=frozen(pickups),
        shown_dropoffs=frozen(dropoffs),
        batch=np.empty(0, REQUEST),
        batch_pickups=np.empty(0, PICKUP),
        batch_dropoffs=np.empty(0, DROPOFF),
        answers=np.empty(0, ANSWER),
        moves=np.empty((cars, 2), np.int64),
    )


def _question(fleet: state.Fleet, scratch: state.Scratch) -> state.Question:
    lists = {"pickups": scratch.shown_pickups[:0], "dropoffs": scratch.shown_dropoffs[:0]}
    request = ShownRequest(**lists, party=1)
    return state.Question(
        request=request,
        as_record=as_record(request),
        idle_cars=frozen(fleet.available),
        answer=np.zeros(1, ANSWER),
    )


def _marks(inputs: RunInputs, shifts_s: Sequence[float], sample_s: Floats) -> Any:
    """Every shift but the first, every sample and every booking: at one time, in that order."""
    booked_s = np.zeros(0) if inputs.requests.booked_s is None else inputs.requests.booked_s
    booked = np.flatnonzero(np.isfinite(booked_s))
    parts = (
        (shifts_s[1:], Kind.SHIFT, np.arange(1, len(shifts_s))),
        (sample_s, Kind.SAMPLE, np.arange(len(sample_s))),
        (np.maximum(booked_s[booked], inputs.window.begin_s), Kind.BOOKING, booked),
    )
    marks = np.empty(len(shifts_s) - 1 + len(sample_s) + len(booked), state.MARK)
    marks["time_s"] = np.concatenate([time_s for time_s, _, _ in parts])
    marks["kind"] = np.concatenate([np.full(len(who), kind) for _, kind, who in parts])
    marks["who"] = np.concatenate([who for _, _, who in parts])
    return marks[np.argsort(marks["time_s"], kind="stable")]
