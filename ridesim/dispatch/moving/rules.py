"""Rules for sending idle cars empty to other zones. Each works beside any dispatcher."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.dispatch.built_in import minute_payoff
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.interface import Briefing, Policy
from ridesim.dispatch.matching.congestion import inverse_sqrt, tabulate
from ridesim.dispatch.moving.transport import transport
from ridesim.jit.compiler import compiled
from ridesim.model.clock import MINUTE
from ridesim.model.daily import Daily, expected_requests, hours_by_period
from ridesim.planning.empty_routing import move_shares
from ridesim.planning.market import Market

_LEAST_TIME_PRICE = 0.25  # of a typical minute's payoff, or cars would roam for any small gain
_DRIFT_S = 5 * MINUTE  # of driving, which cuts a zone's pull on a driver to about a third
_PLAN_S = 15 * MINUTE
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
        self.briefing = briefing
        self.zones = len(briefing.city.zones)
        self._allowed: tuple[int, Floats] | None = None

    @abstractmethod
    def trips(self, cars: Cars, seconds: Floats) -> tuple[Ints, Ints]:
        """The two ends of each move, given each drive's length: ∞ where no move may be made."""

    def move(self, cars: Cars) -> Ints:
        """A row of a car and a zone for each move, but for those that would find no dock."""
        origin, destination = self.trips(cars, self.allowed_seconds(cars.clock_s))
        if not len(origin):
            return np.empty((0, 2), np.int64)
        order = np.lexsort((destination, origin))
        origin = origin[order]
        destination = destination[order]
        if (capacity := self.briefing.city.capacity) is not None:
            docked = _with_docks(origin, destination, capacity - self.count(cars, slice(None)))
            origin = origin[docked]
            destination = destination[docked]
        idle = cars.idle()
        idle = idle[np.argsort(cars.zone[idle].astype(np.int16), kind="stable")]
        turn = np.arange(len(origin)) - np.searchsorted(origin, origin)
        return np.column_stack([idle[np.searchsorted(cars.zone[idle], origin) + turn], destination])

    def allowed_seconds(self, clock_s: float) -> Floats:
        """The length of every move that may be made now, kept until the city's times change."""
        table = self.briefing.city.empty_seconds
        period = int(table.period(clock_s))
        if self._allowed is None or self._allowed[0] != period:
            seconds = table.values[period]
            seconds = np.where(seconds <= self.briefing.longest_move_seconds, seconds, np.inf)
            np.fill_diagonal(seconds, np.inf)
            self._allowed = period, seconds
        return self._allowed[1]

    def drawn(self, zones: Ints, cars: Ints, weights: Floats) -> tuple[Ints, Ints]:
        """The moves of so many cars in each of some zones, which each draw where to be."""
        going = self.briefing.rng.multinomial(cars, weights / weights.sum(axis=1, keepdims=True))
        going[np.arange(len(zones)), zones] = 0
        row, destination = np.nonzero(going)
        return zones[row].repeat(going[going > 0]), destination.repeat(going[going > 0])

    def count(self, cars: Cars, which: Bools | slice) -> Ints:
        """How many of some cars are in each zone, or on their way there."""
        return np.bincount(cars.zone[which], minlength=self.zones)


class TowardForecast(ZoneMover):
    """Shares the cars out as the coming demand is, by the least driving: a transport program."""

    reads_demand = True

    def trips(self, cars: Cars, seconds: Floats) -> tuple[Ints, Ints]:
        """A zone's supply is its idle cars and those that are on their way."""
        rates = self.briefing.city.demand()
        now_s = cars.clock_s
        wanted = self.buying_share * expected_requests(rates, now_s, now_s + self.horizon_s)
        idle = self.count(cars, cars.is_idle)
        supply = np.maximum(
            self.count(cars, cars.on_duty & ~cars.is_charging),
            idle + self.count(cars, cars.is_moving),
        )
        share = wanted * min(1, supply.sum() / max(wanted.sum(), 1e-9))
        spare = np.minimum(idle, np.floor(supply - share))
        return transport(spare, np.round(share - supply), seconds)


class DownPrices(ZoneMover):
    """Moves a car wherever the fall in MBP's f pays for the drive, the best move first."""

    def start(self, briefing: Briefing) -> None:
        """Tabulate f."""
        super().start(briefing)
        self.unit = minute_payoff(briefing)
        self.f = tabulate(inverse_sqrt, briefing, _FREE_SHARE * briefing.fleet, self.unit)
        self._costs: tuple[Floats, Floats] | None = None

    def trips(self, cars: Cars, seconds: Floats) -> tuple[Ints, Ints]:
        """A drive's time is priced as the dispatcher prices it."""
        if self._costs is None or self._costs[0] is not seconds:
            city = self.briefing.city
            tariff = self.briefing.planner.tariff
            km = city.km.at(cars.clock_s) if city.km else math.nan
            cost = tariff.driving_cost(city.empty_seconds.at(cars.clock_s), km)
            self._costs = seconds, np.nan_to_num(cost)
        time_price = float(np.fmax(self.time_price, _LEAST_TIME_PRICE * self.unit))
        idle = self.count(cars, cars.is_idle)
        held = idle + self.count(cars, cars.is_moving)
        return _best_moves(self.f, seconds, time_price, self._costs[1], idle, held)


