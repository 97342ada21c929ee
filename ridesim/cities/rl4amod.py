"""A city, episodes and a scenario from one of RL4AMOD's files (Gammelli, Pavone and others).

Its time runs in steps. At each, riders take their own zone's cars, dearest first, and then idle
cars move. docs/guides/textbook-city.md has the rules.
"""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import tomli_w
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ridesim.cities.matrix_figures import all_day
from ridesim.cities.save import check_replaceable, save_city
from ridesim.common import limits
from ridesim.common.arrays import Floats, ratio
from ridesim.common.errors import InputError, suggest
from ridesim.files.settings import Settings, as_list, checked
from ridesim.files.writing import write_table, write_text
from ridesim.model.city import City
from ridesim.model.clock import DAY, HOUR, MINUTE, format_clock
from ridesim.model.daily import Daily

_PARAMETERS = "calibrated_parameters.json"
_STEPS = 20  # of an episode
_FIRST_DATE = "2024-01-01"  # episodes are told apart by made-up dates
# A car that arrives at a step is first used at the next, so it comes a moment after the step.
_MOMENT_S = 1 / 64

Amount = Annotated[float, Field(ge=0, le=1e9)]
Number = Annotated[int, Field(ge=0, le=10**6)]


class _Keys(Settings):
    episodes: Annotated[int, Field(ge=1, le=1000)] = 10


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Parameters(_Part):
    demand_ratio: Annotated[float, Field(gt=0, le=1000)]
    json_hr: Annotated[int, Field(ge=0, le=23)]
    beta: Amount
    test_tstep: Annotated[int, Field(ge=1, le=30)] = 3


class _Pair(_Part):
    time_stamp: Number  # a minute of the day for demand, and an hour for moves
    origin: Number
    destination: Number


class _Demand(_Pair):
    demand: Amount
    travel_time: Amount
    price: Amount


class _Move(_Pair):
    reb_time: Amount


class _Cars(_Part):
    hour: Number
    acc: Annotated[float, Field(ge=1, le=limits.CARS)]


class _File(_Part):
    nlat: Annotated[int, Field(ge=1)]
    nlon: Annotated[int, Field(ge=1)]
    demand: Annotated[list[_Demand], Field(min_length=1)]
    moves: Annotated[list[_Move], Field(alias="rebTime", min_length=1)]
    cars: Annotated[list[_Cars], Field(alias="totalAcc", min_length=1)]


def scenario_among(sources: Any) -> Path | None:
    """The file, if it is the only one given, and is named as RL4AMOD's are."""
    given = as_list(sources)
    if len(given) != 1 or not isinstance(given[0], str | os.PathLike):
        return None
    path = Path(given[0]).expanduser()
    return path if path.suffix.lower() == ".json" and path.name.startswith("scenario_") else None


