"""Shifts that begin and end at depots, and charges that depend on the place."""

import pytest

import ridesim
from tests.towns import listed, random_tables, random_town, saved, tables

made = tables({(a, b): (600, 10) for a in "abc" for b in "abc"})
made["travel"]["km"] = 5
made["zones"]["borough"] = ["inner", "inner", "outer"]
TOWN = ridesim.load_city(made)
ONCE = {"policy": "nearest", "reps": 1, "jobs": 1}
DAY = {"city": TOWN, "start": "06:00", "hours": 12, "warmup": 0, **ONCE}
SHIFT = [{"start": "08:00", "hours": 2, "cars": 1}]


def test_a_shift_drives_out_and_home_and_both_count():
    trips = listed((301, "b", "c"), (6901, "b", "c"))
    keys = {"first_positions": {"b": 1}, "costs": {"per_km": 1, "per_duty_hour": 6}}
    result = ridesim.run(trips=trips, shifts=SHIFT, depots=["a"], **keys, **DAY).results.iloc[0]
    # The first rider asks while the car is on its way out. The second's ride ends at 10:05:01.
    assert result["served"] == 1
    assert result["depot_km"] == 10
    assert result["depot_hours"] == pytest.approx(1200 / 3600)
    assert result["duty_hours"] == pytest.approx(2 + 901 / 3600)
    own_km = result["empty_km"] + 5
    assert result["payoff"] == pytest.approx(10 - own_km - 6 * result["duty_hours"])


def test_each_shift_of_a_list_has_its_own_cars_and_drives():
    shifts = [*SHIFT, {"start": "10:00", "hours": 3, "cars": 2}]
    keys = {"trips": listed((1, "c", "c")), "first_positions": {"b": 1}, "depots": "a"}
    result = ridesim.run(shifts=shifts, **keys, **DAY).results.iloc[0]
    assert result["depot_km"] == 3 * 10
    assert result["duty_hours"] == pytest.approx(2 + 2 * 3 + 3 / 6, abs=0.34)


def test_a_list_of_shifts_plays_as_its_shares_do():
    shifts = [{"start": "07:00", "hours": 2, "cars": 6}, {"start": "08:00", "hours": 4, "cars": 2}]
    keys = {"city": random_town(0), "start": "07:00", "hours": 5, "warmup": 0, **ONCE}
    by_hour = ridesim.run(shifts=shifts, demand_multiplier=0.01, **keys).by_hour
    assert by_hour["duty_hours"].tolist() == pytest.approx([6, 8, 2, 2, 2], abs=0.2)


def test_a_shift_of_an_odd_length_ends():
    shifts = [{"start": "08:00", "hours": 2.667, "cars": 3}]
    result = ridesim.run(trips=listed((1, "c", "c")), shifts=shifts, **DAY).results.iloc[0]
    assert result["duty_hours"] == pytest.approx(8, abs=0.01)


def test_a_saved_study_keeps_the_fleet_of_a_cases_shifts():
    cases = {"base": {}, "listed": {"shifts": [{"start": "08:00", "hours": 2, "cars": 3}]}}
    first = ridesim.run(city=saved(random_tables(0)), cases=cases, out="saved", **ONCE).results
    assert first["fleet"][1] == 3
    assert ridesim.run("saved/scenario.toml").results["fleet"].tolist() == first["fleet"].tolist()


@pytest.mark.parametrize(
    ("depots", "words"),
    [(["d"], "depots.*'d'"), ([[-74.0, 40.7]], "no coordinates"), ([{"name": "x"}], "a zone")],
)
def test_a_depot_that_is_nowhere_is_named(depots, words):
    with pytest.raises(ridesim.InputError, match=words):
        ridesim.run(trips=listed((1, "c", "c")), fleet=1, depots=depots, **DAY)


@pytest.mark.parametrize(
    ("table", "charges"),
    [({"a": 2}, [2, 2, 2, 0, 0]), ({"inner": 1.5, "c": 3}, [1.5, 1.5, 3, 3, 3])],
)
def test_a_ride_pays_once_the_larger_charge_of_its_ends(table, charges):
    pairs = ["aa", "ab", "ca", "bc", "cc"]
    trips = listed(*((1 + 900 * n, *pair) for n, pair in enumerate(pairs)))
    keys = {"trips": trips, "fleet": 15, "first_positions": "even", "costs": {"per_ride": table}}
    rides = ridesim.simulate(**keys, city=TOWN, policy="nearest").rides
    assert (rides["price"] - rides["payoff"]).tolist() == charges
    assert ridesim.run(**keys, **DAY).results["ride_charges"][0] == sum(charges)


def test_plans_know_of_the_charge():
    keys = {"city": random_town(0), "fleet": 999, "hours": 4, "reps": 1, "jobs": 1}
    run = ridesim.simulate(policy="mbp", costs={"per_ride": {"a": 99}}, **keys)
    touches = (run.rides[["origin", "destination"]] == "a").any(axis=1)
    assert run.rides["served"][touches].mean() < 0.01 < run.rides["served"][~touches].mean()
