"""The analyst's questions, held against Erlang's formulas and against plain arithmetic."""

import itertools
import json
import math
import tomllib

import numpy as np
import pandas as pd
import pytest

import ridesim
from tests.towns import erlang_served, on_grid, one_zone, tables, town

LONG = {"policy": "nearest", "hours": 1500, "warmup": 5, "reps": 3, "bound": "none", "jobs": 1}


def test_the_best_fleet_is_erlangs():
    def profit(cars):
        return 60 * 10 * erlang_served(cars, 20) - 14 * cars

    exact = max(range(1, 60), key=profit)
    row = ridesim.size(city=one_zone(), best=True, costs={"per_duty_hour": 14}, **LONG).results
    assert row["fleet"].item() == exact
    assert row["fleet_low"].item() <= exact <= row["fleet_high"].item()
    assert row["payoff"].item() / 1500 == pytest.approx(profit(exact), rel=0.01)


def test_the_best_fleet_that_meets_a_target():
    keys = {"best": True, "costs": {"per_duty_hour": 14}, "serve": 0.975}
    exact = next(cars for cars in range(1, 99) if erlang_served(cars, 20) >= 0.975)
    assert ridesim.size(city=one_zone(), **keys, **LONG).results["fleet"].item() == exact


def test_a_wage_above_every_fare_is_said_to_make_no_profit():
    study = ridesim.size(city=one_zone(), policy="nearest", best=True, costs={"per_duty_hour": 99})
    assert study.results["fleet"].item() == 1
    assert "No fleet makes a profit" in study.results["note"].item()


def test_duty_hours_are_paid_in_every_table_and_in_the_bound():
    keys = {"city": one_zone(), "policy": "nearest", "fleet": 20, "hours": 4, "reps": 2}
    keys |= {"shifts": {"06:00": 1, "09:00": 0.5}}
    free, paid = (ridesim.run(**keys, costs={"per_duty_hour": cost}) for cost in (0, 3))
    for name in "results", "runs", "by_hour":
        one, other = getattr(free, name), getattr(paid, name)
        assert np.allclose(one["payoff"] - other["payoff"], 3 * one["duty_hours"])
    assert paid.timeline["payoff_per_hour"].mean() * 4 == pytest.approx(paid.results["payoff"][0])
    bounds = [(s.runs["payoff"] / s.runs["bound_share"])[0] for s in (free, paid)]
    assert bounds[0] - bounds[1] == pytest.approx(3 * (2 * 20 + 2 * 10))


def test_traffic_raises_erlangs_load():
    study = ridesim.run(city=one_zone(), fleet=20, sweep={"traffic": [1, 1.5]}, **LONG)
    exact = [erlang_served(20, 20), erlang_served(20, 30)]
    assert study.results["served_share"].tolist() == pytest.approx(exact, abs=0.004)
    gap = study.case_differences.set_index("metric").loc["served_share"]
    assert gap["difference"] == pytest.approx(exact[1] - exact[0], abs=0.004)
    assert gap["baseline"] == "traffic 1"


@pytest.mark.parametrize("positions", ["zones", "streets"])
def test_traffic_slows_pickups_and_recorded_trips_by_the_time_of_day(positions):
    times = pd.to_datetime(["2024-01-15 08:10", "2024-01-15 09:10"])
    trips = pd.DataFrame({"time": times, "origin": 0, "destination": 0, "seconds": 500})
    keys = {"city": on_grid(9, 9), "positions": positions, "policy": "nearest", "fleet": 1}
    keys |= {"trips": trips, "waiting": {"longest_pickup_seconds": 9999}}
    usual, slow = (ridesim.simulate(**keys, traffic=t).rides for t in (1, {"0:00": 1, "9:00": 2}))
    assert (slow["dropoff_s"] - slow["pickup_s"]).tolist() == pytest.approx([500, 1000])
    assert (slow["wait_s"] / usual["wait_s"]).tolist() == pytest.approx([1, 2])


@pytest.mark.parametrize("positions", ["zones", "streets"])
def test_a_ride_earns_no_more_minutes_in_traffic(positions):
    keys = {"city": on_grid(3, 3), "positions": positions, "policy": "nearest", "fleet": 99}
    study = ridesim.run(**keys, payoff="minutes", sweep={"traffic": [1, 1.5]}, reps=1)
    assert study.results["payoff"][1] == pytest.approx(study.results["payoff"][0])


