"""What the built-in policies share: a base class, kinds of option, and scales for any city."""

from typing import Annotated

import numpy as np
from pydantic import Field, PlainValidator

from ridesim.dispatch.cars import Cars
from ridesim.dispatch.interface import LONGEST_BATCH_S, SHORTEST_BATCH_S, Briefing, Policy
from ridesim.dispatch.matching.congestion import Congestion, congestion_function
from ridesim.model.clock import MINUTE

LARGE_FLEET = 2_000  # from this many cars on, chance hardly matters and the paper's rule holds

Finite = Annotated[float, Field(allow_inf_nan=False)]
BatchSeconds = Annotated[float, Field(ge=SHORTEST_BATCH_S, le=LONGEST_BATCH_S)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Share = Annotated[float, Field(gt=0, lt=1)]
CongestionOption = Annotated[Congestion | str, PlainValidator(congestion_function)]


class BuiltIn(Policy):
    """A dataclass whose fields are its options. `start` sets all its state afresh.

    `choose`, and all that it calls, is compiled, so it keeps to the Python that numba takes.

    Attributes:
        reads_demand: Whether it plans on the city's demand, so that a wrong one misleads it.
        is_random: Whether it draws random numbers.
    """

    compiled = True
    reads_demand = False
    is_random = False


class Replanning:
    """A policy of ridesim's own that thinks again at regular times, in Python."""

    replan_seconds: float = 0

    def replan(self, cars: Cars) -> None:
        """Bring the policy's plan up to date."""


def largeness(fleet: int) -> float:
    """How near a fleet is to a large one, from 0 to 1."""
    return min(1.0, fleet / LARGE_FLEET)


def largest_payoff(briefing: Briefing) -> float:
    """The largest usual fare of any ride, by which the paper's theory scales them all."""
    return float(np.nanmax(np.abs(briefing.planner.fares.values))) or 1.0


def minute_payoff(briefing: Briefing) -> float:
    """The travel table's total fares over its total minutes; the largest fare if it has none."""
    minutes = briefing.city.trip_seconds.mean / MINUTE
    fare = briefing.planner.fares.mean
    return fare / minutes if minutes > 0 and fare > 0 else largest_payoff(briefing)
