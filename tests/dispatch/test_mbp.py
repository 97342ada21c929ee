"""MBP where the paper's rule alone goes wrong: small fleets, bursts, and riders who refuse."""

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim.dispatch.matching.forecast import MbpForecast
from ridesim.dispatch.matching.mbp import Mbp
from ridesim.dispatch.matching.scoring import Scoring
from ridesim.dispatch.requests import Pickup
from tests.towns import erlang_served, listed, one_zone, random_town, town

FAMILY = ["mbp", "mbp-centered", "mbp-forecast", "mbp-batch", "backpressure", "udoa", "dmw"]


def briefing_of(city, fleet, **keys):
    told = []

    class Spy(ridesim.Dispatcher):
        def start(self, briefing):
            told.append(briefing)

        def choose(self, request, idle_cars):
            return None

    ridesim.simulate(city=city, trips=listed((0, "a", "a")), policy=Spy, fleet=fleet, **keys)
    return told[0]


@pytest.mark.parametrize("fleet", [5, 10, 20])
def test_a_small_fleet_refuses_no_ride_that_is_worth_serving(fleet):
    keys = {"fleet": fleet, "hours": 100, "reps": 1, "bound": "none", "jobs": 1}
    policies = ["nearest", *FAMILY]
    nearest, *family = ridesim.run(city=one_zone(), policy=policies, **keys).results["served_share"]
    assert nearest == pytest.approx(erlang_served(fleet, 20), abs=0.02)
    assert family == pytest.approx([nearest] * len(FAMILY), rel=0.03)


@pytest.mark.parametrize("policy", ["mbp", "mbp-centered", "mbp-batch"])
def test_a_large_fleet_on_an_ordinary_day_follows_the_papers_rule(policy, monkeypatch):
    keys = {"policy": policy, "fleet": 2000, "start": "05:00", "hours": 2.5, "warmup": 0}
    usual = ridesim.simulate(**keys).rides["car"]
    monkeypatch.setattr(Scoring, "watch_for_bursts", lambda *_: None)
    monkeypatch.setattr("ridesim.dispatch.matching.mbp.largeness", lambda fleet: 1)
    assert usual.equals(ridesim.simulate(**keys).rides["car"])


@pytest.mark.parametrize("policy", ["mbp", "mbp-batch", "dmw"])
@pytest.mark.parametrize(("riders", "minutes", "fleet"), [(300, 0, 300), (2500, 3, 3000)])
def test_a_burst_is_served_while_there_are_cars(policy, riders, minutes, fleet):
    trips = listed(*((7 + n * minutes * 60 / riders, "a", "a") for n in range(riders)))
    rides = ridesim.simulate(city=one_zone(), trips=trips, policy=policy, fleet=fleet).rides
    assert (~rides["served"]).sum() <= riders // 100  # it takes a few riders to tell a burst


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_a_stadium_gets_every_car_within_reach(engine):
    keys = {"policy": "mbp", "fleet": 8000, "start": "20:00", "hours": 2, "warmup": 0}
    usual = ridesim.simulate(**keys).rides[["request_s", "origin", "destination"]]
    crowd = usual[usual["origin"] == "186"].sample(2000, replace=True, random_state=0)
    crowd["request_s"] = 21.5 * 3600 + np.linspace(0, 900, len(crowd))
    trips = pd.concat([usual, crowd]).rename(columns={"request_s": "time"})
    trips["time"] = pd.to_timedelta(trips["time"], "s")
    rides = ridesim.simulate(**keys, trips=trips, engine=engine).rides
    during = rides[rides["request_s"].between(21.5 * 3600, 21.75 * 3600)]
    assert (during["reason"] == "no car near").sum() > 500
    assert (during["reason"] == "declined").mean() < 0.02


def test_demand_that_stays_high_is_no_burst():
    # Rides pay 1 or 100, and the fleet can do little more than the dear ones.
    city = town({("a", "a"): (600, 50)}, {("a", "a"): 0})
    trips = listed(*((n + 0.5, "a", "a", 600, 100 if n % 4 else 1) for n in range(4 * 3600)))
    rides = ridesim.simulate(city=city, trips=trips, policy="mbp", fleet=450).rides
    late = rides[rides["request_s"] > 9 * 3600]
    assert (late["price"] == 1).mean() < 0.01


