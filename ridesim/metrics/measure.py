"""From one run's logs to its figures. docs/reference/metrics.md defines each of them."""

import numpy as np

from ridesim.metrics.car_time import CarTime, car_time
from ridesim.metrics.riders import LOST, RiderSums
from ridesim.model.arrays import Floats, ratio, sum_by
from ridesim.model.clock import HOUR
from ridesim.model.logs import Logs
from ridesim.model.run_inputs import RunInputs

Figures = dict[str, Floats]  # a column for each metric
Outcome = dict[str, Figures]  # the figures of each table

_MOST_FRAMES = 96  # of the playback


def measure(inputs: RunInputs, logs: Logs) -> Outcome:
    """The figures of the measured window: in all, by hour of the day, by zone and over time."""
    window = inputs.window
    sampled = slice(np.searchsorted(logs.sample_s, window.start_s), None)
    sample_s, idle_cars = logs.sample_s[sampled], logs.idle_cars[sampled]
    time_price, zone_prices = logs.time_price[sampled], logs.zone_prices[sampled]
    # Only differences between zones mean anything.
    zone_prices = (zone_prices - zone_prices.mean(axis=1, keepdims=True)).mean(axis=0)

    whole_hours = np.arange(window.start_s // HOUR + 1, window.end_s / HOUR) * HOUR
    hour_s = np.unique([*whole_hours, window.start_s, window.end_s])
    hour_of_day = (window.clock_s(hour_s[:-1]) // HOUR).astype(np.int64)
    hourly_cars, sampled_cars = car_time(logs, hour_s, sample_s)
    car_s = np.stack([sum_by(hour_of_day, seconds, 24) for seconds in hourly_cars])

    riders = RiderSums(inputs, logs, sample_s)
    waits, hourly_waits, zonal_waits = riders.waits()
    hourly, zonal = riders.by_hour, riders.by_zone
    whole = {name: sums.sum(keepdims=True) for name, sums in hourly.items()}
    by_zone = _figures(zonal, zonal_waits)
    by_zone["empty_share"] = ratio(zonal["empty_s"], zonal["empty_s"] + zonal["trip_s"])
    totals = _figures(whole, waits) | _car_use(*car_s.sum(axis=1, keepdims=True))
    rates = {f"{n}_per_hour": c / np.diff(sample_s) * HOUR for n, c in riders.by_sample.items()}
    frame = frames(len(sample_s))
    lost = np.add.reduceat(riders.lost, np.arange(len(sample_s))[frame])
    frame_hours = np.diff(sample_s[frame], append=window.end_s) / HOUR
    return {
        "totals": totals | {"mean_time_price": time_price.mean(keepdims=True)},
        "by_hour": _figures(hourly, hourly_waits) | _car_use(*car_s),
        "by_zone": by_zone | {"idle_cars": idle_cars.mean(axis=0), "zone_price": zone_prices},
        "timeline": rates | _states(sampled_cars, sample_s) | {"time_price": time_price[:-1]},
        "playback": {
            "idle_cars": idle_cars[frame].ravel().astype(float),
            "lost_per_hour": (lost / frame_hours[:, None]).ravel(),
        },
    }


def frames(samples: int) -> slice:
    """Which of the measured samples begin a frame of the playback."""
    return slice(None, -1, -(-(samples - 1) // _MOST_FRAMES))


def _figures(sums: Figures, waits: Floats) -> Figures:
    served = sums["served"]
    requests = served + sum(sums[name] for name in LOST)
    return {
        "requests": requests,
        "served": served,
        "served_share": ratio(served, requests),
        "payoff": sums["payoff"],
        "payoff_share": ratio(sums["payoff"], sums["on_offer"]),
        "revenue": sums["price"],
        "mean_price": ratio(sums["price"], served),
        "mean_wait_s": ratio(sums["wait_s"], served),
        "median_wait_s": waits[0],
        "p90_wait_s": waits[1],
        **{name: sums[name] for name in (*LOST, "empty_km", "empty_moves")},
    }


def _car_use(pickup_s: Floats, loaded_s: Floats, moving_s: Floats, on_duty_s: Floats) -> Figures:
    empty_s = pickup_s + moving_s
    return {
        "utilization": ratio(empty_s + loaded_s, on_duty_s),
        "empty_share": ratio(empty_s, empty_s + loaded_s),
        "empty_hours": empty_s / HOUR,
        "duty_hours": on_duty_s / HOUR,
    }


def _states(cars: CarTime, sample_s: Floats) -> Figures:
    """The mean number of cars in each state, from each sample to the next."""
    pickup, loaded, moving, on_duty = np.array(cars) / np.diff(sample_s)
    return {
        "idle_cars": np.maximum(on_duty - pickup - loaded - moving, 0),
        "pickup_cars": pickup,
        "loaded_cars": loaded,
        "moving_cars": moving,
    }
