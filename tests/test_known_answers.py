"""Results held against closed forms and against an independent implementation's figures."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import ridesim
from tests.towns import erlang_served, one_zone, town

# Share served, share of fares, and mean wait, for `nearest` and then `mbp`.
REPLAY = {
    3000: [(0.508, 0.501, 266), (0.573, 0.608, 208)],
    4000: [(0.647, 0.642, 252), (0.749, 0.770, 222)],
    5000: [(0.748, 0.745, 233), (0.891, 0.893, 251)],
    6000: [(0.818, 0.816, 218), (0.970, 0.966, 271)],
    8000: [(0.894, 0.893, 195), (0.997, 0.997, 275)],
}
MORNING = {"start": "08:00", "hours": 4, "warmup": 2, "payoff": "minutes"}


@pytest.mark.parametrize("delays", ["expected", "drawn"])
def test_one_zone_is_erlangs_loss_system(delays):
    assert erlang_served(20, 20) == pytest.approx(0.8411, abs=5e-5)
    keys = {"policy": "nearest", "fleet": 20, "hours": 2000, "reps": 4, "delays": delays}
    result = ridesim.run(city=one_zone(), **keys).results.iloc[0]
    assert result["served_share"] == pytest.approx(0.8411, abs=0.004)
    assert result["utilization"] == pytest.approx(0.8411, abs=0.004)  # Little's law
    assert result["empty_share"] == pytest.approx(0.1, abs=0.001)
    assert result["mean_wait_s"] == pytest.approx(120, abs=0.5)


def test_intervals_cover_the_answer_as_often_as_they_claim():
    keys = {"policy": "nearest", "fleet": 20, "hours": 50, "warmup": 3, "reps": 4, "bound": "none"}
    study = ridesim.run(city=one_zone(), confidence=0.8, sweep={"seed": range(100)}, **keys)
    ends = study.results[["served_share_low", "served_share_high"]]
    covered = (ends.iloc[:, 0] <= 0.8411) & (ends.iloc[:, 1] >= 0.8411)
    assert 69 <= covered.sum() <= 90  # 99% of the counts that a true 80% would give


def test_three_zones_reach_their_markov_chains_payoffs():
    keys = {"policy": ["nearest", "mbp-plain"], "fleet": [10, 30, 100], "hours": 100, "reps": 2}
    results = ridesim.run(city="three-zones", **keys).results
    exact = [0.15147, 0.42458, 0.15147, 0.46579, 0.15147, 0.47496]
    assert (results["payoff"] / results["requests"]).tolist() == pytest.approx(exact, abs=0.003)
    assert ridesim.plan(city="three-zones").payoff_per_hour == pytest.approx(0.475 * 3600)


@pytest.mark.parametrize(
    ("name", "ours"), [("three-zones", "three-zones"), ("one-zone", one_zone())]
)
def test_our_small_cities_are_the_known_cases(shared, name, ours):
    case, ours = ridesim.load_city(shared / "cases" / name), ridesim.load_city(ours)
    for table in "trip_seconds", "pickup_seconds", "fare", "demand_per_hour":
        np.testing.assert_array_equal(getattr(case, table).values, getattr(ours, table).values)


def test_the_replay_table(real_day):
    results = ridesim.run(**real_day, policy=["nearest", "mbp"], fleet=list(REPLAY)).results
    known = np.reshape(list(REPLAY.values()), (-1, 3))
    np.testing.assert_allclose(results[["served_share", "payoff_share"]], known[:, :2], atol=0.01)
    np.testing.assert_allclose(results["mean_wait_s"], known[:, 2], rtol=0.03)


def test_the_real_day_in_cents(real_day):
    city = ridesim.load_city(real_day["city"])
    trips = real_day["trips"].assign(fare=real_day["trips"]["fare"] * 100)
    cents = {"city": replace(city, fare=city.fare.times(100)), "trips": trips}
    one, other = (
        ridesim.simulate(**keys, policy="mbp", fleet=5000, engine="compiled").rides["car"]
        for keys in (real_day, cents)
    )
    assert one.equals(other)


def test_sizing_the_real_day(real_day):
    results = ridesim.size(**real_day, policy=["nearest", "mbp"], serve=0.95).results
    assert results["fleet"].tolist() == pytest.approx([11_650, 5_600], rel=0.03)


def test_the_plan_of_the_morning(shared):
    keys = {"city": shared / "cases/manhattan-63", **MORNING}
    free, scarce = ridesim.plan(**keys), ridesim.plan(**keys, fleet="0.75x")
    assert (free.payoff_per_hour, free.fluid_fleet) == pytest.approx((225_341, 4_684), abs=1)
    assert (scarce.fleet, scarce.payoff_per_hour) == pytest.approx((3_513, 184_147), abs=1)


@pytest.mark.parametrize(
    ("start", "known", "allowed"),
    [
        ("demand", [0.893, 0.895, 0.963, 0.834, 0.866, 0.884], 0.01),
        ("simplex", [0.789, 0.764, 0.902, 0.760, 0.750, 0.846], 0.02),
    ],
)
def test_the_stationary_table(shared, start, known, allowed):
    results = ridesim.run(
        "paper-excess",
        city=shared / "cases/manhattan-63",
        policy=["nearest", "fluid", "mbp"],
        fleet=["1.05x", "0.75x"],
        first_positions=start,
        reps=40,
        jobs=1,
    ).results
    assert results["bound_share"].tolist() == pytest.approx(known, abs=allowed)


def test_centring_gains_what_it_should(shared):
    keys = {"policy": "mbp-centered", "fleet": ["1.05x", "0.75x"], "warmup_policy": "fluid"}
    results = ridesim.run(city=shared / "cases/manhattan-63", **MORNING, **keys).results
    assert results["bound_share"].tolist() == pytest.approx([0.98, 0.92], abs=0.01)


def test_the_plans_prices_are_its_duals():
    # A to B pays 10 and B to A pays 2, each in half an hour; 6 an hour want the one, 9 the other.
    city = town(
        {("a", "b"): (1800, 10), ("b", "a"): (1800, 2)}, None, {("a", "b"): 6, ("b", "a"): 9}
    )
    free, scarce = ridesim.plan(city=city), ridesim.plan(city=city, fleet=3)
    assert (free.payoff_per_hour, free.fluid_fleet) == pytest.approx((72, 6))
    assert free.rides["served_share"].tolist() == pytest.approx([1, 2 / 3])
    assert np.diff(free.zones["zone_price"]) == pytest.approx(-2)
    assert (scarce.payoff_per_hour, *scarce.periods["time_price"]) == pytest.approx((36, 12 / 60))


def test_the_plan_warns_of_a_trap(caplog):
    travel = dict.fromkeys(itertools.product("abc", repeat=2), (60, 1))
    city = town(travel, None, {("a", "b"): 5, ("b", "a"): 5, ("a", "c"): 1})
    assert ridesim.plan(city=city).traps == ["c"]
    assert "never leave zone c" in caplog.text


def test_sizing_one_zone():
    assert erlang_served(23, 20) < 0.925 < erlang_served(24, 20)
    result = ridesim.size(city=one_zone(), policy="nearest", serve=0.925, hours=500).results.iloc[0]
    assert result["fleet_low"] <= result["fleet"] == 24 <= result["fleet_high"]


def test_sizing_says_when_no_fleet_will_do(cli):
    arguments = "--city", "bike-share", "--policy", "nearest", "--serve", "0.999", "--hours", "20"
    code, out, _ = cli("size", *arguments)
    assert code == 0
    assert "No fleet meets the target: with up to 239 cars" in out
    result = ridesim.size(city=one_zone(), policy="nearest", serve=0.5, wait=60).results.iloc[0]
    assert "mean wait of 120 s at best" in result["note"]
