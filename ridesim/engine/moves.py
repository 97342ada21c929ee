"""Empty moves: a rule is asked every few minutes, and its answer carried out."""

from dataclasses import dataclass

import numpy as np

from ridesim.dispatch.moving.rules import Outlook, Rule
from ridesim.engine.fleet import Fleet
from ridesim.model.logs import Logs, Move
from ridesim.model.run_inputs import RunInputs


@dataclass(frozen=True)
class Repositioning:
    """A rule, how often it is asked, and the longest drive that it may order."""

    rule: Rule
    every_s: float
    longest_s: float


class Mover:
    """Sends cars empty. A move takes the expected time of a ride between the same zones."""

    def __init__(self, inputs: RunInputs, fleet: Fleet, record: Logs) -> None:
        self._inputs, self._fleet, self._moves = inputs, fleet, record.moves
        self._under_way: list[Move] = []

    def move(self, repositioning: Repositioning, time_price: float) -> None:
        """Make one round of moves."""
        city, fleet, now = self._inputs.city, self._fleet, self._fleet.env.now
        clock_s = float(self._inputs.window.clock_s(now))
        seconds = city.trip_seconds.at(clock_s)
        km = city.km.at(clock_s) if city.km else seconds * np.nan
        cost = self._inputs.tariff.driving_cost(seconds, km)
        allowed = (seconds <= repositioning.longest_s) & ~np.eye(len(seconds), dtype=bool)

        self._under_way = [move for move in self._under_way if move.start_s + move.seconds > now]
        moving = np.bincount([move.destination for move in self._under_way], minlength=len(km))
        idle = np.array(fleet.idle_cars)
        carrying = np.maximum(fleet.bound_for() - idle - moving, 0)
        drives = np.where(allowed, seconds, np.inf), np.nan_to_num(cost)
        sent = repositioning.rule(Outlook(clock_s, idle, carrying, moving, *drives, time_price))
        for one, other in np.argwhere(sent).repeat(sent[sent > 0], axis=0).tolist():
            if fleet.can_dock(one, other):
                drive = [table.item(one, other) for table in (seconds, km, cost)]
                move = Move(fleet.send(one, other, drive[0]), one, other, now, *drive)
                self._moves.append(move)
                self._under_way.append(move)
