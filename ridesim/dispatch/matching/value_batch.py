"""Batch matching on values that are learned from past days (Xu and others, KDD 2018)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ridesim.common.arrays import Floats, Ints
from ridesim.dispatch.built_in import BatchSeconds, BuiltIn, minute_payoff
from ridesim.dispatch.interface import Briefing
from ridesim.dispatch.matching.assignment import assign, possible_matches
from ridesim.dispatch.requests import Batch
from ridesim.planning.learned_values import SLOT_S, SLOTS, between_slots, discounted, learned_values

_PRACTICE_DAYS = 6  # more gain next to nothing


@dataclass
class ValueBatch(BuiltIn):
    """The matching that adds most to what cars are known to earn from each zone and time.

    Attributes:
        batch_seconds: The time between matchings.
        discount: What a payoff is worth if it comes ten minutes later.
        ride_bonus: What each match is given on top, in minutes of a typical ride's payoff. With
            none, every ride that is worse than the average one is declined.
    """

    batch_seconds: BatchSeconds = 10.0
    discount: Annotated[float, Field(gt=0, le=0.98)] = 0.9
    ride_bonus: Annotated[float, Field(ge=0, le=1e6)] = 5.0

    reads_demand = True

    def start(self, briefing: Briefing) -> None:
        """Learn the values, once for each fleet."""
        key = "learned values", briefing.fleet, self.discount, self.ride_bonus
        self.values = briefing.planner.once(key, lambda: self._learn(briefing))
        self.bonus = self.ride_bonus * minute_payoff(briefing)

    def match(self, requests: Batch, idle_cars: Sequence[int]) -> Ints:
        """A match scores its payoff and the value that follows, less the value now."""
        idle = np.asarray(idle_cars)
        rider, zone, seconds, cost, _ = possible_matches(
            requests.records, requests.all_pickups, idle
        )
        seconds = seconds + requests.trip_seconds[rider]
        now_s = requests.clock_s[rider]
        later = between_slots(self.values, now_s + seconds, requests.destination[rider])
        later = self.discount ** (seconds / SLOT_S) * later
        scores = discounted(requests.payoff[rider] - cost, seconds, self.discount)
        scores += later - between_slots(self.values, now_s, zone) + self.bonus
        return assign(len(requests), rider, zone, scores, idle)

    def _learn(self, briefing: Briefing) -> Floats:
        """Play day after day at the forecast's rates, each on the values of all the days before.

        Values learned under another policy would go on sending cars to where that one had too few.
        """
        planner = briefing.planner
        days = []
        assert planner.practise
        pupil = _Pupil(30.0, self.discount, self.ride_bonus)
        pupil.values = np.zeros((SLOTS, len(briefing.city.zones)))
        pupil.bonus = self.ride_bonus * minute_payoff(briefing)
        for day in range(_PRACTICE_DAYS):
            days.append(planner.practise(planner, pupil, briefing.fleet, day))
            pupil.values = learned_values(days, self.discount)
        return pupil.values


class _Pupil(ValueBatch):
    def start(self, briefing: Briefing) -> None:
        """Its values are given to it."""
