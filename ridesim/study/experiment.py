"""One scenario with its inputs loaded, from which any run can be made in any process."""

from collections.abc import Mapping
from dataclasses import replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from ridesim.dispatch.interface import Briefing
from ridesim.dispatch.policy import Policy, make_policy, option_names
from ridesim.engine import demand
from ridesim.engine.fleet import Placement, first_zones
from ridesim.engine.world import World
from ridesim.ingest.cells import label
from ridesim.ingest.places import ZoneIndex
from ridesim.ingest.settings import unknown_key
from ridesim.model import limits
from ridesim.model.arrays import Floats, Ints
from ridesim.model.city import City
from ridesim.model.clock import HOUR, MINUTE, Window, parse_clock, snap
from ridesim.model.daily import Daily
from ridesim.model.errors import InputError, listed
from ridesim.model.progress import log, progress
from ridesim.model.requests import Requests
from ridesim.model.run import Record
from ridesim.planning.planner import Planner
from ridesim.study.estimates import estimated_city, with_demand
from ridesim.study.fleets import fleet_sizes
from ridesim.study.inputs import Inputs
from ridesim.study.scenario import Scenario
from ridesim.study.scenario_file import OPTIONS
from ridesim.study.steady import held_steady


class Stream(IntEnum):
    """The separate random streams of a replication. Never renumber them: results depend on it."""

    ARRIVALS = 0
    DELAYS = 1
    POSITIONS = 2
    DISPATCHER = 3
    WARMUP_DISPATCHER = 4
    ESTIMATES = 5


