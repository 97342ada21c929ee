"""The rides and the empty moves that a run's logs come to.

Waits and payoffs are defined here and nowhere else, for one record or for an array of them.
"""

from typing import Any

import numpy as np

from ridesim.model.logs import Logs, Stop
from ridesim.model.run_inputs import RunInputs
from ridesim.model.tariff import driving_cost


def wait_of(to_pickup: Any, asked_s: Any) -> Any:
    """From the request until the car is there."""
    return (to_pickup["start_s"] - asked_s) + to_pickup["seconds"]


def payoff_of(rider: Any, to_pickup: Any, per_second: float, per_km: float) -> Any:
    """What a ride earned, less the cost of its pickup."""
    return rider["earned"] - driving_cost(to_pickup["seconds"], to_pickup["km"], per_second, per_km)


def empty_moves(inputs: RunInputs, logs: Logs, first_leg: int = 0) -> dict[str, Any]:
    """The columns of the empty moves, from some leg of the log on."""
    legs = logs.legs[first_leg:]
    moves = legs[legs["stop"] == Stop.MOVE] if logs.has_moves else legs[:0]
    columns = {"car": moves["car"].astype(np.int64)}
    columns |= {end: inputs.zone_of[moves[end]] for end in ("origin", "destination")}
    columns |= {name: moves[name] for name in ("start_s", "seconds", "km")}
    return columns | {"cost": inputs.tariff.driving_cost(moves["seconds"], moves["km"])}
