"""What drivers were paid, and how often they said no."""

import numpy as np

from ridesim.common.arrays import Floats, Ints, ratio, sum_by
from ridesim.model.clock import HOUR
from ridesim.model.levers.drivers import driver_pay
from ridesim.model.logs import Action, Logs
from ridesim.model.run_inputs import RunInputs


def drivers_riders(inputs: RunInputs, logs: Logs) -> dict[str, Floats]:
    """Each request's `driver_pay` and `declined_offers`."""
    if (terms := inputs.drivers) is None:
        return {}
    rows = np.flatnonzero(logs.riders["car"] >= 0)
    if inputs.pooling:
        seconds, km = _parts_of_shared_legs(logs, rows)
    else:
        trip = logs.legs.take(logs.riders["dropoff"][rows])
        seconds = trip["seconds"] + inputs.tariff.times.dwell_s
        km = inputs.ride_km(rows, trip["destination"])
    price = logs.riders["price"][rows]
    pay = np.zeros(len(logs.riders))
    pay[rows] = driver_pay(price, seconds, km, terms.share, terms.per_second, terms.per_km)
    return {
        "driver_pay": pay,
        "declined_offers": pay * 0 if logs.declines is None else logs.declines * 1.0,
    }


def _parts_of_shared_legs(logs: Logs, rows: Ints) -> tuple[Floats, Floats]:
    """The seconds and km of these rides, with each leg split evenly among the rides aboard."""
    by_car = np.argsort(logs.legs["car"], kind="stable")
    legs = logs.legs.take(by_car)
    position = np.argsort(by_car)  # of each logged leg, in `legs`
    loaded = np.flatnonzero(legs["aboard"])

    # A ride covers a run of its car's legs: from its pickup to the end of its own last stop.
    first = position[logs.riders["pickup"][rows]] + 1
    last = np.zeros(len(logs.riders), np.int64)
    np.maximum.at(last, legs["rider"][loaded], loaded)
    end = last[rows] + 1
    boarding = np.bincount(first, minlength=len(legs) + 1)
    leaving = np.bincount(end, minlength=len(legs) + 1)
    rides_aboard = np.cumsum(boarding - leaving)

    def parts(column: str) -> Floats:
        each = np.zeros(len(legs))
        each[loaded] = legs[column][loaded] / rides_aboard[loaded]
        before = np.append(0, np.cumsum(each))
        return before[end] - before[first]

    return parts("seconds"), parts("km")


def drivers_figures(sums: dict[str, Floats]) -> dict[str, Floats]:
    """The metrics that come from the sums of those."""
    if "driver_pay" not in sums:
        return {}
    own = {name: sums[name] for name in ("declined_offers", "driver_pay")}
    return own | {"platform_take": sums["price"] - sums["driver_pay"]}


def pay_spread(inputs: RunInputs, logs: Logs, pay: Floats) -> dict[str, Floats]:
    """The 10th and 90th percentiles, over drivers, of the pay for a duty hour."""
    window = inputs.window
    car = logs.riders["car"]
    paid = (car >= 0) & window.measures(inputs.requests.time_s)
    off = logs.legs[logs.legs["action"] == Action.OFF_DUTY]
    begin_s, end_s = (
        np.clip(s, window.start_s, window.end_s)
        for s in (off["start_s"], off["start_s"] + off["seconds"])
    )
    hours = window.hours - sum_by(off["car"], end_s - begin_s, logs.cars) / HOUR
    each = ratio(sum_by(car[paid], pay[paid], logs.cars), hours)[hours > 1e-6]
    ends = np.quantile(each, [0.1, 0.9]) if len(each) else np.full(2, np.nan)
    return {"p10_pay_per_hour": ends[:1], "p90_pay_per_hour": ends[1:]}
