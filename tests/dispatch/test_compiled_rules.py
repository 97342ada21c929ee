"""A rule gives the same rides compiled as it does in plain Python."""

import re

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim import InputError, Offer, Policy
from ridesim.dispatch.built_in import BuiltIn
from ridesim.dispatch.catalogue import BUILT_IN
from tests.towns import play, random_town

FLOOR = 1.2
CLOSED = np.zeros(3)


def weight(pickup, idle_cars):
    return idle_cars[pickup.zone] / (60 + pickup.seconds)


class Everything(Policy):
    """Uses all that the manual says a compiled rule may."""

    compiled = True

    def start(self, briefing):
        self.rng, self.cars, self.asked = briefing.rng, briefing.cars, 0
        self.lost, self.time_price = np.zeros(len(briefing.city.zones)), 0.0

    def quote(self, request, idle_cars):
        return request.fare * min(FLOOR + self.lost[request.origin] / 100, 1.6)

    def choose(self, request, idle_cars):
        self.asked += 1
        self.time_price += self.cars.drive_seconds(request.origin, request.destination) / self.asked
        best, most = -1, 0.0
        for pickup in request.pickups:
            if weight(pickup, idle_cars) > most and self.is_lucky():
                best, most = pickup.zone, weight(pickup, idle_cars)
        if best < 0:
            return None
        return ridesim.Offer(
            best, car=np.flatnonzero(self.cars.is_idle & (self.cars.zone == best))[-1]
        )

    def is_lucky(self):
        return self.rng.random() < 0.9

    def observe(self, event):
        self.lost[event.origin] += event.kind == "gave up"
        self.asked += event.kind == "dropped off"


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.rides, other.rides, check_exact=True)
    pd.testing.assert_series_equal(one.time_price, other.time_price)
    assert 0 < one.rides["served"].sum() < len(one.rides)


def test_a_users_rule_is_the_same_compiled():
    keys = {"city": random_town(3), "policy": Everything, "fleet": 8, "hours": 5}
    keys |= {"waiting": {"patience_seconds": 100}, "shifts": {"08:00": 0.5, "09:00": 1}}
    assert_same(*(ridesim.simulate(**keys, engine=engine) for engine in ("simpy", "compiled")))


@pytest.mark.parametrize(
    "name",
    [name for name in BUILT_IN if not re.search("auto|batch|hindsight|pool|insertion", name)],
)
def test_a_built_in_rule_is_the_same_in_plain_python(name, monkeypatch):
    keys = {"city": random_town(5, delays=name != "optimal"), "policy": name, "fleet": 5}
    keys |= {"dropoff_discount": 0.5, "hours": 3}
    compiled = ridesim.simulate(**keys)
    monkeypatch.setattr(BuiltIn, "compiled", False)
    assert_same(compiled, ridesim.simulate(**keys))


def test_an_edited_constant_is_not_left_in_the_compiled_code(monkeypatch):
    class Dear(Policy):
        compiled = True

        def quote(self, request, idle_cars):
            return FLOOR

    for price in 1.0, 2.0:
        monkeypatch.setitem(globals(), "FLOOR", price)
        assert play([(0, "a", "a")], {"a": 1}, Dear).rides["price"].tolist() == [price]


def uses_a_dict(self, request, idle_cars):
    return self.table[request.origin]


def reads_too_far(self, request, idle_cars):
    return int(self.weights[request.origin + 3])


def averages(self, request, idle_cars):
    self.mean = 0.9 * self.mean + 0.1 * request.fare


def takes_a_car(self, request, idle_cars):
    idle_cars[0] -= 1


def mixes_answers(self, request, idle_cars):
    return Offer(0) if request.origin else 0


@pytest.mark.parametrize(
    ("choose", "message"),
    [
        (uses_a_dict, r"cannot be compiled: 'table' is no number.*_rules.py, line \d+"),
        (mixes_answers, "cannot be compiled: it answers now with a zone and now with an Offer"),
        (averages, r"self.mean is given fractions, so begin it like 0.0 .*_rules.py, line"),
        (lambda self, request, idle_cars: self.left, "left is a property"),
        (lambda self, request, idle_cars: request.zone, "a request has no 'zone'"),
        (lambda self, request, idle_cars: sum(n for n in idle_cars), "generator expression"),
        (takes_a_car, "read-only"),
        (reads_too_far, r"on request 0 .* raised IndexError.*_rules.py, line \d+"),
        (lambda self, request, idle_cars: -1, "answered -1"),
        (lambda self, request, idle_cars: 0.5, "cannot be compiled: float64 is given where"),
    ],
)
def test_a_faulty_rule_gets_a_short_error(choose, message):
    parts = {"choose": choose, "compiled": True, "table": {0: 0}, "weights": np.zeros(3)}
    parts |= {"mean": 0, "left": property(lambda self: 0)}
    with pytest.raises(InputError, match=message) as caught:
        play([(0, "a", "a")], {"a": 1}, type("Own", (Policy,), parts))
    assert len(str(caught.value)) < 300


def test_a_global_that_changes_during_a_run_is_refused():
    class Closing(Policy):
        compiled = True

        def choose(self, request, idle_cars):
            return None if CLOSED[0] else 0

        def observe(self, event):
            CLOSED[0] += 1

    with pytest.raises(InputError, match="changed the global CLOSED"):
        play([(0, "a", "a")], {"a": 1}, Closing)


def test_training_keeps_what_compiled_code_did_last():
    keys = {"city": random_town(3), "fleet": 8, "waiting": {"patience_seconds": 900}, "runs": 1}
    slow, fast = (ridesim.train(Everything, **keys, engine=e) for e in ("simpy", "compiled"))
    assert (slow.asked, slow.time_price) == (fast.asked, fast.time_price)


class ByZoneId(Policy):
    compiled = True

    def start(self, briefing):
        self.cars = briefing.cars

    def choose(self, request, idle_cars):
        return None if self.cars.drive_seconds(request.origin, 161) > 0 else request.origin


class ByPlaces(ByZoneId):
    def choose(self, request, idle_cars):
        far = self.cars.place_seconds(self.cars.place + 10**6, request.origin_place)
        return None if far.min() > 0 else request.origin


@pytest.mark.parametrize(("policy", "positions"), [(ByZoneId, "zones"), (ByPlaces, "streets")])
def test_an_index_that_a_compiled_rule_hands_to_ridesim_is_checked(policy, positions):
    with pytest.raises(InputError, match=r"IndexError: index \d+ is out .* line \d+.* position"):
        ridesim.simulate(policy=policy, positions=positions, fleet=9, hours=0.1, warmup=0)
