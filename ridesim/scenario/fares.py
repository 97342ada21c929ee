"""What a ride earns where nothing gives a fare."""

from dataclasses import replace

import numpy as np

from ridesim.model.city import City
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.riders.recordings import Replay


def lacks_fares(scenario: Scenario, city: City, replay: Replay | None) -> bool:
    """Whether the payoff is fares, and neither the city nor any trip has one.

    Beside recorded fares a 1 would be a wrong figure, so there the city stays without.
    """
    if scenario.payoff != "fare" or city.fare is not None:
        return False
    recordings = replay.recordings if replay else []
    return all(np.isnan(recording.played.fare).all() for recording in recordings)


def with_fares_of_one(city: City) -> City:
    """The city with a fare of 1 for every ride, which is in no currency."""
    return replace(city, fare=city.payoff("rides"), currency="")
