"""The figures of Kanoria and Qian (2023, section 6.3.1), for a study that repeats their design."""

from collections.abc import Sequence
from typing import Any

from ridesim.scenario.experiment import Experiment
from ridesim.scenario.keys.scenario import Scenario

_THEIRS = {"steady": True, "payoff": "minutes", "first_positions": "simplex", "hours": 4}
_CITIES = "manhattan", "manhattan-30"
_BOUND_SHARES = {
    "1.05x": {"mbp": 1.05, "udoa": 1.0, "dmw": 0.81, "fluid": 0.68},
    "0.75x": {"mbp": 0.99, "udoa": 0.98, "dmw": 0.85, "fluid": 0.74},
}

WHY_THEY_DIFFER = (
    "The paper's figures are for other demand, which we do not have. Here many cars start in quiet "
    "zones and stay there, and each baseline has the best setting that we "
    "found. docs/background/paper.md gives the reasons in full."
)


def published(scenario: Scenario, experiments: Sequence[Experiment]) -> list[dict[str, Any]]:
    """The paper's share of the bound for each policy and fleet that it has, if any."""
    first, *others = experiments
    is_theirs = all(getattr(scenario, key) == value for key, value in _THEIRS.items())
    has_more = first.levers or first.moving or first.on_duty or any(dict(scenario.costs).values())
    if others or has_more or scenario.pricing or not is_theirs or scenario.city not in _CITIES:
        return []
    if not set(scenario.fleet) <= _BOUND_SHARES.keys() or scenario.bound not in ("auto", "steady"):
        return []
    labels = {policy.label for policy in first.policies}
    return [
        {"policy": policy, "fleet": fleet, "bound_share": share}
        for asked, fleet in zip(dict.fromkeys(scenario.fleet), first.fleets, strict=False)
        for policy, share in _BOUND_SHARES[str(asked)].items()
        if policy in labels
    ]
