"""Fleet sizes as users write them: `5000`, `3000:8000:500`, `1.05x`."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ridesim.common import limits
from ridesim.common.errors import InputError

_NUMBER = r"\d+(?:\.\d*)?|\.\d+"
_ONE = re.compile(rf"({_NUMBER})(x?)")
_HOW = "Write a number of cars like 5000, a range like 3000:8000:500, or a multiple like 1.05x."


def checked_fleet(value: Any) -> int | str:
    """One entry of the `fleet` key, tidied."""
    text = re.sub(r"[\s_]|\.0*$", "", str(value).lower())
    text = re.sub(r"^(\d{1,3}),(\d{3})$", r"\1\2", text)
    for size, relative in _sizes(text):
        if size <= 0:
            raise ValueError(f"{value} is no fleet: it needs at least one car. {_HOW}")
        if not relative and size % 1:
            raise ValueError(f"{value} is not a whole number of cars. {_HOW}")
    return int(text) if text.isdigit() else text


def fleet_sizes(entries: Sequence[int | str], fluid_fleet: Callable[[], float]) -> list[int]:
    """The distinct numbers of cars. The fluid requirement is worked out only if it is needed."""
    fleets = []
    for entry in entries:
        for size, relative in _sizes(str(entry)):
            if relative and not fluid_fleet():
                raise InputError(
                    f"The fleet {entry} is a multiple of the cars that the plan keeps busy, and "
                    "here it keeps none busy, as when the costs are above every fare. Give a "
                    "number of cars, as in --fleet 100."
                )
            fleets.append(max(1, round(size * fluid_fleet())) if relative else int(size))
    limits.check(max(fleets), limits.CARS, "cars", "Use a smaller fleet.")
    return list(dict.fromkeys(fleets))


def _sizes(text: str) -> Iterator[tuple[float, bool]]:
    """Each size, and whether it is a multiple of the fluid requirement."""
    if text.startswith("-"):
        raise ValueError(f"{text} is no fleet: it needs at least one car. {_HOW}")
    parts = [match for part in text.split(":") if (match := _ONE.fullmatch(part))]
    if len(parts) != text.count(":") + 1 or len(parts) not in (1, 3):
        raise ValueError(f"{text!r} is no fleet. {_HOW}")
    first, last, step = (
        [float(part[1]) for part in parts] if len(parts) == 3 else [float(parts[0][1])] * 2 + [1]
    )
    if last < first or not step:
        raise ValueError(
            f"{text!r} must run from the smaller fleet to the larger, in steps above 0."
        )
    count = math.floor((last - first) / step + 1e-9) + 1
    limits.check(count, limits.RUNS, "fleet sizes", "Take a larger step.")
    for n in range(count):
        yield first + n * step, any(part[2] for part in parts)


def middle(fleets: Sequence[int]) -> int:
    """The fleet that stands for several."""
    return sorted(fleets)[(len(fleets) - 1) // 2]
