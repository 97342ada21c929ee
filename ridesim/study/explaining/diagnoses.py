"""The usual causes of a silly answer, each with its mend. A sound study has none of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, ratio
from ridesim.dispatch.matching.auto import MbpAuto
from ridesim.dispatch.matching.baselines import Nearest
from ridesim.dispatch.matching.scoring import Scoring
from ridesim.dispatch.moving.rules import AlongFluidPlan, TowardForecast
from ridesim.model.clock import HOUR, MINUTE
from ridesim.results.findings import Advice, Finding, Subject
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.riders.estimates import reads_demand
from ridesim.study.explaining.input_warnings import costs_above_fares, input_warnings
from ridesim.study.sizing.hindsight import is_hindsight
from ridesim.study.tables import Group, RunTables

_MANY_LOST = 0.03  # of the requests
_MOST_IDLE = 0.6  # of the cars on duty, while those riders were lost
_SOME_IDLE = 0.15  # likewise
_MOSTLY_FAR = 0.65  # of those idle cars, which were beyond the longest move from those riders
_LEAST_IN_COMMON = 0.5  # of the riders, between the zones of a forecast and those of a replay
_SEVERAL_CARS = 5
_THIN_DEMAND_LOST = 0.1  # where idle cars are moved already, and some loss is the price of distance
MUCH_QUEUEING = 0.15  # of the time on duty
LONG_QUEUE_S = 15 * MINUTE
_LARGE_DEFICIT = 0.1  # of the energy used
_FAR_LARGER = 12  # cars for each trip under way at the peak
_NEAREST_THAT_MOVES = {"policy": "nearest,reposition=forecast"}


class _Concern(NamedTuple):
    """A warning, and the figure by which the worst result that has it is chosen."""

    severity: float
    finding: Finding


def diagnoses(
    experiments: Sequence[Experiment],
    tables: RunTables,
    answers: Sequence[Group],
    failed: Sequence[Group],
    is_sized: bool,
) -> Iterator[Finding]:
    """A warning for each cause. One that holds for several results names the worst of them.

    The huge fleet at which a search `failed` is named only if no other result has that cause.
    """
    yield from input_warnings(experiments)
    results = [_Result(experiments[g.experiment], tables, g, is_sized) for g in answers]
    results = [each for each in results if not is_hindsight(each.policy)]
    checks = (
        _batteries_run_down,
        _short_of_plugs,
        _out_of_range,
        _drivers_refuse,
        _stranded,
        _moves_too_short,
        _declined,
        _far_cars_sent,
        _too_many_cars,
        _wages,
    )
    for check in checks:
        found = {result: concern for result in results if (concern := check(result))}
        if not found:
            continue
        worst = max(found, key=lambda result: (result.group not in failed, found[result].severity))
        others = dict.fromkeys(
            result.policy.label
            for result in found
            if result.policy.label != worst.policy.label and result.rebalances == worst.rebalances
        )
        finding = found[worst].finding
        yield replace(finding, values={**(finding.values or {}), "also": list(others)})


class _Result:
    """One policy with one fleet."""

    def __init__(
        self, experiment: Experiment, tables: RunTables, group: Group, is_sized: bool
    ) -> None:
        self.experiment = experiment
        self.fleet = group.fleet
        self.is_sized = is_sized
        self.policy = experiment.policies[group.policy]
        self.scenario = experiment.scenario
        self._tables = tables
        self.group = group
        self.means = tables.replications(group).mean()
        self.rebalances = self.policy in experiment.moving

    def concern(self, code: str, severity: float, *advice: Advice, **values: Any) -> _Concern:
        """A warning about this result."""
        subject = Subject(self.policy.label, self.fleet, self.experiment.swept)
        return _Concern(severity, Finding(code, values, list(advice), subject))

    def lost(self, *reasons: str) -> float:
        """The share of requests that were lost for some reasons."""
        lost = sum(self.means[f"lost_{reason}"] for reason in reasons)
        return float(ratio(lost, self.means["requests"], 0))

    @cached_property
    def idle_share(self) -> float:
        """The share of the cars on duty that stood idle at the times when riders were lost."""
        times = self._tables.detail(self.group, "timeline").fillna(0)
        on_duty = times.filter(regex="_cars$").sum(axis=1)
        lost = times["requests_per_hour"] - times["served_per_hour"]
        return float(ratio(lost @ ratio(times["idle_cars"], on_duty, 0), lost.sum(), 0))

    @property
    def rebalances_by_forecast(self) -> bool:
        """Whether its idle cars are sent, however far, to where riders are expected."""
        moving = self.experiment.moving.get(self.policy)
        return bool(moving and isinstance(moving.mover.dispatcher, TowardForecast | AlongFluidPlan))

    @cached_property
    def _playback(self) -> tuple[Floats, Floats, Floats]:
        """The time of each frame, and its idle cars and lost riders by zone."""
        zones = len(self.experiment.city.zones)
        frames = self._tables.detail(self.group, "playback").fillna(0)
        columns = frames[["time_s", "idle_cars", "lost_per_hour"]].to_numpy(float)
        time_s, idle, lost = columns.T.reshape(3, -1, zones)
        return time_s[:, 0], idle, lost

    @property
    def lost_beside_cars(self) -> float:
        """The share of the lost riders whose own zone had several idle cars."""
        _, idle, lost = self._playback
        return float(ratio(lost[idle >= _SEVERAL_CARS].sum(), lost.sum(), 0))

    @property
    def idle_to_lost(self) -> tuple[Floats, Floats]:
        """Each drive between zones, and its weight: its start's idle cars × its end's losses."""
        city = self.experiment.city
        zones = len(city.zones)
        time_s, idle, lost = self._playback
        worst_time_s = time_s[lost.sum(axis=1).argmax()]
        drive_s = city.trip_seconds.at(self.experiment.window.clock_s(worst_time_s))
        drive_s = np.where(np.eye(zones, dtype=bool), 0, drive_s)
        drivable = np.isfinite(drive_s)
        return drive_s[drivable], (idle.T @ lost)[drivable]


def _stranded(result: _Result) -> _Concern | None:
    lost = result.lost("no_car_near", "gave_up")
    experiment = result.experiment
    can_strand = len(experiment.city.zones) > 1 and experiment.city.trip_seconds.mean > 0
    many = _THIN_DEMAND_LOST if result.rebalances else _MANY_LOST
    if lost < many or not can_strand or result.idle_share < _MOST_IDLE:
        return None
    if _moves_too_short(result):  # which says why
        return None
    return result.concern("stranded_cars", lost, *_mends(result), lost=lost, idle=result.idle_share)


def _moves_too_short(result: _Result) -> _Concern | None:
    """Only for rebalancing by forecast: the other rules gain nothing from a longer limit."""
    experiment = result.experiment
    if not result.rebalances_by_forecast or _expects_other_riders(experiment):
        return None
    lost = result.lost("no_car_near", "gave_up")
    if lost < _MANY_LOST or result.idle_share < _SOME_IDLE:
        return None
    longest_s = experiment.moving[result.policy].longest_s
    drive_s, pairs = result.idle_to_lost
    far = float(ratio(pairs[drive_s > longest_s].sum(), pairs.sum(), 0))
    # Riders who are lost beside an idle car were declined, and no move would have helped.
    if far < _MOSTLY_FAR or result.lost_beside_cars > 0.5:
        return None
    enough_s = np.quantile(drive_s, 0.9, weights=pairs, method="inverted_cdf")
    longer = Advice("try", {"reposition.longest_minutes": math.ceil(enough_s / MINUTE / 10) * 10})
    minutes = longest_s / MINUTE
    return result.concern("move_limit_binds", lost, longer, lost=lost, far=far, minutes=minutes)


def _declined(result: _Result) -> _Concern | None:
    lost = result.lost("declined")
    if lost < _MANY_LOST or result.idle_share < _MOST_IDLE or not result.means["utilization"]:
        return None
    if costs_above_fares(result.experiment):
        return None
    advice = [Advice("decline_nobody", _NEAREST_THAT_MOVES)]
    if reads_demand(result.policy):
        advice.append(Advice("scale_estimates", {"estimates.multiplier": "N"}))
    idle = result.idle_share
    return result.concern("declined_beside_idle_cars", lost, *advice, lost=lost, idle=idle)


def _far_cars_sent(result: _Result) -> _Concern | None:
    """No dispatcher knows `within`, so one that saves the near cars is late with any fleet."""
    within = result.scenario.within
    means = result.means
    if within is None or result.scenario.longest_pickup_s <= within:
        return None
    late = means["served_share"] - means["on_time_share"]
    is_busy = means["utilization"] > 1 - _MOST_IDLE
    if late < _MANY_LOST or is_busy or not isinstance(result.policy.dispatcher, Scoring):
        return None
    advice = Advice("try", {"waiting.longest_pickup_seconds": within})
    return result.concern("far_cars_sent", late, advice, late=late)


def _too_many_cars(result: _Result) -> _Concern | None:
    if not 0 < result.means["occupied_share"] < 1 / _FAR_LARGER:
        return None
    reps = result.experiment.replications.first_of_each_day
    peak = max(_most_under_way(result.experiment, rep) for rep in reps)
    if result.fleet <= _FAR_LARGER * max(peak, 3):
        return None
    advice = _mends(result) if result.is_sized else [Advice("size_fleet", {"serve": 0.95}, "size")]
    excess = result.fleet / peak
    return result.concern("fleet_too_large", excess, *advice, cars_a_trip=excess, trips=peak)


def _wages(result: _Result) -> _Concern | None:
    wages = result.experiment.tariff.per_duty_hour * result.means["duty_hours"]
    all_fares = float(ratio(result.means["payoff"], result.means["payoff_share"]))
    if not wages > all_fares > 0 or result.scenario.best:
        return None
    advice = Advice("size_best", {"best": True}, "size")
    excess = wages / all_fares
    return result.concern("wages_above_fares", excess, advice, wages=wages, fares=all_fares)


def _batteries_run_down(result: _Result) -> _Concern | None:
    means = result.means
    if not means.get("kwh_used"):
        return None
    deficit = 1 - means["kwh_charged"] / means["kwh_used"]
    if deficit < _LARGE_DEFICIT:
        return None
    advice = Advice("run_whole_day", {"hours": 24, "warmup": 48})
    return result.concern("batteries_run_down", deficit, advice, charged=1 - deficit)


def _short_of_plugs(result: _Result) -> _Concern | None:
    queueing = float(ratio(result.means.get("queueing_hours", 0), result.means["duty_hours"], 0))
    wait_s = np.nan_to_num(result.means.get("charger_wait_s", 0))
    if queueing < MUCH_QUEUEING and wait_s < LONG_QUEUE_S:
        return None
    advice = Advice("add_plugs", {"charging.stations": None})
    return result.concern("too_few_plugs", wait_s, advice, wait_s=wait_s, queueing=queueing)


def _drivers_refuse(result: _Result) -> _Concern | None:
    drivers = result.scenario.drivers
    if not drivers or (lost := result.lost("drivers_declined")) < _MANY_LOST:
        return None
    advice = Advice("check_accept", {"drivers.accept": None})
    if drivers.accept == "by-pay":
        advice = Advice("check_wanted_pay", {"drivers.wanted_per_hour": None})
    return result.concern("drivers_decline", lost, advice, lost=lost)


def _out_of_range(result: _Result) -> _Concern | None:
    if not result.scenario.charging or (lost := result.lost("out_of_range")) < _MANY_LOST:
        return None
    return result.concern("out_of_range", lost, Advice("add_range"), lost=lost)


def _mends(result: _Result) -> list[Advice]:
    """The levers that bring cars and riders together, and are not in use yet."""
    scenario = result.scenario
    experiment = result.experiment
    mends = []
    if result.rebalances and _expects_other_riders(experiment):
        mends.append(Advice("fit_forecast", {"estimates.trips": "FILE"}))
    if not result.rebalances:
        rule = "forecast" if experiment.city.demand_per_hour else "prices"
        mends.append(Advice("rebalance", {"reposition.rule": rule}))
    elif result.rebalances_by_forecast and experiment.moving[result.policy].horizon_s < HOUR:
        mends.append(Advice("rebalance_sooner", {"reposition.horizon_minutes": 60}))
    if scenario.pooling:
        mends.append(Advice("allow_longer_waits"))
    elif not scenario.waiting.patience_seconds:
        patient = {"waiting.patience_seconds": 300, "waiting.order": "nearest"}
        mends.append(Advice("let_riders_wait", patient))
    if not (isinstance(result.policy.dispatcher, Nearest | MbpAuto) or result.policy.pools):
        mends.append(Advice("use_nearest", _NEAREST_THAT_MOVES))
    if experiment.replay and experiment.window.hours > 48:
        mends.append(Advice("separate_days", {"days": "separate"}))
    return mends or [Advice("lower_target")]


def _expects_other_riders(experiment: Experiment) -> bool:
    """Whether the city's forecast is for other places than a replay's, as another fleet's is."""
    rates = experiment.city.demand_per_hour
    estimates = experiment.scenario.estimates
    if not (experiment.replay and rates) or estimates.trips or estimates.city:
        return False
    expected = rates.row_sums.sum(axis=0)
    asked = np.bincount(experiment.replications.inputs(0).requests.origin, minlength=len(expected))
    in_common = np.minimum(ratio(expected, expected.sum(), 0), ratio(asked, asked.sum(), 0)).sum()
    return bool(in_common < _LEAST_IN_COMMON)


def _most_under_way(experiment: Experiment, rep: int) -> int:
    requests = experiment.replications.inputs(rep).requests
    ended = np.searchsorted(np.sort(requests.time_s + requests.trip_s), requests.time_s, "right")
    return int((np.arange(1, len(requests) + 1) - ended).max(initial=1))
