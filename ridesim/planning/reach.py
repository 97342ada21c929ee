"""How near idle cars are to riders, zone by zone. The drive to a rider is cut into a few rings."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints
from ridesim.geo.route_tables import routes_of
from ridesim.jit.compiler import our_compiler
from ridesim.model.clock import MINUTE
from ridesim.model.daily import Daily, period_at
from ridesim.model.routes import Routes
from ridesim.planning.planner import Planner

# This is the first of the plan's functions to be compiled.
_NOTICE = "Compiling mbp-auto's plan. This happens once, and takes about half a minute."
_EDGES = np.array([0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1])  # of the rings, in the longest drive
# On streets:
_SAMPLES = 100  # drives between two zones
_LEAST_SHARE = 0.25  # of them in reach, for a plan to count on pickups between the two
_MOST_ZONES = 12  # that it counts on for one zone's riders
_OWN_ZONE = 0.3  # of the mean drive within a zone: the nearest of its cars comes, and not any


class Neighbours(NamedTuple):
    """For each zone, those whose riders its cars could reach.

    `share` is, by pair and ring, how much of the ring lies beyond the drive between the two. A
    last column has the share of those drives that are in reach at all.
    """

    first: Ints
    origin: Ints
    share: Floats


class _Drives(NamedTuple):
    """Some drives for each pair of zones, which a factor for each period multiplies."""

    starts_s: Floats
    zone: Ints
    origin: Ints
    seconds: Floats  # [pair, drive]
    factors: Floats  # [period, pair]


@dataclass(frozen=True, eq=False)
class Reach:
    """The neighbours through the day.

    Attributes:
        ring_minutes: How far out each ring goes.
        pickup_seconds: The usual drive, for the pairs of zones that a plan may count on.
    """

    ring_minutes: Floats
    pickup_seconds: Daily
    by_period: list[Neighbours]

    @classmethod
    def of(cls, planner: Planner, longest_s: float) -> "Reach":
        """From the pickup table, or from a sample of drives on the streets."""
        zones = len(planner.city.zones)
        if streets := planner.streets:
            starts_s = streets.traffic.starts_s if streets.traffic else np.zeros(1)
            drives = _sampled(routes_of(streets), starts_s, longest_s)
        else:
            drives = _listed(planner.city.pickup_seconds)
            longest_s = min(longest_s, float(np.nanmax(planner.city.pickup_seconds.values)))
        edges_s = _EDGES * longest_s
        shares_of = our_compiler().entry(_shares, "(f8[:, :], f8[:, :], f8[:])", notice=_NOTICE)
        shares, usual_s = shares_of(drives.seconds, drives.factors, edges_s)
        is_own = drives.zone == drives.origin
        usual_s[(shares[..., -1] < _LEAST_SHARE) & ~is_own] = np.nan
        if streets:
            usual_s[:, is_own] *= _OWN_ZONE
        pickup_s = np.full((len(drives.starts_s), zones, zones), np.nan)
        pickup_s[:, drives.zone, drives.origin] = usual_s
        if streets and zones > _MOST_ZONES:
            pickup_s[pickup_s > np.sort(pickup_s, axis=1)[:, _MOST_ZONES - 1, None]] = np.nan
        by_period = []
        for share in shares:
            kept = np.flatnonzero(share[:, -1])
            first = np.searchsorted(drives.zone[kept], np.arange(zones + 1))
            by_period.append(Neighbours(first, drives.origin[kept], share[kept]))
        return cls(edges_s[1:] / MINUTE, Daily(drives.starts_s, pickup_s), by_period)

    def at(self, clock_s: float) -> Neighbours:
        """The neighbours at a time of day."""
        return self.by_period[int(period_at(self.pickup_seconds.starts_s, clock_s))]


def _listed(table: Daily) -> _Drives:
    zone, origin = np.nonzero(np.isfinite(table.values).any(axis=0))
    seconds = np.where(np.isnan(table.values), np.inf, table.values)[:, zone, origin]
    return _Drives(table.starts_s, zone, origin, np.ones((len(zone), 1)), seconds)


def _sampled(routes: Routes, starts_s: Floats, longest_s: float) -> _Drives:
    """Idle cars are taken to stand where riders come."""
    zone, origin = np.nonzero(longest_s >= routes.least_between_zones_s.T)
    rng = np.random.default_rng(0)  # the sample is a fixed part of the plan
    car, rider = (routes.drawn(end.repeat(_SAMPLES), routes.pickups, rng) for end in (zone, origin))
    seconds = routes.seconds[rider, car].astype(float).reshape(-1, _SAMPLES)
    return _Drives(starts_s, zone, origin, seconds, routes.pace[:, zone] * routes.pace[:, origin])


def _shares(seconds: Floats, factors: Floats, edges_s: Floats) -> tuple[Floats, Floats]:
    """By period and pair, the `share` of `Neighbours`, and the mean of the drives in reach."""
    periods, pairs = factors.shape
    shares = np.zeros((periods, pairs, len(edges_s)))
    usual_s = np.zeros((periods, pairs))
    each = 1 / seconds.shape[1]
    for period in range(periods):
        for pair in range(pairs):
            own = shares[period, pair]
            for clear_s in seconds[pair]:
                drive_s = clear_s * factors[period, pair]
                if drive_s > edges_s[-1]:
                    continue
                own[-1] += each
                usual_s[period, pair] += each * drive_s
                for ring in range(len(edges_s) - 1):
                    if drive_s < edges_s[ring + 1]:
                        width_s = edges_s[ring + 1] - edges_s[ring]
                        own[ring] += each * min((edges_s[ring + 1] - drive_s) / width_s, 1.0)
            usual_s[period, pair] /= own[-1]
    return shares, usual_s


def within_rings(near: Neighbours, amounts: Floats) -> Floats:
    """By origin and ring, the sum of something that each zone has, over the zones in that ring."""
    sums = np.zeros((len(amounts), near.share.shape[1]))
    for zone in range(len(amounts)):
        if amounts[zone]:
            add_to_rings(near, zone, amounts[zone], sums)
    return sums


def add_to_rings(near: Neighbours, zone: int, amount: float, sums: Floats) -> None:
    """Add one zone's amount to such sums."""
    for pair in range(near.first[zone], near.first[zone + 1]):
        for ring in range(sums.shape[1]):
            sums[near.origin[pair], ring] += near.share[pair, ring] * amount
