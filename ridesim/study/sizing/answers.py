"""`size`: a question for each policy, all asked in step so that there is work for every core."""

import math
from collections.abc import Callable, Generator, Mapping
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from ridesim.common import limits
from ridesim.common.errors import InputError, counted
from ridesim.dispatch.matching.hindsight import Hindsight
from ridesim.model.clock import HOUR
from ridesim.planning.fewest_cars import fewest_cars
from ridesim.scenario.experiment import Experiment
from ridesim.study.results import Study
from ridesim.study.runner import Runner
from ridesim.study.sizing.best import climb, plausible_end
from ridesim.study.sizing.shifts import SHARES_TRIED, ShiftPlanner
from ridesim.study.sizing.smallest import Search
from ridesim.study.sizing.target import Margin, Standing, floored_zones, standing
from ridesim.study.tables import Group

_USUAL_ROUNDS = 8
_MOSTLY_IDLE = 0.15  # of their time, that cars drive
_CARS_PER_REQUEST = 20  # past this, more cars change nothing


class Answer(NamedTuple):
    """The fleet that answers a question; or if none `is_found`, the one that came nearest.

    Attributes:
        ends: Its interval.
        figures: Further columns of the results.
        shifts: Its rows of the table of shifts.
    """

    group: Group
    is_found: bool = True
    ends: tuple[float, float] = math.nan, math.nan
    note: str | None = None
    figures: Mapping[str, Any] = {}
    shifts: pd.DataFrame | None = None


Steps = Generator[list[Group], None, Answer]  # it yields the runs that it needs next


def size_fleets(runner: Runner) -> Study:
    """Answer the scenario's question for each policy, case and swept value."""
    questions = [
        _Question(runner, at, policy)
        for at, experiment in enumerate(runner.experiments)
        for policy in range(len(experiment.policies))
    ]
    if finished := runner.open([question.group(0) for question in questions], _USUAL_ROUNDS):
        return finished
    asking, found, rounds = dict(enumerate(q.steps() for q in questions)), dict[int, Answer](), 0
    while asking:
        groups, rounds = list[Group](), rounds + 1
        for at, steps in list(asking.items()):
            try:
                groups += next(steps)
            except StopIteration as stop:
                found[at] = stop.value
                del asking[at]
        runner.make(groups, f"Searching, round {rounds}", rides=False)
    return _finished(runner, [found[at] for at in sorted(found)])


def _finished(runner: Runner, answers: list[Answer]) -> Study:
    groups = [answer.group for answer in answers]
    runner.bound(groups)
    results = runner.tables.results(groups).assign(
        fleet=pd.array([a.group.fleet if a.is_found else None for a in answers], "Int64"),
        fleet_low=[float(answer.ends[0]) for answer in answers],
        fleet_high=[float(answer.ends[1]) for answer in answers],
        note=pd.array([answer.note for answer in answers], "string"),
    )
    results = results.join(pd.DataFrame([dict(a.figures) for a in answers], results.index))
    plans = {answer.group: answer.shifts for answer in answers if answer.shifts is not None}
    if plans:
        return runner.finish(results, groups, shifts=runner.tables.stacked(plans))
    varied = results["fleet"].notna() & (results["served_share_low"] < results["served_share_high"])
    for policy in results["policy"][varied & results["fleet_low"].isna()]:
        runner.note(
            f"Under {policy}, more cars change so little beside chance that the fleet has no "
            "interval, and may be far off. Use more --reps."
        )
    for group, busy in zip(groups, results["utilization"], strict=True):
        experiment = runner.experiments[group.experiment]
        moving = experiment.moving.get(experiment.policies[group.policy])
        if moving and 0 < busy < _MOSTLY_IDLE and moving.longest_s < HOUR:
            runner.note(
                "The cars stand idle most of the time, so their distance from riders sets the "
                "fleet. With longer empty moves, or with shifts, far fewer may do. Try --set "
                "reposition.longest_minutes=60, or --shift-hours 8."
            )
    return runner.finish(results, groups, every_fleet=True)


