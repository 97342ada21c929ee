"""The Gymnasium environment in which an agent says where idle cars should be."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ridesim.api.environment import Info, Observation, PausedEnv, ask_agent, box, spaces
from ridesim.api.observed_ranges import longest_episode_s, most_requests
from ridesim.common.arrays import Floats, Ints
from ridesim.common.errors import InputError
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.moving.rules import ZoneMover
from ridesim.dispatch.moving.transport import transport
from ridesim.model.clock import DAY
from ridesim.model.daily import expected_requests
from ridesim.scenario.file import ScenarioSource
from ridesim.scenario.keys.moving import moving_of
from ridesim.scenario.placement import apportioned

_NUDGE = 1e-12  # of a share, which settles a tie for an odd car in favour of where the cars are


class _TowardShares(ZoneMover):
    """Sends idle cars toward the agent's shares, by the least driving."""

    def trips(self, cars: Cars, seconds: Floats) -> tuple[Ints, Ints]:
        idle = wanted = self.count(cars, cars.is_idle)
        shares = ask_agent(cars, self)
        if shares is not None and idle.any():
            wanted = apportioned(shares + _NUDGE * idle / idle.sum(), idle.sum())
        return transport((idle - wanted) * 1.0, (wanted - idle) * 1.0, seconds)


class RebalanceEnv(PausedEnv):
    """One step is a few minutes. The action is each zone's wanted share of the idle cars.

    Cars are sent toward those shares by the least driving, and the scenario's policy, `nearest`
    unless given, does the matching. The agent takes the place of that policy's own moves, and of
    any rule's. The reward is the period's payoff, so an episode's add up to the run's.

    Shares are scaled to add up to 1. A negative one counts as 0, and if all are 0 no car moves.

    The key `reposition.every_minutes` sets the length of a step, `reposition.horizon_minutes` how
    far the observation looks back and ahead, and `reposition.longest_minutes` the longest move.
    `reset(seed=n)` plays replication n, and a plain `reset()` draws one.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        **keys: Scenario keys. Together with the file they must name one policy and one fleet.
    """

    _asks_for = "time to move cars"
    _counts_running_costs = True

    def __init__(self, scenario: ScenarioSource = None, **keys: Any) -> None:
        super().__init__(scenario, keys)
        experiment = self._experiment
        own = self._policy.reposition
        own = dict(own) if isinstance(own, Mapping) else {}
        own["rule"] = _TowardShares(horizon_s=0, buying_share=1)
        steered = replace(self._policy, reposition=own)
        moving = moving_of(steered, experiment.scenario.reposition, buying_share=1)
        assert moving
        experiment.moving[self._policy] = moving
        self._horizon_s = moving.horizon_s
        self._most_requests = most_requests(experiment, moving.horizon_s)
        self.action_space = box(0, 1, self._zones)
        self.observation_space = spaces.Dict(
            {
                "idle_cars": box(0, self._fleet, self._zones),
                "arriving_cars": box(0, self._fleet, self._zones),
                "recent_requests": box(0, self._most_requests, self._zones),
                "forecast_requests": box(0, self._most_requests, self._zones),
                "clock_s": box(0, DAY),
                "seconds_left": box(0, longest_episode_s(experiment)),
            }
        )

    def _resume(self, *answer: Any) -> None:
        """Riders may still be waiting after the window, when a move would be free. None is made."""
        super()._resume(*answer)
        while self._asked and self._asked[0].time_s >= self._simulation.inputs.window.end_s:
            super()._resume(None)

    def _answer(self, action: Any) -> Floats | None:
        mend = f"Give a share for each of the {self._zones} zones, or all 0 for no moves."
        try:
            shares = np.asarray(action, float)
        except (TypeError, ValueError):
            raise InputError(f"The action is not an array of numbers. {mend}") from None
        if shares.shape != (self._zones,):
            raise InputError(f"The action has the shape {shares.shape}. {mend}")
        if not np.isfinite(shares).all():
            at = np.isfinite(shares).argmin()
            raise InputError(f"The action has {shares[at]} at position {at}. {mend}")
        return np.maximum(shares, 0) / shares.max() if shares.max() > 0 else None

    def _shown(self, *question: Any) -> tuple[Observation, Info]:
        cars, mover = question
        inputs = self._simulation.inputs
        requests = inputs.requests
        horizon_s = self._horizon_s
        is_arriving = cars.on_duty & ~cars.is_idle & (cars.free_s <= cars.time_s + horizon_s)
        first = requests.time_s.searchsorted(cars.time_s - horizon_s)
        end = cars.queries().riders_since(len(requests)).end
        recent = np.bincount(requests.origin[first:end], minlength=self._zones)
        forecast: Floats = np.zeros(self._zones)
        if rates := mover.briefing.city.demand_per_hour:  # as policies are told it
            forecast = expected_requests(rates, cars.clock_s, cars.clock_s + horizon_s)
        figures = {
            "idle_cars": mover.count(cars, cars.is_idle),
            "arriving_cars": mover.count(cars, is_arriving | cars.is_moving),
            "recent_requests": np.minimum(recent, self._most_requests),
            "forecast_requests": np.minimum(forecast, self._most_requests),
            "clock_s": [cars.clock_s],
            "seconds_left": [inputs.window.end_s - cars.time_s],
        }
        return {name: np.array(each, np.float32) for name, each in figures.items()}, {}
