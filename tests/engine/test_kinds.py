"""Fleets that mix kinds of vehicle, and riders who can use only some."""

import itertools

import numpy as np
import pytest

import ridesim
from ridesim.wording.headline import headline
from tests.towns import erlang_served, listed, one_zone, play, random_town, write

VANS = [{"name": "van", "share": 0.5, "has": ["wheelchair"], "seats": 6}, {"name": "car"}]
ONCE = {"reps": 1, "jobs": 1}


def test_where_all_need_a_van_the_vans_are_erlangs_servers():
    keys = {"vehicles": VANS, "needs": {"wheelchair": 1}, "hours": 1500}
    study = ridesim.run(city=one_zone(30), policy="nearest", fleet=20, **keys, **ONCE)
    assert study.results["served_share"][0] == pytest.approx(erlang_served(10, 10), abs=0.008)
    assert study.by_vehicle.set_index("vehicle")["served"]["car"] == 0


def markov_served(vans, cars, choosy, others):
    """The shares served of two streams, if the others take a van only when no car is free."""
    states = list(itertools.product(range(vans + 1), range(cars + 1)))
    rates = np.zeros((len(states), len(states)))
    for at, (van, car) in enumerate(states):
        steps = {(van - 1, car): van, (van, car - 1): car, (van, car + 1): others}
        steps[van + 1, car] = choosy + others * (car == cars)
        for after, rate in steps.items():
            if after in states:
                rates[at, states.index(after)] = rate
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T, np.ones(len(states))])
    chance = np.linalg.lstsq(balance, np.append(np.zeros(len(states)), 1), rcond=None)[0]
    return 1 - chance[-cars - 1 :].sum(), 1 - chance[-1]


class VansLast(ridesim.Policy):
    def start(self, briefing):
        self.cars = briefing.cars

    def choose(self, request, idle):
        free = np.flatnonzero(self.cars.is_available & self.cars.may_take(request))
        is_van = self.cars.vehicle_type[free] == 0
        return ridesim.Offer(None, car=int(free[is_van.argmin()])) if len(free) else None


def test_a_users_policy_that_keeps_vans_back_agrees_with_the_markov_chain():
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.exponential(300, 20_000))
    trips = listed(*((t, "a", "a", max(rng.exponential(1080), 1), 10) for t in times))
    keys = {"vehicles": VANS, "needs": {"wheelchair": 0.25}, "min_minutes": 0, "max_minutes": 999}
    study = ridesim.run(city=one_zone(), trips=trips, policy=VansLast, fleet=4, **keys, **ONCE)
    served = study.by_need.set_index("need")["served_share"]
    assert served[["wheelchair", "none"]].tolist() == pytest.approx(
        markov_served(2, 2, 1, 3), abs=0.02
    )


@pytest.mark.parametrize("policy", ["nearest", "mbp", "batch", "mbp-auto", "insertion"])
def test_no_rider_gets_a_car_that_does_not_fit(policy):
    keys = {"vehicles": VANS, "needs": {"wheelchair": 0.3}, "parties": [0.7, 0, 0, 0, 0.2, 0, 0.1]}
    keys |= {"waiting": {"patience_seconds": 300}, "ahead_seconds": 120}
    rides = ridesim.simulate(city=random_town(1), policy=policy, fleet=12, **keys).rides
    served = rides[rides["served"]]
    is_choosy = served["needs_wheelchair"] | (served["party"] > 4)
    assert set(served["vehicle"][is_choosy]) == {"van"}
    assert set(served["vehicle"][~is_choosy]) == {"van", "car"}
    assert not rides["served"][rides["party"] == 7].any()


