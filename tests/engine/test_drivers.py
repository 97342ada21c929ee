"""Drivers who decline, drift and are paid."""

import pandas as pd
import pytest
from hypothesis import given, settings

import ridesim
from tests.engine.test_pooling import POOLED, check_cars_are_in_one_place, on_line
from tests.engine.test_properties import POLICIES, scenarios, with_ahead
from tests.towns import erlang_served, listed, on_grid, one_zone, town

APART = listed(*[(n * 1500, "a", "a") for n in range(2500)])


@pytest.mark.parametrize("policy", ["nearest", "batch"])
@pytest.mark.parametrize(("cars", "accept"), [(1, 0.3), (4, 0.3), (3, 0.7)])
def test_n_cars_serve_one_less_the_chance_that_all_decline(cars, accept, policy):
    keys = {"city": one_zone(), "trips": APART, "policy": policy, "fleet": cars}
    rides = ridesim.simulate(**keys, drivers={"accept": accept, "decline_seconds": 20}).rides
    assert rides["served"].mean() == pytest.approx(1 - (1 - accept) ** cars, abs=0.025)
    assert (rides["declined_offers"][~rides["served"]] == cars).all()
    assert set(rides["reason"].dropna()) == {"drivers declined"}
    served = rides[rides["served"]]
    assert (served["wait_s"] - 20 * served["declined_offers"]).between(120, 130).all()


def test_it_holds_on_streets_and_when_pooled():
    trips = APART.assign(origin=0, destination=0)
    keys = {"city": on_grid(3, 3), "positions": "streets", "trips": trips, "fleet": 3}
    for policy in "nearest", "insertion", "pool-batch":
        rides = ridesim.simulate(**keys, policy=policy, drivers={"accept": 0.4}).rides
        assert rides["served"].mean() == pytest.approx(1 - 0.6**3, abs=0.025)


def test_each_driver_answers_a_rider_alike_under_any_policy():
    keys = {"city": one_zone(), "trips": APART, "fleet": 2, "drivers": {"accept": 0.4}}
    one, other = (ridesim.simulate(**keys, policy=p).rides["served"] for p in ("nearest", "batch"))
    assert one.tolist() == other.tolist()


def test_by_pay_half_accept_at_the_wanted_pay():
    """The ride pays 8 for 20 minutes, which is 24 an hour."""
    keys = {"city": one_zone(), "trips": APART, "policy": "nearest", "fleet": 1}
    keys |= {"drivers": {"accept": "by-pay", "commission": 0.2}}
    rows = ridesim.run(**keys, sweep={"drivers.wanted_per_hour": [24, 16]}).results
    assert rows["served_share"].tolist() == pytest.approx([0.5, 81 / 97], abs=0.025)


def test_a_users_driver():
    seen = []

    def picky(offer):
        seen.append(offer)
        return offer.car == 2

    keys = {"city": one_zone(), "trips": APART[:3], "policy": "nearest", "fleet": 3}
    rides = ridesim.simulate(**keys, drivers={"accept": picky, "commission": 0.1}).rides
    assert rides["car"].tolist() == [2, 2, 2]
    assert (seen[0].pickup_seconds, seen[0].trip_seconds, seen[0].pay) == (120, 1080, 9)
    with pytest.raises(ridesim.InputError, match="gave 'yes'"):
        ridesim.simulate(**keys, drivers={"accept": lambda _: "yes"})


@pytest.mark.parametrize(
    ("drivers", "pay"),
    [
        ({"commission": 0.25}, 7.5),
        ({"per_minute": 0.5}, 9),
        ({"per_minute": 0.3, "commission": 0.3}, 7),
    ],
)
def test_pay_is_a_share_or_a_rate_or_the_greater(drivers, pay):
    trips = listed((0, "a", "a"), (60, "a", "a"), (1500, "a", "a"))
    keys = {"city": one_zone(), "trips": trips, "policy": "nearest", "hours": 1, "fleet": 2}
    row = ridesim.run(**keys, drivers=drivers).results.iloc[0]
    assert (row["pay_per_hour"], row["platform_take"]) == pytest.approx((1.5 * pay, 30 - 3 * pay))
    assert (row["p10_pay_per_hour"], row["p90_pay_per_hour"]) == pytest.approx(
        (1.1 * pay, 1.9 * pay)
    )


def test_the_spread_of_pay_is_over_hours_on_duty():
    """Each driver has one ride of 10. One works the whole hour, and the other half of it."""
    trips = listed((0, "a", "a"), (60, "a", "a"))
    keys = {"city": one_zone(), "trips": trips, "policy": "nearest", "hours": 1, "fleet": 2}
    keys |= {"shifts": {"08:00": 1, "08:30": 0.5}, "drivers": {"commission": 0}}
    row = ridesim.run(**keys).results.iloc[0]
    assert row["duty_hours"] == pytest.approx(1.5)
    assert (row["p10_pay_per_hour"], row["p90_pay_per_hour"]) == pytest.approx((11, 19))


ON_THE_WAY = [(0, 1, 6), (30, 2, 4)]  # the first rides 3 blocks alone, and 2 with the second
TURNING_BACK = [(0, 0, 9), (130, 1, 5)]  # 9 alone, of which 4 are a detour, and 4 together


