"""The causes of a silly answer that show in a study's inputs, before any run."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from ridesim.common.errors import counted, listed
from ridesim.dispatch.built_in import BuiltIn
from ridesim.dispatch.moving.rules import ZoneMover
from ridesim.dispatch.named import NamedPolicy
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.riders.estimates import reads_demand
from ridesim.trips.places import ELSEWHERE, FAULTS, OFF_STREET, OFF_THE_MAP

_MANY_OUTSIDE = 0.2  # of the trips
_MANY_UNPAID = 0.5  # of the rides
_MANY_EARLIER = 0.015  # trips under way when a run begins, for each trip that it plays
_OUTSIDE = FAULTS[ELSEWHERE], FAULTS[OFF_THE_MAP], FAULTS[OFF_STREET]


def input_warnings(experiments: Sequence[Experiment]) -> Iterator[str]:
    """A warning for each cause, from the first experiment that has it."""
    checks = _trips_outside, _starts_idle, costs_above_fares, _events_outside, _forecast_has_seen
    for check in checks:
        yield from islice(filter(None, map(check, experiments)), 1)


def _starts_idle(experiment: Experiment) -> str | None:
    replay = experiment.replay
    if not replay:
        return None
    trips_a_run = replay.account["kept"] / len(replay.recordings)
    if replay.earlier_trips <= _MANY_EARLIER * trips_a_run:
        return None
    return (
        f"The run starts with every car idle, though the record has "
        f"{counted(replay.earlier_trips, 'trip')} under way then. That flatters the fleet. Add "
        "--warmup 2, to play the hours before."
    )


def _trips_outside(experiment: Experiment) -> str | None:
    if not experiment.replay:
        return None
    account = experiment.replay.account
    city = experiment.city.name
    outside = sum(n for why, n in account["dropped"].items() if why in _OUTSIDE)
    inside = account["usable"]
    if outside <= _MANY_OUTSIDE * (outside + inside):
        return None
    mend = "Try --city nyc" if city == "manhattan" else "Check --city"
    or_streets = ", or far from its streets," if experiment.streets else ""
    return (
        f"{outside:,} trips, {outside / (outside + inside):.0%} of all, are outside the city "
        f"{city}{or_streets} and were left out. {mend}, or make a city from your trips with "
        "`ridesim city build`."
    )


def costs_above_fares(experiment: Experiment) -> str | None:
    """Say that most rides lose money, which is mostly a cost in the wrong unit."""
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
