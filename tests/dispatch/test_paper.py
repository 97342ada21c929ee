"""Pricing, costs, flexible drop-off, docks, scrip and the true optimum, against exact answers."""

import itertools
import math

import numpy as np
import pytest
import scipy.stats

import ridesim
from ridesim import InputError, simulate
from ridesim.dispatch.matching.congestion import inverse_sqrt, with_docks
from ridesim.model.levers.willingness import best_price
from ridesim.scenario.keys.levers import Pricing
from tests.towns import listed, one_zone, random_tables, random_town, town, write


def best(pricing, margin):
    willingness = pricing.distribution()
    return best_price(willingness.margins, willingness.quotes, margin)


@pytest.mark.parametrize("margin", [-3, -1.7, -0.4, 0, 0.6, 2])
def test_the_price_for_uniform_willingness(margin):
    buying, price = best(Pricing(low=0.5, high=2), margin)
    assert price == pytest.approx(np.clip((2 - margin) / 2, 0.5, 2), abs=1e-3)
    assert buying == pytest.approx((2 - price) / 1.5, abs=1e-3)


@pytest.mark.parametrize(
    ("willingness", "price"),
    [
        ("exponential", 0.75),  # without its truncation, an exponential's best price is its mean
        (scipy.stats.uniform(0, 4), 2),
        (lambda share: 4 * share, 2),
        ("own.py:quantile", 2),
        ([1] * 60 + [3] * 40, 3),
    ],
)
def test_other_willingness(willingness, price):
    write("own.py", "def quantile(share):\n    return 4 * share\n")
    found = best(Pricing(willingness=willingness, low=0, high=50), 0)[1]
    assert found == pytest.approx(price, abs=0.01)


def test_with_cars_to_spare_the_price_is_the_monopolists():
    # Willingness is uniform on 0 to 20 and a ride costs 4: the best price is 12, and 40% buy.
    keys = {"city": one_zone(600), "pricing": {"low": 0, "high": 2}, "costs": {"per_minute": 0.2}}
    plan = ridesim.plan(**keys)
    assert plan.payoff_per_hour == pytest.approx(600 * 0.4 * 8, rel=0.005)
    assert plan.payoff_per_hour >= 600 * 0.4 * 8 - 1e-3
    policies = ["mbp-pricing", "fixed-price,multiple=1.2", "static-price", "nearest"]
    results = ridesim.run(**keys, policy=policies, fleet=300, hours=20, reps=1).results
    assert results["mean_price"].tolist() == pytest.approx([12, 12, 12, 10], abs=0.4)
    assert results["served_share"].tolist() == pytest.approx([0.4, 0.4, 0.4, 0.5], abs=0.03)
    assert (results["served"] + results["lost_price_refused"] == results["requests"]).all()
    np.testing.assert_allclose(results["payoff"], results["revenue"] - 4 * results["served"])
    dear, cheap = (simulate(**keys, policy=p, fleet=300).rides["served"] for p in policies[1::2])
    assert cheap[dear].all()  # the same riders


def test_scarce_cars_raise_the_price():
    keys = {"city": one_zone(600), "pricing": {"low": 0, "high": 2}, "fleet": 50}
    assert ridesim.plan(**keys).rides["price"].item() == pytest.approx(15)  # 150 rides an hour
    result = ridesim.run(**keys, policy="mbp-pricing", hours=20, reps=1).results.iloc[0]
    assert result["mean_price"] == pytest.approx(15, abs=0.5)
    assert 0.85 < result["bound_share"] < 1


