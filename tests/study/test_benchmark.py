"""The benchmark, and the forecast that it fits to past days."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w
from scipy import stats

import ridesim
from ridesim.report.drawing.frontier import unbeaten
from ridesim.study.benchmark import entrants, scoring
from ridesim.study.benchmark.entrants import GRIDS
from ridesim.wording.leaderboard import as_markdown, caption
from ridesim.wording.opening import opening
from tests.dispatch.test_mbp import briefing_of
from tests.study.test_moving import MINE
from tests.towns import random_tables, saved, write

TOWN = random_tables(3)
KEYS = {"city": ridesim.load_city(TOWN), "jobs": 1}
FEW = KEYS | {"rival": ["nearest", "batch"]}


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


def only(monkeypatch, grids):
    for module in entrants, scoring:
        monkeypatch.setattr(module, "GRIDS", grids)
    monkeypatch.setattr(entrants, "_USUAL", list(grids))
    monkeypatch.setattr(entrants, "TUNED", dict.fromkeys(grids, 0))


def test_every_entrant_is_scored_day_by_day_and_none_passes_its_bound():
    window = {"start": "08:00", "hours": 3}
    study = ridesim.benchmark(**KEYS, **window, fit=PAST, score=LATER, policy=Lazy, fleet=3)
    board = study.leaderboard.set_index("policy")
    assert set(board.index) == {*GRIDS, "Lazy"}
    assert board["bound_share"].between(0.05, 1).all()
    assert board["bound_share"].idxmin() == "Lazy"
    assert opening(study).answer[0].startswith("With 3 cars, Lazy comes in at number 14")
    bounds = (study.runs["payoff"] / study.runs["bound_share"]).groupby(study.runs["rep"])
    assert bounds.max().tolist() == pytest.approx(bounds.min().tolist())
    assert board["case"][["mbp", "batch"]].tolist() == ["answers at once", "batches or empty moves"]
    assert set(study.differences["baseline"]) == {"mbp"}
    said = caption(study)
    assert "in 4 zones, 3 h from 08:00" in said
    assert "3 recorded days (2024-01-15, 2024-01-16, 2024-01-17)" in said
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
    only(monkeypatch, grids)
    played, make = [], scoring.Runner.make

    def spy(runner, *arguments):
        played.append(runner.experiments[0].dates)
        make(runner, *arguments)

    monkeypatch.setattr(scoring.Runner, "make", spy)
    study = ridesim.benchmark(**KEYS, fit=PAST, score=LATER, fleet=3, tune=True, bound="none")
    assert played == [["2024-01-08", "2024-01-09"], ["2024-01-15", "2024-01-16", "2024-01-17"]]
    assert study.leaderboard["settings"].item() == "batch_seconds=10"


def test_tuning_on_drawn_days_meets_none_of_the_scored_riders(monkeypatch):
    only(monkeypatch, {"mbp": GRIDS["mbp"][:2]})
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
    only(monkeypatch, grids)
    study = ridesim.benchmark(**KEYS, policy=Lazier, fleet=30, bound="none")
    payoff = study.runs.groupby("policy")["payoff"].mean()
    gain = payoff / payoff["mbp"] - 1
    assert gain["Lazier"] < 0 < gain["nearest"]
    own, leader = opening(study).answer
    assert f"with {-gain['Lazier']:.1%} less than mbp" in own
    assert f"with {gain['nearest']:.1%} more than mbp" in leader


@pytest.mark.usefixtures("no_report")
def test_the_table_as_markdown_and_latex_keeps_a_label_as_text(cli):
    line = "benchmark", "--city", saved(TOWN), "--fleet", 3, "--jobs", 1, "--out", "board"
    line += "--policy", "random,label=a|b_%", "--rival", "nearest"
    code, markdown, _ = cli(*line, "--format", "markdown")
    assert code == 0
    assert markdown == Path("board/leaderboard.md").read_text("utf-8")
    assert r"| a\|b\_% |" in markdown
    assert "3 drawn days" in markdown
    assert r"a$|$b\_\% &" in cli(*line, "--format", "latex")[1]
    assert ridesim.load_study("board").about["scenario"]["estimates"]["noise"] == 0.3


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"fit": PAST}, "both --fit and --score"),
        ({"fit": LATER, "score": LATER}, "both have 2024-01-15"),
        ({"score": LATER}, "both --fit and --score"),
        ({"rival": "flud"}, "Did you mean 'fluid'"),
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


def test_a_policy_that_sets_prices_brings_the_same_riders_to_every_entrant():
    study = ridesim.benchmark(**FEW, policy="fixed-price", bound="none")
    assert study.results["fleet"].nunique() == 3
    assert study.results["lost_price_refused"].min() > 0
    assert study.results["lost_price_refused"].nunique() == 1


def test_no_gain_is_given_on_a_loss():
    study = ridesim.benchmark(**FEW, fleet=3, costs={"per_duty_hour": 999}, bound="none")
    assert study.leaderboard["against_mbp"].isna().all()


def test_two_busy_days_without_dates_are_told_apart():
    one, other = (undated(days("2024-01-08", 1, 60_000, s), f"{s}.csv") for s in (1, 2))
    keys = {"start": "08:00", "hours": 0.2, "fleet": 3, "bound": "none"}
    assert len(ridesim.benchmark(**FEW, **keys, fit=one, score=other).leaderboard) == 3


def test_a_night_that_runs_into_a_fitted_day_is_refused():
    keys = {"date": "2024-01-15", "start": "23:00", "hours": 8, "estimates.date": "2024-01-16"}
    with pytest.raises(ridesim.InputError, match="both have 2024-01-16"):
        ridesim.benchmark(**KEYS, **keys, fit=LATER, score=LATER, fleet=3)


def test_a_moved_benchmark_repeats_to_the_digit_with_its_tuned_rivals(cli, monkeypatch):
    write("mine.py", MINE)
    write("helper.py", "EVERY = 2")
    PAST.to_csv("past.csv", index=False)
    LATER.to_csv("later.csv", index=False)
    keys = {"city": saved(TOWN), "fit": "past.csv", "score": "later.csv", "fleet": 3, "jobs": 1}
    keys |= {"start": "08:00", "hours": 2, "waiting.patience_seconds": 90, "costs.per_ride": 0.5}
    first = ridesim.benchmark(**keys, policy="mine.py:Mine", rival="batch", tune=True, out="board")
    untuned = [*map(entrants.in_words, entrants.rivals(["batch"]).values())]
    assert first.leaderboard["settings"].tolist()[1:] != untuned
    assert "up to 90 s" in caption(first)
    assert "costs.per_ride=0.5, waiting.order=nearest" in caption(first)
    Path("mine.py").unlink()
    Path("far").mkdir()
    monkeypatch.chdir(shutil.move("board", "far"))
    page = Path("report.html").read_text("utf-8")
    assert "<pre>ridesim benchmark scenario.toml</pre>" in page
    assert "none beats it on both" in page
    code, table, _ = cli("benchmark", "scenario.toml", "--format", "markdown")
    assert (code, table) == (0, as_markdown(first))
    other = ridesim.benchmark("scenario.toml", policy="random", bound="none")
    assert other.leaderboard["policy"].tolist() == ["random", "mbp", "batch"]
    assert other.leaderboard["settings"].tolist() == first.leaderboard["settings"].tolist()
    other = ridesim.benchmark("scenario.toml", rival="nearest", bound="none")
    assert other.leaderboard["policy"].tolist() == ["Mine", "nearest", "mbp"]


def test_a_benchmark_that_was_saved_with_a_case_for_each_kind_has_one_denominator():
    cases = {
        "answers at once": {"policy": [{"name": "random"}, {"name": "mbp", "label": "mbp"}]},
        "batches or empty moves": {"policy": [{"name": "batch", "label": "batch"}]},
    }
    keys = {"city": str(saved(TOWN)), "fleet": 3, "reps": 1, "hours": 1, "policy": "mbp"}
    file = write("old.toml", tomli_w.dumps(keys | {"cases": cases}))
    board = ridesim.benchmark(file, jobs=1).leaderboard
    assert board["policy"].tolist() == ["random", "mbp", "batch"]
    old = replace(ridesim.run(file, jobs=1), leaderboard=board)
    old._facts.entrants = ["mbp", "batch"]
    assert "share of all the fares" in caption(old)
    assert f"| batch | {board['payoff_share'][2]:.1%}" in as_markdown(old)
    names = {text.get_text() for text in ridesim.charts.payoff_and_wait(old).axes[0].texts}
    assert names == {"random", "mbp", "batch"}


def test_a_policy_is_unbeaten_unless_another_is_as_good_on_both_and_better_on_one():
    rows = pd.DataFrame({"payoff": [9, 9, 5, 5, 4, 7], "mean_wait_s": [60, 70, 20, 20, 20, 65]})
    assert unbeaten(rows).tolist() == [True, False, True, True, False, False]