class _Question:
    """What is asked of one policy in one experiment."""

    def __init__(self, runner: Runner, at: int, policy: int) -> None:
        self._tables, self._at, self._policy = runner.tables, at, policy
        self._experiment = experiment = runner.experiments[at]
        self._scenario = experiment.scenario
        self._is_hindsight = isinstance(experiment.policies[policy].dispatcher, Hindsight)
        self._has_target = bool(self._scenario.serve or self._scenario.zone_floor)
        self._check()
        requests = max(experiment.replications.usual_requests, 50)
        requests += sum(experiment.demand_changes.event_requests(experiment.window))
        self._most = min(limits.CARS, math.ceil(_CARS_PER_REQUEST * requests))
        if experiment.city.capacity is not None:
            self._most = int(min(self._most, experiment.city.capacity.sum() - 1))

    def group(self, fleet: int) -> Group:
        """The runs of a flat fleet."""
        return Group(self._at, fleet, self._policy)

    def steps(self) -> Steps:
        """Work the answer out."""
        if self._is_hindsight:
            return (yield from self._in_hindsight())
        if self._scenario.pay:
            return (yield from self._largest_that_pays(self._scenario.pay))
        if self._scenario.best and not self._has_target:
            return (yield from self._best(1))
        flat = yield from self._smallest(self.group, _first_guess(self._experiment), self._most)
        if self._scenario.zone_floor and not len(
            floored_zones(self._experiment, self._tables, flat.group)
        ):
            raise InputError(
                f"No zone has {self._scenario.zone_floor_riders} requests, so --zone-floor would "
                "hold for none. Lengthen the window, or --set zone_floor_riders=N."
            )
        if flat.is_found and self._scenario.best:
            return (yield from self._best(flat.group.fleet))
        if flat.is_found and self._scenario.shift_hours:
            return (yield from self._shifts(flat.group))
        return flat

    def _check(self) -> None:
        scenario = self._scenario
        if not (self._has_target or self._is_hindsight or scenario.best or scenario.pay):
            raise InputError(
                "Say what share of requests the fleet must serve, as in --serve 0.95; or ask for "
                "the most profitable fleet, with --best."
            )
        for flag, is_given in {
            "--wait": scenario.wait is not None and not self._has_target,
            "--on-days": scenario.on_days and not scenario.serve,
        }.items():
            if is_given:
                raise InputError(
                    f"{flag} is part of a target. Add the share to serve, as in --serve 0.95."
                )
        if scenario.pay and (scenario.best or scenario.shift_hours or self._is_hindsight):
            raise InputError(
                "--pay is a question of its own. Leave out --best, --shift-hours and hindsight."
            )
        if self._is_hindsight and scenario.best:
            raise InputError(
                "hindsight serves every trip, whatever that costs. Leave it or --best out."
            )
        if (scenario.shift_hours or 0) > math.ceil(hours := self._experiment.window.hours):
            raise InputError(
                f"Shifts of {scenario.shift_hours} hours do not fit a window of {hours:g}. "
                "Lengthen it with --hours."
            )
        if scenario.best and not scenario.costs.per_duty_hour:
            raise InputError(
                "An idle car costs nothing here, so no fleet is too large. Give --best the cost of "
                "a car on duty, as in --set costs.per_duty_hour=25."
            )
        if scenario.shift_hours and (scenario.best or scenario.shifts or self._is_hindsight):
            raise InputError(
                "--shift-hours plans the shifts that meet --serve. Leave out --best, any shifts "
                "table, and the policy hindsight."
            )

    def _smallest(self, group_of: Callable[[int], Group], guess: int, most: int) -> Steps:
        search = Search(guess, most)
        while search.trying:
            yield [group := group_of(search.trying)]
            search.tell(standing(self._experiment, self._tables, group))
        within = self._scenario.within
        note = search.note("serves" if within is None else f"picks up within {within:g} s")
        return Answer(group_of(search.closest), bool(search.answer), search.interval(), note)

    def _best(self, least: int) -> Steps:
        def payoffs(fleet: int) -> pd.DataFrame:
            return self._tables.replications(self.group(fleet))[["payoff"]]

        @cache
        def worth(fleet: int) -> float:
            meets = (
                not self._has_target
                or standing(self._experiment, self._tables, self.group(fleet)).whole.mean >= 0
            )
            return payoffs(fleet)["payoff"].mean() if meets else -math.inf

        guess = max(least, round(_first_guess(self._experiment) / 1.5))
        fleets = climb(worth, guess if least == 1 else least, least, self._most)
        try:
            while True:
                yield [self.group(next(fleets))]
        except StopIteration as stop:
            best, *others = stop.value
        gaps = {n: self._tables.summary(payoffs(n) - payoffs(best), clipped=False) for n in others}
        low, high = (plausible_end(best, gaps, side) for side in (-1, 1))
        varies = payoffs(best)["payoff"].nunique() > 1
        note = None
        if worth(best) < 0:
            which = "that meets the target " * self._has_target
            note = f"No fleet {which}makes a profit. This one loses least."
        return Answer(self.group(best), True, (low, high) if varies else (math.nan, math.nan), note)

    def _largest_that_pays(self, target: float) -> Steps:
        """Find any fleet that pays enough, and then the smallest above it that does not."""

        def pay(fleet: int) -> dict[str, float]:
            return self._tables.summary(
                self._tables.replications(self.group(fleet))[["pay_per_hour"]]
            )

        guess, tried = max(1, round(_first_guess(self._experiment) / 1.5)), []
        for pays in climb(lambda fleet: pay(fleet)["pay_per_hour"], guess, 1, self._most):
            yield [self.group(pays)]
            tried.append(pays)
            if pay(pays)["pay_per_hour"] >= target:
                break
        else:
            best = max(tried, key=lambda fleet: pay(fleet)["pay_per_hour"])
            most = f"{pay(best)['pay_per_hour']:,.2f}, with {counted(best, 'car')}"
            return Answer(
                self.group(best),
                False,
                note=f"No fleet pays {target:g} an hour. The most is {most}.",
            )
        search = Search(math.ceil(1.3 * pays), max(self._most, pays + 1), above=pays)
        for fleet in iter(lambda: search.trying, None):
            yield [self.group(fleet)]
            tried.append(fleet)
            ends = (
                1 - pay(fleet)[f"pay_per_hour{end}"] / target - 1e-12
                for end in ("", "_high", "_low")
            )
            search.tell(Standing(margin := Margin(*ends), margin, margin.mean + 1))
        answer = max(n for n in tried if n < (search.answer or math.inf))
        low, high = search.interval()
        group, note = self.group(answer), None
        if self._has_target and standing(self._experiment, self._tables, group).whole.mean < 0:
            note = "The largest fleet that pays so much does not meet the target for service."
        return Answer(group, True, (min(low - 1, answer), high - 1), note)

    def _shifts(self, flat: Group) -> Steps:
        fleets = {min(max(1, round(share * flat.fleet)), self._most) for share in SHARES_TRIED}
        yield [self.group(fleet) for fleet in sorted(fleets)]
        by_hour = {fleet: self._tables.detail(self.group(fleet), "by_hour") for fleet in fleets}
        planner = ShiftPlanner(self._scenario, self._experiment.window, by_hour)
        starts_of: dict[Group, Any] = {}

        @cache
        def planned(shifts: int) -> Group:
            fleet, plan = planner.plan(starts := planner.starts(shifts))
            group = self.group(fleet)._replace(shifts=plan)
            starts_of[group] = starts
            return group

        flat_shifts = flat.fleet * planner.flat_shifts_a_car
        most = 2 * flat_shifts if self._experiment.city.capacity is None else flat_shifts
        answer = yield from self._smallest(planned, math.ceil(0.75 * flat_shifts), most)
        hours, flat_hours = (self._duty_hours(group) for group in (answer.group, flat))
        group, level = answer.group, planner.level_starts(flat.fleet)
        if answer.is_found and not group.shifts and hours < flat_hours:
            flat, flat_hours = group, hours  # it is a flat fleet too, which the first search missed
        elif level is not None and (not answer.is_found or hours > flat_hours):
            group, hours, starts_of[flat] = flat, flat_hours, level
        elif not answer.is_found:
            note = "No plan of shifts was found that meets the target, so this is a flat fleet."
            return Answer(flat, note=note)
        starts, by_hour_ = starts_of[group], self._tables.detail(group, "by_hour").set_index("hour")
        table = pd.DataFrame(
            {"hour": planner.hours, "starting": starts, "on_duty": planner.on_duty(starts)}
        )
        shown = by_hour_.filter(["requests", "served_share", "on_time_share", "mean_wait_s"])
        figures = {
            "shift_count": int(starts.sum()),
            "flat_fleet": flat.fleet,
            "flat_duty_hours": flat_hours,
            "duty_hours_saved": flat_hours - hours,
            "scenario_keys": _as_toml(group),
        }
        return Answer(group, figures=figures, shifts=table.join(shown, on="hour"))

    def _duty_hours(self, group: Group) -> float:
        return float(self._tables.replications(group)["duty_hours"].mean())

    def _in_hindsight(self) -> Steps:
        """The answer is exact, and enough for every replication."""
        experiment, replications = self._experiment, self._experiment.replications
        experiment.chains = [fewest_cars(replications.inputs(r)) for r in range(replications.count)]
        cars = [chains.cars for chains in experiment.chains]
        yield [group := self.group(max(1, *cars))]
        fewest = f" Other replications needed as few as {min(cars):,}." * (min(cars) < max(cars))
        return Answer(
            group,
            note="The fewest cars that could serve every trip with no wait, if all trips were "
            "known in advance. No real dispatcher can match it. Only the number of cars is "
            f"minimised, and not their empty driving.{fewest}",
        )


def _first_guess(experiment: Experiment) -> int:
    """Little's law, with room for the peak: the cars that the demand keeps busy, and half again."""
    requests, window = experiment.replications.inputs(0).requests, experiment.window
    busy_s = requests.expected_trip_s.sum() + len(requests) * experiment.city.pickup_seconds.mean
    return max(1, math.ceil(1.5 * busy_s / (window.end_s - window.begin_s)))


def _as_toml(group: Group) -> str:
    shares = ", ".join(f'"{start}" = {share}' for start, share in group.shifts)
    return f"fleet = {group.fleet}" + f"\nshifts = {{ {shares} }}" * bool(shares)
