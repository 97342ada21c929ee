"""The riders and the first positions that a scenario gives, and what policies are told."""

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim import InputError, simulate
from tests.towns import LINE, listed, one_zone, play, random_tables, random_town


def test_mbp_reads_no_demand_and_fluid_reads_only_the_estimates():
    drawn = simulate(city=random_town(1), policy="nearest", fleet=1, hours=10).rides
    trips = listed(*drawn[["request_s", "origin", "destination"]].to_numpy())
    blind = {name: table for name, table in random_tables(1).items() if name != "demand"}
    one, other = (
        simulate(city=c, trips=trips, policy="mbp", fleet=12) for c in (blind, random_town(1))
    )
    pd.testing.assert_frame_equal(one.rides, other.rides)
    with pytest.raises(InputError, match="no demand table"):
        simulate(city=blind, trips=trips, policy="fluid", fleet=12)


def test_estimates_far_from_the_replay_are_warned_of(caplog):
    keys = {"city": one_zone(), "trips": listed((0, "a", "a")), "fleet": 5}
    simulate(**keys, policy="mbp")
    simulate(**keys, policy="fluid", estimates={"multiplier": 0.02})
    assert not caplog.text
    simulate(**keys, policy="fluid")
    assert "expects 60 requests and the replay has 1, which misleads fluid" in caplog.text


@pytest.mark.parametrize("estimates", [{"noise": 1}, {"city": "network:3"}])
def test_wrong_estimates_hurt_fluid_and_not_mbp(estimates):
    keys = {"city": "three-zones", "policy": ["fluid", "mbp-plain"], "fleet": 100, "hours": 5}
    right, wrong = (ridesim.run(**keys, estimates=e).results["payoff"] for e in ({}, estimates))
    assert wrong[0] < 0.95 * right[0]
    assert wrong[1] == right[1]


def test_demand_follows_the_time_of_day_and_the_multiplier():
    made = random_tables(0)
    rows = [("00:00", "a", "b", 100), ("06:00", "b", "a", 400)]
    made["demand"] = pd.DataFrame(rows, columns=["start", "origin", "destination", "per_hour"])
    keys = {"start": "03:00", "hours": 6, "warmup": 1, "demand_multiplier": 2}
    rides = simulate(city=made, policy="nearest", fleet=1, **keys).rides
    early = rides["request_s"] < 6 * 3600
    assert (rides["origin"] == "a").equals(early.rename("origin"))
    assert [early.sum(), (~early).sum()] == pytest.approx([800, 2400], rel=0.1)
    assert (~rides["measured"]).sum() == pytest.approx(200, rel=0.2)


@pytest.mark.parametrize("multiplier", [0.5, 2.5])
def test_a_multiplier_thins_or_copies_a_record(multiplier):
    rides = play([(n, "a", "b") for n in range(2000)], {"a": 1}, demand_multiplier=multiplier).rides
    assert len(rides) == pytest.approx(2000 * multiplier, rel=0.06)
    assert rides["request_s"].is_monotonic_increasing


def test_where_cars_start():
    def first(placement, rep=0):
        keys = {"trips": listed((1, "a", "b"), (2, "a", "b"), (3, "c", "b")), "fleet": 3000}
        run = simulate(city=LINE, policy="nearest", first_positions=placement, rep=rep, **keys)
        return run.idle_cars.iloc[0].tolist()

    assert first("even") == [1000, 1000, 1000]
    assert first({"b": 1, "c": 2}) == [0, 1000, 2000]
    assert first("demand") == pytest.approx([2000, 0, 1000], abs=80)
    # Uniform on the simplex, one of three shares is Beta(1, 2): its deviation is √(1/18).
    assert np.std([first("simplex", n)[0] / 3000 for n in range(60)]) == pytest.approx(
        0.236, abs=0.05
    )
