"""A Gymnasium environment: the same engine, paused at each request for an agent to answer."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ridesim.api.runs import single_experiment
from ridesim.common.errors import InputError
from ridesim.dispatch.built_in import Replanning
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.interface import Answer, Briefing, Event, Offer, Policy, answer_one, defines
from ridesim.dispatch.named import NamedPolicy
from ridesim.dispatch.requests import Request
from ridesim.metrics.riders import FOR_NO_RIDER
from ridesim.metrics.run import Run
from ridesim.model.clock import DAY
from ridesim.model.logs import NONE, Logs
from ridesim.model.run_inputs import RunInputs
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
        self._cars = briefing.cars
        self.time_price = self.adviser.time_price
        if isinstance(self.adviser, Replanning):
            self.replan_seconds = self.adviser.replan_seconds

    def replan(self, cars: Cars) -> None:
        self.adviser.replan(cars)

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        advice = answer_one(self.adviser, request, idle_cars, self._cars)
        self.time_price = self.adviser.time_price
        outside: Any = getcurrent().parent
        zone = getattr(advice, "car_zone", advice)
        if isinstance(advice, Offer) and zone is None and advice.car is not None:
            zone = int(self._cars.present_zone(advice.car))
        return outside.switch((request, idle_cars, zone))

    def move(self, cars: Cars) -> Iterable[tuple[int, int]]:
        return self.adviser.move(cars)


class _ObservingAgent(_Agent):
    def observe(self, event: Event) -> None:
        self.adviser.observe(event)


class _Rewards:
    """The change in a run's payoff. A ride may be called off, and a move grows as it is driven."""

    def __init__(self, inputs: RunInputs) -> None:
        self._inputs = inputs
        self._is_measured = inputs.window.measures(inputs.requests.time_s)
        self._open_rides: dict[int, float] = {}  # with what was paid for each
        booked_s = inputs.requests.booked_s
        self._booked = np.flatnonzero(False if booked_s is None else np.isfinite(booked_s))
        self._booked = self._booked[self._is_measured[self._booked]]
        self._paid_for_booked = 0.0
        self._open_moves = np.zeros(0, np.int64)
        self._charged = 0.0  # for those
        self._legs = 0

    def since_last(self, logs: Logs, answered: int, now_s: float) -> float:
        reward = -sum(self._open_rides.values())
        rows = {*self._open_rides, answered}
        self._open_rides = {}
        for row in rows:
            rider = logs.riders[row]
            if rider["car"] != NONE and self._is_measured[row]:
                reward += rider["payoff"]
                if rider["pickup"] == NONE:
                    self._open_rides[row] = rider["payoff"]
        if len(self._booked):  # who are no step of their own
            paid = logs.riders["payoff"][self._booked].sum()
            reward += paid - self._paid_for_booked
            self._paid_for_booked = paid
        if logs.has_moves or self._inputs.charging or self._inputs.has_depots:
            reward -= self._cost_of_moves(logs, now_s)
        return float(reward)

    def _cost_of_moves(self, logs: Logs, now_s: float) -> float:
        new = logs.legs[self._legs :]
        is_move = np.isin(new["action"], FOR_NO_RIDER)
        is_move &= self._inputs.window.measures(new["start_s"])
        numbers = np.append(self._open_moves, self._legs + np.flatnonzero(is_move))
        moves = logs.legs.take(numbers)
        cost = self._inputs.driving_cost(logs.types[moves["car"]], moves["seconds"], moves["km"])
        more = cost.sum() - self._charged
        # One that has only just ended may be at a junction, and go on.
        is_open = moves["start_s"] + moves["seconds"] >= now_s - 1
        self._open_moves = numbers[is_open]
        self._charged = cost[is_open].sum()
        self._legs = len(logs.legs)
        return more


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
        self._rewards = _Rewards(self._simulation.inputs)
        self._engine = greenlet(self._simulation.play)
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
        is_zone = 0 <= action < self._zones and self._legal[action]
        self._resume(int(action) if is_zone else None)
        now_s = self._asked[0].time_s if self._asked else np.inf
        reward = self._rewards.since_last(self._simulation.logs, row, now_s)
        observation, info = self._observed() if self._asked else (self._copied(), {})
        return observation, reward, self._asked is None, False, info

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
