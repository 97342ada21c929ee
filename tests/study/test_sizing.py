"""The search for a fleet, and what its answers claim."""

import numpy as np
import pytest

import ridesim
from ridesim.scenario.file import load_scenario
from ridesim.study.runner import Runner, Saving
from ridesim.study.sizing.answers import answered
from ridesim.study.sizing.question import Question
from ridesim.study.sizing.smallest import Search
from ridesim.study.sizing.target import Margin, Standing
from ridesim.wording.findings import worded
from ridesim.wording.formatter import Names
from tests.towns import erlang_served, one_zone


def searched(served, wait_s=lambda fleet: 100, serve=0, wait=np.inf):
    """Search over curves that are known, in place of runs."""
    search, tried = Search(1000, 1_000_000), []
    while fleet := search.trying:
        tried.append(fleet)
        service, waits = served(fleet) - serve, 1 - wait_s(fleet) / wait
        other = {"wait_s": wait_s(fleet)}
        search.tell(Standing(Margin(service), Margin(min(service, waits)), served(fleet), other))
    assert len(set(tried)) == len(tried) < 45
    return search


def note_of(search):
    return str(worded(search.note(), Names()))


@pytest.mark.parametrize("peak", [700, 1000, 1150, 1500, 2600, 14_000])
def test_a_target_that_only_some_fleets_meet_is_found(peak):
    def served(fleet):
        return 0.991 - 0.01 * abs(np.log(fleet / peak))

    assert searched(served, serve=0.99).answer == pytest.approx(peak / np.exp(0.1), rel=0.003)


def test_a_wait_that_only_some_fleets_meet_is_found():
    def wait_s(fleet):
        return 235 + 50 * abs(np.log(fleet / 5000))

    search = searched(lambda fleet: min(1, fleet / 2000), wait_s, serve=0.95, wait=240)
    assert search.answer == pytest.approx(5000 / np.exp(0.1), rel=0.003)


def test_the_note_names_the_part_of_the_target_that_fails():
    def served(fleet):
        return min(1, fleet / 2000)

    search = searched(served, lambda fleet: 200 + 100 * served(fleet), serve=0.95, wait=240)
    assert "it can serve 95%, but with a mean wait of 295 s at best" in note_of(search)
    assert search.closest == pytest.approx(1900, rel=0.003)
    assert "serves at most 50.00%" in note_of(
        searched(lambda f: served(f) / 2, serve=0.95, wait=50)
    )


def test_the_interval_covers_erlangs_fleet_as_often_as_it_claims():
    exact = next(cars for cars in range(1, 999) if erlang_served(cars, 400) >= 0.9)
    keys = {"policy": "nearest", "serve": 0.9, "hours": 1, "warmup": 2, "reps": 4, "jobs": 1}
    keys |= {"bound": "none", "engine": "compiled", "delays": "drawn", "confidence": 0.8}
    keys |= {"city": one_zone(1200), "sweep": {"seed": range(50)}}
    # The searches alone: the tables of the 500 fleets that they try would take longer than they do.
    with Runner("size", load_scenario(None, keys), Saving()) as runner:
        questions = [Question(e, runner.tables, at, 0) for at, e in enumerate(runner.experiments)]
        ends = [answer.ends for answer in answered(runner, questions, "Searching")]
    covered = sum(low <= exact <= high for low, high in ends)
    assert 33 <= covered <= 47  # 99% of the counts that a true 80% would give
    first = ridesim.size(**keys | {"sweep": {}}).results.iloc[0]
    assert (first["fleet_low"], first["fleet_high"]) == ends[0]


def test_backpressure_is_sized_though_more_cars_make_it_worse():
    study = ridesim.size(policy="backpressure", serve=0.99, reps=2)
    result = study.results.iloc[0]
    assert result["fleet_low"] > 5000 or "no interval" in study.about["notes"][0]
    assert result["served_share"] >= 0.99
    assert result["fleet"] <= 14_000
