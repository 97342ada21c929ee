"""The benchmark, and the forecast that it fits to past days."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ridesim
from ridesim.study.benchmark import scoring
from ridesim.study.benchmark.entrants import GRIDS, TUNED
from ridesim.wording.opening import opening
from tests.dispatch.test_mbp import briefing_of
from tests.towns import random_tables, saved, write

TOWN = random_tables(3)
KEYS = {"city": ridesim.load_city(TOWN), "jobs": 1}


def days(first, count, each=300, seed=0):
    rng = np.random.default_rng(seed)
    seconds = np.sort(rng.integers(0, count * 86_400, count * each))
    ends = {end: rng.choice(list("abcd"), len(seconds)) for end in ("origin", "destination")}
    return pd.DataFrame({"time": pd.Timestamp(first) + pd.to_timedelta(seconds, "s"), **ends})


PAST, LATER = days("2024-01-08", 2), days("2024-01-15", 3, seed=1)


class Lazy(ridesim.Dispatcher):
    def choose(self, request, idle_cars):
        return request.origin if idle_cars[request.origin] and request.id % 2 else None


class Lazier(ridesim.Dispatcher):
    def choose(self, request, idle_cars):
        return request.origin if idle_cars[request.origin] and request.id % 8 == 0 else None


@pytest.fixture
def few_entrants(monkeypatch):
    kept = "nearest", "mbp", "batch"
    monkeypatch.setattr(scoring, "GRIDS", {name: GRIDS[name] for name in kept})
    monkeypatch.setattr(scoring, "TUNED", {name: TUNED[name] for name in kept})


def test_every_entrant_is_scored_day_by_day_and_none_passes_its_bound():
    window = {"start": "08:00", "hours": 3}
    study = ridesim.benchmark(**KEYS, **window, fit=PAST, score=LATER, policy=Lazy, fleet=3)
    board = study.leaderboard.set_index("policy")
    assert set(board.index) == {*GRIDS, "Lazy"}
    assert board["bound_share"].between(0.05, 1).all()
    assert board["bound_share"].idxmin() == "Lazy"
    assert opening(study).answer[0].startswith("With 3 cars, Lazy comes in at number 14")
    payoff = study.runs.pivot_table("payoff", "rep", "policy")
    gain = (payoff["Lazy"] - payoff["mbp"]) / payoff["mbp"].mean()
    ends = stats.t.interval(0.95, 2, gain.mean(), stats.sem(gain))
    assert board.loc["Lazy", ["against_mbp_low", "against_mbp_high"]].tolist() == pytest.approx(
        ends
    )


def test_every_baseline_has_as_many_settings_to_try():
    have_no_options = "nearest", "mbp-auto"
    assert {len(grid) for name, grid in GRIDS.items() if name not in have_no_options} == {6}


def test_tuning_sees_only_the_fitting_days(monkeypatch):
    grids = {"mbp": [{"name": "batch", "batch_seconds": s} for s in (3600, 10, 3000)]}
    monkeypatch.setattr(scoring, "GRIDS", grids)
    played, make = [], scoring.Runner.make

    def spy(runner, *arguments):
        played.append(runner.experiments[0].dates)
        make(runner, *arguments)

    monkeypatch.setattr(scoring.Runner, "make", spy)
    study = ridesim.benchmark(**KEYS, fit=PAST, score=LATER, fleet=3, tune=True, bound="none")
    assert played == [["2024-01-08", "2024-01-09"], ["2024-01-15", "2024-01-16", "2024-01-17"]]
    assert study.leaderboard["settings"].item() == "batch_seconds=10"


def test_tuning_on_drawn_days_meets_none_of_the_scored_riders(monkeypatch):
    monkeypatch.setattr(scoring, "GRIDS", {"mbp": GRIDS["mbp"][:2]})
    met = []
    make = scoring.Runner.make

    def spy(runner, *arguments):
        drawn = runner.experiments[0].replications
        times = [drawn.inputs(rep).requests.time_s for rep in range(drawn.count)]
        met.append(set(np.concatenate(times)))
        make(runner, *arguments)

    monkeypatch.setattr(scoring.Runner, "make", spy)
    for seed in 0, 1:
        ridesim.benchmark(**KEYS, fleet=3, tune=True, bound="none", seed=seed)
        tuned, scored = met[-2:]
        assert min(len(tuned), len(scored)) > 100
        assert not tuned & scored


def test_the_answer_says_who_earns_more_than_mbp_and_who_less(monkeypatch):
    # With a poor policy in the place of mbp, one entrant is surely above it and one below.
    grids = {"mbp": [{"name": Lazy}], "nearest": GRIDS["nearest"]}
    monkeypatch.setattr(scoring, "GRIDS", grids)
    monkeypatch.setattr(scoring, "TUNED", dict.fromkeys(grids, 0))
    study = ridesim.benchmark(**KEYS, policy=Lazier, fleet=30, bound="none")
    payoff = study.runs.groupby("policy")["payoff"].mean()
    gain = payoff / payoff["mbp"] - 1
    assert gain["Lazier"] < 0 < gain["nearest"]
    own, leader = opening(study).answer
    assert f"with {-gain['Lazier']:.1%} less than MBP" in own
    assert f"with {gain['nearest']:.1%} more than MBP" in leader


@pytest.mark.usefixtures("no_report")
def test_the_table_as_markdown_and_latex_keeps_a_label_as_text(cli, few_entrants):
    line = "benchmark", "--city", saved(TOWN), "--fleet", 3, "--jobs", 1, "--out", "board"
    line += "--policy", "random,label=a|b_%"
    code, markdown, _ = cli(*line, "--format", "markdown")
    assert code == 0
    assert markdown == Path("board/leaderboard.md").read_text("utf-8")
    assert r"| a\|b\_% |" in markdown
    assert "3 drawn days" in markdown
    assert r"& a$|$b\_\% &" in cli(*line, "--format", "latex")[1]
    assert ridesim.load_study("board").about["scenario"]["estimates"]["noise"] == 0.3


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"fit": PAST}, "both --fit and --score"),
        ({"fit": LATER, "score": LATER}, "both have 2024-01-15"),
        ({"policy": "mbp"}, "in the benchmark already"),
        ({"sweep": {"seed": [1, 2]}}, "sets sweep itself"),
    ],
)
def test_an_unfair_or_unclear_benchmark_is_refused(keys, said):
    with pytest.raises(ridesim.InputError, match=said):
        ridesim.benchmark(**KEYS, **keys, fleet=3)


def test_the_forecast_is_the_past_days_mean():
    told = briefing_of(KEYS["city"], 1, estimates={"trips": PAST}).city.demand_per_hour
    by_origin = told.values.sum(axis=(0, 2)) / 2  # half hours
    assert by_origin == pytest.approx(PAST["origin"].value_counts().sort_index() / 2)
    morning = PAST["time"].dt.strftime("%H:%M").between("08:00", "08:29").sum()
    assert told.at(8.2 * 3600).sum() == pytest.approx(morning / 2 * 2)


def undated(trips, name):
    rows = trips.assign(time=trips["time"].dt.strftime("%H:%M:%S"))
    return write(name, rows.to_csv(index=False))


@pytest.mark.parametrize("policy", ["fluid", "nearest,reposition=forecast", Lazy, "mbp"])
@pytest.mark.parametrize("dated", [True, False])
def test_a_forecast_that_has_seen_the_day_is_warned_of(policy, dated):
    one, other = days("2024-01-08", 1), days("2024-01-09", 1, seed=5)
    copy = one
    if not dated:
        one, copy, other = undated(one, "a.csv"), undated(one, "b.csv"), undated(other, "c.csv")
    for past, has_seen in (copy, True), (other, False):
        keys = {"trips": one, "estimates": {"trips": past}, "start": "08:00", "hours": 4}
        about = ridesim.run(**KEYS, **keys, policy=policy, fleet=6).about
        warned = any("forecast was fitted" in line for line in about["warnings"])
        assert warned == (has_seen and policy != "mbp")


def test_the_papers_figures_stand_beside_its_experiment_alone(cli):
    line = "run", "paper-excess", "--reps", 1, "--jobs", 1
    said = cli(*line)[1]
    assert "in the paper" in said
    assert "(105%), udoa" in said
    assert "paper.md" in said
    assert "in the paper" not in cli(*line, "--fleet", 3000)[1]


def test_a_policy_that_sets_prices_brings_the_same_riders_to_every_entrant(few_entrants):
    study = ridesim.benchmark(**KEYS, policy="fixed-price", bound="none")
    assert study.results["fleet"].nunique() == 3
    assert study.results["lost_price_refused"].min() > 0
    assert study.results["lost_price_refused"].nunique() == 1


def test_no_gain_is_given_on_a_loss(few_entrants):
    study = ridesim.benchmark(**KEYS, fleet=3, costs={"per_duty_hour": 999}, bound="none")
    assert study.leaderboard["against_mbp"].isna().all()


def test_two_busy_days_without_dates_are_told_apart(few_entrants):
    one, other = (undated(days("2024-01-08", 1, 60_000, s), f"{s}.csv") for s in (1, 2))
    keys = {"start": "08:00", "hours": 0.2, "fleet": 3, "bound": "none"}
    assert len(ridesim.benchmark(**KEYS, **keys, fit=one, score=other).leaderboard) == 3


def test_a_night_that_runs_into_a_fitted_day_is_refused():
    keys = {"date": "2024-01-15", "start": "23:00", "hours": 8, "estimates.date": "2024-01-16"}
    with pytest.raises(ridesim.InputError, match="both have 2024-01-16"):
        ridesim.benchmark(**KEYS, **keys, fit=LATER, score=LATER, fleet=3)
