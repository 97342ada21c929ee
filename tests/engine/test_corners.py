"""Paths through the engine that ordinary runs seldom take."""

import math

import pytest

import ridesim
from tests.engine.test_charging import play as electric
from tests.engine.test_pooling import RIDE, asking, on_line
from tests.towns import EIGHT, grid_tables, play, town

EXACT = {"spread_times": False}
PAIRS = {(a, b): (600, 10) for a in "abc" for b in "abc"}
DOCKED = town(PAIRS, capacity=[5, 1, 5], dropoff={("b", "c"): 1})


def policy(**members):
    return type("Rule", (ridesim.Policy,), members)


@pytest.mark.parametrize(
    ("members", "said"),
    [
        ({"choose": lambda *_: ridesim.Route(0, RIDE)}, "Give the policy pools = True"),
        ({"choose": lambda _, r, idle: idle[99]}, "give its position in city.zones"),
        ({"choose": lambda *_: ridesim.Offer(0, car=1)}, "not available in that car_zone"),
        ({"quote": lambda *_: "dear"}, "quoted the price 'dear'"),
        ({"quote": lambda *_: math.nan, "compiled": True}, "quoted the price nan"),
        ({"choose": lambda *_: ridesim.Offer(0, None, math.inf), "compiled": True}, "price inf"),
        ({"choose": lambda *_: None, "zone_prices": lambda *_: [1, 2]}, "none for each zone"),
        ({"choose": lambda *_: 0, "pools": True}, "answers with a Route"),
        (
            {"match": lambda *_: [ridesim.Route(0, RIDE)] * 2, "pools": True},
            "two routes with car 0",
        ),
        (
            {"match": lambda *_: [ridesim.Route(car, RIDE) for car in (0, 1)], "pools": True},
            "request 0",
        ),
    ],
)
def test_an_answer_that_cannot_be_carried_out_is_named(members, said):
    city = town(PAIRS, {(a, b): 60 for a in "ab" for b in "ab"} | {("c", "c"): 60})
    with pytest.raises(ridesim.InputError, match=said):
        play(
            [(0, "a", "b")],
            {"a": 1, "b": 1},
            policy(**members),
            city=city,
            pricing={"willingness": [5]},
        )


def test_a_route_that_is_misformed_too_long_or_without_a_dock_is_found_broken():
    found = []

    def question(cars, request):
        for stops in [], [(0, "board")], RIDE * 13, RIDE:
            found.append(cars.check(ridesim.Route(0, stops)).broken)

    play([(0, "a", "b")], {"a": 1, "b": 1}, asking(question), city=DOCKED)
    assert found[0] is None
    assert "each stop must be like" in found[1]
    assert "at most 24 stops" in found[2]
    assert "no free dock" in found[3]


def test_a_rider_who_has_a_car_has_no_insertions():
    asked = []

    def question(cars, request):
        asked.append(request)
        assert bool(cars.insertions(asked[0])) == (request.id == 0)
        return cars.insertions(request)[0]

    assert on_line([(0, 0, 9), (130, 3, 5)], asking(question))[0].rides["served"].all()


@pytest.mark.parametrize(
    ("answer", "said"), [(["first"], "must give cars' numbers"), ([(0, 5)], "station 5")]
)
def test_a_charging_rules_wrong_answer_is_named(answer, said):
    with pytest.raises(ridesim.InputError, match=said):
        ridesim.simulate(**electric([(600, "a", "b")], rule=lambda _: answer) | {"start": "08:00"})


def test_a_charging_rule_may_not_send_a_busy_car():
    with pytest.raises(ridesim.InputError, match="sent car 0, which is not idle"):
        ridesim.simulate(**electric([(0, "a", "b")], rule=lambda _: [0]))


def test_a_drivers_rule_that_raises_is_named():
    with pytest.raises(ridesim.InputError, match=r"drivers\.accept, on request 0 .* ZeroDivision"):
        play([(0, "a", "b")], {"a": 1}, drivers={"accept": lambda _: 1 / 0})


