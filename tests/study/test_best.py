"""The searches that must trust no shape, against trying every fleet; and whose money is whose."""

import math
from zipfile import ZipFile

import pytest

import ridesim
from ridesim.study.sizing.best import SMALL_FLEET, most_taken, next_fleet, plausible_end
from ridesim.study.sizing.smallest import Search
from ridesim.study.sizing.target import Margin, Standing
from ridesim.wording.headline import headline
from ridesim.wording.opening import opening
from tests.towns import erlang_served, one_zone, random_town

QUICK = {"policy": "nearest", "reps": 1, "bound": "none", "jobs": 1}
FARES = 1e6


def best_of(revenue, cost_a_car, guess):
    """Search over a curve that is known, in place of runs."""
    tried = {}

    def ceiling(gap):
        return most_taken("revenue", gap, tried) - cost_a_car * gap.below

    fleet = guess
    while fleet:
        assert fleet not in tried
        taken = revenue(fleet)
        payoff = taken - cost_a_car * fleet
        tried[fleet] = {"revenue": taken, "payoff": payoff, "payoff_share": payoff / FARES}
        tried[fleet] |= {"requests": FARES, "served": taken}
        payoffs = {n: means["payoff"] for n, means in tried.items()}
        fleet = next_fleet(payoffs, ceiling, 1, 100_000)
    assert sum(fleet > SMALL_FLEET for fleet in tried) < 40
    return max(payoffs, key=payoffs.get)


@pytest.mark.parametrize("guess", [1, 3, 40, 900, 20_000])
def test_a_profit_beyond_fleets_that_lose_is_found(guess):
    def revenue(fleet):  # a sparse fleet is too far from most riders
        return FARES * fleet**2 / (fleet**2 + 500**2)

    exact = max(range(1, 2000), key=lambda fleet: revenue(fleet) - 900 * fleet)
    assert best_of(revenue, 900, guess) == pytest.approx(exact, rel=0.01)
    assert best_of(revenue, 1100, guess) == 1


@pytest.mark.parametrize("lucky", [11, 30, 38, 41])
def test_one_lucky_small_fleet_is_found(lucky):
    def revenue(fleet):
        return 10_000 * math.sqrt(fleet) * (1.1 if fleet == lucky else 1)

    assert best_of(revenue, 1118, guess=20) == lucky


@pytest.mark.parametrize("seed", [1, 2])
def test_each_answer_is_that_of_trying_every_fleet(seed):
    keys = QUICK | {"city": random_town(seed), "seed": seed, "demand_multiplier": 0.1, "hours": 8}
    keys |= {"drivers": {"commission": 0.6}, "costs": {"per_duty_hour": 4}}
    every = ridesim.run(**keys, fleet=list(range(1, 33))).results.set_index("fleet")
    assert every["payoff"].max() > every["payoff"][32] / every["payoff_share"][32] - 4 * 8 * 33

    best = ridesim.size(**keys, best=True).results.iloc[0]
    platform = every["payoff"] - every["driver_pay"]
    assert best["fleet"] == every["payoff"].idxmax()
    assert best["platform_fleet"] == platform.idxmax()
    assert best["platform_profit"] == pytest.approx(platform.max())

    pay = float(every["pay_per_hour"][5:15].median()) - 1e-6
    largest = every.index[every["pay_per_hour"] >= pay].max()
    assert ridesim.size(**keys, pay=pay).results["fleet"].item() == largest

    serve = float(every["served_share"][5:15].median()) - 1e-6
    enough = every[every["served_share"] >= serve]
    assert ridesim.size(**keys, serve=serve).results["fleet"].item() == enough.index.min()
    both = ridesim.size(**keys, serve=serve, best=True)
    assert both.results["fleet"].item() == enough["payoff"].idxmax()


def test_a_small_fleet_that_meets_a_target_is_found_though_the_next_ones_miss():
    search = Search(30, 1000)
    while fleet := search.trying:
        share = 0.91 if fleet == 17 else min(fleet / 22, 1)
        search.tell(Standing(Margin(share - 0.9), Margin(share - 0.9), share))
    assert search.answer == 17


def test_the_range_reaches_past_a_fleet_that_is_surely_worse():
    gaps = {11: (-9, -1), 12: (-5, 3), 13: (-50, -40)}
    gaps = {n: {"payoff": mean, "payoff_high": high} for n, (mean, high) in gaps.items()}
    assert plausible_end(10, gaps, 1) == 12
    assert plausible_end(10, gaps, -1) == 10


def test_the_platforms_own_best_fleet_is_erlangs():
    def profit(cars, kept):
        return kept * 600 * erlang_served(cars, 20) - 5 * cars

    keys = {"drivers": {"commission": 0.25}, "costs": {"per_duty_hour": 5}, "hours": 1000}
    row = ridesim.size(city=one_zone(), best=True, **keys, **QUICK).results.iloc[0]
    for column, kept in ("fleet", 1), ("platform_fleet", 0.25):
        exact = max(range(1, 60), key=lambda cars: profit(cars, kept))
        assert math.isclose(row[column], exact, abs_tol=1)
    assert row["platform_fleet"] < row["fleet"] - 5


def test_with_a_commission_it_is_said_whose_the_money_is():
    keys = {"drivers": {"commission": 0.25}, "costs": {"per_duty_hour": 14}, "hours": 100}
    study = ridesim.size(city=one_zone(), best=True, out="study", **keys, **QUICK)
    row = study.results.iloc[0]
    loss = 14 * row["duty_hours"] - 0.25 * row["revenue"]
    with ZipFile("study/report.xlsx") as book:
        workbook = book.read("xl/sharedStrings.xml").decode()
    page = (study.folder / "report.html").read_text("utf-8").replace("&#39;", "'")
    for text in " ".join(headline(study)), page, workbook:
        assert "for the platform and its drivers together" in text
        assert f"earns {row['payoff']:,.0f} after costs and before drivers' pay" in text
        assert f"drivers are paid {0.75 * row['revenue']:,.0f}" in text
        assert f"If the platform bears the costs, it loses {loss:,.0f}." in text
        assert "No fleet makes it a profit: it would do best with 1 car" in text
    assert ">Profit before drivers' pay<" in workbook


@pytest.mark.parametrize(("drivers", "is_shared"), [({"commission": 0.2}, True), (True, False)])
def test_a_run_says_so_too_if_there_is_a_platform(drivers, is_shared):
    study = ridesim.run(city=one_zone(), fleet=20, drivers=drivers, **QUICK)
    assert ("before drivers' pay" in headline(study)[0]) == is_shared


def test_a_sweep_says_where_no_fleet_makes_a_profit():
    sweep = {"costs.per_duty_hour": [5, 99]}
    said = opening(ridesim.size(city=one_zone(), best=True, sweep=sweep, **QUICK))
    assert said.answer[1].startswith("In 1 of them no fleet makes a profit")
