"""What an idle car should be worth in the hours ahead, going by a city's expected demand."""

from dataclasses import replace
from functools import partial

import numpy as np

from ridesim.model import demand
from ridesim.model.arrays import Floats
from ridesim.model.city import City
from ridesim.model.clock import HOUR, MINUTE, Window
from ridesim.model.pickups import PickupTable
from ridesim.model.run_inputs import RunInputs
from ridesim.model.tariff import Tariff
from ridesim.planning.car_values import CarValues, Round, search
from ridesim.planning.choices import list_choices

_LOOK_PAST_S = 3 * HOUR  # so that the end of a run is not played as the end of the world
_KNOT_S = 30 * MINUTE
_REQUESTS_A_KNOT = 25


def forecast_values(city: City, tariff: Tariff, fleet: int, begin_s: float, end_s: float) -> Floats:
    """V by minute from `begin_s` and by zone: the hindsight values of an imagined day."""
    window, zones = Window(begin_s, begin_s, end_s + _LOOK_PAST_S), len(city.zones)
    minutes_s = np.arange(begin_s + MINUTE / 2, window.end_s, MINUTE)
    knots = round(window.hours * HOUR / _KNOT_S) + 1
    expected = demand.expected_requests(city.demand(), begin_s, window.end_s)
    if not expected.any():
        return np.zeros((len(minutes_s), zones))

    # Demand and fleet are scaled together, to a day that is just large enough to be smooth.
    count = int(np.clip(_REQUESTS_A_KNOT * zones * knots, 20_000, 150_000))
    scale = count / expected.sum()
    arrivals = demand.poisson(city.demand().times(scale), window, np.random.default_rng(0))
    pickups = PickupTable.of(city, tariff)
    requests = demand.settle(arrivals, city, tariff, pickups, window)
    inputs = RunInputs(replace(city, dropoff_discount=None), tariff, pickups, window, requests)
    cars = fleet * scale / max(tariff.buying_share, 1e-3) * expected / expected.sum()
    grid = CarValues(begin_s, window.end_s, np.zeros((zones, knots)))
    rounds = Round(count // 4, 0.1, 100), Round(2 * count, 0.03, 150)
    return search(partial(list_choices, inputs), len(requests), cars, grid, rounds).at(minutes_s)
