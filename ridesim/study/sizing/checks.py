"""The questions that `size` refuses, since their keys contradict each other or ask nothing."""

import math

from ridesim.common.errors import InputError, listed
from ridesim.dispatch.named import NamedPolicy
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.keys.charging import Charging
from ridesim.scenario.keys.scenario import Scenario
from ridesim.study.sizing.hindsight import is_hindsight


def check_question(experiment: Experiment, policy: NamedPolicy) -> None:
    """Raise an InputError unless the scenario asks one clear question of a policy."""
    scenario = experiment.scenario
    in_hindsight = is_hindsight(policy)
    has_target = scenario.serve or scenario.zone_floor
    if not (has_target or in_hindsight or scenario.best or scenario.pay):
        raise InputError(
            "Say what share of requests the fleet must serve, as in --serve 0.95; or ask for "
            "the most profitable fleet, with --best."
        )
    add_share = "is part of a target. Add the share to serve, as in --serve 0.95."
    if scenario.wait is not None and not has_target:
        raise InputError(f"--wait {add_share}")
    if scenario.wait is not None and scenario.wait < scenario.response_seconds and not in_hindsight:
        raise InputError(
            f"A wait includes the response of {scenario.response_seconds:g} s, so no fleet can "
            f"keep it to {scenario.wait:g} s. Raise --wait."
        )
    if scenario.on_days and not scenario.serve:
        raise InputError(f"--on-days {add_share}")
    if scenario.pay and (scenario.best or scenario.shift_hours or in_hindsight):
        raise InputError(
            "--pay is a question of its own. Leave out --best, --shift-hours and hindsight."
        )
    _check_given_fleet(experiment, in_hindsight)
    if scenario.shift_hours:
        _check_shifts(scenario, experiment.window.hours, in_hindsight)
    if experiment.warmup_policy and is_hindsight(experiment.warmup_policy):
        raise InputError("hindsight cannot play a warm-up. Choose another warmup_policy.")
    if in_hindsight:
        _check_hindsight(scenario)
    elif scenario.best and not experiment.tariff.per_duty_hour:
        raise InputError(
            "An idle car costs nothing here, so no fleet is too large. Give --best the cost of "
            "a car on duty, as in --set costs.per_duty_hour=25."
        )


def _check_shifts(scenario: Scenario, hours: float, in_hindsight: bool) -> None:
    if (scenario.shift_hours or 0) > math.ceil(hours):
        raise InputError(
            f"Shifts of {scenario.shift_hours} hours do not fit a window of {hours:g}. "
            "Lengthen it with --hours."
        )
    if scenario.shifts or in_hindsight:
        raise InputError(
            "--shift-hours plans the shifts. Leave out any shifts table, and the policy hindsight."
        )


def _check_given_fleet(experiment: Experiment, in_hindsight: bool) -> None:
    """For the questions that are not of the number of cars."""
    scenario = experiment.scenario
    if not (scenario.plugs or scenario.share_of):
        return
    flag = "--plugs" if scenario.plugs else "--share-of"
    others = {
        "--share-of": scenario.plugs and scenario.share_of,
        "--best": scenario.best,
        "--pay": scenario.pay,
        "--shift-hours": scenario.shift_hours,
        "--sensitivity": scenario.sensitivity,
        "hindsight": in_hindsight,
        "--wait": scenario.share_of and scenario.wait is not None,
        "--zone-floor": scenario.share_of and scenario.zone_floor,
        "--on-days": scenario.share_of and scenario.on_days,
    }
    if given := [name for name, is_given in others.items() if is_given]:
        raise InputError(f"{flag} is a question of its own. Leave out {listed(given)}.")
    is_given = "fleet" in scenario.model_fields_set or experiment.roster.shifts
    if not is_given or len(experiment.fleets) > 1:
        raise InputError(f"{flag} is asked of one fleet. Give it, as in --fleet 5000.")
    batteries = scenario.kinds.column("battery_kwh")[scenario.kinds.of_cars(experiment.fleets[0])]
    if scenario.plugs and not batteries.any():
        raise InputError("No car of this fleet has a battery, so no plug is needed. Give some one.")


def check_is_no_question(scenario: Scenario) -> None:
    """Refuse to play stations whose plugs `size` has yet to find."""
    if scenario.plugs:
        (scenario.charging or Charging()).check_plugs()


def _check_hindsight(scenario: Scenario) -> None:
    """Under these keys, a chain of whole trips would answer some other question."""
    if scenario.best:
        raise InputError(
            "hindsight serves every trip, whatever that costs. Leave it or --best out."
        )
    if scenario.pooling:
        raise InputError(
            "hindsight gives each party a car to itself, so it cannot go with pooling, or beside a "
            "policy that pools. Size it by itself, without pooling."
        )
    if scenario.vehicles or scenario.party_shares != [1]:
        raise InputError(
            "hindsight lets any car take any rider, so it cannot go with vehicles or parties. "
            "Leave it out, or set vehicles, needs and parties to false."
        )
    if scenario.charging:
        raise InputError(
            "hindsight leaves no time to charge, so it cannot size an electric fleet. Leave it "
            "out, or add --set charging=false."
        )
