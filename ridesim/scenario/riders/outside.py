"""The part of a recorded trip that lies outside the city, and the drive back.

A ride out is followed by an empty drive back to the edge. A ride in needs no drive out. That is
halfway between a fleet that always finds a fare for the way back, and one that never does.
"""

from dataclasses import replace

import numpy as np

from ridesim.common.arrays import ratio
from ridesim.model.city import City
from ridesim.model.clock import MINUTE
from ridesim.model.requests import Arrivals, Outside, Requests
from ridesim.model.routes import KM_A_STEP, Routes
from ridesim.model.tariff import Tariff


def with_outside_parts(
    requests: Requests,
    arrivals: Arrivals,
    city: City,
    routes: Routes | None,
    tariff: Tariff,
    is_pooled: bool,
) -> Requests:
    """Lengthen rides that end at the city's edge by what their records show beyond it.

    A pooled route knows only the city's streets, so there all that time follows the drop-off.
    """
    outside = np.zeros(len(arrivals), int) if arrivals.outside is None else arrivals.outside
    slowed = city.slowed(requests.clock_s)
    excess_s = np.fmax(arrivals.recorded_s * slowed - requests.expected_trip_s, 0)
    beyond_s = np.where(outside == Outside.NEITHER, 0, excess_s)
    away_s = np.where(outside == Outside.DESTINATION, 2 * beyond_s, beyond_s)
    km = away_s / slowed * _km_a_second(city, routes)
    loaded_s = 0 if is_pooled else beyond_s
    more_fare = beyond_s / slowed / MINUTE if tariff.kind == "minutes" else 0
    payoff = requests.payoff + more_fare - tariff.driving_cost(away_s, km)
    return replace(
        requests,
        outside=outside,
        return_s=away_s - loaded_s,
        outside_km=km,
        fare=requests.fare + more_fare,
        payoff=payoff,
        earned=payoff,
        expected_trip_s=requests.expected_trip_s + loaded_s,
        trip_s=requests.trip_s + loaded_s,
    )


def _km_a_second(city: City, routes: Routes | None) -> float:
    """The speed of a drive across the city, which is taken to hold outside it too."""
    if routes:
        return float(ratio(routes.lengths[0].sum() * KM_A_STEP, routes.seconds[0].sum(), 0))
    if city.km is None:
        return 0.0
    usual_s = city.trip_seconds.values[0] / city.slowed(city.trip_seconds.starts_s[:1])
    return float(ratio(np.nansum(city.km.values[0]), np.nansum(usual_s), 0))