def test_the_share_on_time_is_erlangs_c():
    rng, count, cars = np.random.default_rng(1), 200_000, 24
    time = pd.Timestamp("2024-04-01") + pd.to_timedelta(rng.exponential(60, count).cumsum(), "s")
    seconds = rng.exponential(1200, count)
    trips = pd.DataFrame({"time": time, "origin": "a", "destination": "a", "seconds": seconds})
    keys = {"city": town({("a", "a"): (1200, 10)}), "trips": trips, "policy": "nearest"}
    keys |= {"min_minutes": 0, "max_minutes": 9999, "waiting": {"patience_seconds": 86_400}}

    def on_time(cars):
        lost = 1 - erlang_served(cars, 20)
        waits = lost / (1 - 20 / cars * (1 - lost))
        return 1 - waits * math.exp(-(cars - 20) * 300 / 1200)

    share = ridesim.run(**keys, fleet=cars, within=300).results["on_time_share"].item()
    assert share == pytest.approx(on_time(cars), abs=0.012)
    assert on_time(24) < 0.92 < on_time(25)
    assert ridesim.size(**keys, within=300, serve=0.92).results["fleet"].item() == 25


def test_a_lost_rider_is_not_on_time_and_one_at_the_limit_is():
    keys = {"city": one_zone(), "policy": "nearest", "fleet": 15, "reps": 2}
    rows = ridesim.run(**keys, sweep={"within": [119, 120]}).results
    assert rows["on_time_share"].tolist() == [0, rows["served_share"][1]]
    assert rows["served_share"][1] < 0.8


def peaked():
    made = tables({("a", "a"): (120, 10)})
    rates = {"start": ["00:00", "08:00", "16:00"], "per_hour": [60, 900, 300]}
    return made | {"demand": pd.DataFrame({"origin": "a", "destination": "a", **rates})}


def test_shifts_take_about_the_fewest_hours_and_vehicles_by_erlang():
    served = {n: [erlang_served(cars, n / 30) * n for cars in range(50)] for n in (60, 900, 300)}
    fewest = min(
        sum(cars) + max(cars) / 2  # a vehicle counts for half a shift
        for cars in itertools.product(range(8), range(50), range(25))
        if sum(served[n][c] for n, c in zip(served, cars, strict=True)) >= 0.95 * 1260
    )
    keys = {"city": peaked(), "policy": "nearest", "reps": 6, "jobs": 1}
    study = ridesim.size(**keys, serve=0.95, shift_hours=8)
    row, plan = study.results.iloc[0], study.shifts
    assert row["shift_count"] + row["fleet"] / 2 == pytest.approx(fewest, rel=0.04)
    assert row["fresh_share"] != row["served_share"]
    assert row["fresh_share_high"] >= 0.95
    assert row["served_share"] >= 0.95
    assert row["duty_hours_saved"] == pytest.approx(24 * row["flat_fleet"] - row["duty_hours"])
    assert plan["on_duty"].tolist() == sum(np.roll(plan["starting"], h) for h in range(8)).tolist()
    pasted = ridesim.run(**keys, start="00:00", hours=24, **tomllib.loads(row["scenario_keys"]))
    assert pasted.results["served"].item() == row["served"]
    assert pasted.by_hour["duty_hours"].tolist() == pytest.approx(plan["on_duty"].tolist(), abs=1)


def test_the_most_profitable_roster_is_erlangs():
    def profit(per_hour):
        return 8 * max(10 * per_hour * erlang_served(n, per_hour / 30) - 150 * n for n in range(50))

    keys = {"city": peaked(), "policy": "nearest", "reps": 4, "costs": {"per_duty_hour": 150}}
    row = ridesim.size(**keys, best=True, shift_hours=8, jobs=1).results.iloc[0]
    assert row["fresh_payoff"] == pytest.approx(sum(map(profit, (60, 900, 300))), rel=0.04)
    assert row["payoff"] > 2 * row["flat_payoff"]


