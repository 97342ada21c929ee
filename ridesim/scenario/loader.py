"""The cities and trips of a study: each loaded once, and fingerprinted."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ridesim.cities.load import city_folder, load_city
from ridesim.files.settings import checked
from ridesim.model.city import City
from ridesim.model.streets import Streets
from ridesim.scenario.input_files import sha256
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.replications import LastInputs
from ridesim.scenario.riders.past_days import Forecast, fitted_forecast
from ridesim.scenario.riders.recordings import Replay
from ridesim.scenario.riders.replay import load_replay
from ridesim.trips.keys import Replaying
from ridesim.trips.sources import named_sources

_REPLAY_KEYS = (
    *Replaying.model_fields,
    "city",
    "positions",
    "start",
    "hours",
    "warmup",
    "spread_times",
    "days",
    "needs_parties",
    "optional_columns",
)


class Loader:
    """Loads what the variants of a scenario ask for, sharing whatever they have in common."""

    def __init__(self, keeps_records: bool = False) -> None:
        self._keeps_records = keeps_records
        self._cities: dict[str | City, City] = {}
        self._replays: dict[Hashable, Replay] = {}
        self._streets: dict[City, tuple[Streets, list[str]]] = {}
        self._forecasts: dict[Hashable, Forecast] = {}
        self._sources: list[Any] = []  # files, among other things
        self.last_inputs = LastInputs()

    def city(self, source: str | City) -> City:
        """A city by name, folder or object."""
        if source not in self._cities:
            self._cities[source] = load_city(source)
            if isinstance(source, str) and (folder := city_folder(source)):
                self._sources += sorted(folder.iterdir())
        return self._cities[source]

    def streets(self, scenario: Scenario) -> tuple[Streets | None, list[str]]:
        """The streets that a scenario runs on, if any, and what a reader should know of them."""
        if scenario.positions == "zones":
            return None, []
        if (city := self.city(scenario.city)) not in self._streets:
            from ridesim.cities.street_building import streets_of  # scipy.spatial is slow to load

            self._streets[city] = streets_of(city)
        return self._streets[city]

    def replay(self, scenario: Scenario, after_s: float) -> Replay:
        """A scenario's trips, laid out on its window and on so long after it."""
        key = _identity([after_s, *(getattr(scenario, name) for name in _REPLAY_KEYS)])
        if key not in self._replays:
            city = self.city(scenario.city)
            streets = self.streets(scenario)[0]
            self._replays[key] = load_replay(scenario, city, streets, after_s, self._keeps_records)
            self._sources += [*named_sources(scenario), scenario.zones]
        return self._replays[key]

    def forecast(self, scenario: Scenario) -> Forecast | None:
        """The forecast that a scenario fits to past days, whose files are read as its own are."""
        if not (past := scenario.estimates).trips:
            return None
        keys = {
            name: getattr(scenario, name)
            for name in scenario.model_fields_set & Replaying.model_fields.keys()
        }
        keys |= {"trips": past.trips, "date": past.date, "weekday": past.weekday}
        reading = checked(
            Replaying, {k: v for k, v in keys.items() if v is not None}, lambda _: "estimates."
        )
        key = _identity([scenario.city, scenario.positions, *dict(reading).values()])
        if key not in self._forecasts:
            city = self.city(scenario.city)
            streets = self.streets(scenario)[0]
            self._forecasts[key] = fitted_forecast(reading, city, streets)
            self._sources += named_sources(reading)
        return self._forecasts[key]

    def positions(self, city: City, told: City, replay: Replay | None) -> list[int]:
        """Numbers for a city, the city of the forecast and a replay, by the order of loading."""
        cities = list(self._cities.values())
        replays = [None, *self._replays.values()]
        return [cities.index(city), cities.index(told), replays.index(replay)]

    def file_hashes(self) -> dict[str, str]:
        """The SHA-256 of every file that was read, by its name and its folder's."""
        hashes = {}
        files = [each for each in self._sources if isinstance(each, Path) and each.is_file()]
        for path in dict.fromkeys(file.resolve() for file in files):
            names = ("/".join(path.parts[-count:]) for count in range(2, len(path.parts) + 1))
            name = next((name for name in names if name not in hashes), str(path))
            hashes[name] = sha256(path)
        return hashes

    def digest(self) -> str:
        """A fingerprint of what was loaded, wherever it came from."""
        parts: list[Any] = []
        for city in self._cities.values():
            tables = (
                city.trip_seconds,
                city.pickup_seconds,
                city.fare,
                city.km,
                city.move_seconds,
                city.demand_per_hour,
            )
            parts += [
                city.zones.to_csv(),
                "" if city.dropoff_discount is None else city.dropoff_discount,
                *(a for t in tables if t for a in (t.starts_s, t.values)),
            ]
        for streets, _ in self._streets.values():
            traffic = streets.traffic
            parts += [streets.digest, *([traffic.starts_s, traffic.values] if traffic else [])]
        for each in (each for replay in self._replays.values() for each in replay.recordings):
            columns = vars(each.played).values()
            parts += [str(each.window), *(column for column in columns if column is not None)]
        parts += [forecast.rates.values for forecast in self._forecasts.values()]
        found = hashlib.sha256()
        for part in parts:
            found.update(
                part.encode() if isinstance(part, str) else np.ascontiguousarray(part).data
            )
        return found.hexdigest()[:16]


@dataclass(frozen=True)
class _SameFrame:
    """Stands for one very DataFrame, which it keeps alive so that no other can take its id."""

    frame_id: int
    frame: pd.DataFrame = field(compare=False)


def _identity(value: Any) -> Hashable:
    """A key that two settings share only if they are the same. What they print is not enough."""
    if isinstance(value, pd.DataFrame):
        return _SameFrame(id(value), value)
    if isinstance(value, dict):
        return tuple(value.items())
    return tuple(map(_identity, value)) if isinstance(value, list) else value
