"""What `mbp-forecast` learns of a forecast that is wrong."""

import numpy as np
import pytest

import ridesim
from ridesim.planning.surprises import Surprises
from tests.towns import listed, town

EVEN = np.array([100.0, 100.0])


def after(steps, came, forecast=EVEN, surprises=None):
    surprises = surprises or Surprises(2)
    for _ in range(steps):
        surprises.note(5, np.array(came, float), forecast, EVEN, EVEN)
    return surprises


def test_a_zones_share_of_the_riders_is_expected_to_last():
    level = after(100, [150, 50]).correction().level
    assert level == pytest.approx(np.tile([1.5, 0.5], (len(level), 1)), rel=0.02)


def test_a_busy_day_changes_no_zones_share():
    level = after(100, [300, 300]).correction().level
    assert level[0] == pytest.approx(3, rel=0.02)
    assert level[-1] == pytest.approx(3**0.646, rel=0.02)  # only a part of it is expected to hold


def test_a_crowd_at_most_doubles_a_zone_for_good():
    level = after(12, [100, 900], forecast=np.array([990.0, 10.0])).correction().level
    assert level[0, 1] > 20
    assert level[-1] == pytest.approx([0.99, 2], rel=0.01)  # and takes no riders from the others


def test_riders_in_hours_with_no_forecast_say_nothing_of_shares():
    level = after(12, [100, 0], forecast=np.zeros(2)).correction().level
    assert level[-1, 0] == pytest.approx(level[-1, 1], rel=0.01)


def test_the_plan_comes_to_send_riders_where_they_truly_go(monkeypatch):
    city = town(
        dict.fromkeys([("a", "a"), ("a", "b"), ("b", "a"), ("b", "b")], (600, 10)),
        {("a", "a"): 0, ("b", "b"): 0},
        {("a", "a"): 300, ("a", "b"): 300},
    )
    unforeseen = [(6 * n + 3, "b", "b") for n in range(3600)]  # these say nothing of a's riders
    trips = listed(*sorted([(6 * n, "a", "aaab"[n % 4]) for n in range(3600)] + unforeseen))
    told = listed(*[(6 * n, "a", "ab"[n % 2]) for n in range(3600)])
    planned = []

    def bound(values, problem, slope, flows):
        planned.append(problem.rides.share[: problem.rides.first[1]])
        slope[:] = 0
        return 0.0

    monkeypatch.setattr("ridesim.planning.outlook._bound", bound)
    ridesim.simulate(
        city=city, trips=trips, estimates={"trips": told}, policy="mbp-forecast", fleet=50, hours=5
    )
    assert planned[0] == pytest.approx([0.5, 0.5], abs=0.01)
    assert planned[-1] == pytest.approx([0.75, 0.25], abs=0.02)
