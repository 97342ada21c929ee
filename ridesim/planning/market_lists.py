"""Every period's market as flat lists, which compiled code can run through."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints, ratio, sum_by
from ridesim.model.clock import HOUR, MINUTE
from ridesim.model.daily import period_at
from ridesim.planning.market import Market

_RARE = 0.002  # of a zone's riders: a destination with fewer is left out


class MarketLists(NamedTuple):
    """Each period's rides and pickups, by origin. Payoffs are in minutes of a typical ride's."""

    starts_s: Floats
    rates: Floats  # [period, origin]: riders a minute
    first_ride: Ints  # [period, origin]
    destination: Ints
    share: Floats
    payoff: Floats
    minutes: Floats
    first_pickup: Ints
    car_zone: Ints  # nearest first
    pickup_minutes: Floats
    pickup_cost: Floats

    @classmethod
    def of(cls, starts_s: Iterable[float], markets: Iterable[Market], unit: float) -> "MarketLists":
        """List the markets of some periods, given what a minute of a typical ride pays."""
        parts = []
        rides = 0
        pickups = 0
        for start_s, market in zip(starts_s, markets, strict=True):
            zones = np.arange(market.zones + 1)
            per_hour = sum_by(market.origin, market.per_hour, market.zones)
            kept = np.flatnonzero(market.per_hour > _RARE * per_hour[market.origin])
            origin = market.origin[kept]
            kept_per_hour = sum_by(origin, market.per_hour[kept], market.zones)
            near = np.lexsort((market.pickup_seconds, market.rider_zone))
            parts.append(
                cls(
                    starts_s=np.array([start_s]),
                    rates=(per_hour * MINUTE / HOUR)[None],
                    first_ride=rides + np.searchsorted(origin, zones)[None],
                    destination=market.destination[kept],
                    share=ratio(market.per_hour[kept], kept_per_hour[origin]),
                    payoff=(market.fare[kept] - market.legs.cost[kept]) / unit,
                    minutes=market.legs.seconds[kept] / MINUTE,
                    first_pickup=pickups + np.searchsorted(market.rider_zone[near], zones)[None],
                    car_zone=market.car_zone[near],
                    pickup_minutes=market.pickup_seconds[near] / MINUTE,
                    pickup_cost=market.pickup_cost[near] / unit,
                )
            )
            rides += len(kept)
            pickups += len(near)
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def rates_at(self, clock_s: Floats | float) -> Floats:
        """Each zone's riders in a minute."""
        return self.rates[period_at(self.starts_s, clock_s)]

    def destinations(self, clock_s: float, riders: Floats) -> Floats:
        """How many of some riders, given by origin, are expected to go to each zone."""
        first = self.first_ride[period_at(self.starts_s, clock_s)]
        rides = slice(first[0], first[-1])
        going = self.share[rides] * np.repeat(riders, np.diff(first))
        return sum_by(self.destination[rides], going, len(riders))

    def leaning(self, odds: Floats) -> "MarketLists":
        """The same, with the odds of each destination multiplied."""
        sizes = np.diff(self.first_ride).ravel()
        origin = np.repeat(np.arange(len(sizes)), sizes)
        weight = self.share * odds[self.destination]
        return self._replace(share=ratio(weight, sum_by(origin, weight, len(sizes))[origin]))