def test_a_burst_does_not_excuse_a_ride_that_loses_money():
    trips = listed(*((7, "a", "a", 600, 1 if n % 2 else 10) for n in range(200)))
    keys = {"city": one_zone(), "trips": trips, "fleet": 200, "costs": {"per_ride": 2}}
    for policy in "mbp", "mbp-batch":
        assert ridesim.simulate(**keys, policy=policy).rides["payoff"].sum() == 100 * 8


def test_the_forecast_takes_no_hint_from_the_fare_unless_asked(monkeypatch):
    seen = []
    monkeypatch.setattr(MbpForecast, "compiled", False)
    monkeypatch.setattr(MbpForecast, "zone_prices", lambda *_: [0])
    monkeypatch.setattr(MbpForecast, "worth", lambda _, zone, time_s: seen.append(time_s) or 0)
    keys = {"city": one_zone(), "trips": listed((0, "a", "a", 600, 30)), "fleet": 5}
    for policy in "mbp-forecast", "mbp-forecast,read_fare=true":
        ridesim.simulate(**keys, policy=policy)
    assert [then - now for then, now in (seen[:2], seen[2:])] == [120 + 1080, 120 + 3 * 1080]


@pytest.mark.parametrize("policy", ["mbp", "dmw", "mbp-batch", "batch"])
def test_riders_who_refuse_the_fare_might_as_well_not_have_come(policy):
    keys = {"policy": policy, "fleet": 2500, "first_positions": "even", "warmup": 0}
    keys |= {"start": "08:00", "hours": 0.5}
    rides = ridesim.simulate(**keys, pricing=True).rides
    buyers = rides[rides["reason"] != "price refused"]
    assert len(buyers) / len(rides) == pytest.approx(2 / 3, abs=0.02)
    trips = buyers[["origin", "destination"]].assign(time=pd.to_timedelta(buyers["request_s"], "s"))
    alone = ridesim.simulate(**keys, trips=trips).rides
    assert alone["payoff"][alone["measured"]].sum() == pytest.approx(
        buyers["payoff"][buyers["measured"]].sum(), rel=0.005
    )


def test_a_waiting_riders_work_counts_once_until_it_is_done():
    city = town({("a", "a"): (60, 10), ("b", "a"): (60, 10)}, {("a", "a"): 0, ("b", "b"): 0})
    request = ridesim.Request(0, 0, 1, 0, 1e6, 1e6, 600, [Pickup(1, 0, 0)])
    mbp = Mbp(price_minutes=1)
    mbp.start(briefing_of(city, fleet=2000))
    prices = []
    for request.is_new, idle_cars in (True, [9, 0]), (False, [9, 0]), (False, [9, 1]):
        mbp.choose(request, idle_cars)
        prices.append(mbp.time_price)
    assert prices == pytest.approx(np.array([1, 1, 2]) * 10 * 10 / 2000)


def test_the_batchs_time_price_finds_the_worth_of_the_last_ride_served():
    # Ten-minute rides pay 0 to 20, and the fleet can do 45% of them: the last one pays 11.
    rng, city = np.random.default_rng(0), town({("a", "a"): (600, 10)}, {("a", "a"): 0})
    trips = listed(*((n / 2, "a", "a", 600, rng.uniform(0, 20)) for n in range(2 * 7200)))
    run = ridesim.simulate(city=city, trips=trips, policy="mbp-batch", fleet=600)
    assert run.time_price.loc[9 * 3600.0 :].mean() == pytest.approx(1.1, abs=0.1)


@pytest.mark.parametrize(
    "keys",
    [
        {"fleet": 4000, "start": "19:00", "shifts": {"00:00": 1, "19:00": 0.4}},
        {"fleet": 500, "start": "08:00", "warmup": 0},
    ],
)
def test_a_fleet_that_is_far_too_small_is_no_burst(keys, monkeypatch):
    keys |= {"policy": "mbp", "hours": 1, "reps": 1, "bound": "none"}
    usual = ridesim.run(**keys).results["payoff"][0]
    monkeypatch.setattr(Scoring, "watch_for_bursts", lambda *_: None)
    assert usual == pytest.approx(ridesim.run(**keys).results["payoff"][0], rel=0.02)


def test_the_plans_prices_do_not_freeze_a_small_fleet():
    keys = {"city": random_town(3), "fleet": 8, "hours": 6, "bound": "none", "jobs": 1}
    plain, centered = ridesim.run(**keys, policy=["mbp", "mbp-centered"]).results["payoff"]
    assert centered == pytest.approx(plain, rel=0.1)