@pytest.mark.parametrize(
    ("trips", "drivers", "stop_s", "pay"),
    [
        (ON_THE_WAY, {"per_minute": 0.5}, 0, [2, 0.5]),
        (ON_THE_WAY, {"per_km": 4}, 0, [4, 1]),
        (ON_THE_WAY, {"per_minute": 1}, 30, [5.5, 1.5]),
        (ON_THE_WAY, {"per_minute": 1, "commission": 0.7}, 0, [4, 3]),
        (TURNING_BACK, {"per_minute": 1, "per_km": 4}, 0, [22, 4]),
    ],
)
def test_pooled_rides_split_the_minutes_and_km_that_they_share(trips, drivers, stop_s, pay):
    """A block takes a minute and is 250 m long, and each rider pays 10."""
    run, keys = on_line(trips, pooling={"stop_seconds": stop_s}, drivers=drivers, hours=1)
    assert run.rides["driver_pay"].tolist() == pytest.approx(pay)
    row = ridesim.run(**keys).results.iloc[0]
    assert (row["pay_per_hour"], row["platform_take"]) == pytest.approx((sum(pay), 20 - sum(pay)))


@pytest.mark.parametrize(
    ("trips", "policy", "shown"),
    [
        (ON_THE_WAY, "insertion", [11, 1]),
        (TURNING_BACK, "insertion", [19, 5]),  # after its first stop it turns at junction 2
        ([(0, 1, 6), (1, 2, 4)], "pool-batch", [6, 6]),
    ],
)
def test_a_pooled_offer_shows_the_pay_that_it_adds(trips, policy, shown):
    """A block pays 2, and a stop 0.50."""
    seen = []
    drivers = {"per_minute": 1, "per_km": 4, "accept": lambda offer: not seen.append(offer.pay)}
    run, _ = on_line(trips, policy, {"stop_seconds": 30}, drivers=drivers)
    assert seen == pytest.approx(shown)
    assert run.rides["driver_pay"].sum() == pytest.approx(sum(shown))


def test_by_pay_a_driver_takes_a_rider_who_adds_no_time():
    """The first ride pays 60 an hour. Those on its way add no pay, and no work."""
    drivers = {"per_minute": 1, "accept": "by-pay", "wanted_per_hour": 6}
    run, _ = on_line([(0, 0, 11), (1, 8, 9), (2, 9, 10), (3, 10, 11)], drivers=drivers)
    assert run.rides["served"].all()


@given(POOLED)
@settings(max_examples=40)
def test_a_pooled_driver_is_paid_once_for_each_minute_with_anyone_aboard(keys):
    rides = ridesim.simulate(**keys, drivers={"per_minute": 60}).rides
    for _, own in rides[rides["served"]].sort_values("pickup_s").groupby("car"):
        out_s = own["dropoff_s"] + keys.get(
            "alighting_seconds", keys["pooling"].get("stop_seconds", 0)
        )
        empty_s = (own["pickup_s"] - out_s.cummax().shift()).clip(lower=0).sum()
        loaded_s = out_s.max() - own["pickup_s"].min() - empty_s
        assert own["driver_pay"].sum() == pytest.approx(loaded_s, abs=0.01)


def test_the_largest_fleet_that_pays_is_erlangs():
    exact = max(cars for cars in range(1, 99) if 60 * 7.5 * erlang_served(cars, 20) / cars >= 16.1)
    keys = {"city": one_zone(), "policy": "nearest", "hours": 1000, "reps": 3, "bound": "none"}
    keys |= {"drivers": {"commission": 0.25}, "jobs": 1}
    assert ridesim.size(**keys, pay=16.1).results["fleet"].item() == exact
    none = ridesim.size(**keys, pay=30).results.iloc[0]
    assert pd.isna(none["fleet"])
    assert "No fleet pays 30 an hour" in none["note"]


def test_drivers_drift_to_where_fares_have_been():
    pairs = [(a, b) for a in "abc" for b in "abc"]
    city = town(dict.fromkeys(pairs, (300, 10)), {(z, z): 60 for z in "abc"}, {("a", "b"): 60})
    keys = {"city": city, "fleet": 30, "hours": 6}
    stay, drift = (
        ridesim.simulate(**keys, policy=f"nearest,reposition={r}") for r in ("none", "drift")
    )
    assert stay.rides["served"].sum() == 30
    assert drift.rides["served"].mean() > 0.95
    assert set(drift.moves["destination"]) == {"a"}


@given(scenarios(POLICIES, with_ahead))
@settings(max_examples=35)
def test_with_every_other_lever_each_request_is_accounted_for(keys):
    keys = {"reposition": {"rule": "drift"}} | keys | {"drivers": {"accept": 0.5}}
    slow, fast = (ridesim.simulate(**keys, engine=engine) for engine in ("simpy", "compiled"))
    pd.testing.assert_frame_equal(slow.rides, fast.rides, check_exact=True)
    assert (fast.rides["served"] == fast.rides["reason"].isna()).all()
    assert (fast.rides["declined_offers"] <= keys["fleet"]).all()
    check_cars_are_in_one_place(fast)


class Bundle(ridesim.Policy):
    """Offers each rider together with the first, whom the driver will never take."""

    pools = True

    def choose(self, request, idle_cars):
        riders = sorted({0, request.id})
        return ridesim.Route(
            0, [(rider, kind) for kind in ("pickup", "dropoff") for rider in riders]
        )

    def start(self, briefing):
        self.cars = briefing.cars


def test_a_route_that_was_refused_is_not_offered_for_ever():
    class Checking(Bundle):
        def choose(self, request, idle_cars):
            self.asked = getattr(self, "asked", 0) + 1
            assert self.asked < 50
            route = super().choose(request, idle_cars)
            return None if self.cars.check(route).broken else route

    keys = {"city": on_grid(3, 3), "positions": "streets", "fleet": 1, "policy": Checking}
    keys |= {"trips": listed((0, 0, 0), (30, 0, 0)), "waiting": {"patience_seconds": 120}}
    assert (
        not ridesim.simulate(**keys, drivers={"accept": lambda o: o.request_id > 0})
        .rides["served"]
        .any()
    )
