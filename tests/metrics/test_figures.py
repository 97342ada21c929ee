"""A study's figures, against the same worked out from its rides."""

import numpy as np
import pytest

import ridesim
from ridesim import simulate
from tests.towns import random_town


def test_the_figures_are_those_of_the_rides():
    keys = {"city": random_town(3), "policy": "mbp", "fleet": 12, "hours": 9, "delays": "drawn"}
    keys |= {"waiting": {"patience_seconds": 100}, "costs": {"per_km": 0.5}}
    study, run = ridesim.run(**keys, reps=1), simulate(**keys)
    rides = run.rides[run.rides["measured"]]
    for table, by in (study.by_zone, rides["origin"]), (study.by_hour, rides["request_s"] // 3600):
        groups = rides.groupby(by, observed=True)
        np.testing.assert_allclose(table["payoff"], groups["payoff"].sum())
        np.testing.assert_allclose(table["served_share"], groups["served"].mean())
        np.testing.assert_allclose(table["p90_wait_s"], groups["wait_s"].quantile(0.9))
    total, (start, end) = study.results.iloc[0], (7 * 3600, 16 * 3600)
    busy_s = run.rides["dropoff_s"].clip(start, end) - run.rides["sent_s"].clip(start, end)
    assert total["utilization"] == pytest.approx(busy_s.sum() / (12 * 9 * 3600))
    assert total["median_wait_s"] == pytest.approx(rides["wait_s"].median())
    assert total["lost_gave_up"] == (rides["reason"] == "gave up").sum() > 0
    assert study.timeline["payoff_per_hour"].mean() * 9 == pytest.approx(total["payoff"])
