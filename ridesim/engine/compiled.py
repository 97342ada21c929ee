"""A compiled twin of the world, for runs that answer each rider at once by a built-in rule.

numba compiles the very `car_zone` that SimPy calls. Only the loop around it is written twice,
and tests hold the two to the same rides.
"""

import inspect
import pickle
import zlib
from collections import namedtuple
from collections.abc import Callable, Sequence
from dataclasses import astuple, fields
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np

from ridesim.dispatch.matching import bursts, scoring
from ridesim.engine.compiled_fleet import Cars, first_cars, inline, park_until, send
from ridesim.engine.stints import Stint
from ridesim.model.arrays import Floats, Ints
from ridesim.model.logs import Logs, Lost
from ridesim.model.progress import log
from ridesim.model.run_inputs import RunInputs

# Every attribute that a compiled rule uses, and what stands in where a dispatcher has none.
_UNUSED: dict[str, Any] = {
    **dict.fromkeys(("price_step", "busy_target", "unserved_weight"), 0.0),
    **dict.fromkeys(("always_serve", "among_idle", "read_fare"), False),
    **dict.fromkeys(("period_by_minute", "fare_period_by_minute"), np.zeros(0, np.int64)),
    **dict.fromkeys(("f", "offsets", "watch"), np.zeros((0, 0))),
    **dict.fromkeys(("served_share", "pickup_share", "usual_fare"), np.zeros((0, 0, 0))),
    "slopes": np.zeros(0),
    "now": scoring.Moment(time_price=np.nan),
    "rng": np.random.default_rng(0),
}
_Rule = namedtuple("_Rule", list(_UNUSED))  # type: ignore[misc]  # stands in for `self`
_MOMENT = np.dtype([(field.name, field.type) for field in fields(scoring.Moment)])
_PICKUP = np.dtype([("zone", np.int64), ("seconds", float), ("cost", float)])


_HELPERS: list[Callable[..., Any]] = [
    *(scoring.zone_price, scoring.best_pickup, scoring.move_time_price),
    *(bursts.in_burst, bursts.note_no_car, bursts.excess_riders),
]
for _helper in _HELPERS:
    inline(_helper)
_zone_price = scoring.zone_price


class _Request(NamedTuple):
    time_s: float
    clock_s: float
    origin: int
    destination: int
    fare: float
    payoff: float
    trip_seconds: float
    pickups: Any
    is_new: bool
    waited_seconds: float


class _Riders(NamedTuple):
    time_s: Floats
    clock_s: Floats
    origin: Ints
    destination: Ints
    fare: Floats
    payoff: Floats
    expected_trip_s: Floats
    neighbourhood: Ints
    trip_s: Floats
    pickup_factor: Floats
    first_link: Ints
    links: Any


class _Notes(NamedTuple):
    car: Ints
    link: Ints
    sample_s: Floats
    idle_cars: Ints
    time_price: Floats
    zone_prices: Floats


def run_compiled(
    inputs: RunInputs, first_zones: Ints, record: Logs, stints: Sequence[Stint]
) -> None:
    """Play the whole window, and fill in the record."""
    links = np.empty(len(inputs.links.zone), _PICKUP)
    for name in "zone", "seconds", "cost":
        links[name] = getattr(inputs.links, name)
    columns: list[Any] = [getattr(inputs.requests, name) for name in _Riders._fields[:-2]]
    riders = _Riders._make(map(_settled, [*columns, inputs.links.first, links]))
    notes = _Notes._make(getattr(record, name) for name in _Notes._fields)
    cars = first_cars(inputs, first_zones)
    for stint in stints:
        dispatcher: Any = stint.start()[0].dispatcher
        rows = np.searchsorted(riders.time_s, [stint.begin_s, stint.end_s]).tolist()
        sample = int(np.searchsorted(record.sample_s, stint.begin_s))
        rule = _frozen(dispatcher)
        kind = tuple((t.flags.writeable, t.flags.c_contiguous) for t in rule if hasattr(t, "flags"))
        play = _player(type(dispatcher).car_zone, kind)
        play(rule, riders, cars, notes, *rows, sample, stint.end_s)


