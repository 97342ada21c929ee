"""One scenario with its inputs loaded, from which any run can be made in any process."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ridesim.cities.fitting import with_demand
from ridesim.common import limits
from ridesim.common.arrays import Floats, Ints
from ridesim.common.errors import InputError, listed
from ridesim.common.progress import log, progress
from ridesim.dispatch.catalogue import make_policy, option_names
from ridesim.dispatch.interface import Briefing
from ridesim.dispatch.named import NamedPolicy
from ridesim.engine.calls.policy import Shift
from ridesim.engine.simulation import Simulation
from ridesim.files.settings import checked, unknown_key
from ridesim.files.text import existing
from ridesim.model.city import City
from ridesim.model.clock import MINUTE
from ridesim.model.levers.roster import Roster, Span
from ridesim.model.logs import Logs
from ridesim.model.run_inputs import RunInputs
from ridesim.planning.fewest_cars import Chains
from ridesim.planning.planner import Planner
from ridesim.scenario import changes
from ridesim.scenario.file import OPTIONS
from ridesim.scenario.keys.duty import roster_of
from ridesim.scenario.keys.fleets import fleet_sizes
from ridesim.scenario.keys.kinds import sought_type
from ridesim.scenario.keys.levers import Costs
from ridesim.scenario.keys.moving import moving_of
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.loader import Loader
from ridesim.scenario.replications import FIRST_TRAINING_REP, Replications
from ridesim.scenario.riders import demand
from ridesim.scenario.riders.estimates import estimated_city, warn_if_far_off
from ridesim.scenario.riders.past_days import city_has_seen
from ridesim.scenario.riders.recordings import Replay
from ridesim.scenario.riders.what_if import DemandChanges
from ridesim.scenario.streams import Stream

_WHOLE_DAY = {"start": "04:00", "hours": 24, "warmup": 0}


class Trial(NamedTuple):
    """What a search tries in place of the scenario's own. Each field is off unless given.

    Attributes:
        cars_of_type: How many cars are of the kind that `share_of` names.
        plugs: Those of each station.
        round: After the first, each has further replications, which the search has not seen.
    """

    roster: Roster = Roster()
    cars_of_type: int = 0
    plugs: tuple[int, ...] = ()
    round: int = 0


NO_TRIAL = Trial()


class Experiment:
    """Everything that the runs of one scenario share.

    Attributes:
        swept: The case and the swept values that set this experiment apart in its study.
        city: The city, with the scenario's changes.
        rides_earn_one: Whether the city's fares are all 1 for want of any others.
        playing: The policies, and the warm-up's if it has its own.
        moving: The empty moves of each policy that has any.
        chains: For each replication, hindsight's use of the cars, once `size` has asked.
        inputs_used: Which of its study's cities and replays it plays.
        longest_move_s: The longest drive on which any policy may send a car empty; 0 if none may.
        seen_days: The replayed days that the forecast was fitted to, in words, if there are any.
        days_of_the_city: Likewise, those that the city was fitted to.
        cooldown_s: The longest that riders keep coming after the window, for any policy.
    """

    def __init__(self, scenario: Scenario, loader: Loader, swept: Mapping[str, Any]) -> None:
        self.policies = _policies(scenario)
        self.swept = dict(swept)
        self.chains: list[Chains] = []
        if scenario.zones:
            existing(scenario.zones)  # only the report may need it, and that comes last
        warmup = scenario.warmup_policy
        self.warmup_policy = make_policy(warmup, {}) if warmup else None
        self.playing = playing = [*self.policies, *filter(None, [self.warmup_policy])]
        scenario = changes.with_implied_levers(scenario, playing)
        self.cooldown_s = max(changes.cooldown_s(scenario, policy) for policy in self.policies)
        after_s = changes.longest_cooldown_s(scenario) if self.cooldown_s else 0
        self.replay = loader.replay(scenario, after_s) if scenario.trips else None
        self.window = self.replay.window if self.replay else changes.drawn_window(scenario)
        self.city = changes.adapted_city(loader.city(scenario.city), scenario, self.window)
        self.rides_earn_one = _lacks_fares(scenario, self.city, self.replay)
        if self.rides_earn_one:
            self.city = replace(self.city, fare=self.city.payoff("rides"), currency="")
        self.tariff = changes.tariff_of(scenario, self.city, playing)
        moving = {p: moving_of(p, scenario.reposition, self.tariff.buying_share) for p in playing}
        self.moving = {policy: moves for policy, moves in moving.items() if moves}
        self.longest_move_s = max((moves.longest_s for moves in self.moving.values()), default=0)
        self.roster = roster_of(scenario.shifts)
        self.booked_share = _booked_share(scenario, self.replay)
        self._charging_rule = scenario.charging.own_rule() if scenario.charging else None
        usual = self.city.demand_per_hour
        if self.replay and scenario.events and usual is None:
            usual = self.replay.rates(len(self.city.zones))
        self.demand_changes = DemandChanges.of(scenario, self.city, usual)
        told = loader.city(scenario.estimates.city or scenario.city)
        if past := loader.forecast(scenario):
            past.warn_of_gaps(self.window)
        estimated = estimated_city(self.city, told, past, scenario)
        streets, self.street_notes = loader.streets(scenario)
        self.streets = streets and changes.adapted_streets(streets, scenario, self.window)
        self._told = Planner(
            self._scaled(estimated),
            self.tariff,
            self.window,
            practise=_practice_day,
            streets=self.streets,
            service=scenario.service._replace(booked_share=self.booked_share),
        )
        self.inputs_used = loader.positions(loader.city(scenario.city), told, self.replay)
        self._noisy: tuple[int, Planner] | None = None
        # Workers are sent the scenario, and have no need of the raw inputs.
        light: dict[str, Any] = {"trips": [], "city": self.city.name, "reps": scenario.replications}
        light["estimates"] = scenario.estimates.model_copy(update={"trips": []})
        self.scenario = scenario.model_copy(update=light)
        self.replications = Replications(
            self.scenario,
            self.city,
            self.streets,
            self.tariff,
            self.window,
            self.replay,
            self.demand_changes,
            loader.last_inputs,
        )
        self.seen_days = self.days_of_the_city = None
        if self.replay:
            files = [str(each) for each in scenario.trips if isinstance(each, Path)]
            dates = sorted({day for each in self.replay.recordings for day in each.window.days()})
            self.days_of_the_city = city_has_seen(self.city, dates, files)
            self.seen_days = (
                past.has_seen(self.replay, dates) if past else city_has_seen(told, dates, files)
            )
            warn_if_far_off(estimated, playing, self.window, self.replications.usual_requests)

    @property
    def dates(self) -> list[str]:
        """The dates that are measured, if there are any; for separate days, one for each."""
        recordings = self.replay.recordings if self.replay else []
        if self.scenario.days == "continuous":
            return sorted(self.window.days())
        return [r.window.date(r.window.start_s) for r in recordings if r.window.dated]

    def runs_users_code(self, policy: NamedPolicy | None) -> bool:
        """Whether a policy's runs, or with None the bounds, depend on code that is not ours."""
        playing = [*filter(None, [policy, policy and self.warmup_policy])]
        playing += [self.moving[each].mover for each in playing if each in self.moving]
        levers = self.scenario.pricing, self.scenario.charging, self.scenario.drivers
        return any(each.is_users_code for each in (*playing, *levers) if each)

    def inputs(self, policy: NamedPolicy, rep: int, trial: Trial = NO_TRIAL) -> RunInputs:
        """The riders that a policy meets in a replication, and the terms on which it does."""
        scenario = self.scenario
        inputs = self.replications.inputs(rep, changes.cooldown_s(scenario, policy))
        if trial.cars_of_type and scenario.share_of:
            name = sought_type(scenario.share_of, scenario.vehicles).name
            kinds = inputs.kinds.with_share(name, trial.cars_of_type / self.fleets[0])
            inputs = replace(inputs, kinds=kinds)
        if trial.plugs and inputs.charging:
            inputs = replace(inputs, charging=inputs.charging.with_plugs(trial.plugs))
        return inputs

    @cached_property
    def planner(self) -> Planner:
        """The plans for the true demand and every lever. A replay's demand is its trips' own."""
        city = self.city
        multiplier = self.scenario.demand_multiplier
        if self.replay:
            city = with_demand(city, self.replay.rates(len(city.zones)), multiplier)
        city = self._scaled(city)
        planner = self._told if city is self._told.city else Planner(city, self.tariff, self.window)
        return replace(
            planner, priced=True, longest_move_s=self.longest_move_s, on_duty=self.roster.on_duty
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
        return self.window.sample_times(minutes * MINUTE)

    @property
    def measured_s(self) -> Floats:
        """The samples that are not of the warm-up."""
        return self.sample_s[self.sample_s >= self.window.start_s]

    @property
    def levers(self) -> set[str]:
        """Those of the levers in force that not every bound holds under."""
        times = self.tariff.times
        in_force = {
            "waiting": self.scenario.waiting.patience_seconds,
            "batches": any(policy.batch_seconds for policy in self.playing),
            "ahead_seconds": self.scenario.ahead_seconds,
            # A car that runs late hides more of a response than the plans allow for.
            "a response longer than ahead_seconds": times.ahead_s and times.standing_response_s,
            "streets": self.streets,
            "pooling": self.scenario.pooling,
            "charging": self.scenario.charging,
            "drivers who decline": self.scenario.drivers and self.scenario.drivers.accept != 1,
            "events": self.scenario.events,
            "kinds of vehicle": self.scenario.vehicles or self.scenario.parties,
            "bookings": self.scenario.bookings,
            "depots": self.scenario.depots,
        }
        return {name for name, is_on in in_force.items() if is_on}

    def on_simpy(self, policy: NamedPolicy) -> bool:
        """Whether SimPy schedules a policy's runs. Unless told, it does for plain Python."""
        engine = self.scenario.engine
        return not policy.is_compiled if engine == "auto" else engine == "simpy"

    def sample_times(self, rep: int) -> Floats:
        """`sample_s`, by the clock of a replication's own day."""
        recording = self.replications.recording(rep)
        return recording.own_times(self.sample_s) if recording else self.sample_s

    def simulation(
        self,
        policy: NamedPolicy,
        fleet: int,
        rep: int,
        player: NamedPolicy | None = None,
        trial: Trial = NO_TRIAL,
    ) -> Simulation:
        """One run, ready to be played. A `player` takes the place of the policy's fresh copy."""
        if self.scenario.pooling:
            seats = self.scenario.kinds.column("seats").max() * fleet
            mend = "Use a smaller fleet, or lower pooling.seats."
            limits.check(seats, limits.SEATS, "seats × cars", mend)
        player = player or policy.for_one_run()
        inputs = self.inputs(player, rep, trial)
        window = inputs.window
        roster = trial.roster if trial.roster.shares else self.roster
        warmup = self.warmup_policy if window.begin_s < window.start_s else None
        close_s = window.end_s + changes.cooldown_s(self.scenario, player)
        before = roster.spans(window, window.begin_s, window.start_s) if warmup else []
        spans = before + roster.spans(window, window.start_s if warmup else window.begin_s, close_s)
        duty = list(zip(spans, roster.turns(spans, window, fleet), strict=True))
        shifts = list[Shift]()
        if warmup:
            own = duty[: len(before)], Stream.WARMUP_DISPATCHER
            shifts += self._shifts(warmup, warmup.for_one_run(), inputs, rep, *own)
        shifts += self._shifts(policy, player, inputs, rep, duty[len(before) :], Stream.DISPATCHER)
        lineup = self.replications.lineup(inputs, fleet, rep)
        rule = copy.deepcopy(self._charging_rule)
        return Simulation(
            inputs, lineup, shifts, self.sample_times(rep), self.on_simpy(player), rule
        )

    def _scaled(self, city: City) -> City:
        """A city with the demand scaled by zone and time. Events come as a surprise."""
        factor = self.demand_changes.factor
        rates = city.demand_per_hour
        return replace(city, demand_per_hour=rates.times(factor)) if factor and rates else city

    def _shifts(
        self,
        policy: NamedPolicy,
        player: NamedPolicy,
        inputs: RunInputs,
        rep: int,
        duty: list[tuple[Span, Ints]],
        stream: Stream,
    ) -> Iterator[Shift]:
        """A policy starts again at each change in the cars on duty."""
        moving = self.moving.get(policy)
        planner = self.told(rep)
        mover = moving and (player if moving.mover is policy else moving.mover.for_one_run())
        every_s, longest_s = (moving.every_s, moving.longest_s) if moving else (0.0, 0.0)
        is_last = bool(moving and moving.after_matching)
        junctions = self.replications.rng(rep, Stream.MOVES_JUNCTIONS)
        rng = self.replications.rng(rep, stream)
        for (begin_s, end_s, _), turns in duty:
            cars = int(np.count_nonzero(turns))
            told = planner.city, max(cars, 1), begin_s, end_s, rng, planner
            briefing = partial(
                Briefing,
                *told,
                longest_move_seconds=longest_s,
                training=rep >= FIRST_TRAINING_REP,
                per_wait_minute=self.tariff.per_wait_minute,
                vehicles=inputs.kinds.types,
                needs=inputs.kinds.features,
            )
            yield Shift(begin_s, end_s, turns, player, mover, every_s, is_last, briefing, junctions)

    def told(self, rep: int) -> Planner:
        """What dispatchers are told. Noise is drawn anew for each replication."""
        noise = self.scenario.estimates.noise
        city = self._told.city
        if not noise:
            return self._told
        if self._noisy is None or self._noisy[0] != rep:
            rates = city.demand()
            rng = self.replications.rng(rep, Stream.ESTIMATES)
            rates = rates.times(demand.around_one(noise, np.shape(rates.values)[1:], rng))
            city = replace(city, demand_per_hour=rates)
            self._noisy = rep, replace(self._told, city=city, _solved={})
        return self._noisy[1]


def _practice_day(told: Planner, policy: Any, fleet: int, day: int) -> tuple[RunInputs, Logs]:
    """A whole day on zones, whose riders no study meets."""
    costs = {name: getattr(told.tariff, name) for name in Costs.model_fields}
    if np.ndim(costs["per_ride"]):
        costs["per_ride"] = dict(zip(told.city.zones.index, costs["per_ride"], strict=True))
    if told.city.km is None:  # a city may have distances on its streets alone
        costs["per_km"] = 0
    keys = {"city": told.city, "policy": policy, "payoff": told.tariff.kind, "costs": costs}
    times = told.tariff.times
    keys |= {
        "response_seconds": times.standing_response_s,
        **dict.fromkeys(["boarding_seconds", "alighting_seconds"], times.planned_dwell_s / 2),
    }
    practice = Experiment(checked(Scenario, keys | _WHOLE_DAY), Loader(), {})
    simulation = practice.simulation(practice.policies[0], fleet, FIRST_TRAINING_REP - 1 - day)
    return simulation.inputs, simulation.play()


def _booked_share(scenario: Scenario, replay: Replay | None) -> float:
    """The share that is given, or that of the record's marks if it is larger."""
    if scenario.bookings is None:
        return 0.0
    marked = [np.mean(each.played.lead_s != 0) for each in replay.recordings] if replay else [0]
    return float(max(scenario.bookings.share, np.mean(marked)))


def _policies(scenario: Scenario) -> list[NamedPolicy]:
    policies = [make_policy(entry, scenario.options) for entry in scenario.policy]
    labels = [policy.label for policy in policies]
    for twice in {name for name in labels if labels.count(name) > 1}:
        raise InputError(
            f"Policy {twice} is listed twice. Label one, as in {twice},label=other; or for an "
            "object, dict(name=it, label='other')."
        )
    if scenario.baseline not in (None, *labels):
        raise InputError(f"The baseline {scenario.baseline!r} is not among {listed(labels)}.")
    taken = {name for policy in policies for name in option_names(type(policy.dispatcher))}
    for option in scenario.options.keys() - taken:
        if option not in OPTIONS:
            raise InputError(f"options: {unknown_key(option, [*OPTIONS, *taken])}")
        log.warning("The option %s has no effect: none of %s takes it.", option, listed(labels))
    return policies


def _lacks_fares(scenario: Scenario, city: City, replay: Replay | None) -> bool:
    """Whether the payoff is fares, and neither the city nor any trip has one.

    Beside recorded fares a 1 would be a wrong figure, so there the city stays without.
    """
    if scenario.payoff != "fare" or city.fare is not None:
        return False
    recordings = replay.recordings if replay else []
    return all(np.isnan(recording.played.fare).all() for recording in recordings)
