"""Shared rides: worked by hand, against brute force, and against the known table."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ridesim
from ridesim.model.logs import Action
from tests.engine.test_properties import AT_THE_KERB, seeds
from tests.towns import (
    grid_tables,
    listed,
    on_grid,
    play,
    point_trips,
    random_town,
    town,
    town_with_streets,
)

POOLERS = ["insertion", "pool-batch", "mbp-pool"]
EIGHT = 8 * 3600


def on_line(trips, policy="insertion", pooling=(), rows=1, columns=12, party=None, **keys):
    """One car at junction 0 of a grid whose junctions are a minute apart."""
    made = grid_tables(columns, rows, zone_side=1 if rows == 1 else 99)
    frame = point_trips(made, trips).assign(**({"passenger_count": party} if party else {}))
    keys = {"fleet": 1, "first_positions": {"0": 1}, "spread_times": False} | keys
    keys |= {"city": made, "positions": "streets", "trips": frame, "pooling": dict(pooling)}
    return ridesim.simulate(policy=policy, **keys), keys | {"policy": policy}


def times(run):
    return (run.rides[["pickup_s", "dropoff_s"]] - EIGHT).round(3).fillna(-1).to_numpy().tolist()


def test_a_rider_on_the_way_costs_no_driving():
    run, keys = on_line([(0, 1, 6), (30, 2, 4)], costs={"per_minute": 1})
    assert times(run) == [[60, 360], [120, 240]]
    row = ridesim.run(**keys).results.iloc[0]
    assert (row["shared_share"], row["mean_detour_s"]) == (1, pytest.approx(0, abs=1e-4))
    assert (row["driven_km"], row["direct_km"], row["empty_km"]) == pytest.approx((1.5, 1.75, 0.25))
    assert row["mean_aboard"] == pytest.approx(7 / 5)
    assert row["payoff"] == pytest.approx(20 - 6)


def test_a_car_turns_at_its_next_junction():
    run, keys = on_line([(0, 0, 9), (130, 1, 5)], costs={"per_km": 4})
    assert times(run) == [[0, 780], [300, 540]]  # it reaches 3, and goes back two
    assert run.rides["detour_s"].tolist() == pytest.approx([240, 0], abs=1e-4)
    assert ridesim.run(**keys).results["payoff"].item() == pytest.approx(20 - 13)


def test_a_promise_is_kept_at_the_cost_of_a_new_rider():
    trips = [(0, 0, 9), (130, 1, 5)]
    assert times(on_line(trips, pooling={"longest_delay_seconds": 240})[0])[1] == [300, 540]
    run, _ = on_line(trips, pooling={"longest_delay_seconds": 239})
    assert times(run) == [[0, 540], [-1, -1]]
    assert run.rides["reason"][1] == "no car near"


def test_stops_take_time():
    run, _ = on_line([(0, 1, 6), (30, 2, 4)], pooling={"stop_seconds": 20})
    assert times(run) == [[60, 420], [140, 280]]


def test_a_party_takes_its_seats_and_one_too_large_is_counted():
    trips, pooling = [(0, 0, 3), (1, 1, 2), (2, 1, 2), (3, 1, 2)], {"parties": "recorded"}
    run, _ = on_line(trips, pooling=pooling, party=[3, 2, 0, 5])
    assert run.rides["party"].tolist() == [3, 2, 1, 5]
    assert times(run)[:3] == [[0, 180], [300, 360], [60, 120]]
    assert run.rides["reason"][3] == "no seat"
    with pytest.raises(ridesim.InputError, match="no passenger_count"):
        on_line(trips, pooling=pooling)


def test_only_riders_who_may_share_get_the_discount():
    trips, pooling = [(n * 40, 1, 3) for n in range(12)], {"share": 0.5, "discount": 0.3}
    rides = on_line(trips, pooling=pooling, fleet=12)[0].rides
    assert rides["price"].tolist() == pytest.approx(np.where(rides["will_pool"], 7, 10))
    assert 0 < rides["will_pool"].sum() < 12
    assert set(on_line(trips, "nearest", pooling, fleet=12)[0].rides["price"]) == {10}


def best_by_brute_force(trips, seats, begin_s, starts, side):
    """The most riders, and then the least driving, over every split and order of the stops."""

    def apart_s(one, other):
        return 60 * (abs(one // side - other // side) + abs(one % side - other % side))

    def least_s(place, time_s, waiting, aboard):
        found = [] if waiting or aboard else [0]
        for n in [*waiting] * (len(aboard) < seats) + [*aboard]:
            asked_s, origin, end = trips[n]
            to = origin if n in waiting else end
            limit_s = asked_s + (400 if n in waiting else apart_s(origin, end) + 500)
            if (then_s := time_s + apart_s(place, to)) <= limit_s:
                found.append(then_s - time_s + least_s(to, then_s, waiting - {n}, aboard ^ {n}))
        return min(found, default=np.inf)

    ways = []
    for cars in itertools.product(range(-1, len(starts)), repeat=len(trips)):
        own = [{n for n, c in enumerate(cars) if c == car} for car in range(len(starts))]
        seconds = sum(least_s(p, begin_s, o, set()) for p, o in zip(starts, own, strict=True))
        ways.append((cars.count(-1), seconds) if seconds < np.inf else (99, 0))
    return min(ways)


@pytest.mark.parametrize("seed", range(12))
def test_a_batch_is_the_best_of_all_routes(seed):
    rng, seats, starts = np.random.default_rng(seed), 2 + seed % 2, []
    trips = [(n + 1, *rng.choice(25, 2, replace=False).tolist()) for n in range(5)]

    class Watch(ridesim.Dispatcher):
        def start(self, briefing):
            starts[:] = briefing.cars.place.tolist()

        def choose(self, request, idle_cars):
            return None

    keys = {"rows": 5, "columns": 5, "fleet": 2, "waiting": {"longest_pickup_seconds": 400}}
    keys |= {"pooling": {"seats": seats, "longest_delay_seconds": 500}, "first_positions": "even"}
    on_line(trips, Watch, **keys, seed=seed)
    _, keys = on_line(trips, "pool-batch,route_steps=1000000", **keys, seed=seed)
    row = ridesim.run(**keys).results.iloc[0]
    lost, seconds = best_by_brute_force(trips, seats, 10, starts, 5)
    assert (5 - row["served"], row["driven_km"] * 240) == pytest.approx((lost, seconds))


class Checked(ridesim.Policy):
    """Tries every insertion through the public interface, and holds `insertions` against them."""

    pools = True

    def start(self, briefing):
        self.cars = briefing.cars

    def choose(self, request, idle_cars):
        routes = []
        for car in range(len(self.cars.zone)):
            stops = self.cars.stops(car)
            for a, b in itertools.combinations_with_replacement(range(len(stops) + 1), 2):
                ends = (request.id, "pickup"), (request.id, "dropoff")
                route = ridesim.Route(car, [*stops[:a], ends[0], *stops[a:b], ends[1], *stops[b:]])
                routes += [each for each in [self.cars.check(route)] if not each.broken]
        found = self.cars.insertions(request)
        assert {route.car for route in found} == {route.car for route in routes}
        if found:
            least_s = min(route.added_seconds for route in routes)
            assert found[0].added_seconds == pytest.approx(least_s, abs=1e-3)
        return found[0] if found else None


@pytest.mark.parametrize(
    ("stop_s", "more"), [(0, {}), (15, {}), (0, {"boarding_seconds": 20, "fleet": 7})]
)
def test_insertion_finds_the_cheapest_of_all_insertions(stop_s, more):
    made = grid_tables(6, 6, per_hour=150)
    made["streets"]["seconds"] = np.random.default_rng(0).uniform(30, 90, len(made["streets"]))
    keys = {"city": made, "positions": "streets", "fleet": 5, "hours": 1, "warmup": 0}
    keys |= {"pooling": {"seats": 3, "stop_seconds": stop_s, "share": 0.9, "parties": [0.8, 0.2]}}
    keys |= more
    ours, theirs = (ridesim.simulate(**keys, policy=p).rides for p in ("insertion", Checked))
    assert 0.5 < theirs["served"].mean() < 1
    assert ours["served"].mean() == pytest.approx(theirs["served"].mean(), abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_it_does_between_zones_too_where_a_detour_may_be_quicker(seed):
    keys = {"city": random_town(seed), "fleet": 4, "hours": 1, "warmup": 0, "policy": Checked}
    rides = ridesim.simulate(**keys, pooling={"longest_delay_seconds": 900}).rides
    assert rides["shared"].any()


def test_a_policy_may_reorder_stops_as_often_as_it_likes():
    class Flip(ridesim.Policy):
        pools = True
        batch_seconds = 1.0

        def start(self, briefing):
            self.cars = briefing.cars

        def match(self, requests, idle_cars):
            stops = self.cars.stops(0)
            if [stop.kind for stop in stops] == ["dropoff"] * 2:
                return [ridesim.Route(0, stops[::-1])]
            return [route for r in requests if r.id < 2 for route in self.cars.insertions(r)][:1]

    keys = {"pooling": {"longest_delay_seconds": 3000}, "waiting": {"patience_seconds": 600}}
    trips = [(0, 1, 10), (2, 1, 11), (5, 3, 4)]
    slow, fast = (on_line(trips, Flip, **keys, engine=e)[0] for e in ("simpy", "compiled"))
    assert len(fast._logs.legs) > 300
    assert times(slow) == times(fast)


@pytest.mark.parametrize(
    ("stops", "said"),
    [
        ("1p 1d", "leaves out the dropoff of request 0"),
        ("0d 1p", "no dropoff for request 1"),
        ("0d 1d 1p", "drops request 1 off before"),
        ("0d 0d 1p 1d", "twice"),
        ("0d 2p 2d", "request 2 is not waiting"),
        ("0d 1p 1d", "request 1 would be picked up 590 s later than their longest wait"),
        ("1p 1d 0d", "would take 2 of the 1 seats"),
    ],
)
def test_an_illegal_route_is_refused_with_the_promise_that_it_breaks(stops, said):
    class Rule(ridesim.Policy):
        pools = True

        def choose(self, request, idle_cars):
            kinds = {"p": "pickup", "d": "dropoff"}
            written = stops.split() if request.id else ["0p", "0d"]
            return ridesim.Route(0, [(int(rider), kinds[kind]) for rider, kind in written])

    with pytest.raises(ridesim.InputError, match=said):
        on_line(
            [(0, 0, 9), (130, 1, 5), (999, 1, 5)],
            Rule,
            {"seats": 1},
            waiting={"longest_pickup_seconds": 300},
        )


def asking(question):
    """A rule that puts a question to the cars, and answers with what it is told."""

    class Rule(ridesim.Policy):
        pools = True

        def start(self, briefing):
            self.cars = briefing.cars

        def choose(self, request, idle_cars):
            return question(self.cars, request)

    return Rule


RIDE = [(0, "pickup"), (0, "dropoff")]


@pytest.mark.parametrize(
    ("question", "said"),
    [
        (lambda cars, _: cars.stops(-1), "no car -1. They are numbered 0 to 0"),
        (lambda cars, _: cars.stops(1), "no car 1"),
        (lambda cars, _: cars.stops(0.0), "no car 0.0"),
        (lambda cars, _: cars.stops(False), "no car False"),
        (lambda cars, request: cars.insertions(replace(request, id=-1)), "no request -1"),
        (lambda cars, request: cars.insertions(replace(request, id=1)), "no request 1"),
        (lambda cars, request: cars.insertions(replace(request, id=0.0)), "no request 0.0"),
        (lambda cars, _: cars.check(RIDE), "takes a ridesim.Route, and not list"),
        (lambda *_: ridesim.Route(-1, RIDE), "no car -1"),
        (lambda *_: ridesim.Route(False, RIDE), "no car False"),
        (lambda *_: ridesim.Route(0, iter(RIDE)), "stops must be a list"),
        (lambda *_: ridesim.Route(0, [(-1, "pickup"), (-1, "dropoff")]), "-1 is not waiting"),
        (lambda *_: ridesim.Route(0, [(2**70, "pickup")]), "is not waiting"),
        (lambda *_: ridesim.Offer(None, car=-1), "chose car -1"),
        (lambda *_: ridesim.Offer(None, car=10**9), "chose car 1000000000"),
    ],
)
def test_a_rule_that_names_no_car_or_no_rider_is_told_so(question, said):
    with pytest.raises(ridesim.InputError, match=said):
        on_line([(0, 0, 9), (130, 1, 5)], asking(question))


def test_checking_a_route_leaves_the_answers_already_given_alone():
    class OneByOne(ridesim.Policy):
        pools = True

        def start(self, briefing):
            self.cars = briefing.cars

        def match(self, requests, idle_cars):
            for car, request in enumerate(requests):
                stops = [(request.id, "pickup"), (request.id, "dropoff")]
                yield self.cars.check(ridesim.Route(car, stops))

    run, _ = on_line([(1, 0, 3), (2, 1, 5)], OneByOne, fleet=2)
    assert run.rides["car"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"pooling": {"longest_delay_seconds": 20}}, "pooling.longest_delay_seconds to"),
        (
            {"pooling": {"longest_delay_seconds": 20, "stop_seconds": 21}, "positions": "streets"},
            "pooling.longest_delay_seconds well above 21",
        ),
        ({"pooling": True, "positions": "streets", "delays": "drawn"}, "promises"),
        ({"pooling": {"parties": [0.5, 0.2]}, "positions": "streets"}, "add up to 1"),
    ],
)
def test_what_cannot_be_pooled_is_refused(keys, said):
    with pytest.raises(ridesim.InputError, match=said):
        ridesim.run(**keys)


POOLED = st.fixed_dictionaries(
    {
        "city": st.builds(town_with_streets, seeds, st.just(4), st.booleans(), st.none()),
        "positions": st.sampled_from(["streets", "streets", "zones"]),
        "policy": st.sampled_from([*POOLERS, *POOLERS, "nearest", "mbp", "batch"]),
        "fleet": st.integers(1, 12),
        "seed": seeds,
        "hours": st.just(1.5),
        "pooling": st.fixed_dictionaries(
            {"seats": st.integers(1, 4), "longest_delay_seconds": st.sampled_from([200, 900])},
            optional={
                "stop_seconds": st.just(25),
                "share": st.just(0.7),
                "parties": st.just([0.6, 0.3, 0.1]),
            },
        ),
        "waiting": st.fixed_dictionaries(
            {"longest_pickup_seconds": st.sampled_from([150, 600])},
            optional={"patience_seconds": st.just(200)},
        ),
    },
    optional={
        "costs": st.just({"per_minute": 0.2, "per_km": 0.3, "per_wait_minute": 0.4}),
        "ahead_seconds": st.sampled_from([60, 400]),
        "dropoff_discount": st.just(1.0),
        **AT_THE_KERB,
        "pricing": st.just(True),
        "reposition": st.sampled_from([{"rule": "forecast"}, {"rule": "prices"}]),
        "shifts": st.just({"07:20": 0.4, "07:50": 0, "08:00": 1}),
        "warmup_policy": st.sampled_from(["nearest", "insertion"]),
        "traffic": st.just({"06:30": 2, "07:30": 0.6}),
    },
)


def check_promises(rides, keys):
    pooling, served = keys["pooling"], rides[rides["served"]]
    assert (rides["served"] == rides["reason"].isna()).all()
    assert served["wait_s"].between(-1e-5, keys["waiting"]["longest_pickup_seconds"] + 1e-5).all()
    direct = served[served["dropoff_zone"] == served["destination"]]
    delay_s = direct["dropoff_s"] - direct["request_s"] - direct["direct_s"]
    assert (delay_s <= pooling["longest_delay_seconds"] + 1e-5).all()
    for _, own in served.groupby("car"):
        begins, ends = (own[name].to_numpy() for name in ("pickup_s", "dropoff_s"))
        aboard = (begins <= begins[:, None] + 1e-4) & (ends > begins[:, None] + 1e-4)
        assert (aboard @ own["party"].to_numpy() <= pooling["seats"]).all()
        together = aboard[aboard.sum(axis=1) > 1].any(axis=0)
        assert (own["shared"] >= together).all()
    assert not (served["shared"] & ~served["will_pool"]).any()
    assert pooling["seats"] > 1 or not served["shared"].any()


@given(POOLED, st.sampled_from([None, [4, 3, 4, 2]]))
@settings(max_examples=100)
def test_no_promise_is_ever_broken_on_either_engine(keys, docks):
    if docks:
        keys = keys | {
            "city": replace(keys["city"], zones=keys["city"].zones.assign(capacity=docks))
        }
    slow, fast = (ridesim.simulate(**keys, engine=engine) for engine in ("simpy", "compiled"))
    pd.testing.assert_frame_equal(slow.rides, fast.rides, check_exact=True)
    check_promises(fast.rides, keys)
    check_cars_are_in_one_place(fast)
    check_each_leg_is_paid_for(fast, keys)
    assert not docks or (fast.idle_cars <= docks).all(axis=None)


def check_each_leg_is_paid_for(run, keys):
    """The engine books costs as it plans. Here they come from the legs that were driven."""
    costs = dict.fromkeys(["per_minute", "per_km", "per_wait_minute"], 0) | keys.get("costs", {})
    driven = [Action.PICKUP, Action.DROPOFF, Action.TURN]
    legs = pd.DataFrame(run._logs.legs[np.isin(run._logs.legs["action"], driven)])
    cost = legs["seconds"] / 60 * costs["per_minute"] + legs["km"] * costs["per_km"]
    served = run.rides[run.rides["served"]]
    payoff = served["price"] - cost.groupby(legs["rider"]).sum()
    payoff -= served["wait_s"] / 60 * costs["per_wait_minute"]
    payoff -= served["dropoff_zone"] != served["destination"]  # the discount
    if run._inputs.city.trip_seconds.mean:  # else a zone's km take no time, and are never passed
        np.testing.assert_allclose(served["payoff"], payoff, atol=1e-6)


def check_cars_are_in_one_place(run):
    legs = pd.DataFrame(run._logs.legs)
    legs = legs[legs["action"] != Action.CALLED_OFF].query("seconds > 0 or origin != destination")
    for _, own in legs.groupby("car"):
        assert (own["origin"].to_numpy()[1:] == own["destination"].to_numpy()[:-1]).all()
        ends_s = (own["start_s"] + own["seconds"]).to_numpy()
        assert (ends_s[:-1] <= own["start_s"].to_numpy()[1:] + 1e-4).all()


@pytest.mark.parametrize("positions", ["zones", "streets"])
@pytest.mark.parametrize(
    "levers",
    [
        {},
        {"ahead_seconds": 200},
        {
            "ahead_seconds": 50,
            "response_seconds": 70,
            "boarding_seconds": 20,
            "alighting_seconds": 60,
        },
        {
            "response_seconds": 40,
            "response_spread": 1,
            "costs": {"per_km": 1, "per_wait_minute": 1},
        },
        {"dropoff_discount": 0.1, "policy": "random"},
    ],
)
def test_a_policy_that_does_not_pool_gives_the_same_rides_with_pooling_on(positions, levers):
    made = grid_tables(6, 6, zone_side=3)
    rng = np.random.default_rng(0)
    made["streets"]["seconds"] = rng.uniform(30, 90, len(made["streets"]))
    made["travel"]["km"] = 3
    trips = [(t, *rng.choice(36, 2, replace=False)) for t in np.sort(rng.choice(7200, 150, False))]
    frame = point_trips(made, trips)
    if positions == "zones":
        frame = listed(*[(t, *made["nodes"]["zone"][[a, b]]) for t, a, b in trips])
    keys = {"city": made, "positions": positions, "trips": frame, "fleet": 8, "policy": "nearest"}
    keys |= {"waiting": {"longest_pickup_seconds": 3000}} | levers
    solo = ridesim.simulate(**keys).rides.drop(columns="reason")
    pooled = ridesim.simulate(**keys, pooling={"longest_delay_seconds": 9000}).rides
    assert 0.3 < solo["served"].mean() < 1
    pd.testing.assert_frame_equal(pooled[solo.columns], solo, atol=1e-6, rtol=0)


def test_between_zones_a_car_turns_only_at_a_stop():
    trips = [(0, "a", "b"), (10, "a", "b")]
    pooling = {"longest_delay_seconds": 900}
    run = play(trips, {"a": 1}, "insertion", pooling=pooling, spread_times=False)
    # A drive to a rider takes the pickup table's 60 s, and any other the 600 s of a trip.
    assert np.sort(times(run), axis=0).tolist() == [[60, 720], [120, 1320]]
    assert run.rides["shared"].all()


@pytest.mark.parametrize("policy", POOLERS)
def test_a_pooled_car_needs_a_dock_where_its_list_ends(policy):
    city = town({(a, b): (600, 10) for a in "ab" for b in "ab"}, capacity=[5, 1])
    rides = play(
        [(0, "a", "b"), (2000, "b", "a"), (2100, "a", "b")],
        {"a": 1, "b": 1},
        policy,
        city=city,
        spread_times=False,
    ).rides
    assert rides["served"].tolist() == [False, True, True]
    assert rides["reason"][0] == "no dock"


@pytest.mark.parametrize("policy", POOLERS)
def test_riders_may_get_out_in_a_zone_whose_last_dock_their_car_holds(policy):
    city = town({(a, b): (300, 10) for a in "ab" for b in "ab"}, {("a", "a"): 60}, capacity=[5, 1])
    keys = {"city": city, "pooling": {"longest_delay_seconds": 1500}, "spread_times": False}
    assert play([(0, "a", "b"), (25, "a", "b")], {"a": 1}, policy, **keys).rides["served"].all()


def test_more_seats_need_fewer_cars():
    keys = {"city": grid_tables(8, 8, per_hour=600), "positions": "streets", "policy": "insertion"}
    study = ridesim.size(**keys, serve=0.95, hours=1, reps=2, sweep={"pooling.seats": [1, 2, 4]})
    one, two, four = study.results["fleet"]
    assert one > 1.3 * two > 1.3 * four


def lead_of_mbp_pool(**keys):
    """Its riders and its fares, each over those of `insertion`, in the bundled scenario."""
    policies = ["insertion", "mbp-pool"]
    rows = ridesim.run("pooling", policy=policies, engine="compiled", jobs=1, **keys).results
    figures = rows.set_index("policy")[["served", "revenue"]]
    return figures.loc["mbp-pool"] / figures.loc["insertion"]


@pytest.mark.parametrize(
    "keys",
    [
        {"demand_multiplier": 0.03, "fleet": 100, "reps": 6},
        {"demand_multiplier": 0.01, "fleet": 15, "reps": 10, "reposition": False},
        {"demand_multiplier": 0.2, "fleet": 400, "reps": 1, "pooling": {"share": 0.5}},
    ],
)
def test_mbp_pool_keeps_up_with_insertion_where_demand_is_thin(keys):
    assert lead_of_mbp_pool(**keys).min() > 0.99


def test_mbp_pool_leads_where_demand_is_dense():
    assert lead_of_mbp_pool(demand_multiplier=0.3, fleet=600, reps=1, reposition=False).min() > 1.05


def test_riders_out_of_reach_do_not_make_an_idle_cars_time_dear():
    """Every half hour one rider is beside the car, and many are too far away for it."""
    far = [(n * 20 + 5, 39, 38) for n in range(360)]
    near = [(n * 1800, 12 * (n % 2), 12 * (1 - n % 2)) for n in range(4)]
    keys = {"columns": 40, "waiting": {"longest_pickup_seconds": 120}}
    rides = on_line(sorted(far + near), "mbp-pool", **keys)[0].rides
    assert rides["served"].sum() == len(near)


@pytest.mark.parametrize(
    ("cars", "seats", "known"), [(2000, 4, (0.581, 169, 209)), (3000, 1, (0.548, 228, 0))]
)
def test_insertion_matches_the_known_table(shared, cars, seats, known):
    keys = {"city": shared / "cases/manhattan-streets", "positions": "streets", "fleet": cars}
    keys |= {
        "trips": shared / "data/trips/yellow_tripdata_2015-12-01.csv.gz",
        "policy": "insertion",
    }
    row = ridesim.run(
        **keys, pooling={"seats": seats}, waiting={"longest_pickup_seconds": 300}
    ).results.iloc[0]
    assert row["served_share"] == pytest.approx(known[0], abs=0.01)
    assert [row["mean_wait_s"], row["mean_detour_s"]] == pytest.approx(
        known[1:], rel=0.04, abs=0.01
    )


def test_a_drawn_pooled_ride_goes_somewhere():
    keys = {"city": on_grid(3, 3, per_hour=200), "positions": "streets", "fleet": 20}
    assert ridesim.simulate(**keys, policy="insertion").rides["direct_s"].min() == 60


def test_mbp_pool_keeps_up_with_insertion_in_a_small_town_with_few_cars(shared):
    files = shared / "cases/street-files"
    town = ridesim.build_city(
        files / "trips.csv", zones=files / "zones.geojson", streets=files / "plain.geojson"
    )
    keys = {"city": town, "positions": "streets", "fleet": [2, 3], "hours": 2, "warmup": 0}
    results = ridesim.run(**keys, policy=["insertion", "mbp-pool"], reps=15, jobs=1).results
    served = results.groupby("policy")["served"].sum()
    assert served["mbp-pool"] > 0.99 * served["insertion"]