def build(path: Path, folder: Path | None, keys: Mapping[str, Any]) -> City:
    """The city. In a folder, it is saved with its episodes and their scenario."""
    episodes = checked(_Keys, keys).episodes
    if folder:
        check_replaceable(folder)
    file = _checked(_File, _json(path), path)
    parameters = _parameters(path)
    city = _city(file, parameters, path)
    middle_hour = parameters.json_hr + round(_STEPS * parameters.test_tstep / 2 / 60)
    cars = min(file.cars, key=lambda each: abs(each.hour - middle_hour)).acc
    fleet = max(int(cars // len(city.zones)), 1) * len(city.zones)

    def write_more(draft: Path) -> None:
        write_table(_episodes(city, parameters, episodes), draft / "episodes.parquet")
        write_text(tomli_w.dumps(_scenario(parameters, fleet)), draft / "scenario.toml")

    if folder:
        save_city(city, folder, write_more)
    return city


def _json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except FileNotFoundError:
        mend = "Copy it there from RL4AMOD." if path.name == _PARAMETERS else "Check the path."
        raise InputError(f"{path} does not exist. {mend}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not whole JSON. Copy it from RL4AMOD again.") from None


def _checked(kind: Any, content: Any, path: Path) -> Any:
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "the whole"
        raise InputError(
            f"{path} is not as RL4AMOD writes it, at {where}: {first['msg']}. Mend that."
        ) from None


def _parameters(path: Path) -> _Parameters:
    beside = path.with_name(_PARAMETERS)
    name = path.stem.removeprefix("scenario_")
    known = _json(beside)
    if not isinstance(known, dict) or name not in known:
        mend = suggest(name, known) if isinstance(known, dict) and known else "Add it."
        raise InputError(f"{beside} has no city {name!r}. {mend}")
    return _checked(_Parameters, known[name], beside)


def _city(file: _File, parameters: _Parameters, path: Path) -> City:
    zones = file.nlat * file.nlon
    limits.check(zones, limits.ZONES, f"zones in {path}", "Check nlat and nlon.")
    if any(max(row.origin, row.destination) >= zones for row in (*file.demand, *file.moves)):
        raise InputError(f"{path} names a zone beyond its {zones}. Check nlat and nlon.")
    step_s = parameters.test_tstep * MINUTE
    begin_s = parameters.json_hr * HOUR
    rows = pd.DataFrame(map(dict, file.demand))
    rows["step"] = (rows["time_stamp"] * MINUTE - begin_s) // step_s
    rows = rows[rows["step"].between(0, _STEPS - 1)].astype({"step": int})
    if not rows["demand"].any():
        raise InputError(f"{path} has no demand from {format_clock(begin_s)}. Check json_hr.")
    steps = _STEPS + 1  # the last has no riders, so that no dispatcher prepares for any
    limits.check(steps * zones**2, limits.TABLE_CELLS, f"cells in {path}", "Use longer steps.")

    def total(column: Any) -> Floats:
        sums = np.zeros((steps, zones, zones))
        np.add.at(sums, (rows["step"], rows["origin"], rows["destination"]), column)
        return sums

    def daily(values: Floats) -> Daily:
        starts_s = (begin_s + step_s * np.arange(steps)) % DAY
        order = np.argsort(starts_s)
        return Daily(starts_s[order], np.broadcast_to(values, demand.shape)[order])

    def in_steps(minutes: Floats) -> Floats:
        return np.maximum(np.round(minutes * MINUTE / step_s), 1) * step_s + _MOMENT_S

    demand = total(rows["demand"])
    move_minutes = _move_minutes(file, parameters, path)
    ride_minutes = ratio(total(rows["demand"] * rows["travel_time"]), demand)
    return City(
        name=path.stem.removeprefix("scenario_"),
        zones=pd.DataFrame(index=pd.Index([str(zone) for zone in range(zones)], name="zone")),
        trip_seconds=daily(in_steps(np.where(demand > 0, ride_minutes, move_minutes))),
        move_seconds=daily(in_steps(move_minutes)),
        pickup_seconds=all_day(np.where(np.eye(zones), 0.0, np.nan)),
        fare=daily(ratio(total(rows["demand"] * rows["price"]), demand, 0)),
        demand_per_hour=daily(demand * parameters.demand_ratio * HOUR / step_s),
        timezone="UTC",
        source=f"RL4AMOD's {path.name} (Gammelli, Pavone and others).",
    )


def _move_minutes(file: _File, parameters: _Parameters, path: Path) -> Floats:
    zones = file.nlat * file.nlon
    minutes = np.where(np.eye(zones), 0.0, np.nan)
    for move in file.moves:
        if move.time_stamp == parameters.json_hr:
            minutes[move.origin, move.destination] = move.reb_time
    if len(missing := np.argwhere(np.isnan(minutes))):
        origin, destination = missing[0]
        raise InputError(
            f"{path} has no rebTime from {origin} to {destination} in hour {parameters.json_hr}. "
            "Add it, or check json_hr."
        )
    return minutes


def _episodes(city: City, parameters: _Parameters, count: int) -> pd.DataFrame:
    """Poisson draws at the city's rates. A step's riders all come as it begins, dearest first."""
    assert city.fare
    step_s = parameters.test_tstep * MINUTE
    times_s = parameters.json_hr * HOUR + step_s * np.arange(_STEPS)
    means = city.demand().at(times_s) * step_s / HOUR
    limits.check(count * means.sum(), limits.REQUESTS, "requests", "Ask for fewer episodes.")
    rng = np.random.default_rng(0)
    days = []
    for day in range(count):
        riders = rng.poisson(means)
        step, origin, destination = (at.repeat(riders[riders > 0]) for at in np.nonzero(riders))
        fare = city.fare.lookup(times_s[step], origin, destination)
        time = pd.Timestamp(_FIRST_DATE) + pd.to_timedelta(day * DAY + times_s[step], "s")
        rides = {"time": time, "origin": origin, "destination": destination, "fare": fare}
        days.append(pd.DataFrame(rides).iloc[np.lexsort((-fare, step))])
    return pd.concat(days, ignore_index=True)


def _scenario(parameters: _Parameters, fleet: int) -> dict[str, Any]:
    minutes = _STEPS * parameters.test_tstep
    return {
        "version": 1,
        "city": ".",
        "trips": "episodes.parquet",
        "days": "separate",
        "keep_order": True,
        "start": format_clock(parameters.json_hr * HOUR),
        "hours": minutes / 60,
        "warmup": 0,
        "fleet": fleet,
        "first_positions": "even",
        "costs": {"per_minute": parameters.beta},
        "reposition": {
            "every_minutes": parameters.test_tstep,
            "longest_minutes": 120,
            "after_matching": True,
        },
    }