def _frozen(dispatcher: Any) -> Any:
    values = {name: getattr(dispatcher, name, unused) for name, unused in _UNUSED.items()}
    if isinstance(dispatcher, scoring.Scoring):
        values |= {name: getattr(dispatcher, f"{name}_table") for name in ("f", "offsets", "watch")}
    values["now"] = np.array([astuple(values["now"])], _MOMENT)[0]
    return _Rule._make(np.asarray(v) if type(v) is memoryview else v for v in values.values())


def _settled(column: Any) -> Any:
    """Every kind of array would be compiled for anew, so all are made the same kind."""
    view = np.ascontiguousarray(column).view()
    view.flags.writeable = False
    return view


@cache
def _player(car_zone: Callable[..., Any], kind_of_arrays: object) -> Callable[..., Any]:
    """The loop, compiled around one rule."""
    inline(car_zone)

    def play(
        rule: Any,
        riders: _Riders,
        cars: Cars,
        notes: _Notes,
        row: int,
        last_row: int,
        sample: int,
        until_s: float,
    ) -> None:
        while True:
            sample_s = notes.sample_s[sample] if sample < len(notes.sample_s) else np.inf
            rider_s = riders.time_s[row] if row < last_row else np.inf
            now = min(sample_s, rider_s)
            if now > until_s:
                return
            park_until(cars, now)
            if sample_s <= rider_s:
                _note(notes, sample, rule, cars.idle)
                sample += 1
            else:
                request = _shown(riders, row)
                zone = car_zone(rule, request, cars.idle)
                _settle(riders, row, request, -1 if zone is None else int(zone), cars, notes)
                row += 1

    # numba files its cache by name. It notices edits to this file alone, and processes that add
    # to one file at once can swap their entries. So each version gets a name of its own.
    used: list[Any] = [car_zone, bursts, scoring, send, Lost]
    source = b"".join(Path(inspect.getfile(each)).read_bytes() for each in used)
    version = zlib.crc32(source + repr(kind_of_arrays).encode())
    play.__qualname__ = f"{car_zone.__qualname__}_{version:x}"
    uncached = numba.njit(_nrt=False)(play)
    try:
        cached = numba.njit(cache=True, _nrt=False)(play)
    except RuntimeError:  # nowhere to keep a cache
        return uncached

    def play_cached(*arguments: Any) -> None:
        try:
            cached(*arguments)
        except (OSError, EOFError, pickle.PickleError) as error:
            # The cache is read and written before anything is played.
            if not uncached.signatures:
                log.warning("numba's cache cannot be used (%s), so each start compiles.", error)
            (cached if cached.signatures else uncached)(*arguments)

    return play_cached


@inline
def _shown(riders: _Riders, row: int) -> _Request:
    near = riders.neighbourhood[row]
    return _Request(
        riders.time_s[row],
        riders.clock_s[row],
        riders.origin[row],
        riders.destination[row],
        riders.fare[row],
        riders.payoff[row],
        riders.expected_trip_s[row],
        riders.links[riders.first_link[near] : riders.first_link[near + 1]],
        True,
        0.0,
    )


@inline
def _settle(
    riders: _Riders, row: int, request: _Request, zone: int, cars: Cars, notes: _Notes
) -> None:
    """Carry out an answer, as the desk does."""
    link, some_near = riders.first_link[riders.neighbourhood[row]], False
    for pickup in request.pickups:
        some_near |= cars.idle[pickup.zone] > 0
        if pickup.zone == zone:
            break
        link += 1
    if not some_near:
        notes.car[row] = Lost.NO_CAR_NEAR.value
    elif cars.free_docks[request.destination] <= 0 and zone != request.destination:
        notes.car[row] = Lost.NO_DOCK.value
    elif zone < 0:
        notes.car[row] = Lost.DECLINED.value
    else:
        busy_s = riders.links[link].seconds * riders.pickup_factor[row] + riders.trip_s[row]
        notes.car[row] = send(cars, zone, request.destination, request.time_s + busy_s, row)
        notes.link[row] = link


@inline
def _note(notes: _Notes, sample: int, rule: Any, idle: Any) -> None:
    notes.time_price[sample] = rule.now.time_price
    for zone in range(len(idle)):
        notes.idle_cars[sample, zone] = idle[zone]
        notes.zone_prices[sample, zone] = _zone_price(rule, zone, idle) if len(rule.f) else np.nan
