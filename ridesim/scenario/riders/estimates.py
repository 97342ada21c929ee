"""The demand that dispatchers are told of, which a scenario can make wrong on purpose."""

import numpy as np

from ridesim.cities.fitting import with_demand
from ridesim.common.errors import InputError, listed
from ridesim.common.progress import log
from ridesim.dispatch.built_in import Replanning
from ridesim.dispatch.named import NamedPolicy
from ridesim.model.city import City
from ridesim.model.clock import Window
from ridesim.model.daily import Daily, expected_requests
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.riders.past_days import Forecast


def estimated_city(city: City, told: City, past: Forecast | None, scenario: Scenario) -> City:
    """The city with the demand of past days, or that of `told` where they share zones; scaled."""
    estimates = scenario.estimates
    if past:
        return with_demand(city, past.rates, estimates.multiplier * scenario.demand_multiplier)
    if estimates.city is None:
        return with_demand(city, city.demand_per_hour, estimates.multiplier)
    at = told.zones.index.get_indexer(city.zones.index)
    if (at < 0).all():
        raise InputError(f"estimates.city: {told.name} shares no zone id with {city.name}.")
    rates = told.demand()
    values = rates.values[:, at][:, :, at] * np.outer(at >= 0, at >= 0)
    multiplier = estimates.multiplier * scenario.demand_multiplier
    return with_demand(city, Daily(rates.starts_s, values), multiplier)


def reads_demand(policy: NamedPolicy) -> bool:
    """Whether a built-in policy or rule for moves plans on the forecast."""
    return bool(getattr(policy.dispatcher, "reads_demand", False))


def warn_if_far_off(
    told: City, policies: list[NamedPolicy], window: Window, requests: float
) -> None:
    """A policy that plans for a much busier city than the one replayed turns most riders away.

    `mbp-forecast` and `mbp-auto` learn the level as they go.
    """
    labels = [
        p.label for p in policies if reads_demand(p) and not isinstance(p.dispatcher, Replanning)
    ]
    if labels and told.demand_per_hour:
        expected = expected_requests(told.demand_per_hour, window.begin_s, window.end_s).sum()
        if not requests / 2 < expected < requests * 2:
            log.warning(
                f"The city expects {expected:,.0f} requests and the replay has {requests:,.0f}, "
                f"which misleads {listed(labels)}. Build a city from trips like these, or scale "
                "its demand with --set estimates.multiplier."
            )
