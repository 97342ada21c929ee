"""What a run's payoff is held against."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ridesim.common.arrays import Floats
from ridesim.model.clock import HOUR, MINUTE
from ridesim.model.daily import period_at
from ridesim.model.pickups import PickupTable
from ridesim.planning.hindsight import hindsight_bound
from ridesim.planning.optimum import optimum
from ridesim.results.findings import Advice, Finding
from ridesim.scenario.experiment import Experiment
from ridesim.study.sizing.hindsight import is_hindsight

_NOTABLE = 0.01  # of the bound
# A lever that is added to `Experiment.levers` hides every bound until it is entered here.
_HOLDS_UNDER = {
    "steady": {"waiting", "batches", "ahead_seconds"},
    "hindsight": {"waiting", "batches", "streets", "events"},
    "optimum": set(),
}


def bound_kind(experiment: Experiment) -> str | None:
    """Which bound applies. A real day is far from steady, so a replay has none unless asked."""
    asked = experiment.scenario.bound
    if asked == "auto":
        asked = "none" if experiment.replay else "steady"
    if asked == "none" or all(map(is_hindsight, experiment.policies)):
        return None
    return asked if experiment.levers <= _HOLDS_UNDER[asked] else None


def bound_note(experiment: Experiment) -> Finding | None:
    """Why a bound that was asked for is not shown."""
    asked = experiment.scenario.bound
    if asked in ("auto", "none") or experiment.levers <= _HOLDS_UNDER[asked]:
        return None
    values = {
        "bound": asked,
        "levers": sorted(experiment.levers - _HOLDS_UNDER[asked]),
        "hindsight_holds": experiment.levers <= _HOLDS_UNDER["hindsight"],
    }
    return Finding("bound_does_not_hold", values)


def move_limit_note(experiment: Experiment, fleet: int) -> Finding | None:
    """That the steady bound would be higher with longer empty moves, if it would."""
    planner = experiment.planner
    if bound_kind(experiment) != "steady" or not planner.longest_move_s:
        return None
    longest_drive_s = float(np.nanmax(planner.city.empty_seconds.values))
    if longest_drive_s <= planner.longest_move_s:
        return None
    busiest = max(planner.measured_hours, key=lambda period: planner.market(period).per_hour.sum())
    limited = planner.plan(busiest, fleet).payoff_per_hour
    free = replace(planner, longest_move_s=longest_drive_s).plan(busiest, fleet).payoff_per_hour
    if free <= 0 or limited > (1 - _NOTABLE) * free:
        return None
    values = {"minutes": planner.longest_move_s / MINUTE, "share": 1 - limited / free}
    advice = Advice("lift_move_limit", {"reposition.longest_minutes": None})
    return Finding("move_limit_lowers_bound", values, [advice])


def solve_ahead(experiment: Experiment, fleets: Sequence[int], threads: int) -> None:
    """Solve the steady plans before workers are sent the experiment, or each would solve them."""

    def solve(period: int) -> None:
        for fleet in fleets:
            experiment.planner.plan(period, fleet)

    if bound_kind(experiment) == "steady":
        with ThreadPoolExecutor(threads) as pool:  # HiGHS lets go of the interpreter
            list(pool.map(solve, experiment.planner.measured_hours))


def bound(experiment: Experiment, fleet: int, rep: int) -> dict[str, Floats]:
    """The bound on a run's `payoff`, and where it has one its rate `per_hour` at each sample."""
    planner = experiment.planner
    window = experiment.window
    kind = bound_kind(experiment)
    time_s = experiment.measured_s[:-1]
    if kind == "hindsight":
        payoff = _hindsight(experiment, fleet, rep)
        per_hour = [np.nan] * len(time_s)
    elif kind == "optimum":
        rate = optimum(planner, fleet).payoff_per_request * planner.market(0).per_hour.sum()
        payoff = rate * window.hours
        per_hour = [rate] * len(time_s)
    else:
        periods = period_at(planner.starts_s, window.clock_s(time_s)).tolist()
        payoff = planner.payoff(fleet)
        per_hour = [planner.plan(period, fleet).payoff_per_hour for period in periods]
    paid = experiment.tariff.per_duty_hour * fleet
    own = experiment.replications.recording(rep)
    played = own.window if own else window
    spans = experiment.roster.spans(played, played.start_s, played.end_s)
    hours = sum(round(share * fleet) / fleet * (high - low) / HOUR for low, high, share in spans)
    shares = experiment.roster.on_duty
    on_duty = shares.at(window.clock_s(time_s)).ravel() if shares else 1
    rates = np.array(per_hour) - paid * on_duty
    return {"payoff": np.array([payoff - paid * hours]), "per_hour": rates}


def _hindsight(experiment: Experiment, fleet: int, rep: int) -> float:
    inputs = experiment.replications.inputs(rep, experiment.cooldown_s)
    batch_s = max(policy.batch_seconds for policy in experiment.playing)
    patience_s = inputs.requests.patience_s
    delay_s = np.maximum(inputs.requests.time_s * 0 if patience_s is None else patience_s, batch_s)
    first_zones = inputs.zone_of[experiment.replications.first_places(fleet, rep)]
    if inputs.routes:
        # A car may be at the rider's very junction, so only the rides' own time counts.
        instant = np.where(np.eye(len(inputs.city.zones)), 0, np.inf)
        inputs = replace(inputs, pickups=PickupTable.at_best(instant, 0))
    return hindsight_bound(
        inputs, first_zones, delay_s, bool(experiment.longest_move_s or inputs.routes)
    )
