"""A batch's view of riders by cars."""

import copy
import pickle

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import ridesim
from tests.towns import play, town_with_streets


class Checked(ridesim.Policy):
    """Holds the view against one that is worked out from `Cars`, and matches by it."""

    views = 0

    def start(self, briefing):
        self.cars = briefing.cars

    def match(self, requests, idle_cars):
        cars = self.cars
        available = np.flatnonzero(cars.is_available)
        drive_s = cars.place_seconds(cars.place[available], requests.origin_place[:, None])
        seconds = np.maximum(cars.free_s[available] - cars.time_s, 20) + drive_s
        in_reach = seconds <= 300
        some = in_reach.any(axis=0)
        assert requests.cars.tolist() == available[some].tolist()
        assert requests.car_seconds == pytest.approx(np.where(in_reach, seconds, np.inf)[:, some])
        cost = np.where(in_reach, 0.5 * drive_s + seconds, 0)[:, some] / 60
        assert requests.car_cost == pytest.approx(cost)
        Checked.views += in_reach.sum() > len(requests) > 1
        answers = [None] * len(requests)
        for row, column in zip(
            *linear_sum_assignment(np.minimum(requests.car_seconds, 1e6)), strict=True
        ):
            if requests.car_seconds[row, column] < np.inf:
                answers[row] = ridesim.Offer(None, car=requests.cars[column])
        return answers


def test_the_view_has_every_car_in_reach_and_any_can_be_sent():
    keys = {"city": town_with_streets(3, 4, True, None), "positions": "streets", "fleet": 40}
    keys |= {"ahead_seconds": 120, "response_seconds": 20, "reposition": True, "hours": 1}
    keys |= {"waiting": {"longest_pickup_seconds": 300, "patience_seconds": 100}}
    keys |= {"costs": {"per_minute": 0.5, "per_wait_minute": 1}, "demand_multiplier": 2}
    rides = ridesim.simulate(**keys, policy=Checked).rides
    assert Checked.views > 20
    assert rides["served"].mean() > 0.7


def test_on_zones_the_view_has_the_pickup_table():
    seen = []

    class Looks(ridesim.Policy):
        def match(self, requests, idle_cars):
            seen.append(requests.car_seconds)
            return [ridesim.Offer(None, car=requests.cars[-1]), None]

    rides = play([(1, "b", "a"), (2, "a", "a")], {"a": 2, "c": 1}, Looks).rides
    assert sorted(seen[0].T.tolist()) == [[100, np.inf], [200, 60], [200, 60]]
    assert rides["car"][0] == 2


def test_a_car_that_has_said_no_is_not_in_the_view():
    counts = []

    class First(ridesim.Policy):
        def match(self, requests, idle_cars):
            counts.append(len(requests.cars))
            return [ridesim.Offer(None, car=requests.cars[0]) if counts[-1] else None]

    keys = {"drivers": {"accept": lambda offer: False}, "waiting": {"patience_seconds": 200}}
    play([(1, "a", "a")], {"a": 3}, First, **keys)
    assert counts[:4] == [3, 2, 1, 0]
    assert len(counts) > 5
    assert not any(counts[4:])


def test_a_batch_can_be_kept_and_copied_but_its_cars_are_not_read_late():
    kept = []

    class Keeps(ridesim.Policy):
        def match(self, requests, idle_cars):
            kept.extend([requests, pickle.loads(pickle.dumps(requests))])
            return [None]

    play([(1, "b", "a")], {"a": 2}, Keeps)
    for batch in *kept, copy.deepcopy(kept[0]):
        assert batch.origin.tolist() == [1]
        with pytest.raises(ridesim.InputError, match="only during its match"):
            _ = batch.car_seconds


@pytest.mark.parametrize(("cars", "said"), [([0, 0], "no car to two"), ([1, 0], "cannot reach")])
def test_a_wrong_car_is_explained(cars, said):
    class Fixed(ridesim.Policy):
        def match(self, requests, idle_cars):
            return [ridesim.Offer(None, car=car) for car in cars]

    with pytest.raises(ridesim.InputError, match=said):
        play([(1, "a", "a"), (2, "a", "a")], {"a": 2, "c": 1}, Fixed)
