"""What sharing did to each rider and to the distance driven."""

import numpy as np

from ridesim.common.arrays import Floats, ratio, sum_by
from ridesim.model.logs import NONE, Logs
from ridesim.model.run_inputs import RunInputs


def pooled_riders(inputs: RunInputs, logs: Logs) -> dict[str, Floats]:
    """Figures for each request that can be added up; 0 for one that was lost.

    A leg counts toward the rider whose stop it was driven to.
    """
    if not inputs.pooling:
        return {}
    requests = inputs.requests
    served = logs.riders["car"] >= 0
    legs = logs.legs
    pickup = legs.take(logs.riders["pickup"][served])
    dropoff = legs.take(logs.riders["dropoff"][served])
    detour_s = np.zeros(len(served))
    aboard_s = dropoff["start_s"] + dropoff["seconds"] - (pickup["start_s"] + pickup["seconds"])
    detour_s[served] = aboard_s - requests.trip_s[served]
    own = legs["rider"] != NONE
    return {
        "detour_s": detour_s,
        "shared": logs.riders["is_shared"].astype(float),
        "direct_km": np.where(served, inputs.ride_km(slice(None), requests.destination_place), 0),
        "riders_km": sum_by(legs["rider"][own], legs["km"][own], len(served)),
    }


def pooling_figures(sums: dict[str, Floats]) -> dict[str, Floats]:
    """The metrics of pooling, from the sums of those figures."""
    if "shared" not in sums:
        return {}
    driven_km = sums["riders_km"] + sums["moved_km"]
    return {
        "mean_detour_s": ratio(sums["detour_s"], sums["served"]),
        "shared_share": ratio(sums["shared"], sums["served"]),
        "driven_km": driven_km,
        "direct_km": sums["direct_km"],
        "distance_ratio": ratio(driven_km, sums["direct_km"]),
    }