def test_each_kind_pays_its_own_costs_and_they_add_up():
    kinds = [VANS[0] | {"per_km": 2, "per_duty_hour": 30}, VANS[1]]
    keys = {"vehicles": kinds, "costs": {"per_km": 0.5, "per_duty_hour": 10}, "reposition": True}
    study = ridesim.run(city=random_town(2), policy="nearest", fleet=10, hours=40, **keys, **ONCE)
    rows = study.by_vehicle.set_index("vehicle")
    assert rows["duty_hours"].tolist() == pytest.approx([200, 200])
    cost = rows["driven_km"] * [2, 0.5] + rows["duty_hours"] * [30, 10]
    assert (rows["revenue"] - rows["payoff"]).tolist() == pytest.approx(cost.tolist(), rel=0.01)
    for name in "payoff", "served":
        assert rows[name].sum() == pytest.approx(study.results[name][0])


def test_only_kinds_with_a_battery_charge():
    kinds = [{"name": "electric", "share": 0.5, "battery_kwh": 10}, {"name": "petrol"}]
    charging = {"stations": [{"zone": "a", "plugs": 9, "kw": 50}]}
    keys = {"vehicles": kinds, "charging": charging, "hours": 12}
    run = ridesim.simulate(city=random_town(2), policy="nearest", fleet=10, **keys)
    kind_of = run.rides.dropna(subset="car").groupby("car")["vehicle"].first()
    assert set(kind_of[run.charges["car"]]) == {"electric"}


def test_mbp_auto_keeps_vans_for_those_who_need_them():
    kinds = [VANS[0] | {"share": 0.1}, VANS[1]]
    keys = {"vehicles": kinds, "needs": {"wheelchair": 0.03}, "hours": 30, "fleet": 40}
    study = ridesim.run(city=one_zone(130), policy=["nearest", "mbp-auto"], **keys, **ONCE)
    served = study.by_need.set_index(["need", "policy"])["served_share"]
    assert served["wheelchair", "mbp-auto"] > served["wheelchair", "nearest"] + 0.2


def test_size_finds_the_share_that_erlangs_formula_gives():
    keys = {"vehicles": VANS, "needs": {"wheelchair": 1}, "hours": 300, "serve": 0.9, "reps": 2}
    study = ridesim.size(city=one_zone(24), policy="nearest", fleet=40, share_of="van", **keys)
    assert erlang_served(10, 8) < 0.9 < erlang_served(11, 8)
    assert study.results[["vehicle_cars", "vehicle_share"]].iloc[0].tolist() == [11, 11 / 40]
    assert "11 van vehicles among the 40" in headline(study)[0]


def test_a_share_that_rests_on_few_riders_says_so():
    keys = {"vehicles": VANS, "needs": {"wheelchair": 0.05}, "hours": 20, "serve": 0.7, "reps": 2}
    study = ridesim.size(city=one_zone(24), policy="nearest", fleet=20, share_of="van", **keys)
    assert "largely chance" in study.results["note"][0]


def test_tlcs_flag_is_a_need():
    rows = ["time,origin,destination,wav_request_flag"]
    rows += [f"2024-01-15 {8 + n}:00:07,a,a,{flag}" for n, flag in enumerate(["N", "Y", "", "y"])]
    keys = {"city": one_zone(), "policy": "nearest", "fleet": 2}
    keys["vehicles"] = [VANS[0] | {"has": "Wheelchair"}, VANS[1]]
    rides = ridesim.simulate(trips=write("trips.csv", "\n".join(rows)), **keys).rides
    assert rides["needs_wheelchair"].tolist() == [False, True, False, True]
    text = "\n".join([*rows, "2024-01-15 13:00:07,a,a,maybe"])
    with pytest.raises(ridesim.InputError, match=r"row 6: 'maybe' in column 'wav_request_flag'"):
        ridesim.simulate(trips=write("unclear.csv", text), **keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"vehicles": VANS, "needs": {"wheelchiar": 0.1}}, "no vehicle has that.*wheelchair"),
        ({"needs": {"wheelchair": 0.1}}, "Give vehicles"),
        ({"vehicles": [VANS[0], VANS[0]]}, "two kinds are called 'van'"),
        ({"vehicles": [VANS[0], VANS[1] | {"share": 0.2}]}, "add up to 0.7"),
    ],
)
def test_mistakes_are_named(keys, words):
    with pytest.raises(ridesim.InputError, match=words):
        play([(0, "a", "a")], {"a": 2}, **keys)
