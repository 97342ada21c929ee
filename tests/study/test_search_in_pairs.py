"""A search with one replication tries two fleets at a time."""

import math

import pytest

import ridesim
from ridesim.api.runs import single_experiment
from ridesim.study.sizing.estimate import busy_cars, first_guess
from ridesim.study.sizing.smallest import Search
from ridesim.study.sizing.target import Margin, Standing
from tests.towns import one_zone


def rounds_and_answer(guess, needed, in_pairs):
    def standing(fleet):
        share = 1 - math.exp(-math.log(20) * fleet / needed)
        margin = Margin(share - 0.95 + 1e-12, math.nan, math.nan)
        return Standing(margin, margin, share)

    search = Search(guess, 10**6, in_pairs=in_pairs)
    rounds = 0
    while search.trying:
        search.tell(*map(standing, filter(None, [search.trying, search.beside])))
        rounds += 1
    return rounds, search.answer


def test_it_finds_the_same_fleet_in_fewer_rounds():
    rounds = {False: 0, True: 0}
    for needed in 3, 40, 333, 5000:
        for share in 0.3, 0.8, 0.97, 1.2, 2:
            for in_pairs in rounds:
                taken, answer = rounds_and_answer(math.ceil(share * needed), needed, in_pairs)
                assert needed <= answer <= needed * 1.002
                rounds[in_pairs] += taken
    assert rounds[True] < 0.8 * rounds[False]


def test_the_answer_does_not_depend_on_the_cores():
    keys = {"city": one_zone(), "policy": "nearest", "serve": 0.9, "reps": 1, "hours": 4}
    one, two = (ridesim.size(**keys, jobs=jobs) for jobs in (1, 2))
    assert one.runs.equals(two.runs)
    assert one.results["served_share"][0] == pytest.approx(0.95, abs=0.05)


@pytest.mark.parametrize(("share", "times"), [(1, 0.9), (0.5, 1.6), (0, 1)])
def test_the_first_guess_has_time_for_each_hours_work(share, times):
    shifts = {"00:00": 1, "12:00": share}
    keys = {"city": one_zone(6000), "start": "00:00", "hours": 24, "warmup": 0, "serve": 0.9}
    experiment = single_experiment(None, keys | {"shifts": shifts, "policy": "nearest"}, 0)
    assert first_guess(experiment) == pytest.approx(1.15 * times * busy_cars(experiment), rel=0.04)


def test_a_lucky_guess_still_gives_an_interval():
    def standing(fleet):
        share = 0.9 * fleet / 5000
        margin = Margin(share - 0.9 + 1e-12, share - 0.91, share - 0.89)
        return Standing(margin, margin, share)

    search = Search(5010, 10**6)
    tried = []
    while search.trying:
        tried.append(search.trying)
        search.tell(standing(search.trying))
    assert min(tried) < 4850
    assert search.interval() == pytest.approx((4945, 5056), abs=2)
