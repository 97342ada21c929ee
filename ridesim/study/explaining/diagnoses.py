"""The usual causes of a silly answer, each with its mend. A sound study has none of them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from ridesim.common.arrays import ratio
from ridesim.common.errors import counted, listed
from ridesim.dispatch.built_in import BuiltIn
from ridesim.dispatch.matching.hindsight import Hindsight
from ridesim.dispatch.matching.nearest import Nearest
from ridesim.dispatch.matching.scoring import Scoring
from ridesim.dispatch.moving.rules import ZoneMover
from ridesim.dispatch.named import NamedPolicy
from ridesim.model.clock import HOUR
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.riders.estimates import reads_demand
from ridesim.study.explaining.notes import swept_in_words
from ridesim.study.tables import Group, RunTables
from ridesim.trips.places import ELSEWHERE, FAULTS, OFF_STREET, OFF_THE_MAP

_MANY_LOST = 0.03  # of the requests
_MOST_IDLE = 0.6  # of the cars on duty, while those riders were lost
_THIN_DEMAND_LOST = 0.1  # where idle cars are moved already, and some loss is the price of distance
_MANY_OUTSIDE = 0.2  # of the trips
_MANY_UNPAID = 0.5  # of the rides
_MUCH_QUEUEING = 0.15  # of the time on duty
_FAR_LARGER = 12  # cars for each trip under way at the peak
_OUTSIDE = FAULTS[ELSEWHERE], FAULTS[OFF_THE_MAP], FAULTS[OFF_STREET]


def diagnoses(
    experiments: Sequence[Experiment], tables: RunTables, answers: Sequence[Group], kind: str
) -> Iterator[str]:
    """A warning for each cause. One that holds for several results names the first of them."""
    for of_inputs in _trips_outside, _costs_above_fares, _events_outside, _forecast_has_seen:
        yield from islice(filter(None, map(of_inputs, experiments)), 1)
    results = [_Result(experiments[g.experiment], tables, g, kind) for g in answers]
    results = [each for each in results if not isinstance(each.policy.dispatcher, Hindsight)]
    checks = (
        _stranded,
        _declined,
        _far_cars_sent,
        _too_many_cars,
        _wages,
        _short_of_plugs,
        _out_of_range,
    )
    for check in checks:
        found = [(each, text) for each in results if (text := check(each))]
        for worst, text in found[:1]:
            others = dict.fromkeys(
                e.policy.label
                for e, _ in found
                if e.policy.label != worst.policy.label and e.moves == worst.moves
            )
            yield text + f" The same goes for {listed(others)}." * bool(others)


class _Result:
    """One policy with one fleet."""

    def __init__(self, experiment: Experiment, tables: RunTables, group: Group, kind: str) -> None:
        self.experiment, self.fleet, self.is_sized = experiment, group.fleet, kind == "size"
        self.policy, self.scenario = experiment.policies[group.policy], experiment.scenario
        self._tables, self._group = tables, group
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
        times = self._tables.detail(self._group, "timeline").fillna(0)
        on_duty = times.filter(regex="_cars$").sum(axis=1)
        lost = times["requests_per_hour"] - times["served_per_hour"]
        return float(ratio(lost @ ratio(times["idle_cars"], on_duty, 0), lost.sum(), 0))


def _trips_outside(experiment: Experiment) -> str | None:
    if not experiment.replay:
        return None
    account, city = experiment.replay.account, experiment.city.name
    outside = sum(n for why, n in account["dropped"].items() if why in _OUTSIDE)
    inside = account["usable"]
    if outside <= _MANY_OUTSIDE * (outside + inside):
        return None
    mend = "Try --city nyc" if city == "manhattan" else "Check --city"
    return (
        f"{outside:,} trips, {outside / (outside + inside):.0%} of all, are outside the city "
        f"{city} and were left out. {mend}, or make a city from your trips with "
        "`ridesim city build`."
    )


def _costs_above_fares(experiment: Experiment) -> str | None:
    costs = experiment.scenario.costs
    if costs.per_ride <= 0 and not (costs.per_minute or costs.per_km):
        return None
    inputs = experiment.replications.inputs(0)
    requests = inputs.requests
    most = (
        requests.fare
        if requests.price_limit is None
        else np.maximum(requests.fare, requests.price_limit)
    )
    unpaid = requests.payoff + (most - requests.fare) <= 0
    if not len(requests) or unpaid.mean() <= _MANY_UNPAID or not (requests.fare > 0).any():
        return None
    keys = [f"costs.{k}" for k, cost in costs if cost > 0 and k != "per_duty_hour"]
    return (
        f"The costs are above the fare on {unpaid.mean():.0%} of rides: on average a ride earns "
        f"{requests.fare.mean():,.2f} and costs {(requests.fare - requests.payoff).mean():,.2f}. "
        f"Check the unit of {listed(keys)}. For a cost by the hour, --set costs.per_duty_hour=N."
    )


def _forecast_has_seen(experiment: Experiment) -> str | None:
    """Only ridesim's own policies say whether they read the forecast, so any other may."""
    flattered = [
        policy.label
        for policy in experiment.policies
        for moving in [experiment.moving.get(policy)]
        if any(
            reads_demand(p) or not _is_built_in(p)
            for p in (policy, *([moving.mover] if moving else []))
        )
    ]
    if not (experiment.seen_days and flattered):
        return None
    return (
        f"The forecast was fitted to what is replayed here: {experiment.seen_days}. That flatters "
        f"any policy that plans on it: here, {listed(flattered)}. Fit it to other days, with --set "
        "estimates.trips=FILE."
    )


