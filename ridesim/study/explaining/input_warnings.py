"""The causes of a silly answer that show in a study's inputs, before any run."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from ridesim.dispatch.built_in import BuiltIn
from ridesim.dispatch.moving.rules import ZoneMover
from ridesim.dispatch.named import NamedPolicy
from ridesim.results.findings import Advice, Finding
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.riders.estimates import reads_demand
from ridesim.study.sizing.hindsight import is_hindsight
from ridesim.trips.places import ELSEWHERE, FAULTS, OFF_STREET, OFF_THE_MAP

_MANY_OUTSIDE = 0.2  # of the trips
_MANY_UNPAID = 0.5  # of the rides
_MANY_EARLIER = 0.015  # trips under way when a run begins, for each trip that it plays
_OUTSIDE = FAULTS[ELSEWHERE], FAULTS[OFF_THE_MAP], FAULTS[OFF_STREET]


def input_warnings(experiments: Sequence[Experiment]) -> Iterator[Finding]:
    """A warning for each cause, from the first experiment that has it."""
    checks = [
        _trips_outside,
        _starts_idle,
        costs_above_fares,
        _events_outside,
        _forecast_has_seen,
        _pooling_on_zones,
    ]
    for check in checks:
        yield from islice(filter(None, map(check, experiments)), 1)


def _starts_idle(experiment: Experiment) -> Finding | None:
    replay = experiment.replay
    if not replay:
        return None
    trips_a_run = replay.account["kept"] / len(replay.recordings)
    if replay.earlier_trips <= _MANY_EARLIER * trips_a_run:
        return None
    return Finding(
        "starts_idle", {"trips": replay.earlier_trips}, [Advice("warm_up", {"warmup": 2})]
    )


def _pooling_on_zones(experiment: Experiment) -> Finding | None:
    if experiment.streets or not any(policy.pools for policy in experiment.policies):
        return None
    return Finding("pooling_on_zones", {}, [Advice("try", {"positions": "streets"})])


def _trips_outside(experiment: Experiment) -> Finding | None:
    if not experiment.replay:
        return None
    account = experiment.replay.account
    city = experiment.city.name
    outside = sum(n for why, n in account["dropped"].items() if why in _OUTSIDE)
    inside = account["usable"]
    if outside <= _MANY_OUTSIDE * (outside + inside):
        return None
    values = {
        "trips": outside,
        "share": outside / (outside + inside),
        "fares": sum(account["dropped_fare_share"].get(why, 0) for why in _OUTSIDE),
        "city": city,
        "on_streets": bool(experiment.streets),
    }
    other = (
        Advice("try", {"city": "nyc"}) if city == "manhattan" else Advice("check", {"city": None})
    )
    advice = [other, Advice("build_city", command="city build")]
    if not experiment.scenario.keeps_outside:
        advice.append(Advice("keep_outside", {"outside_trips": "keep"}))
    return Finding("trips_outside_city", values, advice)


def costs_above_fares(experiment: Experiment) -> Finding | None:
    """That most rides lose money, which is mostly a cost in the wrong unit."""
    costs = experiment.scenario.costs
    of_a_ride = [
        f"costs.{key}"
        for key, _ in costs
        if key != "per_duty_hour" and np.max(getattr(experiment.tariff, key)) > 0
    ]
    if not of_a_ride:
        return None
    inputs = experiment.replications.inputs(0)
    requests = inputs.requests
    most = requests.fare
    if requests.price_limit is not None:
        most = np.maximum(requests.fare, requests.price_limit)
    nearest_s = np.fmin.reduce(experiment.city.pickup_seconds.values, axis=(0, 1))
    wait_s = experiment.scenario.response_seconds + np.nan_to_num(nearest_s)[requests.origin]
    payoff = requests.payoff - inputs.tariff.waiting_cost(wait_s)
    unpaid = payoff + (most - requests.fare) <= 0
    if not len(requests) or unpaid.mean() <= _MANY_UNPAID or not (requests.fare > 0).any():
        return None
    values = {
        "share": unpaid.mean(),
        "fare": requests.fare.mean(),
        "cost": (requests.fare - payoff).mean(),
        "costs": of_a_ride,
    }
    return Finding(
        "costs_above_fares", values, [Advice("check_cost_unit", {"costs.per_duty_hour": "N"})]
    )


def _forecast_has_seen(experiment: Experiment) -> Finding | None:
    # Today's policy was fitted to today's waits with this very forecast.
    today = experiment.scenario.today
    others = [policy for policy in experiment.policies if not today or policy.label != today.policy]
    others = [policy for policy in others if not is_hindsight(policy)]
    flattered = [
        policy.label
        for policy in others
        if _may_read_forecast(policy)
        or (policy in experiment.moving and _may_read_forecast(experiment.moving[policy].mover))
    ]
    if not (experiment.seen_days and flattered):
        return None
    advice = Advice("fit_other_days", {"estimates.trips": "FILE"})
    return Finding(
        "forecast_has_seen", {"days": experiment.seen_days, "policies": flattered}, [advice]
    )


def _may_read_forecast(policy: NamedPolicy) -> bool:
    """Only ridesim's own policies say whether they read it, so any other may."""
    return reads_demand(policy) or not isinstance(policy.dispatcher, BuiltIn | ZoneMover)


def _events_outside(experiment: Experiment) -> Finding | None:
    counts = experiment.demand_changes.event_requests(experiment.window)
    for event, count in zip(experiment.scenario.events, counts, strict=True):
        if event.requests and not count:
            values = {"start": event.start, "window": str(experiment.window)}
            advice = Advice("move_window", {"start": None, "hours": None})
            return Finding("event_outside_window", values, [advice])
    return None