def test_a_rider_is_offered_to_a_hundred_cars_at_most():
    rides = play([(0, "a", "b")], {"a": 150}, drivers={"accept": lambda _: False}).rides
    assert (rides["declined_offers"][0], rides["reason"][0]) == (100, "drivers declined")


def test_a_rider_whose_second_car_refuses_after_a_late_one_is_lost():
    trips = [(0, "a", "b", 5000, 10), (100, "c", "c", 600, 10), (600, "b", "a", 600, 10)]
    drivers = {"accept": lambda offer: (offer.car, offer.request_id) != (1, 2)}
    rides = play(trips, {"a": 1, "c": 1}, ahead_seconds=120, drivers=drivers, **EXACT).rides
    assert rides["reason"][2] == "drivers declined"


def test_a_named_car_that_is_out_of_reach_is_not_sent():
    far = policy(choose=lambda _, request, idle: ridesim.Offer(request.origin, car=0))
    keys = {"rows": 2, "columns": 12, "waiting": {"longest_pickup_seconds": 1}}
    keys = on_line([(0, 23, 5)], "nearest", **keys, first_positions="even")[1]
    assert (
        ridesim.simulate(**keys | {"policy": far, "pooling": None}).rides["reason"][0]
        == "no car near"
    )


def test_riders_gathered_for_a_batch_are_lost_when_its_policy_hands_over():
    keys = {
        "warmup_policy": "batch,batch_seconds=3000",
        "start": "08:30",
        "warmup": 0.5,
        "hours": 1,
    }
    rides = play([(900, "a", "b"), (2000, "a", "b")], {"a": 2}, **keys, **EXACT).rides
    assert rides["reason"][0] == "gave up"
    assert rides["served"][1]


def test_a_batch_shows_a_rider_whose_only_dock_is_at_another_dropoff():
    def match(_, requests, idle_cars):
        return [ridesim.Offer(each.origin, each.dropoffs[0].zone) for each in requests]

    rides = play([(0, "a", "b")], {"a": 1, "b": 1}, policy(match=match), city=DOCKED).rides
    assert (rides["dropoff_zone"][0], rides["payoff"][0]) == ("c", 9)


def test_a_pooled_rider_whose_other_dropoff_falls_through_keeps_their_destination():
    def choose(_, request, idle_cars):
        if any(idle_cars):
            return ridesim.Offer(0, 2 if request.is_new else None)
        return None

    city = town(PAIRS, dropoff={("b", "c"): 1})
    offers = []
    drivers = {"accept": lambda offer: offers.append(offer) or len(offers) > 1}
    keys = {"city": city, "pooling": True, "drivers": drivers}
    rides = play([(0, "a", "b")], {"a": 2}, policy(choose=choose), **keys).rides
    assert (rides["dropoff_zone"][0], rides["payoff"][0]) == ("b", 10)


def test_when_a_driver_refuses_one_of_a_group_the_others_get_another_answer():
    drivers = {"accept": lambda offer: offer.request_id == 1}
    rides = on_line([(1, 1, 6), (2, 2, 5)], "pool-batch", drivers=drivers)[0].rides
    assert rides["served"].tolist() == [False, True]


def test_a_move_that_would_be_too_long_ends_at_the_zones_nearest_junction():
    made = grid_tables(12, 1, zone_side=6, per_hour=1e-9)
    made["nodes"]["pickups"] = [1] + [0] * 10 + [1]
    across = policy(move=lambda _, cars: [(0, 1)] if cars.is_idle[0] else [])
    keys = {"city": made, "positions": "streets", "fleet": 1, "first_positions": {"0": 1}}
    keys |= {"start": "08:00", "warmup": 0, "reposition": {"longest_minutes": 10}}
    moves = ridesim.simulate(**keys, policy=across, hours=0.5).moves
    assert (moves["start_s"][0] - EIGHT, moves["seconds"][0]) == pytest.approx((0, 360))