class Drift(ZoneMover):
    """Each idle driver goes, by chance, toward where fares have lately been, or stays.

    Nobody knows where the others are going. This is a fleet that no one coordinates.
    """

    def start(self, briefing: Briefing) -> None:
        """Remember no fares, unless from an earlier shift."""
        super().start(briefing)
        if not hasattr(self, "recent"):
            self.recent: Floats = np.zeros(self.zones)
            self.seen: Floats = np.zeros(self.zones)
            self.seen_s = briefing.time_s

    def trips(self, cars: Cars, seconds: Floats) -> tuple[Ints, Ints]:
        """A zone draws a driver by its recent fares, and less the longer the drive."""
        fares = cars.queries().fares_so_far()
        kept = math.exp((self.seen_s - cars.time_s) / self.horizon_s)
        self.recent = self.recent * kept + fares - self.seen
        self.seen = fares
        self.seen_s = cars.time_s
        idle = self.count(cars, cars.is_idle)
        zones = np.flatnonzero(idle)
        pull = np.maximum(self.recent, 0) * np.exp(-seconds[zones] / _DRIFT_S)
        pull[np.arange(len(zones)), zones] = np.maximum(self.recent[zones], 0) + 1e-12
        return self.drawn(zones, idle[zones], pull)


class AlongFluidPlan(ZoneMover):
    """Sends each car that has come free on, or not, with the chances of a plan that looks ahead.

    The plan is the best steady flow for the mean demand of the coming minutes, with each rider
    served from their own zone and none declined (Braverman, Dai, Liu and Ying 2019).
    """

    reads_demand = True

    def start(self, briefing: Briefing) -> None:
        """The cars that are idle now count as having just come free."""
        super().start(briefing)
        self.asked_s = -math.inf

    def trips(self, cars: Cars, seconds: Floats) -> tuple[Ints, Ints]:
        """A plan holds for a quarter of an hour."""
        briefing = self.briefing
        clock_s = cars.clock_s // _PLAN_S * _PLAN_S
        terms = self.horizon_s, self.buying_share, briefing.fleet, briefing.longest_move_seconds
        key = "look-ahead", clock_s, *terms
        shares = briefing.planner.once(key, lambda: self._shares(clock_s)) * np.isfinite(seconds)
        free = self.count(cars, cars.is_idle & (cars.free_s > self.asked_s))
        self.asked_s = cars.time_s
        zones = np.flatnonzero(free)
        np.fill_diagonal(shares, np.maximum(1 - shares.sum(axis=1), 1e-12))
        return self.drawn(zones, free[zones], shares[zones])

    def _shares(self, clock_s: float) -> Floats:
        briefing = self.briefing
        rates = self.briefing.city.demand()
        hours = hours_by_period(clock_s, clock_s + self.horizon_s, rates.starts_s)
        mean = np.tensordot(hours / hours.sum(), rates.values, 1)[None] * self.buying_share
        pickups = briefing.city.pickup_seconds.at(clock_s)
        has_own = np.isfinite(np.diagonal(pickups))
        pickups = np.where(np.eye(self.zones, dtype=bool) | ~has_own, pickups, np.nan)[None]
        steady = {
            "demand_per_hour": Daily(np.zeros(1), mean),
            "pickup_seconds": Daily(np.zeros(1), pickups),
        }
        market = Market.at(replace(briefing.city, **steady), briefing.planner.tariff, clock_s)  # type: ignore[arg-type]
        if not len(market.origin):
            return np.zeros((self.zones, self.zones))
        return move_shares(market, briefing.fleet, briefing.longest_move_seconds)


RULES: dict[str, type[ZoneMover]] = {
    "forecast": TowardForecast,
    "prices": DownPrices,
    "fluid": AlongFluidPlan,
    "drift": Drift,
}


def _with_docks(origin: Ints, destination: Ints, free_docks: Floats) -> list[int]:
    """Those of some moves that find a dock, when made in order."""
    docks = free_docks.tolist()
    made = []
    for at, (one, other) in enumerate(zip(origin.tolist(), destination.tolist(), strict=True)):
        if docks[other] > 0:
            made.append(at)
            docks[one] += 1
            docks[other] -= 1
    return made


@compiled
def _best_moves(
    f: Floats, seconds: Floats, time_price: float, cost: Floats, idle: Ints, held: Ints
) -> tuple[Ints, Ints]:
    """Make the move that gains most, again and again, until none gains."""
    zones = len(idle)
    most = f.shape[1] - 1
    origin = np.empty(idle.sum(), np.int64)
    destination = np.empty(idle.sum(), np.int64)
    arriving = np.empty(zones)
    count = 0
    while count < len(origin):
        for zone in range(zones):
            arriving[zone] = f[zone, min(held[zone], most)]
        best = 0.0
        for one in np.flatnonzero(idle):
            leaving = f[one, min(held[one] - 1, most)]
            for other in range(zones):
                if leaving - arriving[other] > best:
                    toll = seconds[one, other] * time_price / MINUTE + cost[one, other]
                    gain = leaving - arriving[other] - toll
                    if gain > best:
                        best = gain
                        origin[count] = one
                        destination[count] = other
        if not best:
            break
        idle[origin[count]] -= 1
        held[origin[count]] -= 1
        held[destination[count]] += 1
        count += 1
    return origin[:count], destination[:count]
