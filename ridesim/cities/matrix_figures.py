"""What a city's matrices mean: their names and units, and their place among the zones."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridesim.cities.matrices import Cells, Matrix
from ridesim.common.arrays import Bools, Floats
from ridesim.common.errors import InputError, counted, listed
from ridesim.common.progress import log
from ridesim.model.clock import HOUR, MINUTE
from ridesim.model.daily import Daily
from ridesim.model.zones import ZoneIndex

LONGEST_S = 1e7
_LARGEST = 1e15


class Meaning(NamedTuple):
    """The figure that a name stands for, and the factor into seconds or into a rate by the hour."""

    figure: str
    factor: float = 1


NAMES = {
    "demand": Meaning("demand"),
    "demand_per_hour": Meaning("demand"),
    "demand_per_minute": Meaning("demand", HOUR / MINUTE),
    "demand_per_second": Meaning("demand", HOUR),
    "travel": Meaning("travel"),
    "travel_seconds": Meaning("travel"),
    "travel_minutes": Meaning("travel", MINUTE),
    "travel_hours": Meaning("travel", HOUR),
    "seconds": Meaning("travel"),
    "minutes": Meaning("travel", MINUTE),
    "pickup": Meaning("pickup"),
    "pickup_seconds": Meaning("pickup"),
    "pickup_minutes": Meaning("pickup", MINUTE),
    "pickup_hours": Meaning("pickup", HOUR),
    "fare": Meaning("fare"),
    "km": Meaning("km"),
}
_TIMES = "travel", "pickup"
_UNIT_WORDS = {
    "second": re.compile(r"\bsec(ond)?s?\b"),
    "minute": re.compile(r"\bmin(ute)?s?\b"),
    "hour": re.compile(r"(?<!rush )(?<!peak )\b(hour|hr)s?\b"),
}
_NOT_KM = re.compile(r"\b(miles|metres|meters|feet)\b")


@dataclass(frozen=True)
class Figure:
    """A matrix, or one number for every pair, under the name that tells its unit."""

    name: str
    matrix: Matrix

    @property
    def is_one_number(self) -> bool:
        """Whether it holds for any number of zones."""
        return self.matrix.values.ndim == 0


def read_figures(
    given: Mapping[str, Cells | float], zones: Sequence[str], columns: Mapping[str, str]
) -> dict[str, Figure]:
    """Read a city's matrices, by the figure that each gives.

    Args:
        given: The matrices, by name.
        zones: Those that the city's other tables name, if any do.
        columns: For each figure, the header of the table that has a row for each pair.
    """
    first_rows = Counter(c.first_row() for c in given.values() if isinstance(c, Cells))
    known = [frozenset(zones), *(row for row, count in first_rows.items() if count > 1)]
    figures = {}
    for name, cells in given.items():
        figure, factor = NAMES[name]
        if isinstance(cells, Cells):
            matrix = cells.matrix(known, factor if figure in _TIMES else None, columns[figure])
        else:
            matrix = Matrix(f"The {name} matrix", None, np.array(cells))
        figures[figure] = Figure(name, matrix)
    return figures


def zones_named(figures: Mapping[str, Figure]) -> list[str]:
    """The zones by the matrices' labels, or numbered from 1; none if nothing tells how many."""
    matrices = [figure.matrix for figure in figures.values() if not figure.is_one_number]
    labelled = [matrix for matrix in matrices if matrix.labels]
    bare = [matrix for matrix in matrices if not matrix.labels]
    if not labelled:
        return [str(n + 1) for n in range(len(bare[0].values))] if bare else []
    first = labelled[0]
    for other in labelled if bare else ():
        if other.labels != first.labels and set(other.labels or ()) == set(first.labels or ()):
            raise InputError(
                f"{bare[0].name} has no labels, and the other matrices have their zones in "
                "different orders. Label it, or give its order in `zones`."
            )
    return first.labels or []