def _is_built_in(policy: NamedPolicy) -> bool:
    return isinstance(policy.dispatcher, BuiltIn | ZoneMover)


def _events_outside(experiment: Experiment) -> str | None:
    counts = experiment.demand_changes.event_requests(experiment.window)
    for event, count in zip(experiment.scenario.events, counts, strict=True):
        if event.requests and not count:
            return (
                f"The event at {event.start} is outside the window, {experiment.window}, so it "
                "adds no riders. Move it, or move the window with --start and --hours."
            )
    return None


def _stranded(result: _Result) -> str | None:
    lost, experiment = result.lost("no_car_near", "gave_up"), result.experiment
    can_strand = len(experiment.city.zones) > 1 and experiment.city.trip_seconds.mean > 0
    many = _THIN_DEMAND_LOST if result.moves else _MANY_LOST
    if lost < many or not can_strand or result.idle_share < _MOST_IDLE:
        return None
    return (
        f"Cars are stranded. Under {result.called}, {lost:.0%} of riders got no car while "
        f"{result.idle_share:.0%} of the cars stood idle elsewhere. {_mends(result)}"
    )


def _declined(result: _Result) -> str | None:
    lost = result.lost("declined")
    if lost < _MANY_LOST or result.idle_share < _MOST_IDLE or not result.means["utilization"]:
        return None
    if _costs_above_fares(result.experiment):
        return None
    plans = reads_demand(result.policy)
    return (
        f"Riders are declined beside idle cars. {result.called} said no to {lost:.0%} of riders "
        f"who had a car in reach, while {result.idle_share:.0%} of the cars stood idle. "
        "--policy nearest,reposition=forecast declines nobody."
        + " If the city expects more riders than come, --set estimates.multiplier=N."
        * plans
    )


def _far_cars_sent(result: _Result) -> str | None:
    """No dispatcher is told of `within`. One that spares the near cars misses it at any fleet."""
    within, means = result.scenario.within, result.means
    if within is None or result.scenario.longest_pickup_s <= within:
        return None
    late, dispatcher = means["served_share"] - means["on_time_share"], result.policy.dispatcher
    if (
        late < _MANY_LOST
        or means["utilization"] > 1 - _MOST_IDLE
        or not isinstance(dispatcher, Scoring)
    ):
        return None
    return (
        f"Far cars are sent though many are idle. {result.called} picks {late:.0%} of riders up "
        "late, since it is not told of --within. Try --set "
        f"waiting.longest_pickup_seconds={within:g}."
    )


def _too_many_cars(result: _Result) -> str | None:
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
    return (
        f"The fleet is far larger than the demand. {result.called} has {result.fleet / peak:,.0f} "
        f"cars for each of the {peak:,} trips that are under way at the busiest moment. {mend}"
    )


def _wages(result: _Result) -> str | None:
    wages = result.scenario.costs.per_duty_hour * result.means["duty_hours"]
    all_fares = float(ratio(result.means["payoff"], result.means["payoff_share"]))
    if not wages > all_fares > 0 or result.scenario.best:
        return None
    return (
        f"The cars cost more than every fare together. Under {result.called}, their hours on duty "
        f"cost {wages:,.0f}, and all requests are worth {all_fares:,.0f}. Check "
        "costs.per_duty_hour; `ridesim size --best` finds the fleet that earns most."
    )


def _short_of_plugs(result: _Result) -> str | None:
    queueing = float(ratio(result.means.get("queueing_hours", 0), result.means["duty_hours"], 0))
    if queueing < _MUCH_QUEUEING:
        return None
    return (
        f"There are too few plugs. Under {result.called}, cars queue for {queueing:.0%} of their "
        "time on duty, so more cars would not help. Add plugs or kw to charging.stations."
    )


def _out_of_range(result: _Result) -> str | None:
    if (
        "lost_out_of_range" not in result.means
        or (lost := result.lost("out_of_range")) < _MANY_LOST
    ):
        return None
    return (
        f"Rides are out of range. Under {result.called}, {lost:.0%} of riders found no car that "
        "could take them and then reach a plug. Raise charging.battery_kwh or charging.low, or add "
        "stations where those rides end."
    )


def _mends(result: _Result) -> str:
    """The flags that are not yet in use, of those that bring cars and riders together."""
    scenario, experiment = result.scenario, result.experiment
    patience_s = scenario.waiting.patience_seconds
    rule = "forecast" if experiment.city.demand_per_hour else "prices"
    mends = {
        f"--set reposition.rule={rule}, to drive idle cars back": not result.moves,
        "--set reposition.longest_minutes=60 --set reposition.horizon_minutes=60, to move cars "
        "farther and sooner": result.moves and experiment.moving[result.policy].longest_s < HOUR,
        "--set waiting.patience_seconds=300, if riders will wait": not (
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
