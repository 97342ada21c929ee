"""From one run's logs to its figures. docs/reference/metrics.md defines each of them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from ridesim.common.arrays import Floats, ratio, sum_by
from ridesim.metrics.bookings import booked_riders, booking_figures
from ridesim.metrics.car_time import CarTime, car_time
from ridesim.metrics.drivers import drivers_figures, drivers_riders, pay_spread
from ridesim.metrics.energy import Flows, by_station, charge_shares, flows, peak_kw
from ridesim.metrics.kinds import by_need, by_vehicle
from ridesim.metrics.pooling import pooled_riders, pooling_figures
from ridesim.metrics.riders import RiderSums, other_empty_legs
from ridesim.model.city import City
from ridesim.model.clock import HOUR
from ridesim.model.logs import NONE, Logs
from ridesim.model.requests import inside_ends
from ridesim.model.run_inputs import RunInputs

Figures = dict[str, Floats]  # a column for each metric
Outcome = dict[str, Figures]  # the figures of each table

_PERCENTILES = "median_wait_s", "p90_wait_s"
_MOST_FRAMES = 96  # of the playback
_SHORTEST_SPAN_S = 0.02  # a shorter one stands for the hour that a clock change skips


def measure(inputs: RunInputs, logs: Logs, within_s: float | None = None) -> Outcome:
    """The figures of the measured window: in all, by hour, day, zone and borough, and over time.

    Riders who are picked up `within_s` are on time.
    """
    window = inputs.window
    figures = partial(_figures, counts_on_time=within_s is not None)
    sampled = slice(np.searchsorted(logs.sample_s, window.start_s), None)
    sample_s = logs.sample_s[sampled]
    idle_cars = logs.idle_cars[sampled]
    time_price = logs.time_price[sampled]
    zone_prices = logs.zone_prices[sampled]
    # Only differences between zones mean anything.
    zone_prices = (zone_prices - zone_prices.mean(axis=1, keepdims=True)).mean(axis=0)

    whole_hours = np.arange(window.start_s // HOUR + 1, window.end_s / HOUR) * HOUR
    hour_s = np.unique([*whole_hours, window.start_s, window.end_s])
    hour_of_day = (window.clock_s(hour_s[:-1]) // HOUR).astype(np.int64)
    day_s = window.day_edges()
    hourly_cars, sampled_cars, daily_cars = car_time(inputs, logs, hour_s, sample_s, day_s)
    car_s = np.stack([sum_by(hour_of_day, seconds, 24) for seconds in hourly_cars])

    electric = inputs.charging is not None
    of_drivers = drivers_riders(inputs, logs)
    hourly_energy = daily_energy = None
    if electric:
        from_begin_s = np.unique([window.begin_s, *sample_s])
        by_hours, daily_energy, energy, so_far = flows(
            inputs, logs, hour_s, day_s, sample_s, from_begin_s
        )
        hourly_energy = Flows(*(sum_by(hour_of_day, each, 24) for each in by_hours))

    def with_cars(sums: Figures, waits: Floats, cars: CarTime, energy: Flows | None) -> Figures:
        cost = cars.duty_cost + (energy.cost if energy else 0)
        found = figures(sums | {"payoff": sums["payoff"] - cost}, waits) | _car_use(cars)
        return (
            found | _of_levers(inputs, sums, cars) | (_energy_use(cars, energy) if energy else {})
        )

    more = pooled_riders(inputs, logs) | other_empty_legs(inputs, logs) | of_drivers
    more |= booked_riders(inputs, logs) | _charges(inputs, logs)
    rider_sums = partial(RiderSums, logs=logs, within_s=float(within_s or 0), more=more)
    riders = rider_sums(inputs, sample_s=sample_s)
    waits, hourly_waits, zonal_waits = riders.waits()
    totals = with_cars(
        _in_all(riders),
        waits,
        CarTime(*car_s.sum(axis=1, keepdims=True)),
        daily_energy and Flows(*np.sum(daily_energy, axis=1, keepdims=True)),
    )
    zonal = riders.by_zone
    by_day = totals
    by_zone = figures(zonal, zonal_waits)
    by_zone["empty_share"] = ratio(zonal["empty_s"], zonal["empty_s"] + zonal["trip_s"])
    if len(day_s) > 2:
        by_day = with_cars(*_by_day(inputs, day_s, rider_sums), daily_cars, daily_energy)

    span_s = np.where(np.diff(sample_s) < _SHORTEST_SPAN_S, np.nan, np.diff(sample_s))
    rates = {f"{name}_per_hour": count / span_s * HOUR for name, count in riders.by_sample.items()}
    rates["payoff_per_hour"] -= sampled_cars.duty_cost / span_s * HOUR
    if inputs.tariff.times.dwell_s:
        rates["dwell_cars"] = sampled_cars.dwell_s / span_s
    if inputs.pooling:
        rates["riders_aboard"] = sampled_cars.people_s / span_s
    totals = totals | (pay_spread(inputs, logs, of_drivers["driver_pay"]) if of_drivers else {})
    if electric:
        charge = charge_shares(inputs, logs, so_far)[-len(sample_s) :]
        totals |= {"peak_kw": peak_kw(inputs, logs, logs.visits["station"] * 0, 1)}
        totals |= {"first_charge": charge[:1], "last_charge": charge[-1:]}
        rates["payoff_per_hour"] -= energy.cost / span_s * HOUR
        rates |= {"charge": charge[:-1], "charging_kw": energy.charged_kwh / span_s * HOUR}
        rates |= {
            "queueing_cars": sampled_cars.queueing_s / span_s,
            "charging_cars": sampled_cars.charging_s / span_s,
        }
    frame = frames(len(sample_s))
    lost = np.add.reduceat(riders.lost, np.arange(len(sample_s))[frame])
    frame_hours = np.diff(sample_s[frame], append=window.end_s) / HOUR
    return {
        "totals": totals | {"mean_time_price": time_price.mean(keepdims=True)},
        "by_hour": with_cars(riders.by_hour, hourly_waits, CarTime(*car_s), hourly_energy),
        "by_day": by_day,
        "by_zone": by_zone | {"idle_cars": idle_cars.mean(axis=0), "zone_price": zone_prices},
        "by_borough": _by_borough(inputs.city, zonal, figures),
        "by_station": by_station(inputs, logs) if electric else {"visits": np.zeros(0)},
        "by_vehicle": by_vehicle(inputs, logs, totals["energy_cost"].item() if electric else 0),
        "by_need": by_need(inputs, logs, within_s),
        "timeline": rates | _states(sampled_cars, span_s) | {"time_price": time_price[:-1]},
        "playback": {
            "idle_cars": idle_cars[frame].ravel().astype(float),
            "lost_per_hour": (lost / frame_hours[:, None]).ravel(),
        },
    }


def _charges(inputs: RunInputs, logs: Logs) -> Figures:
    """What each ride was charged, where that depends on its place."""
    if not np.ndim(inputs.tariff.per_ride):
        return {}
    dropoff = inputs.zone_of[logs.riders["destination"]]
    ends = inside_ends(inputs.requests.origin, dropoff, inputs.requests.outside)
    return {"ride_charges": inputs.tariff.ride_cost(*ends) * (logs.riders["car"] != NONE)}


def _in_all(riders: RiderSums) -> Figures:
    return {name: sums.sum(keepdims=True) for name, sums in riders.by_hour.items()}


def _by_day(
    inputs: RunInputs, day_s: Floats, rider_sums: Callable[..., RiderSums]
) -> tuple[Figures, Floats]:
    """Each day's sums, and its median and 90th percentile of the waits."""
    sums = []
    waits = []
    for start_s, end_s in pairwise(day_s.tolist()):
        own = replace(inputs, window=replace(inputs.window, start_s=start_s, end_s=end_s))
        riders = rider_sums(own, sample_s=np.array([start_s, end_s]))
        sums.append(_in_all(riders))
        waits.append(riders.waits()[0])
    return {name: np.hstack([day[name] for day in sums]) for name in sums[0]}, np.hstack(waits)


