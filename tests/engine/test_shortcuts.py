"""What is left undone for speed changes no ride."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim.dispatch.matching.mbp import Mbp
from ridesim.dispatch.matching.scoring import screens
from ridesim.planning.knots import GAPS
from ridesim.planning.market_lists import MarketLists
from ridesim.planning.ride_arcs import EVERY_RIDE, ride_arcs
from ridesim.planning.surprises import Correction
from tests.towns import grid_tables, on_grid, point_trips

BUSY = {
    "city": on_grid(12, 12, 3, per_hour=900),
    "positions": "streets",
    "fleet": 60,
    "hours": 1,
    "warmup": 0,
    "ahead_seconds": 90,
    "response_seconds": 30,
    "reposition": "forecast",
}


@dataclass
class Unscreened(Mbp):
    compiled = False


class EveryZone(ridesim.Policy):
    def choose(self, request, idle_cars):
        return request.pickups[0].zone if request.pickups else None


@pytest.mark.parametrize("order", ["longest", "nearest"])
@pytest.mark.parametrize(("quick", "plain"), [("mbp", Unscreened()), ("nearest", EveryZone())])
def test_a_policy_that_is_shown_less_gives_the_same_rides(quick, plain, order):
    waiting = {"patience_seconds": 300, "longest_pickup_seconds": 240, "order": order}
    one, other = (ridesim.simulate(**BUSY, waiting=waiting, policy=p).rides for p in (quick, plain))
    assert one.equals(other)
    assert (one["sent_s"] > one["request_s"]).sum() > 50
    assert (~one["served"]).sum() > 50


def test_a_line_that_spans_a_clock_change_is_reached_in_each_riders_traffic():
    made = grid_tables(6, 3, 3)
    made["traffic"] = pd.DataFrame(
        {"zone": [0, 1] * 2, "start": ["00:00"] * 2 + ["03:00"] * 2, "factor": [4, 4, 1, 1]}
    )
    trips = point_trips(made, [(0, 1, 16), (0, 1, 4), (0, 7, 4)])
    trips["time"] = pd.to_datetime([f"2024-03-10 {t}" for t in ("01:45", "01:58", "03:01")])
    keys = {"timezone": "America/New_York", "start": "01:30", "hours": 2, "warmup": 0}
    keys |= {"positions": "streets", "fleet": 1, "first_positions": {0: 1}, "policy": "nearest"}
    waiting = {"patience_seconds": 1800, "longest_pickup_seconds": 500}
    run = ridesim.simulate(city=made, trips=trips, waiting=waiting, spread_times=False, **keys)
    assert run.rides["served"].all()


def test_a_rule_of_its_own_is_never_screened():
    class Own(Mbp):
        def choose(self, request, idle_cars):
            return None

    assert screens(Mbp())
    assert not screens(Own())


def test_sampled_rides_keep_every_rider_and_on_average_their_destinations():
    zones = 60
    shares = np.random.default_rng(0).dirichlet(np.full(zones, 0.5), zones)
    each = np.arange(zones + 1)[None]
    ones = np.ones(zones**2)
    lists = MarketLists(
        *(np.zeros(1), np.ones((1, zones)), each * zones, np.tile(each[0, :-1], zones)),
        *(shares.ravel(), ones, ones, each, each[0, :-1].copy(), ones[:zones], ones[:zones]),
    )
    by = Correction(*(np.ones((zones, zones)) for _ in Correction._fields))
    periods = np.zeros(len(GAPS) + 1, int)

    def flows(lumps, phase):
        arcs = ride_arcs(lists, by, periods, lumps, float(phase))
        count = arcs.first[zones]
        table = np.zeros((zones, zones))
        origin = np.arange(zones).repeat(np.diff(arcs.first[: zones + 1]))
        table[origin, arcs.end[:count] % zones] = arcs.share[:count]
        return table

    assert (flows(EVERY_RIDE, 0) == shares).all()
    samples = np.array([flows(EVERY_RIDE + 0.1, phase) for phase in range(100)])
    assert samples.sum(axis=2) == pytest.approx(1)
    assert (samples > 0).sum(axis=2).max() <= 11
    assert samples.mean(axis=0) == pytest.approx(shares, abs=0.005)