def test_a_day_that_warms_up_in_its_first_hour_has_shifts_past_midnight():
    keys = {"city": peaked(), "policy": "nearest", "reps": 1, "jobs": 1}
    plan = ridesim.size(**keys, start="13:00", hours=23, warmup=1, serve=0.9, shift_hours=8).shifts
    on_duty = plan.set_index("hour")["on_duty"]
    assert len(plan) == 24
    assert on_duty[5] < on_duty[11] / 5


def test_shifts_in_part_of_a_day_start_and_end_within_it():
    keys = {"city": peaked(), "policy": "nearest", "start": "06:00", "hours": 12, "reps": 2}
    plan = ridesim.size(**keys, serve=0.9, shift_hours=5).shifts
    assert plan["hour"].tolist() == list(range(6, 18))
    assert plan["on_duty"].sum() == 5 * plan["starting"].sum()


def test_the_warm_up_of_a_shift_plan_has_the_first_hours_cars():
    keys = {"city": peaked(), "policy": "nearest", "start": "15:00", "hours": 3, "reps": 1}
    study = ridesim.size(**keys, warmup=2, serve=0.9, shift_hours=1, jobs=1)
    on_duty = study.shifts["on_duty"].tolist()
    assert on_duty[0] > 2 * on_duty[-1]  # else the evening's cars would do for the warm-up
    plan = tomllib.loads(study.results["scenario_keys"].item())
    earlier = ridesim.run(**keys | {"start": "13:00"}, **plan, warmup=0)
    assert earlier.by_hour["duty_hours"].tolist() == pytest.approx([on_duty[0]] * 3)


def unequal():
    """Two zones that share no cars. Half of the fleet starts in each."""
    made = tables({(z, z): (1200, 10) for z in "ab"}, None, {("a", "a"): 6, ("b", "b"): 60})
    made["zones"] = made["zones"].assign(name=["Ash", "Birch"], borough=["North", "South"])
    return made


def test_a_floor_holds_in_the_worst_zone_that_has_enough_riders():
    keys = {"city": unequal(), "first_positions": {"a": 1, "b": 9}, "serve": 0.5} | LONG
    study = ridesim.size(**keys, zone_floor=0.85)
    assert erlang_served(3, 2) < 0.85 < erlang_served(4, 2)
    assert study.results["fleet"].item() == 35  # the first that puts four cars in a
    boroughs = study.by_borough.query("fleet == 35")
    assert boroughs["borough"].tolist() == ["North", "South"]
    assert boroughs["served_share"].iloc[0] == pytest.approx(erlang_served(4, 2), abs=0.01)
    assert ridesim.size(**keys, zone_floor=0.85, zone_floor_riders=20_000).results["fleet"][0] < 30


def test_zones_are_listed_worst_first_by_name(cli):
    _, out, _ = cli("run", "--policy=nearest", "--fleet=3000", "--hours=1", "--reps=1", "--by=zone")
    rows = [line.split() for line in out.splitlines() if " Manhattan " in line]
    shares = [float(next(cell for cell in row if "%" in cell)[:-1]) for row in rows]
    assert len(shares) > 30
    assert shares == sorted(shares)
    assert "Midtown Center" in out
    assert json.loads(cli("run", "--hours=0.1", "--by=zone", "--json")[1])["by_zone"][0]["name"]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"best": True}, "costs.per_duty_hour=25"),
        ({"shift_hours": 8}, "--serve 0.95"),
        ({"serve": 0.9, "shift_hours": 8, "hours": 3}, "do not fit"),
        ({"best": True, "wait": 300}, "--wait is part of a target"),
        ({"serve": 0.9, "shift_hours": 8, "shifts": {"8:00": 1}}, "Leave out"),
        ({"serve": 0.9, "on_days": 0.9}, "--days separate"),
        ({"serve": 0.9, "days": "separate"}, "--trips"),
        ({"zone_floor": 0.9, "zone_floor_riders": 10**6}, "zone_floor_riders"),
    ],
)
def test_a_question_that_cannot_be_answered_says_what_it_lacks(keys, said):
    with pytest.raises(ridesim.InputError, match=said):
        ridesim.size(city=one_zone(), policy="nearest", **keys)
