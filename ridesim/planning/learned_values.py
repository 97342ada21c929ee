"""What a car went on to earn from each zone and time of day, learned from days that were played.

This is the policy evaluation of Xu and others (2018).
"""

from collections.abc import Sequence

import numpy as np

from ridesim.common.arrays import Floats, Ints, ratio, sum_by
from ridesim.model.clock import DAY, MINUTE
from ridesim.model.logs import Logs
from ridesim.model.run_inputs import RunInputs

SLOT_S = 10 * MINUTE
SLOTS = int(DAY / SLOT_S)
_SWEEPS = 400  # after which a discount of 0.98 has left under a thousandth


def discounted(payoff: Floats, seconds: Floats, discount: float) -> Floats:
    """A payoff that is earned evenly over some time, as it is worth when that begins."""
    lost = -np.log(discount) * seconds / SLOT_S
    return payoff * ratio(-np.expm1(-lost), lost, 1)


def between_slots(values: Floats, clock_s: Floats, zone: Ints) -> Floats:
    """The values at some times of day. Each stands at the middle of its slot."""
    slot, part = np.divmod(clock_s / SLOT_S - 0.5, 1)
    slot = slot.astype(np.int64)
    return values[slot % SLOTS, zone] * (1 - part) + values[(slot + 1) % SLOTS, zone] * part


def learned_values(days: Sequence[tuple[RunInputs, Logs]], discount: float) -> Floats:
    """V, by slot and zone: the mean over all that cars did there, be it a ride or standing idle."""
    from scipy import sparse

    zones = len(days[0][0].city.zones)
    rides = []
    idle = np.zeros((SLOTS, zones))
    for inputs, logs in days:
        riders = logs.riders[logs.riders["car"] >= 0]
        empty = logs.legs.take(riders["pickup"])
        trip = logs.legs.take(riders["dropoff"])
        times = inputs.tariff.times
        clock_s = inputs.window.clock_s(empty["start_s"] - times.response_s)
        seconds = empty["seconds"] + trip["seconds"] + (times.response_s + times.dwell_s)
        rides.append((clock_s, empty["origin"], seconds, trip["destination"], riders["payoff"]))
        slot = (inputs.window.clock_s(logs.sample_s[:-1]) // SLOT_S).astype(np.int64)
        np.add.at(idle, slot, logs.idle_cars[:-1] * np.diff(logs.sample_s)[:, None] / SLOT_S)
    clock_s, origin, seconds, end, payoff = map(np.concatenate, zip(*rides, strict=True))
    state = (clock_s // SLOT_S).astype(np.int64) * zones + origin
    states = np.arange(idle.size)
    idle = idle.ravel() + 1e-3  # where no car was seen, it is taken to wait
    slot, part = np.divmod((clock_s + seconds) / SLOT_S - 0.5, 1)
    later = slot.astype(np.int64) * zones + end
    kept = discount ** (seconds / SLOT_S)
    rows = np.concatenate([state, state, states])
    columns = np.concatenate([later, later + zones, states + zones]) % idle.size
    onward = sparse.csr_array(
        (np.concatenate([kept * (1 - part), kept * part, discount * idle]), (rows, columns)),
        (idle.size,) * 2,
    )
    earned = sum_by(state, discounted(payoff, seconds, discount), idle.size)
    visits = sum_by(state, None, idle.size) + idle
    values = np.zeros(idle.size)
    for _ in range(_SWEEPS):
        values = (earned + onward @ values) / visits
    return values.reshape(SLOTS, zones)
