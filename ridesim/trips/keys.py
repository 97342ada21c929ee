"""The settings that say how trip files are read, and which days of them."""

import datetime as dt
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, PlainValidator

from ridesim.common.errors import suggest
from ridesim.files.dates import EPOCH, DateOrder
from ridesim.files.settings import Encoding, NotNegative, Settings, Timezone, as_list
from ridesim.trips.columns.names import MEANINGS

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

Auto = bool | Literal["auto"]  # a switch that can be left to what the file shows


def _source(value: Any) -> Path | pd.DataFrame:
    if isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, str | os.PathLike):
        return Path(value).expanduser()
    raise ValueError(f"{value!r} is neither the path of a file nor a DataFrame.")


def _dates(value: Any) -> str:
    ends = (
        [value.isoformat()[:10]] if isinstance(value, dt.date) else re.split(r"\.\.|:", str(value))
    )
    try:
        days = [dt.date.fromisoformat(end.strip()) for end in ends]
    except ValueError:
        days = []
    if len(days) not in (1, 2) or days != sorted(days):
        raise ValueError(f"{value!r} is no date. Write 2024-01-15, or 2024-01-15..2024-01-19.")
    return "..".join(map(str, days))


def _weekdays(value: Any) -> list[str]:
    chosen: set[int] = set()
    for word in ",".join(map(str, as_list(value))).lower().replace(" ", "").split(","):
        word = {"weekday": "mon-fri", "weekend": "sat-sun"}.get(word.removesuffix("s"), word)
        ends = [
            next((n for n, day in enumerate(WEEKDAYS) if len(end) > 1 and day.startswith(end)), -1)
            for end in word.split("-")
        ]
        if -1 in ends:
            raise ValueError(f"{word!r} is no day of the week. Write tue, sat,sun or mon-fri.")
        chosen.update((ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1))
    return [WEEKDAYS[day] for day in sorted(chosen)]


def _meanings(mapping: dict[str, str]) -> dict[str, str]:
    for meaning in mapping:
        if meaning not in MEANINGS:
            mend = suggest(meaning, MEANINGS)
            raise ValueError(f"{meaning!r} is not something a column can mean. {mend}")
    return mapping


def _auto(value: Any) -> Auto:
    choices: dict[str, Auto] = {"auto": "auto", "true": True, "false": False}
    if str(value).lower() not in choices:
        raise ValueError(f"{value!r} is none of auto, true and false.")
    return choices[str(value).lower()]


AutoKey = Annotated[Any, PlainValidator(_auto)]
ColumnName = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
TripSource = Annotated[Any, PlainValidator(_source)]  # a Path or a DataFrame


class Reading(Settings):
    """Which trips to read, and how. docs/reference/scenario.md describes each key."""

    trips: Annotated[list[TripSource], BeforeValidator(as_list)] = []
    zones: Path | None = None
    zone_id: str | None = None
    zone_layer: str | None = None
    date: Annotated[str, BeforeValidator(_dates)] | None = None
    weekday: Annotated[list[str], BeforeValidator(_weekdays)] | None = None
    columns: Annotated[dict[str, ColumnName], AfterValidator(_meanings)] = {}
    date_order: DateOrder | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Encoding | None = None
    timezone: Timezone | None = None
    min_minutes: NotNegative | None = None
    max_minutes: NotNegative | None = None
    max_fare: NotNegative | None = None
    max_wait_minutes: NotNegative | None = None
    spread_places: AutoKey = "auto"
    keep_order: bool = False

    @property
    def needs_parties(self) -> bool:
        """Whether each trip's number of passengers must be read."""
        return False

    @property
    def optional_columns(self) -> tuple[str, ...]:
        """Which of `party`, `wheelchair` and `booked` are to be read, where a file has them."""
        return ()

    @property
    def keeps_outside(self) -> bool:
        """Whether a trip with one end outside the city is kept."""
        return False

    def wants(self, day: int) -> bool:
        """Whether `date` and `weekday` let a day through. Days count from 1970."""
        date = EPOCH + dt.timedelta(day)
        if self.weekday and WEEKDAYS[date.weekday()] not in self.weekday:
            return False
        ends = (self.date or str(date)).split("..")
        return ends[0] <= str(date) <= ends[-1]


class Replaying(Reading):
    """How trips are read in order to be played, or to be forecast."""

    outside_trips: Literal["drop", "keep"] = "drop"

    @property
    def keeps_outside(self) -> bool:
        """As `outside_trips` says."""
        return self.outside_trips == "keep"