class Experiment:
    """Everything that the runs of one scenario share.

    Attributes:
        swept: The values of the swept keys that set this experiment apart in its study.
        city: The city, with the demand multiplier applied.
    """

    def __init__(self, scenario: Scenario, inputs: Inputs, swept: Mapping[str, Any]) -> None:
        self.scenario, self.swept = scenario, dict(swept)
        self.policies = _policies(scenario)
        warmup = scenario.warmup_policy
        self.warmup_policy = make_policy(warmup, {}) if warmup else None
        self.replay = inputs.replay(scenario) if scenario.trips else None
        self.window = self.replay.window if self.replay else _drawn_window(scenario)
        city = inputs.city(scenario.city)
        city = held_steady(city, self.window) if scenario.steady else city
        self.city = with_demand(city, city.demand_per_hour, scenario.demand_multiplier)
        self._placement = _placement(scenario, city)
        self._check_demand()
        told = inputs.city(scenario.estimates.city or scenario.city)
        self._estimated = estimated_city(self.city, told, scenario)
        # The last replication's riders and estimates: its runs come one after another.
        self._requests: tuple[int, Requests] | None = None
        self._noisy: tuple[int, City, Planner] | None = None

    def __getstate__(self) -> dict[str, Any]:
        # Workers need neither the raw inputs nor what can be drawn again.
        light = self.scenario.model_copy(update={"trips": [], "city": self.city.name})
        return vars(self) | {"scenario": light, "_requests": None}

    @cached_property
    def planner(self) -> Planner:
        """The plans for the true demand, which in a replay is that of the trips themselves."""
        city = self.city
        if self.replay:
            city = with_demand(
                city, self.replay.rates(len(city.zones)), self.scenario.demand_multiplier
            )
        return Planner(city, self.scenario.payoff, self.window)

    @cached_property
    def fleets(self) -> list[int]:
        """The fleet sizes, in cars."""
        progress("Planning")
        return fleet_sizes(self.scenario.fleet, lambda: self.planner.fluid_fleet())

    @cached_property
    def requests_by_zone(self) -> Floats:
        """The mean number of requests in a run from each zone, the warm-up included."""
        if self.replay:
            counts = np.bincount(self.replay.arrivals.origin, minlength=len(self.city.zones))
            return counts * self.scenario.demand_multiplier
        return demand.expected_requests(self.city.demand(), self.window.begin_s, self.window.end_s)

    def requests(self, rep: int) -> Requests:
        """The riders of a replication, the same for every policy and fleet."""
        if self._requests is None or self._requests[0] != rep:
            self._requests = None
            scenario, rng = self.scenario, self.rng(rep, Stream.ARRIVALS)
            if self.replay:
                multiplier = scenario.demand_multiplier
                arrivals = demand.multiplied(self.replay.arrivals, multiplier, self.window, rng)
            else:
                arrivals = demand.poisson(self.city.demand(), self.window, rng)
            delays = scenario.delays, scenario.delay_spread, self.rng(rep, Stream.DELAYS)
            settled = demand.settle(arrivals, self.city, self.window, scenario.payoff, *delays)
            self._requests = rep, settled
        return self._requests[1]

    def first_zones(self, fleet: int, rep: int) -> Ints:
        """Where each car starts."""
        rng = self.rng(rep, Stream.POSITIONS)
        return first_zones(self._placement, fleet, self.requests_by_zone, rng)

    def simulate(self, policy: Policy, fleet: int, rep: int) -> Record:
        """Make one run."""
        warmup, measured = self.started(policy, fleet, rep)
        world = World(self.city, self.window, self.requests(rep), self.first_zones(fleet, rep))
        return world.run(warmup, measured, self.scenario.sample_minutes * MINUTE)

    def started(self, policy: Policy, fleet: int, rep: int) -> tuple[Policy, Policy]:
        """Fresh dispatchers for the warm-up and the measured window; often they are one."""
        city, planner = self._estimates(rep)

        def start(which: Policy, time_s: float, stream: Stream) -> Policy:
            rng = self.rng(rep, stream)
            return which.started(Briefing(city, fleet, time_s, self.scenario.payoff, rng, planner))

        if self.warmup_policy is None:
            return (start(policy, self.window.begin_s, Stream.DISPATCHER),) * 2
        warmup = start(self.warmup_policy, self.window.begin_s, Stream.WARMUP_DISPATCHER)
        return warmup, start(policy, self.window.start_s, Stream.DISPATCHER)

    def rng(self, rep: int, stream: Stream) -> np.random.Generator:
        """A stream of random numbers that depends on the seed and the replication alone."""
        key = (rep, int(stream))
        return np.random.default_rng(np.random.SeedSequence(self.scenario.seed, spawn_key=key))

    def _estimates(self, rep: int) -> tuple[City, Planner]:
        """What dispatchers are told. Noise is drawn anew for each replication."""
        noise, city = self.scenario.estimates.noise, self._estimated
        if city is self.city and not noise and not self.replay:
            return city, self.planner
        if self._noisy is None or (noise and self._noisy[0] != rep):
            if noise:
                shape, rng = city.demand().values.shape[1:], self.rng(rep, Stream.ESTIMATES)
                city = replace(
                    city, demand_per_hour=city.demand().times(demand.around_one(noise, shape, rng))
                )
            self._noisy = rep, city, Planner(city, self.scenario.payoff, self.window)
        return self._noisy[1:]

    def _check_demand(self) -> None:
        mend = "Shorten the window or lower demand_multiplier."
        limits.check(self.requests_by_zone.sum(), limits.REQUESTS, "requests in a run", mend)
        if not self.replay or np.isnan(self.replay.arrivals.fare).any():
            self.city.payoff(self.scenario.payoff)
        if not self.replay:
            rates: Daily = self.city.demand()
            if not demand.expected_requests(rates, self.window.start_s, self.window.end_s).any():
                raise InputError(
                    f"The city {self.city.name} has no demand in the window, {self.window}. "
                    "Move it with --start and --hours."
                )


def _drawn_window(scenario: Scenario) -> Window:
    start_s = parse_clock(scenario.start or "07:00") or 0.0
    warmup = 1 if scenario.warmup is None else scenario.warmup
    edges = snap([start_s - warmup * HOUR, start_s, start_s + (scenario.hours or 3) * HOUR])
    return Window(*edges.tolist())


def _policies(scenario: Scenario) -> list[Policy]:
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


def _placement(scenario: Scenario, city: City) -> Placement | dict[int, float]:
    if isinstance(scenario.first_positions, str):
        return scenario.first_positions  # type: ignore[return-value]
    index, cars = ZoneIndex(city.zones), {}
    for zone, count in scenario.first_positions.items():
        if (at := index.find(label(zone))) is None:
            raise InputError(
                f"first_positions: {city.name} has no zone {zone!r}. Use one of its ids."
            )
        cars[at] = count
    return cars
