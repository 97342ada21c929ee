"""The city, the terms of business and the shifts that a scenario asks for."""

from dataclasses import replace

import numpy as np

from ridesim.cities.fitting import with_demand
from ridesim.common.errors import InputError
from ridesim.dispatch.interface import LONGEST_BATCH_S
from ridesim.dispatch.named import NamedPolicy
from ridesim.model.city import City
from ridesim.model.clock import DAY, HOUR, Window, parse_clock, snap
from ridesim.model.daily import Daily
from ridesim.model.levers.drivers import DriverTerms
from ridesim.model.streets import Streets
from ridesim.model.tariff import Tariff
from ridesim.scenario.keys.charging import Charging
from ridesim.scenario.keys.drivers import Drivers
from ridesim.scenario.keys.levers import Pooling, Pricing
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.keys.values import through_the_day
from ridesim.scenario.steady import held, held_steady
from ridesim.scenario.zone_names import by_zone


def drawn_window(scenario: Scenario) -> Window:
    """The window of a run on drawn demand."""
    start_s = parse_clock(scenario.start or "07:00") or 0.0
    warmup = 1 if scenario.warmup is None else scenario.warmup
    edges = snap([start_s - warmup * HOUR, start_s, start_s + (scenario.hours or 3) * HOUR])
    if edges[1] == edges[2]:
        raise InputError(f"A window of {scenario.hours:g} hours is empty. Raise --hours.")
    return Window(*edges.tolist())


def cooldown_s(scenario: Scenario, policy: NamedPolicy) -> float:
    """How long after the window its riders may still be waiting for a policy's answer."""
    return _longest_patience_s(scenario) + policy.batch_seconds


def longest_cooldown_s(scenario: Scenario) -> float:
    """The same, for any policy."""
    return _longest_patience_s(scenario) + LONGEST_BATCH_S


def _longest_patience_s(scenario: Scenario) -> float:
    """One rider in a thousand has over seven times the mean of an exponential patience."""
    waiting = scenario.waiting
    return min(waiting.patience_seconds * (7 if waiting.patience == "exponential" else 1), DAY)


def with_implied_levers(scenario: Scenario, policies: list[NamedPolicy]) -> Scenario:
    """Turn on pooling for a policy that pools, and charging for a question of plugs."""
    if scenario.plugs and scenario.charging is None:
        scenario = scenario.model_copy(update={"charging": Charging()})
    if scenario.pooling is None and any(policy.pools for policy in policies):
        scenario = scenario.model_copy(update={"pooling": Pooling()})
    if scenario.pooling and scenario.delays == "drawn":
        raise InputError(
            "Pooling promises times, which drawn delays would break. Leave out delays."
        )
    if scenario.needs_parties and not scenario.trips:
        raise InputError(
            'parties = "recorded" needs --trips FILE. Or give shares, like [0.7, 0.2, 0.1].'
        )
    return scenario


def driver_terms(scenario: Scenario, city: City) -> DriverTerms | None:
    """A question about pay brings drivers who are paid."""
    drivers = scenario.drivers or (Drivers() if scenario.pay else None)
    if drivers and scenario.payoff != "fare" and (scenario.pay or drivers.turns_on_pay):
        raise InputError(
            "Drivers are paid from fares, which this payoff is not. Leave out --payoff."
        )
    if drivers and drivers.per_km and city.km is None and scenario.positions == "zones":
        raise InputError(
            f"drivers.per_km needs distances, and {city.name} has none. Add a km column to its "
            "travel table, or use drivers.per_minute."
        )
    return drivers.terms() if drivers else None


