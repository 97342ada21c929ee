"""`size --plugs`."""

import math
import tomllib

import pytest

import ridesim
from tests.towns import tables


def town(demand):
    made = tables(
        {(a, b): (900 if a == b else 3000, 10) for a in "abc" for b in "abc"}, None, demand
    )
    made["travel"]["km"] = made["travel"]["seconds"] / 90
    return ridesim.load_city(made)


BATTERY = {"battery_kwh": 20, "kwh_per_km": 0.2, "slows_from": 1}
KEYS = {"policy": "nearest", "fleet": 120, "serve": 0.95, "hours": 48, "warmup": 24, "reps": 2}


@pytest.fixture(scope="module")
def study():
    sites = [{"zone": zone, "plugs": 1, "kw": 20} for zone in "abc"]
    city = town({("a", "a"): 60, ("b", "b"): 20})
    return city, ridesim.size(city=city, plugs=True, charging=BATTERY | {"stations": sites}, **KEYS)


def test_the_plugs_are_hardly_more_than_the_energy_calls_for(study):
    result = study[1].results.iloc[0]
    least = 0.95 * 80 * 10 * 0.2 / 20  # riders an hour × km × kWh, over a plug's kW
    assert math.floor(least) <= result["plugs"] <= least + 4
    assert result["served_share"] >= 0.95
    assert result["charger_wait_s"] <= 900
    assert result["last_charge"] > result["first_charge"] - 0.03


def test_they_stand_where_the_cars_work(study):
    plugs = study[1].by_station.set_index("zone")["plugs"]
    assert "c" not in plugs
    assert 2 <= plugs["a"] / plugs["b"] <= 4
    assert plugs.sum() == study[1].results["plugs"][0]


def test_the_printed_keys_play_the_same_and_one_plug_fewer_fails(study):
    city, found = study
    result = found.results.iloc[0]
    keys = tomllib.loads(result["scenario_keys"])
    again = ridesim.run(city=city, **KEYS | keys | {"charging": BATTERY | keys["charging"]})
    assert again.results["served_share"][0] == pytest.approx(result["served_share"], abs=0.01)
    fewer = found.search.set_index("plugs").loc[result["plugs"] - 1]
    assert fewer["share"] < 0.95 or fewer["charger_wait_s"] > 900


def test_with_no_sites_the_zones_are_the_sites():
    found = ridesim.size(city=town({("b", "b"): 20}), plugs=True, charging=BATTERY, **KEYS)
    assert found.by_station["zone"].tolist() == ["b"]


def test_a_fleet_with_no_battery_is_refused():
    vehicles = [{"name": "electric", "share": 0.001, "battery_kwh": 40}, {"name": "petrol"}]
    with pytest.raises(ridesim.InputError, match="No car of this fleet has a battery"):
        ridesim.size(city=town({("b", "b"): 20}), plugs=True, vehicles=vehicles, **KEYS)


def test_too_few_cars_are_not_blamed_on_the_plugs():
    keys = KEYS | {"fleet": 2, "charging": BATTERY}
    found = ridesim.size(city=town({("b", "b"): 20}), plugs=True, **keys)
    assert "No number of plugs meets the target" in found.results["note"][0]
