"""Shifts put the first cars on duty, so any first part of a fleet starts where the whole does."""

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim.files.settings import checked
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.loader import Loader
from tests.towns import LINE, grid_tables, listed

ZONES = 40
ROW = grid_tables(2 * ZONES, 1, zone_side=2)
TABLE = {zone: 100 if zone == 7 else 1 + zone % 3 for zone in range(ZONES)}


def first_zones(cars, **keys):
    scenario = checked(Scenario, {"city": ROW, "policy": "nearest"} | keys)
    replications = Experiment(scenario, Loader(), {}).replications
    inputs = replications.inputs(0)
    return inputs.zone_of[replications.lineup(inputs, cars, 0).places]


def worst_gap(zones):
    """The most cars by which the zones up to some number are off their share, in any first part."""
    so_far = (zones[:, None] <= np.arange(ZONES)).cumsum(axis=0)
    shares = np.arange(1, len(zones) + 1) / len(zones)
    return np.abs(so_far - np.outer(shares, so_far[-1])).max()


@pytest.mark.parametrize("positions", ["zones", "streets"])
@pytest.mark.parametrize(("placement", "cars"), [(TABLE, 177), (TABLE, 1000), ("even", 50)])
def test_any_first_part_of_a_fleet_is_spread_like_the_whole(placement, cars, positions):
    assert worst_gap(first_zones(cars, first_positions=placement, positions=positions)) < 3


@pytest.mark.parametrize("placement", [{0: 1}, "simplex", "demand"])
def test_so_is_that_of_cars_which_found_no_dock(placement):
    city = ROW | {"zones": ROW["zones"].assign(capacity=10), "demand": ROW["demand"][:50]}
    zones = first_zones(300, city=city, first_positions=placement)
    assert np.bincount(zones).max() == 10
    assert worst_gap(zones) < 3


@pytest.mark.parametrize("placement", [{0: 1}, "demand"])
def test_so_is_that_of_cars_which_were_moved_to_stations(placement):
    city = ROW | {"demand": ROW["demand"][:1]}
    stations = pd.DataFrame({"zone": range(20, ZONES), "plugs": 1, "kw": 50})
    charging = {"stations": stations, "battery_kwh": 1, "kwh_per_km": 0.2}
    zones = first_zones(
        20, city=city, first_positions=placement, charging=charging, positions="streets"
    )
    assert sorted(zones) == list(range(20, ZONES))
    assert worst_gap(zones) < 2


def test_half_a_fleet_on_duty_is_half_of_each_zones_cars():
    keys = {"city": LINE, "trips": listed((600, "a", "b")), "policy": "nearest", "fleet": 600}
    run = ridesim.simulate(**keys, first_positions={"a": 1, "b": 2, "c": 3}, shifts={"00:00": 0.5})
    assert run.idle_cars.iloc[1].tolist() == pytest.approx([50, 100, 150], abs=1)
