"""What `mbp-auto` aims at, and the city as it plans on it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, ratio
from ridesim.geo.route_tables import routes_of
from ridesim.model.clock import MINUTE
from ridesim.model.daily import Daily
from ridesim.model.routes import Routes
from ridesim.model.tariff import Tariff
from ridesim.planning.planner import Planner
from ridesim.planning.reach import Reach

WAIT_SHARE = 0.25  # of a typical minute's fare: what a minute's wait costs, unless that is given
_RIDE_MINUTES = 15.0  # what a rider counts for, where the aim is to serve many
_TARGET_WAIT_SHARE = 0.1  # there, a short wait only breaks ties


class Aim(NamedTuple):
    """The terms on which plans are made.

    Attributes:
        planner: With the aim's tariff, and the pickups that are in reach.
        unit: What a minute of a typical ride earns by that tariff.
        minute_cost: What a minute of a pickup costs in that unit, but for the car's time.
        notice_minutes: For each ring and for the whole reach, how soon a busy car must come free
            to be as good to a rider as an idle one.
    """

    planner: Planner
    unit: float
    reach: Reach
    minute_cost: float
    notice_minutes: Floats


def aim_of(planner: Planner, minute_payoff: float) -> Aim:
    """The scenario's payoff with a cost of waiting; or, under a target, a point for each rider."""
    city = planner.city
    tariff = planner.tariff
    times = tariff.times
    service = planner.service
    unit = minute_payoff
    if service.counts_riders:
        unit = 1 / _RIDE_MINUTES
        tariff = Tariff("rides", willingness=tariff.willingness, times=times)
        tariff = replace(tariff, per_wait_minute=_TARGET_WAIT_SHARE * unit)
    tariff = replace(tariff, per_wait_minute=tariff.per_wait_minute or WAIT_SHARE * unit)
    longest_s = min(service.longest_pickup_s, service.within_s)
    reach = Reach.of(planner, max(longest_s - times.response_s, 0))
    no_riders = Daily(np.zeros(1), np.zeros((1, len(city.zones), len(city.zones))))
    city = replace(
        city, pickup_seconds=reach.pickup_seconds, demand_per_hour=city.demand_per_hour or no_riders
    )
    if planner.streets and city.km is None:
        city = replace(city, km=_km_on_streets(routes_of(planner.streets)))
    km = ratio(city.km.mean * MINUTE, city.trip_seconds.mean, 0) if city.km else 0
    minute_cost = float(tariff.driving_cost(MINUTE, km) + tariff.per_wait_minute) / unit
    patience_s = min(service.patience_s, service.within_s / 2)
    in_rings_s = np.minimum(reach.ring_minutes * MINUTE + times.response_s, times.ahead_s)
    notice_minutes = np.append(in_rings_s, times.ahead_s + patience_s) / MINUTE
    aimed = replace(planner, city=city, tariff=tariff, _solved={})
    return Aim(aimed, unit, reach, minute_cost, notice_minutes)


def _km_on_streets(routes: Routes) -> Daily:
    """For a city that has distances on its streets alone: those between a junction of each zone."""
    place = (routes.first[:-1] + routes.first[1:]) // 2
    return Daily(np.zeros(1), routes.km(place[:, None], place)[None])
