"""A city at one time of day, as the plans see it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.model.city import City
from ridesim.model.tariff import Tariff


class Legs(NamedTuple):
    """Ways to carry riders: for each, the pair that it serves, where it ends, and its terms."""

    pair: Ints
    zone: Ints
    seconds: Floats
    cost: Floats


@dataclass(frozen=True, eq=False)
class Market:
    """The wanted pairs of zones and the allowed drives, as lists.

    Attributes:
        origin: With `destination`, `per_hour` and `fare`, the pairs that have demand.
        legs: First each pair's own destination, in order, and then the other drop-offs.
        car_zone: With `rider_zone`, `pickup_seconds` and `pickup_cost`, the pickups.
        drive_cost: The cost of driving empty between any two zones, which takes `drive_seconds`.
    """

    zones: int
    origin: Ints
    destination: Ints
    per_hour: Floats
    fare: Floats
    legs: Legs
    car_zone: Ints
    rider_zone: Ints
    pickup_seconds: Floats
    pickup_cost: Floats
    drive_seconds: Floats
    drive_cost: Floats

    @classmethod
    def at(cls, city: City, tariff: Tariff, clock_s: float) -> "Market":
        """Read a city's tables at a time of day."""
        rates = city.demand().at(clock_s)
        seconds = city.trip_seconds.at(clock_s)
        km = city.km.at(clock_s) if city.km else 0
        empty_s = city.empty_seconds.at(clock_s)
        origin, destination = wanted = np.nonzero(rates)
        pair = np.arange(len(origin))
        end = destination
        discount = np.zeros(len(origin))
        if city.dropoff_discount is not None:
            others = city.other_dropoffs(origin, destination)
            at, zone = np.nonzero(np.isfinite(others + seconds[origin]))
            pair = np.append(pair, at)
            end = np.append(end, zone)
            discount = np.append(discount, others[at, zone])
        ride = origin[pair], end
        pickup_s = city.pickup_seconds.at(clock_s)
        car_zone, rider_zone = near = np.nonzero(np.isfinite(pickup_s))
        pickup_km = city.pickup_km(clock_s)[near] if city.km else 0
        times = tariff.times
        pickup_cost = tariff.driving_cost(pickup_s[near], pickup_km)
        pickup_cost += tariff.waiting_cost(times.response_s + pickup_s[near])
        ride_cost = tariff.driving_cost(seconds, km)[ride] + discount + tariff.ride_cost(*ride)
        return cls(
            zones=len(rates),
            origin=origin,
            destination=destination,
            per_hour=rates[wanted],
            fare=city.payoff(tariff.kind).at(clock_s)[wanted],
            legs=Legs(pair, end, seconds[ride] + times.planned_dwell_s, ride_cost),
            car_zone=car_zone,
            rider_zone=rider_zone,
            pickup_seconds=pickup_s[near] + times.standing_response_s,
            pickup_cost=pickup_cost,
            drive_seconds=empty_s,
            drive_cost=tariff.driving_cost(empty_s, km),
        )

    @property
    def flexible(self) -> bool:
        """Whether some rider may be dropped off in more than one zone."""
        return len(self.legs.pair) > len(self.origin)
