"""A run's figures by kind of vehicle, and by what riders need."""

import numpy as np

from ridesim.common.arrays import Bools, Floats, ratio, sum_by
from ridesim.metrics.car_time import CarTime, car_time
from ridesim.metrics.energy import driven_km, used_kwh
from ridesim.metrics.riders import empty_drives, is_on_time, waits_s
from ridesim.model.clock import HOUR
from ridesim.model.levers.kinds import LARGE_PARTY, NO_NEED
from ridesim.model.logs import NONE, Logs
from ridesim.model.run_inputs import RunInputs


def by_vehicle(inputs: RunInputs, logs: Logs, energy_cost: float) -> dict[str, Floats]:
    """Each type's work and payoff. They share the cost of energy by what they used."""
    if not inputs.kinds.is_given:
        return {"cars": np.zeros(0)}
    window = inputs.window
    types = range(len(inputs.kinds.types))
    ends_s = np.array([window.start_s, window.end_s])
    is_ride = (logs.riders["car"] != NONE) & window.measures(inputs.requests.time_s)
    rides = logs.riders[is_ride]
    drives = empty_drives(inputs, logs)
    drives_cost = drives["cost"] * window.measures(drives["start_s"])
    cars = CarTime(*np.hstack([car_time(inputs, logs, ends_s, types=[t])[0] for t in types]))

    def of_rides(column: Floats | None) -> Floats:
        return sum_by(logs.types[rides["car"]], column, len(types))

    cost = cars.duty_cost + sum_by(logs.types[drives["car"]], drives_cost, len(types))
    energy = {}
    if inputs.charging:
        used = np.hstack([used_kwh(inputs, logs, ends_s, [kind]) for kind in types])
        cost += energy_cost * ratio(used, used.sum(), 0)
        energy["kwh_used"] = used
    return {
        "cars": sum_by(logs.types, None, len(types)),
        "served": of_rides(None),
        "revenue": of_rides(rides["price"]),
        "payoff": of_rides(rides["payoff"]) - cost,
        "duty_hours": cars.on_duty_s / HOUR,
        "utilization": ratio(cars.pickup_s + cars.moving_s + cars.loaded_s, cars.on_duty_s),
        "occupied_share": ratio(cars.loaded_s, cars.on_duty_s),
        "driven_km": np.hstack([driven_km(logs, ends_s, [kind]) for kind in types]),
        **energy,
    }


def by_need(inputs: RunInputs, logs: Logs, within_s: float | None) -> dict[str, Floats]:
    """How the riders with each need fared. One who has two counts under both."""
    if not (names := inputs.kinds.need_names()):
        return {"requests": np.zeros(0)}
    wait_s = waits_s(inputs, logs)
    measured = inputs.window.measures(inputs.requests.time_s)
    rows = [_fared(wait_s[measured & _have(inputs, name)], within_s) for name in names]
    return {name: np.array([row[name] for row in rows], float) for name in rows[0]}


def _have(inputs: RunInputs, need: str) -> Bools:
    requests = inputs.requests
    assert requests.needs is not None
    is_large = requests.party > inputs.kinds.column("seats").min()
    if need == NO_NEED:
        return (requests.needs == 0) & ~is_large
    return is_large if need == LARGE_PARTY else requests.needs & inputs.kinds.bits([need]) > 0


def _fared(wait_s: Floats, within_s: float | None) -> dict[str, float]:
    served = wait_s[np.isfinite(wait_s)]
    figures = {"requests": len(wait_s), "served": len(served)}
    shares = {"served_share": float(ratio(len(served), len(wait_s)))}
    if within_s is not None:
        shares["on_time_share"] = float(ratio(is_on_time(wait_s, within_s).sum(), len(wait_s)))
    waits = [served.mean(), *np.quantile(served, [0.5, 0.9])] if len(served) else [np.nan] * 3
    names = "mean_wait_s", "median_wait_s", "p90_wait_s"
    return {**figures, **shares, **dict(zip(names, waits, strict=True))}
