"""The demand that dispatchers are told of, which a scenario can make wrong on purpose."""

from dataclasses import replace

import numpy as np

from ridesim.model.city import City
from ridesim.model.daily import Daily
from ridesim.model.errors import InputError
from ridesim.study.scenario import Scenario


def with_demand(city: City, rates: Daily | None, multiplier: float = 1) -> City:
    """The city with other rates, less any for a pair that it cannot always drive."""
    if rates is None or (rates is city.demand_per_hour and multiplier == 1):
        return city
    if rates is not city.demand_per_hour:
        rates = rates.times(np.isfinite(city.trip_seconds.values).all(axis=0))
    return replace(city, demand_per_hour=rates.times(multiplier))


def estimated_city(city: City, told: City, scenario: Scenario) -> City:
    """The city with the demand of `told` in the zones that they share, scaled as asked."""
    estimates = scenario.estimates
    if estimates.city is None:
        return with_demand(city, city.demand_per_hour, estimates.multiplier)
    at = told.zones.index.get_indexer(city.zones.index)
    if (at < 0).all():
        raise InputError(f"estimates.city: {told.name} shares no zone id with {city.name}.")
    rates = told.demand()
    values = rates.values[:, at][:, :, at] * np.outer(at >= 0, at >= 0)
    multiplier = estimates.multiplier * scenario.demand_multiplier
    return with_demand(city, Daily(rates.starts_s, values), multiplier)
