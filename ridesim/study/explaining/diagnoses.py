"""The usual causes of a silly answer, each with its mend. A sound study has none of them."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, ratio
from ridesim.common.errors import counted, listed
from ridesim.dispatch.matching.hindsight import Hindsight
from ridesim.dispatch.matching.nearest import Nearest
from ridesim.dispatch.matching.scoring import Scoring
from ridesim.dispatch.moving.rules import AlongFluidPlan, TowardForecast
from ridesim.model.clock import HOUR, MINUTE
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.riders.estimates import reads_demand
from ridesim.study.explaining.input_warnings import costs_above_fares, input_warnings
from ridesim.study.explaining.notes import swept_in_words
from ridesim.study.tables import Group, RunTables

_MANY_LOST = 0.03  # of the requests
_MOST_IDLE = 0.6  # of the cars on duty, while those riders were lost
_SOME_IDLE = 0.15  # likewise
_MOSTLY_FAR = 0.65  # of those idle cars, which were beyond the longest move from those riders
_SEVERAL_CARS = 5
_THIN_DEMAND_LOST = 0.1  # where idle cars are moved already, and some loss is the price of distance
_MUCH_QUEUEING = 0.15  # of the time on duty
_LONG_QUEUE_S = 15 * MINUTE
_LARGE_DEFICIT = 0.1  # of the energy used
_FAR_LARGER = 12  # cars for each trip under way at the peak


class _Concern(NamedTuple):
    """A warning, and a figure by which the worst of its kind is chosen."""

    size: float
    text: str


def diagnoses(
    experiments: Sequence[Experiment],
    tables: RunTables,
    answers: Sequence[Group],
    failed: Sequence[Group],
    is_sized: bool,
) -> Iterator[str]:
    """A warning for each cause. One that holds for several results names the worst of them.

    The huge fleet at which a search `failed` is named only if no other result has that cause.
    """
    yield from input_warnings(experiments)
    results = [_Result(experiments[g.experiment], tables, g, is_sized) for g in answers]
    results = [each for each in results if not isinstance(each.policy.dispatcher, Hindsight)]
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
        worst = max(found, key=lambda result: (result.group not in failed, found[result].size))
        others = dict.fromkeys(
            result.policy.label
            for result in found
            if result.policy.label != worst.policy.label and result.moves == worst.moves
        )
        also = f" The same goes for {listed(others)}." if others else ""
        yield found[worst].text + also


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
        self.moves = self.policy in experiment.moving
        where = f" ({swept_in_words(experiment.swept)})" * bool(experiment.swept)
        self.called = f"{self.policy.label} with {counted(self.fleet, 'car')}{where}"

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
    def moves_by_forecast(self) -> bool:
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
        """The drives between zones, and for each its start's idle cars × its end's lost riders."""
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
    many = _THIN_DEMAND_LOST if result.moves else _MANY_LOST
    if lost < many or not can_strand or result.idle_share < _MOST_IDLE:
        return None
    if _moves_too_short(result):  # which says why
        return None
    return _Concern(
        lost,
        f"Cars are stranded. Under {result.called}, {lost:.0%} of riders got no car while "
        f"{result.idle_share:.0%} of the cars stood idle elsewhere. {_mends(result)}",
    )


def _moves_too_short(result: _Result) -> _Concern | None:
    """The other rules weigh a move's length themselves, and gain nothing by a longer limit."""
    experiment = result.experiment
    if not result.moves_by_forecast:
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
    return _Concern(
        lost,
        f"The limit on empty moves binds. Under {result.called}, {lost:.0%} of riders got no car, "
        f"and {far:.0%} of the cars that stood idle meanwhile were over {longest_s / MINUTE:g} "
        "minutes away, which is the longest move allowed. Try --set "
        f"reposition.longest_minutes={math.ceil(enough_s / MINUTE / 10) * 10}.",
    )


def _declined(result: _Result) -> _Concern | None:
    lost = result.lost("declined")
    if lost < _MANY_LOST or result.idle_share < _MOST_IDLE or not result.means["utilization"]:
        return None
    if costs_above_fares(result.experiment):
        return None
    mend = "--policy nearest,reposition=forecast declines nobody."
    if reads_demand(result.policy):
        mend += " If the city expects more riders than come, --set estimates.multiplier=N."
    return _Concern(
        lost,
        f"Riders are declined beside idle cars. {result.called} said no to {lost:.0%} of riders "
        f"who had a car in reach, while {result.idle_share:.0%} of the cars stood idle. {mend}",
    )


def _far_cars_sent(result: _Result) -> _Concern | None:
    """No dispatcher is told of `within`. One that spares the near cars misses it at any fleet."""
    within = result.scenario.within
    means = result.means
    if within is None or result.scenario.longest_pickup_s <= within:
        return None
    late = means["served_share"] - means["on_time_share"]
    dispatcher = result.policy.dispatcher
    if (
        late < _MANY_LOST
        or means["utilization"] > 1 - _MOST_IDLE
        or not isinstance(dispatcher, Scoring)
    ):
        return None
    return _Concern(
        late,
        f"Far cars are sent though many are idle. {result.called} picks {late:.0%} of riders up "
        "late, since it is not told of --within. Try --set "
        f"waiting.longest_pickup_seconds={within:g}.",
    )


