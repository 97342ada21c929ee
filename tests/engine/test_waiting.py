"""Whom a freed car is offered to, and why a rider who waited is lost."""

import pytest

import ridesim
from tests.towns import EIGHT, grid_tables, listed, one_zone, play, point_trips


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize(("order", "served"), [("longest", 1), ("nearest", 2), (None, 1)])
def test_the_order_says_who_gets_a_freed_car(order, served, engine):
    # The car comes free in a, which is 200 s from b and 60 s from its own riders.
    trips = [(0, "a", "a"), (500, "b", "c"), (510, "a", "c"), (520, "a", "c")]
    waiting = {"patience_seconds": 300} | ({"order": order} if order else {})
    rides = play(trips, {"a": 1}, waiting=waiting, engine=engine).rides
    assert rides.index[rides["served"]].tolist() == [0, served]


def test_on_streets_riders_are_asked_about_from_the_nearest_on():
    made = grid_tables(9, 1)
    trips = point_trips(made, [(0, 8, 0), *((n, at, 8) for n, at in enumerate([5, 2, 7, 1, 2], 1))])
    asked = []

    class Refusing(ridesim.Policy):
        def choose(self, request, idle_cars):
            if not request.is_new:
                asked.append(request.id)
            return None if request.id else super().choose(request, idle_cars)

    keys = {"city": ridesim.load_city(made), "positions": "streets", "trips": trips, "fleet": 1}
    ridesim.simulate(**keys, policy=Refusing, waiting={"patience_seconds": 999, "order": "nearest"})
    assert asked == [4, 2, 5, 1, 3]


def test_patience_helps_the_nearest_car_when_the_nearest_rider_is_first():
    keys = {"positions": "streets", "policy": "nearest", "fleet": 3500, "hours": 1, "reps": 1}
    sweep = {"waiting.patience_seconds": [0, 30]}
    study = ridesim.run(**keys, waiting={"order": "nearest"}, sweep=sweep, jobs=1)
    impatient, patient = study.results["served_share"]
    assert patient > impatient


@pytest.mark.parametrize("policy", ["nearest", "batch"])
def test_a_patient_rider_whom_every_driver_refused_has_not_just_given_up(policy):
    keys = {"city": one_zone(), "trips": listed((0, "a", "a")), "policy": policy, "fleet": 2}
    run = ridesim.simulate(**keys, drivers={"accept": 0}, waiting={"patience_seconds": 300})
    assert run.rides["reason"].tolist() == ["drivers declined"]
    assert run.rides["request_s"].tolist() == [EIGHT]