@dataclass
class Figures:
    """A city's matrices, in the order of its zones and in its own units."""

    given: Mapping[str, Figure]
    zones: pd.DataFrame

    def __contains__(self, figure: str) -> bool:
        return figure in self.given

    def travel(self) -> Daily:
        """The seconds of a ride; NaN where there is no way."""
        seconds = self._seconds("travel")
        if np.nan_to_num(seconds).any():
            self._warn_of_zeros("travel", seconds, "takes no time")
        return _all_day(seconds)

    def pickup(self) -> Daily:
        """The seconds to a rider; NaN where no car may be sent. One number is for the own zone."""
        seconds = self._seconds("pickup")
        is_own = np.eye(len(seconds), dtype=bool)
        if self.given["pickup"].is_one_number:
            seconds = np.where(is_own, seconds, np.nan)
        if len(seconds) > 1 and (seconds[~is_own] == 0).all() and (seconds[is_own] > 0).any():
            raise InputError(
                f"{self._called('pickup')} has 0 between zones, so a car from another zone would "
                "come at once, sooner than one from the rider's own. Write NaN for no way."
            )
        self._warn_of_zeros("pickup", seconds, "lets a car come at once")
        return _all_day(seconds)

    def demand(self) -> Daily:
        """The requests an hour. A blank is none."""
        rates = self._placed("demand", 0, _LARGEST)
        given = self.given["demand"]
        totals = np.nansum(given.matrix.values, axis=1)
        if len(totals) > 1 and np.allclose(totals, 1, atol=0.011):
            log.warning(
                "%s: each row sums to 1. If those are the chances of each destination, multiply "
                "each row by its zone's rate of requests.",
                given.matrix.name,
            )
        return _all_day(np.nan_to_num(rates))

    def of_rides(self, figure: str, travel: Daily, rates: Daily | None) -> Daily:
        """The fare or the km of each pair that has a travel time, for the same periods."""
        values = self._placed(figure, -_LARGEST if figure == "fare" else 0, _LARGEST)
        is_listed = np.isfinite(travel.values)
        takes_time = (np.nan_to_num(travel.values) > 0).any(axis=0)
        is_lacking = np.isnan(values) & is_listed.any(axis=0)
        is_wanted = (rates.values > 0).any(axis=0) if rates else takes_time
        # Cars drive empty where no rider goes, and that has a length but no fare.
        is_needed = is_wanted | takes_time if figure == "km" else is_wanted
        self._refuse(figure, is_lacking & is_needed, "is blank, but there is such a ride. Give it")
        if (is_free := is_lacking & takes_time).any():
            log.warning(
                "%s is blank %s, where there is no demand. Any ride there earns 0.",
                self._called(figure),
                self._first_pair(is_free),
            )
        return Daily(travel.starts_s, np.where(is_listed, np.nan_to_num(values), np.nan))

    def check_rides(self, rates: Daily, travel: Daily) -> None:
        """Say if riders stay in a zone for which the matrix has the usual diagonal of zeros."""
        if "travel" not in self or not np.nan_to_num(travel.values).any():
            return
        staying = rates.values.sum(axis=0).diagonal()
        is_instant = (travel.values[0].diagonal() == 0) & (staying > 0)
        if is_instant.any():
            log.warning(
                "%s has 0 on its diagonal, so the rides within zone %s take no time. Give them a "
                "time, or no demand.",
                self._called("travel"),
                listed(self.zones.index[is_instant]),
            )

    def _seconds(self, figure: str) -> Floats:
        seconds = self._placed(figure, 0, LONGEST_S)
        if np.isnan(seconds).all():
            raise InputError(f"{self._called(figure)} is all blank. Give at least one time.")
        return seconds

    def _placed(self, figure: str, low: float, high: float) -> Floats:
        """A matrix in the zones' order, checked, and in the city's unit."""
        given = self.given[figure]
        factor = NAMES[given.name].factor
        if given.is_one_number:
            values = np.full((len(self.zones), len(self.zones)), given.matrix.values)
        else:
            order = self._order(given.matrix)
            values = given.matrix.values[np.ix_(order, order)]
        if figure != "demand":
            values = np.where(values == np.inf, np.nan, values)
        self._refuse(figure, values < low, f"must be at least {low:g}. Leave it blank for none")
        too_large = f"must be at most {high / factor:g}. Leave it blank for none"
        self._refuse(figure, values > high / factor, too_large)
        _check_unit(given, values)
        return values * factor

    def _order(self, matrix: Matrix) -> list[int]:
        """The matrix's row for each zone."""
        ids = self.zones.index
        if matrix.labels is None:
            if len(matrix.values) != len(ids):
                raise InputError(
                    f"{matrix.name} has {counted(len(matrix.values), 'row')}, and the city has "
                    f"{counted(len(ids), 'zone')} ({listed(ids)}). Give it a row and a column for "
                    "each."
                )
            return list(range(len(ids)))
        index = ZoneIndex(self.zones)
        rows: dict[int, int] = {}
        for row, zone in enumerate(matrix.labels):
            if (at := index.find(zone)) is None:
                raise InputError(
                    f"{matrix.name}: {zone!r} is not one of the zones ({listed(ids)}). "
                    "Use the same labels in every table."
                )
            if rows.setdefault(at, row) != row:
                raise InputError(f"{matrix.name} has zone {ids[at]} twice. Keep one of them.")
        if lacking := [zone for at, zone in enumerate(ids) if at not in rows]:
            raise InputError(
                f"{matrix.name} lacks zone {listed(lacking)}. Add a row and a column for it."
            )
        return [rows[at] for at in range(len(ids))]

    def _warn_of_zeros(self, figure: str, seconds: Floats, effect: str) -> None:
        is_instant = (seconds == 0) & ~np.eye(len(seconds), dtype=bool)
        if is_instant.any():
            log.warning(
                "%s has 0 %s, which %s. For no way, write NaN or leave it blank.",
                self._called(figure),
                self._first_pair(is_instant),
                effect,
            )

    def _refuse(self, figure: str, is_bad: Bools, cause: str) -> None:
        if is_bad.any():
            pair = self._first_pair(is_bad)
            raise InputError(f"{self._called(figure)}: the figure {pair} {cause}.")

    def _first_pair(self, marked: Bools) -> str:
        origin, destination = np.argwhere(marked)[0]
        return f"from {self.zones.index[origin]} to {self.zones.index[destination]}"

    def _called(self, figure: str) -> str:
        return self.given[figure].matrix.name


