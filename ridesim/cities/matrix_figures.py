"""What a city's matrices mean: their names and units, and their place among the zones."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ridesim.cities.matrices import Matrix
from ridesim.common.arrays import Bools, Floats
from ridesim.common.errors import InputError, counted, listed
from ridesim.common.progress import log
from ridesim.model.clock import HOUR, MINUTE
from ridesim.model.daily import Daily
from ridesim.model.zones import ZoneIndex

LONGEST_S = 1e7
_LARGEST = 1e15


class _Meaning(NamedTuple):
    """The figure that a name stands for, and the factor into seconds or into a rate by the hour."""

    figure: str
    factor: float = 1


NAMES = {
    "demand": _Meaning("demand"),
    "demand_per_hour": _Meaning("demand"),
    "demand_per_minute": _Meaning("demand", HOUR / MINUTE),
    "demand_per_second": _Meaning("demand", HOUR),
    "travel": _Meaning("travel"),
    "travel_seconds": _Meaning("travel"),
    "travel_minutes": _Meaning("travel", MINUTE),
    "travel_hours": _Meaning("travel", HOUR),
    "seconds": _Meaning("travel"),
    "minutes": _Meaning("travel", MINUTE),
    "pickup": _Meaning("pickup"),
    "pickup_seconds": _Meaning("pickup"),
    "pickup_minutes": _Meaning("pickup", MINUTE),
    "pickup_hours": _Meaning("pickup", HOUR),
    "fare": _Meaning("fare"),
    "km": _Meaning("km"),
}
TIMES = "travel", "pickup"
_UNIT_WORDS = {
    "second": re.compile(r"\bsec(ond)?s?\b"),
    "minute": re.compile(r"\bmin(ute)?s?\b"),
    "hour": re.compile(r"(?<!rush )(?<!peak )\b(hour|hr)s?\b"),
}
_NOT_KM = re.compile(r"\b(miles|metres|meters|feet)\b")


def zones_named(matrices: Collection[Matrix]) -> list[str]:
    """The zones by the matrices' labels, or numbered from 1; none if nothing tells how many."""
    labelled = [matrix.labels for matrix in matrices if matrix.labels]
    bare = [matrix for matrix in matrices if not (matrix.labels or matrix.is_one_number)]
    if not labelled:
        return [str(n + 1) for n in range(len(bare[0].values))] if bare else []
    zones = labelled[0]
    if bare and any(other != zones and set(other) == set(zones) for other in labelled):
        raise InputError(
            f"{bare[0].name} has no labels, and the other matrices have their zones in different "
            "orders. Label it, or give its order in `zones`."
        )
    return zones


class Figures:
    """A city's matrices, in the order of its zones and in its own units.

    They are given by name, such as `travel_minutes`, and asked for by figure, such as `travel`.
    """

    def __init__(self, matrices: Mapping[str, Matrix], zones: pd.DataFrame) -> None:
        self.zones = zones
        self._names = {NAMES[name].figure: name for name in matrices}
        self._matrices = {figure: matrices[name] for figure, name in self._names.items()}

    def __contains__(self, figure: str) -> bool:
        return figure in self._matrices

    def travel(self) -> Daily:
        """The seconds of a ride; NaN where there is no way."""
        seconds = self._seconds("travel")
        if np.nan_to_num(seconds).any():
            self._warn_of_zeros("travel", seconds, "takes no time")
        return all_day(seconds)

    def pickup(self) -> Daily:
        """The seconds to a rider; NaN where no car may be sent. One number is for the own zone."""
        seconds = self._seconds("pickup")
        is_own = np.eye(len(seconds), dtype=bool)
        if self._matrices["pickup"].is_one_number:
            seconds = np.where(is_own, seconds, np.nan)
        if len(seconds) > 1 and (seconds[~is_own] == 0).all() and (seconds[is_own] > 0).any():
            raise InputError(
                f"{self._called('pickup')} has 0 between zones, so a car from another zone would "
                "come at once, sooner than one from the rider's own. Write NaN for no way."
            )
        self._warn_of_zeros("pickup", seconds, "lets a car come at once")
        return all_day(seconds)

    def demand(self) -> Daily:
        """The requests an hour. A blank is none."""
        rates = self._placed("demand", 0, _LARGEST)
        totals = np.nansum(self._matrices["demand"].values, axis=1)
        if len(totals) > 1 and np.allclose(totals, 1, atol=0.011):
            log.warning(
                "%s: each row sums to 1. If those are the chances of each destination, multiply "
                "each row by its zone's rate of requests.",
                self._called("demand"),
            )
        return all_day(np.nan_to_num(rates))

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
        """Warn if there is demand within a zone whose own travel time is 0."""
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
        matrix = self._matrices[figure]
        factor = NAMES[self._names[figure]].factor
        if matrix.is_one_number:
            values = np.full((len(self.zones), len(self.zones)), matrix.values)
        else:
            order = self._order(matrix)
            values = matrix.values[np.ix_(order, order)]
        if figure != "demand":
            values = np.where(values == np.inf, np.nan, values)
        self._refuse(figure, values < low, f"must be at least {low:g}. Leave it blank for none")
        too_large = f"must be at most {high / factor:g}. Leave it blank for none"
        self._refuse(figure, values > high / factor, too_large)
        _check_unit(self._names[figure], matrix, values)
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
        return self._matrices[figure].name


def _check_unit(name: str, matrix: Matrix, values: Floats) -> None:
    """Refuse a heading whose unit is not the name's. If neither has one, say which is taken."""
    figure, factor = NAMES[name]
    heading = matrix.heading.casefold().replace("_", " ")
    if figure == "km" and (other := _NOT_KM.search(heading)) and "km" not in heading:
        raise InputError(f"{matrix.name} speaks of {other[0]}. Give the distances in km.")
    if figure not in ("demand", *TIMES) or not np.nan_to_num(values).any():
        return
    if figure == "demand":
        names = {unit: f"demand_per_{unit}" for unit in _UNIT_WORDS}
        taken = f"requests an hour, {np.nansum(values):,.6g} in all"
    else:
        names = {unit: f"{figure}_{unit}s" for unit in _UNIT_WORDS}
        taken = f"seconds, of which the most is {np.nanmax(values):,.6g}"
    meant = next(unit for unit, each in names.items() if NAMES[each].factor == factor)
    told = [unit for unit, words in _UNIT_WORDS.items() if words.search(heading)]
    if told and meant not in told:
        mend = f"{names[meant]} if that is right" if name == figure else "mend its heading"
        raise InputError(
            f"{matrix.name} speaks of {told[0]}s, but its name means {meant}s. "
            f"Name it {names[told[0]]}, or {mend}."
        )
    if not told and name == figure:
        log.warning(
            "%s is read as %s. Say the unit by naming it one of %s.",
            matrix.name,
            taken,
            listed(names.values()),
        )


def all_day(values: Floats) -> Daily:
    """A matrix that holds at every time of day."""
    return Daily(np.zeros(1), values[np.newaxis])