def test_costs_depend_on_the_cars_zone():
    made = random_tables(0, 2)
    made["travel"][["seconds", "fare", "km"]] = 600, 10, 5
    made["pickup"] = made["travel"].iloc[:, :2].set_axis(["car_zone", "rider_zone"], axis=1)
    made["pickup"]["seconds"] = 60, 240, 240, 60
    keys = {"city": made, "costs": {"per_minute": 0.1, "per_km": 0.4, "per_ride": 1}}
    trips = listed(*[(0, "a", "b", 900, 10)] * 2)
    rides = simulate(**keys, trips=trips, policy="nearest", fleet=2, first_positions="even").rides
    assert rides["payoff"].tolist() == pytest.approx([10 - 1 - 1.6 - 2.2, 10 - 1 - 1.9 - 2.8])
    made["demand"] = made["demand"].iloc[[1]].assign(per_hour=10)  # so every car comes from b
    assert ridesim.plan(**keys).payoff_per_hour == pytest.approx(10 * (10 - 1 - 1.4 - 2.8))


def test_mbp_refuses_a_ride_that_costs_more_than_it_pays():
    keys = {"city": one_zone(), "policy": "mbp", "fleet": 50}
    assert simulate(**keys, costs={"per_minute": 0.49}).rides["served"].any()
    assert not simulate(**keys, costs={"per_minute": 0.51}).rides["served"].any()


def test_flexible_dropoff_keeps_cars_out_of_a_dead_end():
    travel = {("a", "b"): (60, 10), ("a", "c"): (120, 10), ("c", "a"): (60, 10)}
    city = town(travel, None, {("a", "b"): 30, ("c", "a"): 30}, dropoff={("b", "c"): 2})
    assert ridesim.plan(city=city).payoff_per_hour == pytest.approx(30 * (8 + 10))
    for policy in "mbp", "fluid":
        rides = simulate(city=city, policy=policy, fleet=30, hours=30, warmup=10).rides
        late = rides[rides["measured"] & rides["served"] & (rides["origin"] == "a")]
        assert set(late["dropoff_zone"]) == {"c"}
        assert set(late["payoff"]) == {8}
        np.testing.assert_allclose(late["dropoff_s"] - late["pickup_s"], 120)


def test_the_constants_of_note_7():
    fleet, capacity = 100, np.array([20, 30, 50, np.inf])  # Σd̄ = 2
    f = with_docks(lambda share: inverse_sqrt(share, 4), fleet, capacity)
    assert f[:, 0] == pytest.approx(-2 / math.sqrt(10 / 120))  # empty, as without docks
    assert f[[0, 1], [20, 30]] == pytest.approx(f[2, 50])  # full
    assert f[range(4), [10, 15, 25, 50]] == pytest.approx(-2 / math.sqrt(1 / 2))  # even shares
    assert all(
        (np.diff(f[zone, : int(docks) + 1]) > 0).all() for zone, docks in enumerate(capacity[:3])
    )


def test_docks_follow_their_markov_chain():
    # With 4 bikes and 3 docks each, a holds 1 to 3, each twice as likely as the one before.
    travel = {("a", "b"): (0, 1), ("b", "a"): (0, 1)}
    city = town(travel, None, {("a", "b"): 100, ("b", "a"): 200}, capacity=[3, 3])
    result = ridesim.run(city=city, policy="nearest", fleet=4, hours=100).results.iloc[0]
    no_dock = (1 / 7 * 100 + 4 / 7 * 200) / 300
    assert result["lost_no_dock"] / result["requests"] == pytest.approx(no_dock, abs=0.01)
    assert result["lost_no_car_near"] == 0
    with pytest.raises(InputError, match="6 docks"):
        simulate(city=city, policy="nearest", fleet=6)


def test_a_ride_under_way_holds_its_dock():
    city = town({("a", "b"): (600, 1)}, capacity=[5, 1])
    keys = {"policy": "nearest", "fleet": 2, "first_positions": {"a": 1}}
    rides = simulate(city=city, trips=listed((0, "a", "b"), (1, "a", "b")), **keys).rides
    assert rides["reason"].tolist()[1] == "no dock"


