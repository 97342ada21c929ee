"""A plan for the hours ahead that is made again as the day goes, from where the cars are."""

from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from ridesim.common.arrays import Floats, sum_by
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.queries import Riders
from ridesim.model.clock import MINUTE
from ridesim.planning.knots import KNOTS
from ridesim.planning.market_lists import MarketLists
from ridesim.planning.outlook import Outlook
from ridesim.planning.planner import Planner
from ridesim.planning.ride_arcs import EVERY_RIDE
from ridesim.planning.surprises import Correction, Surprises

_FIRST_STEPS = 300  # of the first search for the prices
_STEPS = 40  # of each later one
_FEWEST_NEWS = 30  # riders between two searches,
_LONGEST_MINUTES = 20  # or else minutes


class LivePlan:
    """An `Outlook`, with a forecast that is corrected by the riders who have come so far.

    Attributes:
        unit: What a minute of a typical ride pays.
        planned_s: When it was last made.
        forecast: The riders that it was told of.
        lists: Those that it plans on, before they are corrected.
    """

    def __init__(
        self,
        planner: Planner,
        unit: float,
        cars: Cars,
        pickup_softness: float,
        lumps: Floats = EVERY_RIDE,
    ) -> None:
        self.unit = unit
        self.zones = len(planner.city.zones)
        self.outlook = Outlook(self.zones, unit, pickup_softness, lumps)
        self.planned_s = float(cars.time_s)
        starts_s = planner.starts_s
        markets = map(planner.market, range(len(starts_s)))
        self.forecast = planner.once(
            ("lists", unit), lambda: MarketLists.of(starts_s, markets, unit)
        )
        self.lists = self.forecast
        self._planned_clock_s = cars.clock_s
        self._surprises = Surprises(self.zones)
        self._next_rider = cars.queries().riders_since(0).end
        self._is_first = True

    def minutes_old(self, time_s: float) -> float:
        """How long before some time it was made."""
        return (time_s - self.planned_s) / MINUTE

    def is_stale(self, cars: Cars) -> bool:
        """Whether there is enough that is new to go by."""
        age = self.minutes_old(cars.time_s)
        news = len(cars.queries().riders_since(self._next_rider).origin)
        return age > 0 and (age >= _LONGEST_MINUTES or news >= _FEWEST_NEWS)

    def update(self, cars: Cars) -> None:
        """Make the plan again."""
        passed = self.minutes_old(cars.time_s)
        riders = cars.queries().riders_since(self._next_rider)
        by = self.learn(cars, riders, passed)
        on = cars.on_duty
        free_in = self.minutes_until_free(cars)[on]
        self.outlook.advance(self.lists, by, cars.clock_s, passed, cars.zone[on], free_in)
        # One thread: more only contend on vectors this short, and would change the rounding.
        with _threads().limit(limits=1):
            self.search(cars, passed, self._is_first)
        self.planned_s = float(cars.time_s)
        self._planned_clock_s = cars.clock_s
        self._next_rider = riders.end
        self._is_first = False

    def learn(self, cars: Cars, riders: Riders, passed: float) -> Correction:
        """Hold the latest riders against the forecast, and say what to correct it by."""
        has_forecast = self.forecast.rates_at(self._planned_clock_s) > 0
        came = sum_by(riders.origin, None, self.zones)
        went = sum_by(riders.destination[has_forecast[riders.origin]], None, self.zones)
        forecast = self.forecast.rates_at(cars.clock_s - passed * MINUTE / 2) * passed
        forecast_to = self.forecast.destinations(self._planned_clock_s, came)
        self._surprises.note(passed, came, forecast, went, forecast_to)
        return self._surprises.correction()

    def minutes_until_free(self, cars: Cars) -> Floats:
        """A car that is just coming back on duty has no time yet, and is free now."""
        return np.nan_to_num(np.maximum(cars.free_s - cars.time_s, 0), posinf=0) / MINUTE

    def search(self, cars: Cars, passed: float, is_first: bool) -> None:
        """Work out the values."""
        self.outlook.solve(_FIRST_STEPS if is_first else _STEPS)

    def time_price(self, clock_s: float) -> float:
        """How fast a car's value falls over the next quarter of an hour, where the riders are."""
        values = self.outlook.values
        fall = (values[1] - values[4]) / (KNOTS[4] - KNOTS[1])
        return max(float(np.average(fall, weights=self.lists.rates_at(clock_s) + 1e-9)), 0.0)


def usable_share(fleet: int) -> float:
    """How much of V to count on. Chance leaves some cars idle, the more so in a small fleet."""
    return fleet**0.5 / (fleet**0.5 + 2)


@cache
def _threads() -> ThreadpoolController:
    import scipy.optimize  # noqa: F401 (its libraries must be loaded to be found)

    return ThreadpoolController()
