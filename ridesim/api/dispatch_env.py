"""The Gymnasium environment in which an agent answers each request."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ridesim.api.environment import Info, Observation, PausedEnv, ask_agent, box, spaces
from ridesim.api.observed_ranges import request_ranges
from ridesim.common.errors import InputError
from ridesim.dispatch.built_in import Replanning
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.interface import Answer, Briefing, Event, Offer, Policy, answer_one, defines
from ridesim.dispatch.named import NamedPolicy
from ridesim.dispatch.requests import Request
from ridesim.model.clock import DAY
from ridesim.scenario.file import ScenarioSource


@dataclass
class _Agent(Policy, Replanning):
    """Hands each request out of the engine, with what the scenario's policy would answer."""

    policy: NamedPolicy

    def start(self, briefing: Briefing) -> None:
        self.adviser: Any = self.policy.started(briefing).dispatcher
        self._cars = briefing.cars
        self.time_price = self.adviser.time_price
        if isinstance(self.adviser, Replanning):
            self.replan_seconds = self.adviser.replan_seconds

    def replan(self, cars: Cars) -> None:
        self.adviser.replan(cars)

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        advice = answer_one(self.adviser, request, idle_cars, self._cars)
        self.time_price = self.adviser.time_price
        zone = getattr(advice, "car_zone", advice)
        if isinstance(advice, Offer) and zone is None and advice.car is not None:
            zone = int(self._cars.present_zone(advice.car))
        return ask_agent(request, idle_cars, zone)

    def move(self, cars: Cars) -> Iterable[tuple[int, int]]:
        return self.adviser.move(cars)


class _ObservingAgent(_Agent):
    def observe(self, event: Event) -> None:
        self.adviser.observe(event)


class DispatchEnv(PausedEnv):
    """One step is one request. The action is the zone to send a car from, or the last for no.

    The reward is the ride's payoff; outside the measured window it is 0. An action that
    `action_mask` rules out counts as no. `info["advice"]` is the action of the scenario's policy,
    `nearest` unless given.

    `reset(seed=n)` plays replication n. A plain `reset()` draws one from `np_random`, so that the
    copies in a vector environment meet different riders; `info["rep"]` says which.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        **keys: Scenario keys. Together with the file they must name one policy and one fleet.
    """

    _asks_for = "request"
    _counts_running_costs = False

    def __init__(self, scenario: ScenarioSource = None, **keys: Any) -> None:
        super().__init__(scenario, keys)
        if self._experiment.scenario.pooling:
            raise InputError(
                "An action is a zone, so the environment cannot pool. Leave pooling out."
            )
        self._ranges = ranges = request_ranges(self._experiment)
        self.action_space = spaces.Discrete(self._zones + 1)
        self.observation_space = spaces.Dict(
            {
                "idle_cars": box(0, self._fleet, self._zones),
                "pickup_seconds": box(0, ranges.pickup_s, self._zones),
                "action_mask": spaces.MultiBinary(self._zones + 1),
                "origin": spaces.Discrete(self._zones),
                "destination": spaces.Discrete(self._zones),
                "payoff": box(ranges.least_payoff, ranges.most_payoff),
                "trip_seconds": box(0, ranges.trip_s),
                "clock_s": box(0, DAY),
            }
        )

    def _player(self) -> NamedPolicy:
        policy = self._policy
        kind = _ObservingAgent if defines(policy.dispatcher, "observe") else _Agent
        return replace(policy, dispatcher=kind(policy.for_one_run()))

    def _answer(self, action: Any) -> int | None:
        number = np.asarray(action)
        if number.size != 1 or number.dtype.kind not in "iuf":
            raise InputError(
                f"An action cannot be {action!r}. Give one whole number: the position of a zone, "
                f"or {self._zones} for no."
            )
        zone = number.item()
        is_legal = zone in range(self._zones) and self._observation["action_mask"][int(zone)]
        return int(zone) if is_legal else None

    def _shown(self, *question: Any) -> tuple[Observation, Info]:
        request, idle_cars, advice = question
        legal = np.zeros(self._zones + 1, np.int8)
        seconds = np.zeros(self._zones, np.float32)
        legal[-1] = 1
        for pickup in request.pickups:
            legal[pickup.zone] = idle_cars[pickup.zone] > 0
            seconds[pickup.zone] = pickup.seconds
        # Held to the ranges, which a rider who waits for hours or a rare draw could pass.
        ranges = self._ranges
        numbers = {
            "payoff": min(max(request.payoff, ranges.least_payoff), ranges.most_payoff),
            "trip_seconds": min(request.trip_seconds, ranges.trip_s),
            "clock_s": request.clock_s,
        }
        observation = {
            "idle_cars": np.array(idle_cars, np.float32),
            "pickup_seconds": np.minimum(seconds, np.float32(ranges.pickup_s)),
            "action_mask": legal,
            "origin": np.int64(request.origin),
            "destination": np.int64(request.destination),
            **{name: np.array([number], np.float32) for name, number in numbers.items()},
        }
        return observation, {"advice": self._zones if advice is None else int(advice)}
