"""What the Gymnasium environments share: episodes of the engine, paused for an agent to answer."""

from abc import abstractmethod
from typing import Any

import numpy as np

from ridesim.api.rewards import Rewards
from ridesim.api.runs import single_experiment
from ridesim.common.errors import InputError
from ridesim.dispatch.named import NamedPolicy
from ridesim.metrics.run import Run
from ridesim.scenario.file import ScenarioSource, load_scenario

try:
    import gymnasium
    from greenlet import getcurrent, greenlet
    from gymnasium import spaces as spaces
except ImportError:
    raise InputError("The environment needs Gymnasium. Install ridesim's extra `gym`.") from None

Observation = dict[str, Any]
Info = dict[str, Any]


def ask_agent(*question: Any) -> Any:
    """From inside a run: pause it, and give the answer that the next step brings."""
    outside: Any = getcurrent().parent
    return outside.switch(question)


class PausedEnv(gymnasium.Env[Observation, Any]):
    """A run plays in a greenlet, so it can stop in the midst of compiled code."""

    observation_space: spaces.Dict
    _asks_for: str  # what an episode cannot do without
    _counts_running_costs: bool

    def __init__(self, scenario: ScenarioSource, keys: dict[str, Any]) -> None:
        if not scenario or "policy" not in load_scenario(scenario, keys).model_fields_set:
            keys = {"policy": "nearest"} | keys
        self._experiment = single_experiment(scenario, keys, rep=0)
        self._policy = self._experiment.policies[0]
        self._zones = len(self._experiment.city.zones)
        self._fleet = self._experiment.fleets[0]
        self._rep = -1
        self._engine: Any = None
        self._asked: Any = None
        self._run: Run | None = None
        self._observation: Observation = {}

    @property
    def run(self) -> Run:
        """The finished episode, with a row for every request."""
        if self._run is None:
            raise InputError("The episode is not over. Step until it is.")
        return self._run

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Begin an episode.

        Args:
            seed: The replication to play. Unless given, one is drawn.
            options: Not used; Gymnasium requires it.

        Returns:
            The first observation, and `info`, which has the replication as `rep`.
        """
        if seed is None and self._rep < 0 and "seed" in self._experiment.scenario.model_fields_set:
            seed = 0  # whoever gives the scenario a seed wants it to repeat
        if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
            raise InputError(f"seed cannot be {seed!r}. Give a replication: 0, 1, 2 and so on.")
        super().reset(seed=None if seed is None else int(seed))
        self.close()
        self._run = None
        rep = self._rep = int(self.np_random.integers(2**62) if seed is None else seed)
        player = self._player()
        self._simulation = self._experiment.simulation(self._policy, self._fleet, rep, player)
        self._rewards = Rewards(self._simulation.inputs, self._counts_running_costs)
        self._engine = greenlet(self._simulation.play)
        self._resume()
        if self._asked is None:
            raise InputError(
                f"Replication {rep} has no {self._asks_for}. Lengthen it with `hours`."
            )
        info = self._observe()
        return self._copied(), info | {"rep": rep}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        """Carry out an action, and play on until the next is due.

        Args:
            action: One of `action_space`.

        Returns:
            The next observation, or at the end the last once more; the reward; whether the episode
            is over; False; and `info`.
        """
        if self._asked is None:
            raise InputError("The episode is over, or has not begun. Call reset().")
        self._resume(self._answer(action))
        now_s = self._asked[0].time_s if self._asked else np.inf
        reward = self._rewards.since_last(self._simulation.logs, now_s)
        info = self._observe() if self._asked else {}
        return self._copied(), reward, self._asked is None, False, info

    def close(self) -> None:
        """Give up any episode that is under way, and free its memory."""
        self._asked = None
        if self._engine:  # a greenlet is true while it is under way
            self._engine.parent = getcurrent()
            self._engine.throw()

    def _player(self) -> NamedPolicy | None:
        """Who plays an episode in place of the scenario's policy, if anyone."""
        return None

    @abstractmethod
    def _shown(self, *question: Any) -> tuple[Observation, Info]:
        """What the agent sees of a question, whose first part has the `time_s`."""

    @abstractmethod
    def _answer(self, action: Any) -> Any:
        """What an action means to the run."""

    def _resume(self, *answer: Any) -> None:
        """Let the engine run on to its next question, or to the end."""
        self._asked = None
        self._engine.parent = getcurrent()
        asked = self._engine.switch(*answer)
        if self._engine.dead:
            self._run = Run(self._simulation.inputs, asked)
        else:
            self._asked = asked

    def _observe(self) -> Info:
        self._observation, info = self._shown(*self._asked)
        return info

    def _copied(self) -> Observation:
        return {name: value.copy() for name, value in self._observation.items()}


def box(low: float, high: float, size: int = 1) -> spaces.Box:
    """Whole bounds, which leave room for rounding, and never meet."""
    return spaces.Box(np.floor(low), max(np.ceil(high), np.floor(low) + 1), (size,))