def _by_borough(city: City, zonal: Figures, figures: Callable[..., Figures]) -> Figures:
    """Percentiles cannot be added up from the zones', so there are none."""
    names, borough = city.boroughs
    known = borough >= 0
    sums = {name: sum_by(borough[known], each[known], len(names)) for name, each in zonal.items()}
    found = figures(sums, np.zeros((2, len(names))))
    return {name: each for name, each in found.items() if name not in _PERCENTILES}


def frames(samples: int) -> slice:
    """Which of the measured samples begin a frame of the playback."""
    return slice(None, -1, -(-(samples - 1) // _MOST_FRAMES))


def _figures(sums: Figures, waits: Floats, counts_on_time: bool) -> Figures:
    served = sums["served"]
    lost = {name: count for name, count in sums.items() if name.startswith("lost_")}
    requests = served + sum(lost.values())
    return {
        "requests": requests,
        "served": served,
        "served_share": ratio(served, requests),
        **({"on_time_share": ratio(sums["on_time"], requests)} if counts_on_time else {}),
        "payoff": sums["payoff"],
        "payoff_share": ratio(sums["payoff"], sums["on_offer"]),
        "revenue": sums["price"],
        "mean_price": ratio(sums["price"], served),
        "mean_wait_s": ratio(sums["wait_s"], served),
        **dict(zip(_PERCENTILES, waits, strict=True)),
        **lost,
        **{
            name: sums[name] for name in ("empty_km", "empty_moves", "ride_charges") if name in sums
        },
        **booking_figures(sums, requests),
        **pooling_figures(sums),
        **drivers_figures(sums),
    }


def _car_use(cars: CarTime) -> Figures:
    empty_s = cars.pickup_s + cars.moving_s
    loaded_s = cars.loaded_s
    on_duty_s = cars.on_duty_s
    return {
        "utilization": ratio(empty_s + loaded_s, on_duty_s),
        "occupied_share": ratio(loaded_s, on_duty_s),
        "empty_share": ratio(empty_s, empty_s + loaded_s),
        "empty_hours": empty_s / HOUR,
        "duty_hours": on_duty_s / HOUR,
    }


def _of_levers(inputs: RunInputs, sums: Figures, cars: CarTime) -> Figures:
    """The figures of the cars' time that only some runs have."""
    found = {}
    if inputs.tariff.times.dwell_s:
        found["dwell_hours"] = cars.dwell_s / HOUR
    if inputs.has_depots:
        found |= {"depot_hours": cars.depot_s / HOUR, "depot_km": sums["depot_km"]}
    if inputs.pooling:
        found["mean_aboard"] = ratio(cars.people_s, cars.loaded_s)
    if inputs.drivers:
        found["pay_per_hour"] = ratio(sums["driver_pay"], cars.on_duty_s / HOUR)
    return found


def _energy_use(cars: CarTime, energy: Flows) -> Figures:
    return {
        "kwh_charged": energy.charged_kwh,
        "kwh_used": energy.used_kwh,
        "energy_cost": energy.cost,
        "charging_hours": cars.charging_s / HOUR,
        "queueing_hours": cars.queueing_s / HOUR,
        "charger_wait_s": ratio(energy.queued_s, energy.visits),
    }


def _states(cars: CarTime, span_s: Floats) -> Figures:
    """The mean number of cars in each state, from each sample to the next."""
    mean = CarTime(*np.array(cars) / span_s)
    busy = mean.pickup_s + mean.loaded_s + mean.moving_s + mean.queueing_s + mean.charging_s
    return {
        "idle_cars": np.maximum(mean.on_duty_s - busy, 0),
        "pickup_cars": mean.pickup_s,
        "loaded_cars": mean.loaded_s - mean.dwell_s,
        "moving_cars": mean.moving_s,
    }
