"""What a study says of itself: enough to understand it, repeat it and tell it from another."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ridesim.common.version import exact_version
from ridesim.dispatch.catalogue import make_policy
from ridesim.files.settings import as_list
from ridesim.model.city import City
from ridesim.model.clock import HOUR, format_clock
from ridesim.results.facts import CityOrigin, Facts, Variant, WindowFacts, policy_facts
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.keys.scenario import MACHINERY, PolicyKey, Scenario
from ridesim.scenario.loader import Loader
from ridesim.scenario.paths import PATH_KEYS, anchored, paths_in
from ridesim.study.bounds import bound_kind
from ridesim.study.explaining.notes import chance
from ridesim.study.luggage import Luggage
from ridesim.study.sizing.hindsight import is_hindsight

_POLICY = TypeAdapter(PolicyKey)
_LIBRARIES = ("ridesim", "simpy", "numpy", "pandas", "scipy", "numba")
# The design and the figures of Kanoria and Qian (2023, section 6.3.1).
_PAPER_KEYS = {"steady": True, "payoff": "minutes", "first_positions": "simplex", "hours": 4}
_PAPER_CITIES = "manhattan", "manhattan-30"
_PAPER_SHARES = {
    "1.05x": {"mbp": 1.05, "udoa": 1.0, "dmw": 0.81, "fluid": 0.68},
    "0.75x": {"mbp": 0.99, "udoa": 0.98, "dmw": 0.85, "fluid": 0.74},
}


def describe(
    kind: Any, scenario: Scenario, variants: Sequence[Scenario], experiments: Sequence[Experiment]
) -> Facts:
    """The facts that are known before any run. Each experiment is that of one of the variants."""
    first = experiments[0]
    written = _written(scenario)
    may_differ: dict[str, set[Any]] = {
        "city": {each.inputs_used[0] for each in experiments},
        "window": {str(each.window) for each in experiments},
        "currency": {each.scenario.currency or each.city.currency for each in experiments},
    }
    differ = [name for name, values in may_differ.items() if len(values) > 1]
    return Facts(
        kind=kind,
        scenario=written,
        keys=list(first.swept),
        city=first.city.name,
        city_source=first.city.source,
        currency="" if "currency" in differ else may_differ["currency"].pop(),
        differ=differ,
        window=str(first.window),
        trips=first.replay.account if first.replay else None,
        same_trips=len({e.replay and e.replay.account["kept"] for e in experiments}) == 1,
        pricing=any(experiment.tariff.willingness for experiment in experiments),
        members=dict(first.city.members),
        bound=next(filter(None, map(bound_kind, experiments)), None),
        empty_moves=any(experiment.longest_move_s for experiment in experiments),
        chance=chance(experiments),
        separate_days=first.replications.days if scenario.days == "separate" else 0,
        confidence=scenario.confidence,
        versions={"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
        city_origin=_origin(first.city),
        variants=[_variant(written, *each) for each in zip(variants, experiments, strict=True)],
        published=_published(scenario, experiments) if kind == "run" else [],
    )


def identify(
    facts: Facts, experiments: Sequence[Experiment], loader: Loader, luggage: Luggage
) -> dict[str, Any]:
    """The inputs' hashes, and under `identity` all that decides a study's results.

    Users' code decides them too. It is left out, since nothing can see all that it reads.
    """
    keys = {k: v for k, v in facts.scenario.items() if k not in (*MACHINERY, *PATH_KEYS)}
    identity = luggage.placeless(keys) | {
        "command": facts.kind,
        "city or trips": [loader.digest(), [experiment.inputs_used for experiment in experiments]],
        "ridesim version": exact_version(),
    }
    return {"inputs": loader.file_hashes(), "identity": identity}


def _origin(city: City) -> CityOrigin:
    if (fitted := city.fitted_to) is None:
        return CityOrigin("made up" if city.is_made_up else "other", city.source)
    days = " to ".join(dict.fromkeys(fitted.dates))
    of_days = f" of {days}" if days else ""
    return CityOrigin("fitted", f"Fitted to {fitted.trips:,} trips{of_days}.")


def _written(scenario: Scenario) -> dict[str, Any]:
    keys = scenario.written()
    parts = [(keys, scenario.policy)]
    parts += [(keys["cases"][n], c["policy"]) for n, c in scenario.cases.items() if c.get("policy")]
    for part, entries in parts:
        part["policy"] = [*map(_keeping_its_label, as_list(part["policy"]), as_list(entries))]
    return anchored(keys, Path.cwd())  # so that it runs from any folder


def _keeping_its_label(written: Any, given: Any) -> Any:
    """A label spells out a policy's options. It must not change when a path among them does."""
    entry = _POLICY.validate_python(written)
    if "label" in entry or not paths_in({k: v for k, v in entry.items() if k != "name"}):
        return written
    return entry | {"label": make_policy(_POLICY.validate_python(given), {}).label}


def _variant(study_keys: Mapping[str, Any], scenario: Scenario, experiment: Experiment) -> Variant:
    keys = _written(scenario)
    names = [name for name in {**study_keys, **keys} if name not in ("cases", "sweep")]
    window = experiment.window
    return Variant(
        values=experiment.swept,
        changes={name: keys.get(name) for name in names if keys.get(name) != study_keys.get(name)},
        window=WindowFacts(
            hours=window.hours,
            start=format_clock(float(window.wall_s(window.start_s))),
            date=window.date(window.start_s) if window.dated else None,
            warmup_hours=(window.start_s - window.begin_s) / HOUR,
        ),
        policies={
            policy.label: replace(policy_facts(entry, keys), is_hindsight=is_hindsight(policy))
            for entry, policy in zip(keys["policy"], experiment.policies, strict=True)
        },
    )


def _published(scenario: Scenario, experiments: Sequence[Experiment]) -> list[dict[str, Any]]:
    """The paper's share of the bound for each policy and fleet, if this is its experiment."""
    first, *others = experiments
    is_theirs = all(getattr(scenario, key) == value for key, value in _PAPER_KEYS.items())
    has_more = first.levers or first.moving or scenario.shifts or any(dict(scenario.costs).values())
    if (
        others
        or has_more
        or scenario.pricing
        or not is_theirs
        or scenario.city not in _PAPER_CITIES
    ):
        return []
    if not set(scenario.fleet) <= _PAPER_SHARES.keys() or scenario.bound not in ("auto", "steady"):
        return []
    labels = {policy.label for policy in first.policies}
    return [
        {"policy": policy, "fleet": fleet, "bound_share": share}
        for asked, fleet in zip(dict.fromkeys(scenario.fleet), first.fleets, strict=False)
        for policy, share in _PAPER_SHARES[str(asked)].items()
        if policy in labels
    ]
