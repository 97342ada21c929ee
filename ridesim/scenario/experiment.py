"""One scenario with its inputs loaded, from which any run can be made in any process."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ridesim.dispatch.catalogue import NamedPolicy, make_policy, option_names
from ridesim.dispatch.interface import Briefing
from ridesim.dispatch.moving.rules import RULES
from ridesim.dispatch.pricing.prices import Pricing
from ridesim.engine.choice import compiled_loop, why_not_compiled
from ridesim.engine.moves import Repositioning
from ridesim.engine.stints import Stint, sample_times
from ridesim.engine.world import World
from ridesim.files.settings import unknown_key
from ridesim.files.text import existing
from ridesim.model import demand
from ridesim.model.arrays import Floats
from ridesim.model.clock import MINUTE
from ridesim.model.daily import steady_spans
from ridesim.model.errors import InputError, listed
from ridesim.model.logs import Logs
from ridesim.model.progress import log, progress
from ridesim.model.run_inputs import RunInputs
from ridesim.planning.planner import Planner
from ridesim.scenario import changes
from ridesim.scenario.estimates import estimated_city, warn_if_far_off, with_demand
from ridesim.scenario.file import OPTIONS
from ridesim.scenario.fleets import fleet_sizes
from ridesim.scenario.keys import Scenario
from ridesim.scenario.levers import Reposition, own_reposition
from ridesim.scenario.loader import Loader
from ridesim.scenario.replications import Replications, Stream


class Experiment:
    """Everything that the runs of one scenario share.

    Attributes:
        swept: The case and the swept values that set this experiment apart in its study.
        city: The city, with the scenario's changes.
        compiled: Whether runs take the compiled loop where it applies.
        inputs_used: Which of its study's cities and replays it plays.
        longest_move_s: The longest drive on which any policy may send a car empty; 0 if none may.
        cooldown_s: The longest that riders keep coming after the window, for any policy.
    """

    def __init__(self, scenario: Scenario, loader: Loader, swept: Mapping[str, Any]) -> None:
        self.policies, self.swept, self.compiled = _policies(scenario), dict(swept), False
        if scenario.zones:
            existing(scenario.zones)  # only the report may need it, and that comes last
        warmup = scenario.warmup_policy
        self.warmup_policy = make_policy(warmup, {}) if warmup else None
        playing = [*self.policies, *filter(None, [self.warmup_policy])]
        moves = [own_reposition(p.reposition, scenario.reposition, p.label) for p in playing]
        self.longest_move_s = max((m.longest_minutes * MINUTE for m in moves if m), default=0)
        self.cooldown_s = max(changes.cooldown_s(scenario, policy) for policy in self.policies)
        after_s = changes.longest_cooldown_s(scenario) if self.cooldown_s else 0
        self.replay = loader.replay(scenario, after_s) if scenario.trips else None
        self.window = self.replay.window if self.replay else changes.drawn_window(scenario)
        self.city = changes.adapted_city(loader.city(scenario.city), scenario, self.window)
        self.tariff = changes.tariff_of(scenario, self.city, playing)
        self.on_duty = changes.on_duty(scenario)
        told = loader.city(scenario.estimates.city or scenario.city)
        self._told = Planner(estimated_city(self.city, told, scenario), self.tariff, self.window)
        self.inputs_used = loader.positions(loader.city(scenario.city), told, self.replay)
        self._noisy: tuple[int, Planner] | None = None
        # Workers are sent the scenario, and have no need of the raw inputs.
        self.scenario = scenario.model_copy(update={"trips": [], "city": self.city.name})
        self.replications = Replications(
            self.scenario, self.city, self.tariff, self.window, self.replay, loader.last_inputs
        )
        if self.replay:
            warn_if_far_off(
                self._told.city, playing, self.window, self.replications.requests_by_zone.sum()
            )

    def reposition(self, policy: NamedPolicy) -> Reposition | None:
        """How a policy's idle cars are moved, if they are."""
        return own_reposition(policy.reposition, self.scenario.reposition, policy.label)

    def runs_users_code(self, policy: NamedPolicy | None) -> bool:
        """Whether a policy's runs, or with None the bounds, depend on code that is not ours."""
        pricing = self.scenario.pricing
        playing = filter(None, [policy, policy and self.warmup_policy])
        return any(p.is_users_code for p in playing) or bool(pricing and pricing.is_users_code)

    def inputs(self, policy: NamedPolicy, rep: int) -> RunInputs:
        """The riders that a policy meets in a replication."""
        return self.replications.inputs(rep, changes.cooldown_s(self.scenario, policy))

    @cached_property
    def planner(self) -> Planner:
        """The plans for the true demand and every lever. A replay's demand is its trips' own."""
        city, multiplier = self.city, self.scenario.demand_multiplier
        if self.replay:
            city = with_demand(city, self.replay.rates(len(city.zones)), multiplier)
        planner = self._told if city is self._told.city else Planner(city, self.tariff, self.window)
        return replace(
            planner, priced=True, longest_move_s=self.longest_move_s, on_duty=self.on_duty
        )

    @cached_property
    def fleets(self) -> list[int]:
        """The fleet sizes, in cars. `1.05x` is the same with empty moves and shifts or without."""
        progress("Planning")
        return fleet_sizes(
            self.scenario.fleet,
            lambda: replace(self.planner, longest_move_s=0, on_duty=None).fluid_fleet(),
        )

    @cached_property
    def sample_s(self) -> Floats:
        """When the state of a run is noted."""
        minutes = self.scenario.sample_minutes or 5 * np.ceil(self.window.hours / 8)
        return sample_times(self.window, minutes * MINUTE)

    @property
    def measured_s(self) -> Floats:
        """The samples that are not of the warm-up."""
        return self.sample_s[self.sample_s >= self.window.start_s]

    def why_not_compiled(self, policy: NamedPolicy) -> str | None:
        """What keeps a policy's runs on SimPy, if anything."""
        playing = [policy, self.warmup_policy or policy]
        levers = {
            "pricing": self.tariff.willingness,
            "flexible drop-off": self.city.dropoff_discount is not None,
            "waiting": self.scenario.waiting.patience_seconds,
            "repositioning": any(map(self.reposition, playing)),
            "shifts": self.on_duty,
        }
        in_force = [name for name, on in levers.items() if on]
        return why_not_compiled(playing, in_force)

    def simulate(self, policy: NamedPolicy, fleet: int, rep: int) -> Logs:
        """Make one run."""
        inputs, first_zones = self.inputs(policy, rep), self.replications.first_zones(fleet, rep)
        record, stints = Logs.blank(inputs, fleet, self.sample_s), self.stints(policy, fleet, rep)
        if self.compiled and not self.why_not_compiled(policy) and (loop := compiled_loop()):
            loop(inputs, first_zones, record, stints)
        else:
            World(inputs, first_zones, record).run(stints)
        return record

    def stints(self, policy: NamedPolicy, fleet: int, rep: int) -> list[Stint]:
        """A dispatcher starts afresh when it takes over from the warm-up's, and at each shift."""
        window, stints = self.window, []
        close_s = window.end_s + changes.cooldown_s(self.scenario, policy)
        parts = [(policy, window.begin_s, close_s, Stream.DISPATCHER)]
        if self.warmup_policy and window.begin_s < window.start_s:
            parts = [
                (self.warmup_policy, window.begin_s, window.start_s, Stream.WARMUP_DISPATCHER),
                (policy, window.start_s, close_s, Stream.DISPATCHER),
            ]
        for which, begin_s, end_s, stream in parts:
            rng = self.replications.rng(rep, stream)
            for low_s, high_s, share in self._shifts(begin_s, end_s):
                cars, planner = round(share * fleet), self._estimates(rep)
                briefing = Briefing(planner.city, max(cars, 1), low_s, high_s, rng, planner)
                stints.append(Stint(low_s, high_s, cars, partial(self._start, which, briefing)))
        return stints

    def _start(
        self, policy: NamedPolicy, briefing: Briefing
    ) -> tuple[NamedPolicy, Repositioning | None]:
        moves = None
        if asked := self.reposition(policy):
            # Who buys is known only at the usual fare.
            buying = 1 if isinstance(policy.dispatcher, Pricing) else self.tariff.buying_share
            rule = RULES[asked.rule](briefing, asked.horizon_minutes * MINUTE, buying)
            moves = Repositioning(
                rule, asked.every_minutes * MINUTE, asked.longest_minutes * MINUTE
            )
        return policy.started(briefing), moves

    def _shifts(self, begin_s: float, end_s: float) -> list[tuple[float, float, float]]:
        """A span cut where shifts change, with the share on duty in each part."""
        if self.on_duty is None:
            return [(begin_s, end_s, 1)]
        return [
            (low_s - lead_s, high_s - lead_s, self.on_duty.at(low_s).item())
            for first_s, last_s, lead_s in self.window.stretches(begin_s, end_s)
            for low_s, high_s in steady_spans(
                first_s + lead_s, last_s + lead_s, self.on_duty.starts_s
            )
        ]

    def _estimates(self, rep: int) -> Planner:
        """What dispatchers are told. Noise is drawn anew for each replication."""
        noise, city = self.scenario.estimates.noise, self._told.city
        if not noise:
            return self._told
        if self._noisy is None or self._noisy[0] != rep:
            rates, rng = city.demand(), self.replications.rng(rep, Stream.ESTIMATES)
            rates = rates.times(demand.around_one(noise, np.shape(rates.values)[1:], rng))
            city = replace(city, demand_per_hour=rates)
            self._noisy = rep, Planner(city, self.tariff, self.window)
        return self._noisy[1]


def _policies(scenario: Scenario) -> list[NamedPolicy]:
    policies = [make_policy(entry, scenario.options) for entry in scenario.policy]
    labels = [policy.label for policy in policies]
    for twice in {name for name in labels if labels.count(name) > 1}:
        raise InputError(f"Policy {twice} is listed twice. Label one, as in {twice},label=other.")
    if scenario.baseline not in (None, *labels):
        raise InputError(f"The baseline {scenario.baseline!r} is not among {listed(labels)}.")
    taken = {name for policy in policies for name in option_names(type(policy.dispatcher))}
    for option in scenario.options.keys() - taken:
        if option not in OPTIONS:
            raise InputError(f"options: {unknown_key(option, [*OPTIONS, *taken])}")
        log.warning("The option %s has no effect: none of %s takes it.", option, listed(labels))
    return policies
