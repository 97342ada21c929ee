"""The scales by which a rule suits any fleet and any currency."""

import numpy as np

from ridesim.dispatch.interface import Briefing
from ridesim.model.clock import MINUTE

LARGE_FLEET = 2_000  # from this many cars on, chance hardly matters and the paper's rule holds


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
