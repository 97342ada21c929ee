"""How the riders who booked fared, and how the others did."""

import numpy as np

from ridesim.common.arrays import Floats, ratio
from ridesim.metrics.riders import is_on_time, waits_s
from ridesim.model.logs import Logs
from ridesim.model.run_inputs import RunInputs


def booked_riders(inputs: RunInputs, logs: Logs) -> dict[str, Floats]:
    """Figures for each request that can be added up."""
    booked_s = inputs.requests.booked_s
    if not inputs.bookings or booked_s is None:
        return {}
    is_booked = np.isfinite(booked_s)
    wait_s = waits_s(inputs, logs)
    is_other_ride = ~is_booked & np.isfinite(wait_s)
    return {
        "booked": is_booked * 1.0,
        "booked_on_time": (is_booked & is_on_time(wait_s, inputs.bookings.within_s)) * 1.0,
        "unbooked_served": is_other_ride * 1.0,
        "unbooked_wait_s": np.where(is_other_ride, wait_s, 0),
    }


def booking_figures(sums: dict[str, Floats], requests: Floats) -> dict[str, Floats]:
    """The metrics that come from the sums of those. A refused booking is not on time."""
    if "booked" not in sums:
        return {}
    return {
        "booked": sums["booked"],
        "booked_on_time_share": ratio(sums["booked_on_time"], sums["booked"]),
        "unbooked_served_share": ratio(sums["unbooked_served"], requests - sums["booked"]),
        "unbooked_wait_s": ratio(sums["unbooked_wait_s"], sums["unbooked_served"]),
    }
