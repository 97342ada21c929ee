"""Demand that is scaled or added to leaves the usual riders as they were."""

import numpy as np
import pytest

import ridesim
from ridesim.scenario.riders import demand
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


def crowd(start, minutes=60, requests=40_000_000):
    return {"zone": "c", "start": start, "minutes": minutes, "requests": requests}


@pytest.fixture
def drawn(monkeypatch):
    """How many times each call drew. A large draw fails before it is made."""
    counts = []
    uniform_times = demand.uniform_times

    def counted(low_s, high_s, count, rng):
        assert count < 100_000
        counts.append(count)
        return uniform_times(low_s, high_s, count, rng)

    monkeypatch.setattr(demand, "uniform_times", counted)
    return counts


def test_only_the_riders_of_an_event_who_are_played_are_drawn(drawn):
    events = [crowd("03:00"), crowd("10:00"), crowd("10:00", 0), crowd("07:01", 60, 60_000)]
    events.append(crowd("09:59", 1000, 1_000_000))
    base = riders(**DRAWN)
    drawn.clear()
    assert len(riders(**DRAWN, events=events)) == sum(drawn) == len(base) + 2000


def test_an_event_that_outlasts_the_window_is_the_same_with_a_cool_down():
    keys = KEYS | DRAWN | {"events": [crowd("09:50", 20, 1000)]}
    at_once = ridesim.simulate(**keys).rides
    patient = ridesim.simulate(**keys, waiting={"patience_seconds": 600}).rides
    usual = ridesim.simulate(**KEYS | DRAWN, waiting={"patience_seconds": 600}).rides
    assert patient.query("measured")["request_s"].tolist() == at_once["request_s"].tolist()
    assert len(patient) - len(usual) == 1000


@pytest.mark.usefixtures("drawn")
@pytest.mark.parametrize(
    "keys",
    [
        {"events": [crowd("10:00")] * 2, "waiting": {"patience_seconds": 60}},
        {"events": [crowd("10:00")] * 2, "policy": "batch"},
        {"demand_multiplier": 100_000, "hours": 0.01, "waiting": {"patience_seconds": 86_400}},
        {"events": [crowd("08:00")], "demand_multiplier": 1000, "demand_by_time": 100},
        {"events": [crowd("08:00")], "trips": TRIPS, "demand_by_time": 100},
    ],
)
def test_all_who_would_be_drawn_count_toward_the_limit(keys):
    with pytest.raises(ridesim.InputError, match="requests in a run is past the limit"):
        riders(**DRAWN | keys)
