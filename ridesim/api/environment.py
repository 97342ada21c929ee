"""A Gymnasium environment: the same engine, paused at each request for an agent to answer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ridesim.api.runs import single_experiment
from ridesim.dispatch.interface import Answer, Briefing, Dispatcher, Request
from ridesim.engine.world import World
from ridesim.metrics.run import Run
from ridesim.model.clock import DAY
from ridesim.model.errors import InputError
from ridesim.model.logs import Logs, Lost, Rides
from ridesim.scenario.file import ScenarioSource

try:
    import gymnasium
    from greenlet import getcurrent, greenlet
except ImportError:
    raise InputError("The environment needs Gymnasium. Install ridesim's extra `gym`.") from None

Observation = dict[str, Any]

_ANY = float(np.finfo(np.float32).max)


@dataclass
class _Agent(Dispatcher):
    """Hands each request out of the engine, with what the scenario's policy would answer."""

    adviser: Dispatcher

    def start(self, briefing: Briefing) -> None:
        self.adviser.start(briefing)

    def choose(self, request: Request, idle_cars: Sequence[int]) -> Answer:
        advice = self.adviser.choose(request, idle_cars)
        self.time_price = self.adviser.time_price
        outside: Any = getcurrent().parent
        return outside.switch((request, idle_cars, getattr(advice, "car_zone", advice)))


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
        self._zones, self._fleet = len(self._experiment.city.zones), self._experiment.fleets[0]
        self._rep, self._asked = -1, None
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
        return Run(self._inputs, self._record)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode."""
        if seed is None and self._rep < 0 and "seed" in self._experiment.scenario.model_fields_set:
            seed = 0  # whoever gives the scenario a seed wants it to repeat
        super().reset(seed=seed)
        experiment, fleet = self._experiment, self._fleet
        rep = self._rep = int(self.np_random.integers(2**62)) if seed is None else seed
        adviser = experiment.policies[0]
        agent = replace(adviser, dispatcher=_Agent(adviser.dispatcher), may_set_prices=False)
        self._inputs = experiment.inputs(agent, rep)
        self._record = Logs.blank(self._inputs, fleet, experiment.sample_s)
        world = World(self._inputs, experiment.replications.first_zones(fleet, rep), self._record)
        stints = experiment.stints(agent, fleet, rep)
        first_s = self._inputs.window.start_s if experiment.warmup_policy else -np.inf
        self._next_row = int(np.searchsorted(self._inputs.requests.time_s, first_s))
        self._rows: dict[int, int] = {}  # by the identity of each request, as it may come again
        self._moves_paid = 0
        self._engine = greenlet(lambda: world.run(stints))
        self._asked = self._engine.switch()
        if self._asked is None:
            raise InputError(f"Replication {rep} has no request. Lengthen it with `hours`.")
        observation, info = self._observed()
        return observation, info | {"rep": rep}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Answer the request, and go on to the next."""
        if self._asked is None:
            raise InputError("The episode is over, or has not begun. Call reset().")
        row, record, measures = self._row, self._record, self._inputs.window.measures
        is_zone = 0 <= action < self._zones and self._legal[action]
        self._asked = self._engine.switch(int(action) if is_zone else None)
        reward = -sum(m.cost for m in record.moves[self._moves_paid :] if measures(m.start_s))
        self._moves_paid = len(record.moves)
        if row is not None and record.car[row] >= 0 and measures(self._inputs.requests.time_s[row]):
            reward += Rides(self._inputs, record, np.array([row])).payoff.item()
        observation, info = self._observed() if self._asked else (self._copied(), {})
        return observation, float(reward), self._asked is None, False, info

    def _observed(self) -> tuple[Observation, dict[str, Any]]:
        assert self._asked
        request, idle_cars, advice = self._asked
        if request.is_new:
            while self._record.car[self._next_row] == Lost.PRICE_REFUSED:
                self._next_row += 1
            self._rows[id(request)], self._next_row = self._next_row, self._next_row + 1
        self._row = self._rows.get(id(request))  # None if left waiting by the warm-up's policy
        self._legal, seconds = np.zeros(self._zones + 1, np.int8), np.zeros(self._zones, np.float32)
        self._legal[-1] = 1
        for pickup in request.pickups:
            self._legal[pickup.zone], seconds[pickup.zone] = (
                idle_cars[pickup.zone] > 0,
                pickup.seconds,
            )
        numbers = ("payoff", "trip_seconds", "clock_s")
        self._observation = {
            "idle_cars": np.array(idle_cars, np.float32),
            "pickup_seconds": seconds,
            "action_mask": self._legal,
            "origin": np.int64(request.origin),
            "destination": np.int64(request.destination),
            **{name: np.array([getattr(request, name)], np.float32) for name in numbers},
        }
        return self._copied(), {"advice": self._zones if advice is None else advice}

    def _copied(self) -> Observation:
        return {name: value.copy() for name, value in self._observation.items()}
