"""A driver's response, time at the kerb, and what a wait costs: in rides, plans and bounds."""

import numpy as np
import pytest

import ridesim
from tests.engine.test_pooling import POOLERS, on_line, times
from tests.towns import EIGHT, erlang_served, listed, one_zone, play

TIMES = {"response_seconds": 120, "boarding_seconds": 90, "alighting_seconds": 30}


@pytest.mark.parametrize("more", [{}, {"response_spread": 1}, {"pooling": {"seats": 1}}])
def test_one_zone_is_erlangs_loss_system_with_rides_of_24_minutes(more):
    keys = {"city": one_zone(), "policy": "nearest", "fleet": 20, "hours": 2000, "reps": 2}
    study = ridesim.run(**keys | TIMES | more, jobs=1)
    result = study.results.iloc[0]
    served = erlang_served(20, 24)
    assert result["served_share"] == pytest.approx(served, abs=0.004)
    assert result["mean_wait_s"] == pytest.approx(240, abs=1)
    cars_a_minute = served / 20  # by Little's law, as one rider comes each minute
    assert result["utilization"] == pytest.approx(24 * cars_a_minute, abs=0.004)
    assert result["occupied_share"] == pytest.approx(20 * cars_a_minute, abs=0.004)
    assert result["dwell_hours"] / 2000 == pytest.approx(2 * served, rel=0.005)
    assert study.by_zone["empty_share"].item() == pytest.approx(4 / 23.5, abs=0.002)
    states = study.timeline[["idle_cars", "pickup_cars", "dwell_cars", "loaded_cars"]]
    np.testing.assert_allclose(states.sum(axis=1), 20)
    assert states.mean()[1:].tolist() == pytest.approx(served * np.array([4, 2, 18]), rel=0.01)


@pytest.mark.parametrize("policy", ["nearest", "insertion"])
@pytest.mark.parametrize("pooling", [False, True])
def test_a_ride_on_streets_by_hand(policy, pooling):
    keys = on_line([(0, 2, 5), (539, 5, 6), (540, 5, 6)], policy, **TIMES)[1]
    keys |= {
        "pooling": {"seats": 1} if pooling else None,
        "waiting": {"longest_pickup_seconds": 240},
    }
    run = ridesim.simulate(**keys)
    assert times(run)[0] == [240, 510]
    assert run.rides["sent_s"][0] - EIGHT == 120
    if policy == "nearest":  # the car is free once the rider is out
        assert times(run)[1:] == [[-1, -1], [660, 810]]


@pytest.mark.parametrize(("asks_s", "sent_s"), [(700, 900), (800, 920), (890, 1010)])
def test_a_driver_responds_during_the_ride_before(asks_s, sent_s):
    trips = [(0, "a", "b"), (asks_s, "b", "c")]  # the first is over at 120 + 60 + 90 + 600 + 30 s
    rides = play(trips, {"a": 1}, **TIMES, ahead_seconds=200, spread_times=False).rides
    assert (rides["sent_s"][1] - EIGHT, rides["wait_s"][1]) == (sent_s, sent_s + 60 - asks_s)


@pytest.mark.parametrize("policy", POOLERS)
def test_a_pooled_car_sets_out_for_no_rider_before_its_response(policy):
    trips = [(0, 1, 9), (200, 4, 8)]
    rides = on_line(trips, policy, response_seconds=100, boarding_seconds=20)[0].rides
    assert rides["shared"].all()
    assert (rides["sent_s"] - rides["request_s"] >= 100 - 1e-6).all()


def test_stop_seconds_sets_both_dwells_unless_one_is_given():
    trips = [(0, 1, 6), (30, 2, 4)]
    both = on_line(trips, boarding_seconds=20, alighting_seconds=20)[0]
    assert times(both) == times(on_line(trips, pooling={"stop_seconds": 20})[0])
    one = on_line(trips, pooling={"stop_seconds": 20}, alighting_seconds=0)[0]
    assert times(one) == [[60, 400], [140, 280]]


def test_responses_are_lognormal_and_the_same_for_every_policy():
    keys = {"city": one_zone(), "fleet": 99, "hours": 200, "response_seconds": 60}
    one, other = (
        ridesim.simulate(**keys, response_spread=0.5, policy=policy).rides.eval(
            "sent_s - request_s"
        )
        for policy in ("nearest", "random")
    )
    assert one.equals(other)
    assert [one.mean(), one.std()] == pytest.approx([60, 30], rel=0.03)
    assert one.median() == pytest.approx(60 / 1.25**0.5, rel=0.02)


def test_a_pooled_dispatcher_cannot_pick_the_quick_responses():
    keys = {"city": one_zone(), "fleet": 99, "hours": 5, "response_seconds": 120}
    keys |= {"response_spread": 1, "waiting": {"longest_pickup_seconds": 300}}
    rides = ridesim.simulate(**keys, policy="insertion", pooling={"seats": 1}).rides
    assert rides["served"].all()
    assert rides["wait_s"].max() == pytest.approx(300)
    assert rides["wait_s"].min() < 150
    dear = {"costs": {"per_wait_minute": 2.6}, "policy": "mbp-pool"}  # over the fare, on average
    assert not ridesim.simulate(**keys | dear).rides["served"].any()


