"""The same seed gives the rides that it has always given."""

import pytest

from tests.engine.recorded_runs import NUMBERS, comparable, first_difference, keys_of, record

PARTS = 16


@pytest.mark.parametrize("part", range(PARTS))
def test_the_rides_are_the_recorded_ones(part):
    numbers = comparable(NUMBERS[part::PARTS])
    if not numbers:
        pytest.skip("this numpy draws other numbers, or this scipy may break ties otherwise")
    for number in numbers:
        engine = ["simpy", "compiled"][number // PARTS % 2]  # so each policy meets both
        if difference := first_difference(number, engine=engine):
            pytest.fail(difference)


def test_a_failure_shows_the_first_ride_that_differs():
    number = next(n for n in NUMBERS if keys_of(n).keys().isdisjoint({"trips", "reposition"}))
    if not comparable([number]):
        pytest.skip("this numpy draws other numbers")
    assert record().query("run == @number")["car"][:40].max() > 0
    said = first_difference(number, fleet=1)
    assert f"In run {number}, rider " in said
    assert "pickup_s" in said