def test_rewards_cut_both_kinds_of_outage():
    without, rewards = ridesim.run("bike-share", reps=1).results.iloc
    assert rewards["lost_no_dock"] < 0.8 * without["lost_no_dock"]
    assert rewards["lost_no_car_near"] < 0.8 * without["lost_no_car_near"]
    assert rewards["mean_price"] < without["mean_price"] == 0


def test_a_scrip_goes_to_the_able_provider_with_the_fewest():
    keys = {"city": "scrip", "policy": "mbp-plain", "first_positions": "even", "warmup": 0}
    rides = simulate(**keys, fleet=36).rides
    held = dict.fromkeys(range(1, 13), 3)
    columns = rides[rides["served"]][["origin", "destination", "dropoff_zone"]].astype(int)
    for member, usual, provider in columns.to_numpy():
        able = [m for m in held if (m - 1) // 3 == (usual - 1) // 3 and m != member]
        assert provider in able
        assert held[provider] == min(held[m] for m in able)
        held[member], held[provider] = held[member] - 1, held[provider] + 1
        assert held[member] >= 0
    random, always, mbp = ridesim.run("scrip", fleet=120, reps=1, hours=10).results["payoff"]
    assert random < always < mbp


def chain_payoff(city, fleet, serve):
    """The long-run payoff a request of a two-zone city; `serve[pair, cars in a]` is the policy."""
    (_, ab), (ba, _) = city.demand_per_hour.at(0) / city.demand_per_hour.at(0).sum()
    (_, pays_ab), (pays_ba, _) = city.fare.at(0)
    down, up = ab * np.append(0, serve[0]), ba * np.append(serve[1], 0)
    moves = np.diag(down[1:], -1) + np.diag(up[:-1], 1) + np.diag(1 - down - up)
    return (np.linalg.matrix_power(moves, 2**20) @ (down * pays_ab + up * pays_ba)).min()


def test_the_optimum_is_the_best_of_all_policies():
    city = town({("a", "b"): (0, 9), ("b", "a"): (0, -2)}, None, {("a", "b"): 40, ("b", "a"): 60})
    policies = np.reshape(list(itertools.product([0, 1], repeat=8)), (-1, 2, 4))
    exact = max(chain_payoff(city, 4, serve) for serve in policies)
    keys = {"policy": "optimal", "fleet": 4, "bound": "optimum", "hours": 300, "reps": 1}
    result = ridesim.run(city=city, **keys).results.iloc[0]
    assert result["payoff"] / result["bound_share"] == pytest.approx(exact * 100 * 300)
    assert result["bound_share"] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_no_policy_beats_the_optimum_nor_it_the_plan(seed):
    city = random_town(seed, 3, delays=False, capacity=[4, 4, None] if seed % 2 else None)
    keys = {"city": city, "fleet": 6, "dropoff_discount": 3 if seed > 1 else None}
    policies = ["optimal", "nearest", "mbp-plain", "mbp-plain,congestion=optimal"]
    results = ridesim.run(**keys, policy=policies, bound="optimum", hours=100, reps=1).results
    assert results["payoff"].max() < 1.005 * results["payoff"][0]
    assert results["bound_share"][0] == pytest.approx(1, abs=0.03)
    optimum = results["payoff"][0] / results["bound_share"][0]
    assert optimum <= ridesim.plan(**keys).payoff_per_hour * 100 * (1 + 1e-6)


def test_value_differences_make_a_better_congestion_function():
    policies = ["mbp-plain", "mbp-plain,congestion=optimal"]
    keys = {"city": "three-zones", "fleet": 10, "bound": "optimum", "hours": 100, "reps": 1}
    plain, informed = ridesim.run(**keys, policy=policies).results["bound_share"]
    assert plain < informed == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"city": one_zone()}, "no pickup or travel time"), ({"city": "network:9"}, "past the limit")],
)
def test_the_optimum_says_what_it_cannot_do(keys, message):
    with pytest.raises(InputError, match=message):
        ridesim.run(**keys, policy="nearest", fleet=50, bound="optimum")