def test_a_dispatcher_is_told_the_expected_times_and_costs():
    seen = []

    class Watching(ridesim.Policy):
        def start(self, briefing):
            seen.append(briefing.per_wait_minute)

        def choose(self, request, idle_cars):
            pickup = request.pickups[0]
            seen.append([request.trip_seconds, request.payoff, pickup.seconds, pickup.cost])
            return super().choose(request, idle_cars)

    keys = {"costs": {"per_wait_minute": 0.5}, "waiting": {"patience_seconds": 999}} | TIMES
    trips = [(0, "a", "a"), (300, "a", "a")]
    rides = play(trips, {"a": 1}, Watching, **keys, spread_times=False).rides
    assert seen[0] == 0.5
    assert seen[1] == pytest.approx([720, 10, 180, 1.5])
    assert seen[-1] == pytest.approx([720, 10 - 5, 180, 1.5])  # having waited for ten minutes
    assert rides["payoff"].tolist() == pytest.approx([8.5, 3.5])


@pytest.mark.parametrize("policy", ["mbp", "mbp-batch", "mbp-forecast", "mbp-pool"])
def test_a_ride_that_does_not_pay_for_its_wait_is_declined(policy):
    keys = {"city": one_zone(), "policy": policy, "fleet": 60, "hours": 1, "response_seconds": 120}
    cheap, dear = (
        ridesim.simulate(**keys, costs={"per_wait_minute": cost}).rides["served"].mean()
        for cost in (0.1, 9)
    )
    assert (cheap, dear) == (1, 0)


def test_the_plan_counts_them():
    keys = {"city": one_zone(), "costs": {"per_wait_minute": 0.5}} | TIMES
    plan = ridesim.plan(**keys)
    assert (plan.fluid_fleet, plan.payoff_per_hour) == pytest.approx((24, 60 * (10 - 2)))
    assert ridesim.plan(**keys, ahead_seconds=120).fluid_fleet == pytest.approx(22)


@pytest.mark.parametrize(("asks_s", "bound"), [(1380, 8), (1500, 16)])
def test_the_hindsight_bound_counts_them(asks_s, bound):
    keys = {"city": one_zone(), "trips": listed((0, "a", "a"), (asks_s, "a", "a")), "fleet": 1}
    keys |= {"policy": "nearest", "costs": {"per_wait_minute": 0.5}, "spread_times": False}
    result = ridesim.run(**keys, **TIMES, bound="hindsight", jobs=1).results.iloc[0]
    assert result["payoff"] == pytest.approx(bound)
    assert result["bound_share"] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(("asks_s", "cars"), [(1319, 2), (1320, 1)])
def test_the_fewest_cars_allow_for_the_kerb(asks_s, cars):
    keys = {"city": one_zone(), "trips": listed((0, "a", "a"), (asks_s, "a", "a")), "jobs": 1}
    result = ridesim.size(**keys, **TIMES, policy="hindsight", spread_times=False).results.iloc[0]
    assert result["fleet"] == cars
    assert result["dwell_hours"] > 0


def test_drivers_are_paid_for_the_kerb():
    keys = {"drivers": {"commission": 1, "per_minute": 1}} | TIMES
    assert play([(0, "a", "b")], {"a": 1}, **keys).rides["driver_pay"].item() == pytest.approx(12)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            {"waiting": {"longest_pickup_seconds": 200}},
            "response of 120 s.* Raise waiting.* to 240 or more",
        ),
        ({"pooling": {"longest_delay_seconds": 300}}, "longest_delay_seconds to 330 or more"),
        ({"response_seconds": -1}, "response_seconds"),
        ({"response_minutes": 1}, "Did you mean 'response_seconds'"),
        ({"dwell": 1}, "Did you mean 'boarding_seconds'"),
        ({"costs": {"per_wait_hour": 1}}, "Did you mean 'costs.per_wait_minute'"),
    ],
)
def test_mistaken_keys_and_times_that_leave_nobody_served_are_refused(keys, said):
    with pytest.raises(ridesim.InputError, match=said):
        ridesim.run(**{"city": one_zone()} | TIMES | keys)


def test_a_response_does_not_use_up_the_usual_reach_on_streets():
    keys = on_line([(0, 10, 5)], "nearest")[1] | {"pooling": None, "response_seconds": 700}
    assert ridesim.simulate(**keys).rides["wait_s"].item() == pytest.approx(1300)


def test_a_target_that_the_response_rules_out_is_refused():
    with pytest.raises(ridesim.InputError, match="includes the response of 120 s"):
        ridesim.size(city=one_zone(), serve=0.8, wait=100, **TIMES)


def test_a_wait_that_costs_more_than_the_fare_is_warned_of():
    keys = {"city": one_zone(), "policy": "nearest", "fleet": 25, "reps": 1}
    about = ridesim.run(**keys, costs={"per_wait_minute": 18}).about
    assert about["warning_codes"] == ["costs_above_fares"]
    assert "costs.per_wait_minute" in about["warnings"][0]


def test_the_plan_says_that_it_leaves_pooling_out(caplog):
    pooled = ridesim.plan(city="manhattan-30", hours=1, pooling={"longest_delay_seconds": 300})
    assert "takes no account of pooling" in caplog.text
    assert pooled.fluid_fleet == ridesim.plan(city="manhattan-30", hours=1).fluid_fleet
