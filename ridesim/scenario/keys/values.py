"""Kinds of value that several keys share: times of day, shares, and tables by time of day."""

import datetime as dt
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

from ridesim.model.clock import DAY, format_clock, parse_clock
from ridesim.model.daily import Daily


def checked_clock(value: Any) -> str:
    """A time of day, as HH:MM."""
    text = value.strftime("%H:%M:%S") if isinstance(value, dt.time) else str(value)
    seconds = parse_clock(f"{text}:00" if text.isdigit() else text)
    if seconds is None or seconds >= DAY:
        raise ValueError(f"{value!r} is no time of day. Write it like 08:30.")
    return format_clock(seconds)


def by_clock(value: Any, low: float, high: float) -> float | dict[str, float]:
    """A number, or a table of times of day with the number that holds from each."""

    def number(given: Any) -> float:
        if isinstance(given, bool) or not isinstance(given, int | float | np.number):
            raise ValueError(
                f"{given!r} is no number. Give one, or a table like "
                '{ "07:00" = 1.3, "10:00" = 1 }.'
            )
        if not low <= given <= high:
            raise ValueError(f"{given:g} is not from {low:g} to {high:g}.")
        return float(given)

    if not isinstance(value, Mapping) or not value:
        return number(value)
    return {checked_clock(start): number(each) for start, each in value.items()}


def through_the_day(value: float | Mapping[str, float]) -> Daily:
    """Such a number or table, as matrices of one cell."""
    table = value if isinstance(value, Mapping) else {"00:00": value}
    rows = np.array(sorted((parse_clock(start), n) for start, n in table.items()), float)
    return Daily(rows[:, 0].copy(), rows[:, 1, None, None].copy())


def as_share(value: Any) -> Any:
    """`95%` as 0.95. Any other value stays as it is."""
    return float(value[:-1]) / 100 if isinstance(value, str) and value.endswith("%") else value


Clock = Annotated[str, PlainValidator(checked_clock)]
Count = Annotated[int, Field(ge=1)]
Share = Annotated[float, BeforeValidator(as_share), Field(gt=0, le=1)]
Fraction = Annotated[float, BeforeValidator(as_share), Field(ge=0, le=1)]
