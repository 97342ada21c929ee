"""The policies that plan on a forecast, in towns where the right plan can be worked by hand."""

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim.model.tariff import Tariff
from ridesim.planning.empty_routing import move_shares
from ridesim.planning.learned_values import SLOT_S, learned_values
from ridesim.planning.market import Market
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.file import load_scenario
from ridesim.scenario.loader import Loader
from tests.towns import listed, on_grid, one_zone, town

# A ride to b pays more, but nobody ever comes back from there.
TRAP = town(
    {("a", "a"): (600, 10), ("a", "b"): (600, 14), ("b", "a"): (600, 10)},
    {("a", "a"): 0, ("b", "b"): 0},
    {("a", "a"): 600, ("a", "b"): 200},
)
KEYS = {"city": TRAP, "fleet": 50, "first_positions": {"a": 1}, "hours": 4, "warmup": 0}


def test_a_dear_ride_into_a_trap_is_declined():
    greedy, wise = (ridesim.simulate(**KEYS, policy=p).rides for p in ("nearest", "mbp-forecast"))
    assert greedy[greedy["served"]]["destination"].eq("b").sum() == 50
    assert wise[wise["served"]]["destination"].eq("b").sum() <= 10
    assert wise["payoff"].sum() > 0.85 * 50 * 24 * 10


def test_learned_values_keep_cars_from_where_they_would_wait_for_hours():
    travel = {("a", "a"): (600, 10), ("a", "b"): (600, 14), ("b", "a"): (600, 10)}
    city = town(travel, None, {("a", "a"): 600, ("a", "b"): 200, ("b", "a"): 10})
    plain, learned = (
        ridesim.simulate(**KEYS | {"city": city}, policy=p).rides["payoff"].sum()
        for p in ("batch", "value-batch,discount=0.97")
    )
    assert learned > 1.5 * plain


def test_the_forecast_has_no_sight_of_the_future():
    rng = np.random.default_rng(0)
    trips = [(s, "a", "ab"[rng.random() < 0.3]) for s in np.sort(rng.uniform(0, 7200, 1500))]
    keys = KEYS | {"policy": "mbp-forecast", "start": "08:00", "hours": 2}
    whole, cut = (ridesim.simulate(**keys, trips=listed(*t)).rides for t in (trips, trips[:700]))
    assert whole["car"][:700].equals(cut["car"])
    assert 0.2 < cut["served"].mean() < 0.8


def test_the_days_level_is_learned():
    # Told of five times the riders, it would keep its cars for the dear rides that never come.
    city = town(
        {("a", "a"): (600, 10), ("a", "b"): (600, 4), ("b", "a"): (600, 4)},
        dict.fromkeys([("a", "a"), ("b", "a"), ("b", "b")], 0),
        {("a", "a"): 200, ("a", "b"): 200},
    )
    keys = {"city": city, "fleet": 100, "hours": 4, "warmup": 3, "policy": "mbp-forecast"}
    rides = ridesim.simulate(**keys, estimates={"multiplier": 5}).rides
    assert rides["served"][rides["measured"]].mean() > 0.9


def test_a_learned_value_is_the_discounted_earnings_of_a_car():
    keys = {"city": one_zone(2000), "policy": "nearest", "start": "00:00", "hours": 24, "warmup": 3}
    experiment = Experiment(load_scenario(None, keys | {"delays": "drawn"}), Loader(), {})
    day = experiment.simulation(experiment.policies[0], 200, 0)
    values = learned_values([(day.inputs, day.play())], 0.9)
    # A car is busy all but always, and earns 10 in 20 minutes.
    assert values.mean() == pytest.approx(10 / 1200 * SLOT_S / -np.log(0.9), rel=0.015)


def test_fluid_moves_bring_back_the_cars_that_the_plan_needs():
    city = town(
        {("a", "b"): (600, 10), ("b", "a"): (300, 10)},
        {("a", "a"): 0, ("b", "b"): 0},
        {("a", "b"): 300, ("b", "a"): 100},
    )
    keys = {"city": city, "fleet": 300, "hours": 6, "warmup": 2, "reps": 1, "bound": "none"}
    keys |= {"reposition": {"rule": "fluid", "every_minutes": 1}}
    result = ridesim.run(**keys, policy="nearest").results.iloc[0]
    assert result["served_share"] > 0.95
    assert result["empty_moves"] == pytest.approx(6 * 200, rel=0.08)


def test_fluid_moves_count_on_no_rider_being_declined():
    """With so few cars, a plan that could decline would serve a to a alone, and move none."""
    city = town(
        {("a", "a"): (300, 1), ("a", "b"): (900, 1), ("b", "a"): (900, 1)},
        {("a", "a"): 0, ("b", "b"): 0},
        {("a", "a"): 900, ("a", "b"): 100},
    )
    keys = {"city": city, "fleet": 60, "hours": 20, "warmup": 4, "reps": 1, "bound": "none"}
    keys |= {"reposition": {"rule": "fluid", "every_minutes": 0.2}}
    served = ridesim.run(**keys, policy="nearest").results["served_share"].item()
    assert served == pytest.approx(60 / (900 * 300 / 3600 + 100 * 1800 / 3600), rel=0.04)


def test_fluid_moves_are_those_of_braverman_and_others(shared):
    folder = shared / "data/instances/braverman-9"
    city = ridesim.load_city(folder)
    shares = move_shares(Market.at(city, Tariff("rides"), 0.0), 2000, 7200)
    theirs = pd.read_csv(folder / "fluid_routing.csv", index_col=0).to_numpy()
    assert shares == pytest.approx(theirs * (1 - np.eye(9)), abs=1e-4)


@pytest.mark.parametrize("policy", ["mbp-forecast", "value-batch", "fluid,reposition=fluid"])
def test_plans_do_without_distances_that_only_the_streets_have(policy):
    keys = {"city": on_grid(4, 4, 2), "positions": "streets", "costs": {"per_km": 0.1}}
    assert ridesim.simulate(**keys, policy=policy, fleet=20).rides["served"].mean() > 0.5