def adapted_city(city: City, scenario: Scenario, window: Window) -> City:
    """The city with the scenario's changes."""
    if city.move_seconds and scenario.positions == "streets":  # where the streets time every drive
        city = replace(city, move_seconds=None)
    if scenario.traffic != 1:
        city = _in_traffic(city, through_the_day(scenario.traffic))
    if scenario.steady:
        city = held_steady(city, window)
    if scenario.dropoff_discount is not None:
        if city.dropoff_discount is not None:
            raise InputError(f"{city.name} has its own dropoff table. Leave out dropoff_discount.")
        near = np.isfinite(city.pickup_seconds.values).any(axis=0).T
        city = replace(city, dropoff_discount=np.where(near, scenario.dropoff_discount, np.nan))
    city = _within_reach(city, scenario)
    return with_demand(city, city.demand_per_hour, scenario.demand_multiplier)


def _within_reach(city: City, scenario: Scenario) -> City:
    """The city without the pickups that would take longer than a rider accepts."""
    pickup = city.pickup_seconds
    on_zones = scenario.positions == "zones"
    response_s = scenario.response_seconds
    needed_s = response_s + (np.nanmin(pickup.values) if on_zones else 0)
    if scenario.longest_pickup_s < needed_s:
        key = "waiting.longest_pickup_seconds"
        pooling = scenario.pooling
        if pooling and pooling.longest_delay_seconds < needed_s + scenario.times.boarding_s:
            key = "pooling.longest_delay_seconds"
            needed_s += scenario.times.boarding_s
        after = f" after a response of {response_s:g} s" if response_s else ""
        enough = f"to {needed_s:g} or more" if on_zones else f"well above {needed_s:g}"
        raise InputError(
            f"No pickup in {city.name} is short enough{after}, so nobody could be served. "
            f"Raise {key} {enough}."
        )
    if not on_zones or scenario.waiting.longest_pickup_seconds is None:
        return city
    longest_drive_s = scenario.waiting.longest_pickup_seconds - response_s
    accepted = np.where(pickup.values <= longest_drive_s, pickup.values, np.nan)
    return replace(city, pickup_seconds=Daily(pickup.starts_s, accepted))


def _in_traffic(city: City, traffic: Daily) -> City:
    same = Daily(traffic.starts_s, np.ones_like(traffic.values))  # fares share the trips' periods
    return replace(
        city,
        trip_seconds=city.trip_seconds.times(traffic),
        pickup_seconds=city.pickup_seconds.times(traffic),
        move_seconds=city.move_seconds and city.move_seconds.times(traffic),
        fare=city.fare and city.fare.times(same),
        km=city.km and city.km.times(same),
        traffic=traffic,
    )


def adapted_streets(streets: Streets, scenario: Scenario, window: Window) -> Streets:
    """The streets with the scenario's traffic."""
    if scenario.traffic != 1:
        usual = streets.traffic or Daily(np.zeros(1), np.ones((1, streets.zone.max() + 1, 1)))
        streets = replace(streets, traffic=usual.times(through_the_day(scenario.traffic)))
    if streets.traffic and scenario.steady:
        streets = replace(streets, traffic=held(streets.traffic, window))
    return streets


def tariff_of(scenario: Scenario, city: City, policies: list[NamedPolicy]) -> Tariff:
    """The terms of business. A policy that sets prices brings riders who mind them."""
    costs = scenario.costs
    pricing = scenario.pricing
    kinds = scenario.kinds
    if kinds.column("per_km").any() and city.km is None and scenario.positions == "zones":
        key = "costs.per_km" if costs.per_km else "vehicles.per_km"
        raise InputError(
            f"{key} needs distances, and {city.name} has none. Add a km column to its "
            "travel table, or use costs.per_minute."
        )
    if pricing is None and any(policy.sets_prices for policy in policies):
        pricing = Pricing()
    if pricing and (city.payoff(scenario.payoff).values < 0).any():
        raise InputError(f"Prices are multiples of the fare, and {city.name} has fares below 0.")
    willingness = pricing.distribution() if pricing else None
    rates = dict(costs)
    for name in "per_km", "per_duty_hour":
        rates[name] = float(kinds.column(name) @ kinds.column("share"))
    if isinstance(costs.per_ride, dict):
        rates["per_ride"] = by_zone(costs.per_ride, city, "costs.per_ride", 0)
    return Tariff(scenario.payoff, willingness=willingness, times=scenario.times, **rates)
