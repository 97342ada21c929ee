"""Demand that is scaled or added to leaves the usual riders as they were."""

import numpy as np
import pytest

import ridesim
from tests.towns import listed, on_grid, random_town

KEYS = {"policy": "nearest", "fleet": 60_000, "start": "08:00", "hours": 2, "warmup": 0}
DRAWN = {"city": random_town(1), "demand_multiplier": 30, "delays": "drawn"}
RNG = np.random.default_rng(0)
TRIPS = listed(*((t, *RNG.choice(list("abcd"), 2)) for t in np.sort(RNG.random(8000)) * 7200))


def riders(**keys):
    rides = ridesim.simulate(**KEYS | keys).rides.query("measured")
    return rides.assign(seconds=(rides["dropoff_s"] - rides["pickup_s"]).round(3))


def who(rides):
    return set(rides[["request_s", "origin", "destination", "seconds"]].itertuples(index=False))


@pytest.mark.parametrize("source", [DRAWN, DRAWN | {"trips": TRIPS, "demand_multiplier": 1}])
def test_scaling_adds_or_removes_riders_only_where_and_when_asked(source):
    base = riders(**source)
    zoned = riders(**source, demand_by_zone={"a": 2.5, "b": 0.5})
    factors = zoned["origin"].value_counts() / base["origin"].value_counts()
    assert factors[list("abcd")].tolist() == pytest.approx([2.5, 0.5, 1, 1], rel=0.08)
    assert who(base.query("origin != 'b'")) < who(zoned)
    assert who(zoned.query("origin != 'a'")) < who(base)
    timed = riders(**source, demand_by_time={"08:00": 0, "09:00": 1})
    assert who(timed) == who(base.query("request_s >= 9 * 3600"))


@pytest.mark.parametrize("more", [{}, {"waiting": {"patience_seconds": 60}}])
def test_an_event_adds_just_its_riders(more):
    event = {"zone": "c", "start": "09:10", "minutes": 20, "requests": 300}
    base, crowded = riders(**DRAWN, **more), riders(**DRAWN, **more, events=[event])
    added = crowded[~crowded["request_s"].isin(base["request_s"])]
    assert who(base) < who(crowded)
    assert (len(added), set(added["origin"])) == (300, {"c"})
    assert added["request_s"].between(9 * 3600 + 600, 9 * 3600 + 1800).all()
    rates = DRAWN["city"].demand_per_hour.at(0)[2]
    shares = added["destination"].value_counts(normalize=True, sort=False)
    assert shares.tolist() == pytest.approx(rates / rates.sum(), abs=0.08)


def test_an_event_on_streets_comes_every_day():
    event = {"zone": 1, "destination": 0, "start": "23:50", "minutes": 20, "requests": 40}
    keys = {"city": on_grid(4, 2, zone_side=2), "positions": "streets", "hours": 48}
    assert len(riders(**keys, events=event)) - len(riders(**keys)) == 80


def test_a_zone_overrides_its_borough():
    rides = riders(city="nyc", hours=0.2, demand_by_zone={"Midtown Center": 1, "manhattan": 0})
    boroughs = ridesim.load_city("nyc").zones["borough"]
    assert {zone for zone in rides["origin"] if boroughs[zone] == "Manhattan"} == {"161"}


def test_cases_are_held_against_the_one_called_base():
    cases = {"rain": {"traffic": 1.3}, "base": {}, "same": {"traffic": 1}}
    study = ridesim.run(**KEYS | DRAWN | {"fleet": 300}, cases=cases, reps=3)
    gaps = study.case_differences.query("metric == 'payoff'").set_index("case")
    payoffs = study.results.set_index("case")["payoff"]
    assert gaps["difference"].to_dict() == pytest.approx(
        {"rain": payoffs["rain"] - payoffs["base"], "same": 0}
    )
    assert gaps["difference_high"]["rain"] < 0


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"traffic": 0}, "traffic: 0 is not from"),
        ({"traffic": {"25:00": 1}}, "no time of day"),
        ({"demand_by_zone": {"Midtown Centre": 2}}, "Did you mean 'Midtown Center'"),
        (
            {"events": [{"zone": 999, "start": "8:00", "minutes": 5, "requests": 9}]},
            "no zone '999'",
        ),
        ({"events": [{"zone": 4, "start": "8:00", "minutes": 5}]}, "events.requests"),
    ],
)
def test_a_mistake_is_named(keys, said):
    with pytest.raises(ridesim.InputError, match=said):
        ridesim.run(**keys)
