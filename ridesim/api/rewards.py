"""A run's payoff, paid out as the run goes on."""

import numpy as np

from ridesim.metrics.car_time import car_time
from ridesim.metrics.energy import flows
from ridesim.metrics.riders import FOR_NO_RIDER
from ridesim.model.logs import NONE, Action, Logs, Status
from ridesim.model.run_inputs import RunInputs

_IS_FOR_NO_RIDER = np.isin(range(len(Action)), FOR_NO_RIDER)  # quicker than isin at each step


class Rewards:
    """The change in a run's payoff. A ride may be called off, and a move grows as it is driven.

    The running costs are those of time on duty and of energy. They take a pass over the whole
    log, which is too slow for a step at each request.
    """

    def __init__(self, inputs: RunInputs, counts_running_costs: bool) -> None:
        self._inputs = inputs
        requests = inputs.requests
        measured = np.flatnonzero(inputs.window.measures(requests.time_s))
        self._is_booked = np.zeros(len(requests), bool)
        if requests.booked_s is not None:
            self._is_booked = np.isfinite(requests.booked_s)
        # A car sets out for a booked rider before their time, so they are watched from the start.
        self._open_riders = measured[self._is_booked[measured]]
        self._to_come = measured[~self._is_booked[measured]]
        self._to_come_s = requests.time_s[self._to_come]
        self._paid = np.zeros(len(requests))
        self._open_moves = np.zeros(0, np.int64)
        self._charged = 0.0  # for those
        self._legs = 0
        self._has_running_costs = counts_running_costs and bool(
            inputs.charging or inputs.kinds.column("per_duty_hour").any()
        )
        self._running_cost = 0.0

    def since_last(self, logs: Logs, now_s: float) -> float:
        """What has been earned since the last call. `now_s` is ∞ once the run is over."""
        reward = self._of_riders(logs, now_s)
        if logs.has_moves or self._inputs.charging or self._inputs.has_depots:
            reward -= self._cost_of_moves(logs, now_s)
        if self._has_running_costs:
            reward -= self._cost_of_running(logs, now_s)
        return float(reward)

    def _of_riders(self, logs: Logs, now_s: float) -> float:
        new = self._to_come_s.searchsorted(now_s, "right")
        rows = np.concatenate([self._open_riders, self._to_come[:new]])
        self._to_come = self._to_come[new:]
        self._to_come_s = self._to_come_s[new:]
        riders = logs.riders.take(rows)
        payoff = riders["payoff"] * (riders["car"] != NONE)
        more = (payoff - self._paid[rows]).sum()
        self._paid[rows] = payoff
        status = riders["status"]
        is_settled = status == Status.LOST.value
        if not self._inputs.pooling:  # where a new rider changes the costs of those aboard
            is_settled |= (status == Status.SERVED.value) & (riders["pickup"] != NONE)
        self._open_riders = rows[self._is_booked[rows] | ~is_settled]
        return more

    def _cost_of_moves(self, logs: Logs, now_s: float) -> float:
        new = logs.legs[self._legs :]
        is_move = _IS_FOR_NO_RIDER[new["action"]] & self._inputs.window.measures(new["start_s"])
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

    def _cost_of_running(self, logs: Logs, now_s: float) -> float:
        inputs = self._inputs
        window = inputs.window
        if now_s <= window.start_s:
            return 0.0
        so_far_s = np.array([window.start_s, min(now_s, window.end_s)])
        cost = car_time(inputs, logs, so_far_s)[0].duty_cost.item()
        if inputs.charging:
            cost += flows(inputs, logs, so_far_s)[0].cost.item()
        more = cost - self._running_cost
        self._running_cost = cost
        return more