def _check_unit(given: Figure, values: Floats) -> None:
    """Where the name tells no unit, say which was taken. Refuse a heading that tells another."""
    figure, factor = NAMES[given.name]
    heading = given.matrix.heading.casefold().replace("_", " ")
    if figure == "km" and (other := _NOT_KM.search(heading)) and "km" not in heading:
        raise InputError(f"{given.matrix.name} speaks of {other[0]}. Give the distances in km.")
    if figure not in ("demand", *_TIMES) or not np.nan_to_num(values).any():
        return
    if figure == "demand":
        names = {unit: f"demand_per_{unit}" for unit in _UNIT_WORDS}
        taken = f"requests an hour, {np.nansum(values):,.6g} in all"
    else:
        names = {unit: f"{figure}_{unit}s" for unit in _UNIT_WORDS}
        taken = f"seconds, of which the most is {np.nanmax(values):,.6g}"
    meant = next(unit for unit, name in names.items() if NAMES[name].factor == factor)
    told = [unit for unit, words in _UNIT_WORDS.items() if words.search(heading)]
    if told and meant not in told:
        mend = f"{names[meant]} if that is right" if given.name == figure else "mend its heading"
        raise InputError(
            f"{given.matrix.name} speaks of {told[0]}s, but its name means {meant}s. "
            f"Name it {names[told[0]]}, or {mend}."
        )
    if not told and given.name == figure:
        log.warning(
            "%s is read as %s. Say the unit by naming it one of %s.",
            given.matrix.name,
            taken,
            listed(names.values()),
        )


def _all_day(values: Floats) -> Daily:
    return Daily(np.zeros(1), values[np.newaxis])