def _too_many_cars(result: _Result) -> _Concern | None:
    if not 0 < result.means["occupied_share"] < 1 / _FAR_LARGER:
        return None
    reps = result.experiment.replications.first_of_each_day
    peak = max(_most_under_way(result.experiment, rep) for rep in reps)
    if result.fleet <= _FAR_LARGER * max(peak, 3):
        return None
    mend = (
        _mends(result)
        if result.is_sized
        else "`ridesim size --serve 0.95` finds how many are needed."
    )
    return _Concern(
        result.fleet / peak,
        f"The fleet is far larger than the demand. {result.called} has {result.fleet / peak:,.0f} "
        f"cars for each of the {peak:,} trips that are under way at the busiest moment. {mend}",
    )


def _wages(result: _Result) -> _Concern | None:
    wages = result.scenario.costs.per_duty_hour * result.means["duty_hours"]
    all_fares = float(ratio(result.means["payoff"], result.means["payoff_share"]))
    if not wages > all_fares > 0 or result.scenario.best:
        return None
    return _Concern(
        wages / all_fares,
        f"The cars cost more than every fare together. Under {result.called}, their hours on duty "
        f"cost {wages:,.0f}, and all requests are worth {all_fares:,.0f}. Check "
        "costs.per_duty_hour; `ridesim size --best` finds the fleet that earns most.",
    )


def _batteries_run_down(result: _Result) -> _Concern | None:
    means = result.means
    if not means.get("kwh_used"):
        return None
    deficit = 1 - means["kwh_charged"] / means["kwh_used"]
    if deficit < _LARGE_DEFICIT:
        return None
    return _Concern(
        deficit,
        f"The batteries run down. Under {result.called}, the cars charge only {1 - deficit:.0%} "
        "of the energy that they use, so these hours do not show that the plugs are enough. To "
        "find out, run a whole day with --hours 24 --warmup 48, and add to charging.stations if "
        "they still run down.",
    )


def _short_of_plugs(result: _Result) -> _Concern | None:
    queueing = float(ratio(result.means.get("queueing_hours", 0), result.means["duty_hours"], 0))
    wait_s = np.nan_to_num(result.means.get("charger_wait_s", 0))
    if queueing < _MUCH_QUEUEING and wait_s < _LONG_QUEUE_S:
        return None
    minutes = wait_s / MINUTE
    wait = counted(minutes, "minute") if minutes < 120 else counted(wait_s / HOUR, "hour")
    waiting = f"a car waits {wait} for a plug on average, and " if wait_s else ""
    return _Concern(
        wait_s,
        f"There are too few plugs. Under {result.called}, {waiting}queues take {queueing:.1%} of "
        "the time on duty. Add plugs or kw to charging.stations.",
    )


def _drivers_refuse(result: _Result) -> _Concern | None:
    drivers = result.scenario.drivers
    if not drivers or (lost := result.lost("drivers_declined")) < _MANY_LOST:
        return None
    if drivers.accept == "by-pay":
        mend = "Check drivers.wanted_per_hour against the pay, which is in the fares' unit."
    else:
        mend = "Check drivers.accept, which gives the chance that an offer is taken."
    return _Concern(
        lost,
        f"Drivers turn riders down. Under {result.called}, {lost:.0%} of riders were refused by "
        f"a driver and then got no other car. {mend}",
    )


def _out_of_range(result: _Result) -> _Concern | None:
    if (
        "lost_out_of_range" not in result.means
        or (lost := result.lost("out_of_range")) < _MANY_LOST
    ):
        return None
    return _Concern(
        lost,
        f"Rides are out of range. Under {result.called}, {lost:.0%} of riders found no car that "
        "could take them and then reach a plug. Raise charging.battery_kwh or charging.low, or add "
        "stations where those rides end.",
    )


def _mends(result: _Result) -> str:
    """The flags that are not yet in use, of those that bring cars and riders together."""
    scenario = result.scenario
    experiment = result.experiment
    patience_s = scenario.waiting.patience_seconds
    rule = "forecast" if experiment.city.demand_per_hour else "prices"
    mends = {
        f"--set reposition.rule={rule}, to drive idle cars back": not result.moves,
        "--set reposition.horizon_minutes=60, to move cars sooner": result.moves_by_forecast
        and experiment.moving[result.policy].horizon_s < HOUR,
        "--set waiting.patience_seconds=300 --set waiting.order=nearest, if riders will wait": not (
            patience_s or scenario.pooling
        ),
        "more waiting.longest_pickup_seconds or pooling.longest_delay_seconds": scenario.pooling,
        "--policy nearest,reposition=forecast, which declines nobody": not (
            isinstance(result.policy.dispatcher, Nearest) or result.policy.pools
        ),
        "--days separate, to start each day afresh": experiment.replay
        and experiment.window.hours > 48,
    }
    unused = [mend for mend, applies in mends.items() if applies]
    return f"Try {'; and '.join(unused)}." if unused else "Try a lower target, or a smaller area."


def _most_under_way(experiment: Experiment, rep: int) -> int:
    requests = experiment.replications.inputs(rep).requests
    ended = np.searchsorted(np.sort(requests.time_s + requests.trip_s), requests.time_s, "right")
    return int((np.arange(1, len(requests) + 1) - ended).max(initial=1))
