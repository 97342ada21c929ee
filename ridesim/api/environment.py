"""A Gymnasium environment: the same engine, paused at each request for an agent to answer."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ridesim.api.runs import single_experiment
from ridesim.common.errors import InputError
from ridesim.dispatch.built_in import Replanning
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.interface import Answer, Briefing, Event, Policy, answer_one, defines
from ridesim.dispatch.named import NamedPolicy
from ridesim.dispatch.requests import Request
from ridesim.metrics.riders import empty_moves
from ridesim.metrics.run import Run
from ridesim.model.clock import DAY
from ridesim.scenario.file import ScenarioSource

try:
    import gymnasium
    from greenlet import getcurrent, greenlet
except ImportError:
    raise InputError("The environment needs Gymnasium. Install ridesim's extra `gym`.") from None

Observation = dict[str, Any]

_ANY = float(np.finfo(np.float32).max)


@dataclass
class _Agent(Policy, Replanning):
    """Hands each request out of the engine, with what the scenario's policy would answer."""

    policy: NamedPolicy

    def start(self, briefing: Briefing) -> None:
        self.adviser: Any = self.policy.started(briefing).dispatcher
        self.time_price = self.adviser.time_price
        if isinstance(self.adviser, Replanning):
            self.replan_seconds = self.adviser.replan_seconds

    def replan(self, cars: Cars) -> None:
        self.adviser.replan(cars)

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        advice = answer_one(self.adviser, request, idle_cars)
        self.time_price = self.adviser.time_price
        outside: Any = getcurrent().parent
        return outside.switch((request, idle_cars, getattr(advice, "car_zone", advice)))

    def move(self, cars: Cars) -> Iterable[tuple[int, int]]:
        return self.adviser.move(cars)


class _ObservingAgent(_Agent):
    def observe(self, event: Event) -> None:
        self.adviser.observe(event)


class DispatchEnv(gymnasium.Env[Observation, Any]):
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

    def __init__(self, scenario: ScenarioSource = None, **keys: Any) -> None:
        from gymnasium.spaces import Box, Dict, Discrete, MultiBinary

        keys = keys if scenario else {"policy": "nearest"} | keys
        self._experiment = single_experiment(scenario, keys, rep=0)
        if self._experiment.scenario.pooling:
            raise InputError(
                "An action is a zone, so the environment cannot pool. Leave pooling out."
            )
        self._zones = len(self._experiment.city.zones)
        self._fleet = self._experiment.fleets[0]
        self._rep = -1
        self._asked: Any = None
        self._observation: Observation = {}
        self.action_space = Discrete(self._zones + 1)
        self.observation_space = Dict(
            {
                "idle_cars": Box(0, self._fleet, (self._zones,)),
                "pickup_seconds": Box(0, _ANY, (self._zones,)),
                "action_mask": MultiBinary(self._zones + 1),
                "origin": Discrete(self._zones),
                "destination": Discrete(self._zones),
                "payoff": Box(-_ANY / 2, _ANY / 2),
                "trip_seconds": Box(0, _ANY),
                "clock_s": Box(0, DAY),
            }
        )

    @property
    def run(self) -> Run:
        """The finished episode, with a row for every request."""
        if self._rep < 0 or self._asked:
            raise InputError("The episode is not over. Step until it is.")
        return Run(self._simulation.inputs, self._simulation.logs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode.

        Args:
            seed: The replication to play. Unless given, one is drawn.
            options: Not used; Gymnasium requires it.

        Returns:
            The first observation, and `info` with `advice` and `rep`.
        """
        if seed is None and self._rep < 0 and "seed" in self._experiment.scenario.model_fields_set:
            seed = 0  # whoever gives the scenario a seed wants it to repeat
        super().reset(seed=seed)
        experiment = self._experiment
        fleet = self._fleet
        rep = self._rep = int(self.np_random.integers(2**62)) if seed is None else seed
        policy = experiment.policies[0]
        kind = _ObservingAgent if defines(policy.dispatcher, "observe") else _Agent
        agent = replace(policy, dispatcher=kind(policy.for_one_run()))
        self._simulation = experiment.simulation(policy, fleet, rep, player=agent)
        self._legs_paid = 0
        self._engine = greenlet(self._simulation.play)
        self._paid: dict[int, float] = {}  # for rides that may yet be called off
        self._resume()
        if self._asked is None:
            raise InputError(f"Replication {rep} has no request. Lengthen it with `hours`.")
        observation, info = self._observed()
        return observation, info | {"rep": rep}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Answer the request, and go on to the next.

        Args:
            action: The zone to send a car from, or the number of zones for no.

        Returns:
            The next observation, the reward, whether the episode is over, False, and `info`.
        """
        if self._asked is None:
            raise InputError("The episode is over, or has not begun. Call reset().")
        row = self._asked[0].id
        inputs = self._simulation.inputs
        is_zone = 0 <= action < self._zones and self._legal[action]
        self._resume(int(action) if is_zone else None)
        logs = self._simulation.logs
        measures = inputs.window.measures
        reward = 0.0
        if logs.has_moves or inputs.charging:
            moves = empty_moves(inputs, logs, self._legs_paid)
            reward = -moves["cost"][measures(moves["start_s"])].sum()
            self._legs_paid = len(logs.legs)
        reward -= self._paid.pop(row, 0.0)
        rider = logs.riders[row]
        if is_zone and rider["car"] >= 0 and measures(inputs.requests.time_s[row]):
            self._paid[row] = rider["payoff"]
            reward += rider["payoff"]
        observation, info = self._observed() if self._asked else (self._copied(), {})
        return observation, float(reward), self._asked is None, False, info

    def _resume(self, *answer: int | None) -> None:
        """Let the engine run on to its next request, or to the end."""
        self._asked = None
        asked = self._engine.switch(*answer)
        self._asked = None if self._engine.dead else asked

    def _observed(self) -> tuple[Observation, dict[str, Any]]:
        assert self._asked
        request, idle_cars, advice = self._asked
        self._legal = np.zeros(self._zones + 1, np.int8)
        seconds = np.zeros(self._zones, np.float32)
        self._legal[-1] = 1
        for pickup in request.pickups:
            self._legal[pickup.zone] = idle_cars[pickup.zone] > 0
            seconds[pickup.zone] = pickup.seconds
        numbers = ("payoff", "trip_seconds", "clock_s")
        self._observation = {
            "idle_cars": np.array(idle_cars, np.float32),
            "pickup_seconds": seconds,
            "action_mask": self._legal,
            "origin": np.int64(request.origin),
            "destination": np.int64(request.destination),
            **{name: np.array([getattr(request, name)], np.float32) for name in numbers},
        }
        return self._copied(), {"advice": self._zones if advice is None else int(advice)}

    def _copied(self) -> Observation:
        return {name: value.copy() for name, value in self._observation.items()}
