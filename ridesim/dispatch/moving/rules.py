"""Rules for sending idle cars empty to other zones. Either works beside any dispatcher."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ridesim.dispatch.cars import Cars
from ridesim.dispatch.interface import Briefing, Policy
from ridesim.dispatch.matching.congestion import inverse_sqrt, tabulate
from ridesim.dispatch.matching.scoring import minute_payoff
from ridesim.model.arrays import Bools, Floats, Ints
from ridesim.model.clock import MINUTE
from ridesim.model.demand import expected_requests

_LEAST_TIME_PRICE = 0.25  # of a typical minute's payoff, or cars would roam for any small gain
_FREE_SHARE = 0.05  # as in `mbp`


@dataclass
class ZoneMover(Policy):
    """Decides how many cars go between each pair of zones, and sends those idle longest.

    Attributes:
        horizon_s: How far ahead it looks.
        buying_share: The share of riders who are expected to accept their price.
    """

    horizon_s: float
    buying_share: float

    def start(self, briefing: Briefing) -> None:
        """Keep the briefing."""
        self.briefing, self.zones = briefing, len(briefing.city.zones)

    @abstractmethod
    def cars_to_send(self, cars: Cars, seconds: Floats) -> Ints:
        """How many to send, by pair, given each drive's length: ∞ where no move may be made."""

    def move(self, cars: Cars) -> Iterator[tuple[int, int]]:
        """Pass over the moves that would find no dock."""
        city = self.briefing.city
        seconds = city.trip_seconds.at(cars.clock_s)
        allowed = (seconds <= self.briefing.longest_move_seconds) & ~np.eye(self.zones, dtype=bool)
        sent = self.cars_to_send(cars, np.where(allowed, seconds, np.inf))
        idle = cars.idle()
        idle = idle[np.argsort(cars.zone[idle], kind="stable")]
        next_car = np.searchsorted(cars.zone[idle], np.arange(self.zones)).tolist()
        held = np.bincount(cars.zone, minlength=self.zones)
        docks = ((np.inf if city.capacity is None else city.capacity) - held).tolist()
        for one, other in np.argwhere(sent).repeat(sent[sent > 0], axis=0).tolist():
            if docks[other] > 0:
                yield idle.item(next_car[one]), other
                next_car[one] += 1
                docks[one], docks[other] = docks[one] + 1, docks[other] - 1

    def count(self, cars: Cars, which: Bools) -> Ints:
        """How many of some cars are in each zone, or on their way there."""
        return np.bincount(cars.zone[which], minlength=self.zones)


class TowardForecast(ZoneMover):
    """Shares the cars out as the coming demand is, by the least driving: a transport program."""

    def cars_to_send(self, cars: Cars, seconds: Floats) -> Ints:
        """A zone's supply is its idle cars and those that are on their way."""
        rates, now_s = self.briefing.city.demand(), cars.clock_s
        wanted = self.buying_share * expected_requests(rates, now_s, now_s + self.horizon_s)
        idle = self.count(cars, cars.is_idle)
        supply = np.maximum(self.count(cars, cars.on_duty), idle + self.count(cars, cars.is_moving))
        share = wanted * min(1, supply.sum() / max(wanted.sum(), 1e-9))
        spare = np.minimum(idle, np.floor(supply - share))
        return _transport(spare, np.round(share - supply), seconds)


class DownPrices(ZoneMover):
    """Moves a car wherever the fall in MBP's f pays for the drive, the best move first."""

    def start(self, briefing: Briefing) -> None:
        """Tabulate f."""
        super().start(briefing)
        self.unit = minute_payoff(briefing)
        self.f = tabulate(inverse_sqrt, briefing, _FREE_SHARE * briefing.fleet, self.unit)

    def cars_to_send(self, cars: Cars, seconds: Floats) -> Ints:
        """A drive's time is priced as the dispatcher prices it."""
        city, f, zones = self.briefing.city, self.f, np.arange(self.zones)
        km = city.km.at(cars.clock_s) if city.km else math.nan
        cost = self.briefing.planner.tariff.driving_cost(city.trip_seconds.at(cars.clock_s), km)
        time_price = np.fmax(self.time_price, _LEAST_TIME_PRICE * self.unit)
        toll = seconds * time_price / MINUTE + np.nan_to_num(cost)
        idle, sent = self.count(cars, cars.is_idle), np.zeros(toll.shape, np.int64)
        held = idle + self.count(cars, cars.is_moving)
        while True:
            leaving = np.where(idle > 0, f[zones, np.clip(held - 1, 0, f.shape[1] - 1)], -math.inf)
            gain = leaving[:, None] - f[zones, np.minimum(held, f.shape[1] - 1)] - toll
            one, other = np.unravel_index(gain.argmax(), gain.shape)
            if gain[one, other] <= 0:
                return sent
            sent[one, other] += 1
            idle[one] -= 1
            held[[one, other]] += -1, 1


RULES: dict[str, type[ZoneMover]] = {"forecast": TowardForecast, "prices": DownPrices}


def _transport(spare: Floats, short: Floats, seconds: Floats) -> Ints:
    """Make up as much of the shortage as can be reached, with the least driving."""
    from scipy import sparse
    from scipy.optimize import linprog

    sent = np.zeros(seconds.shape, np.int64)
    one, other = pairs = np.nonzero(np.outer(spare > 0, short > 0) & np.isfinite(seconds))
    if len(one):
        cells = np.append(one, len(spare) + other), np.tile(np.arange(len(one)), 2)
        ends = sparse.csr_array((np.ones(2 * len(one)), cells), shape=(2 * len(spare), len(one)))
        cost = seconds[pairs] - (1 + 2 * seconds[pairs].max())
        # With whole numbers of cars at both ends, the simplex method's answer is whole too.
        best = linprog(cost, ends, np.maximum(np.append(spare, short), 0), method="highs-ds")
        sent[pairs] = np.round(best.x)
    return sent
