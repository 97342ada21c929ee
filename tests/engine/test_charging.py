"""Electric fleets: energy balances, stations are queues, and no car runs flat."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import ridesim
from ridesim.api.runs import single_experiment
from ridesim.metrics.run import Run
from ridesim.model.logs import Action, Status
from tests.engine.test_pooling import POOLED, check_cars_are_in_one_place, check_promises
from tests.engine.test_properties import POLICIES, scenarios, with_ahead
from tests.towns import EIGHT, erlang_served, listed, on_grid, random_town, tables, town, write

BY_THE_HOUR = {"battery_kwh": 10, "kwh_per_km": 0, "kwh_per_hour": 6, "reserve": 0}


def stations(zone="a", plugs=1, kw=20):
    return [{"zone": zone, "plugs": plugs, "kw": kw}]


def line(km=10):
    """a, b and c in a row, 10 minutes and so many km apart."""
    apart = {(x, y): abs(ord(x) - ord(y)) for x in "abc" for y in "abc"}
    made = tables({pair: (600 * n, 10) for pair, n in apart.items()})
    made["travel"]["km"] = made["travel"]["seconds"] / 600 * km
    made["zones"] = made["zones"].assign(lon=[10, 10.1, 10.2], lat=50)
    return made


def play(trips, **charging):
    charging = {
        "battery_kwh": 10,
        "kwh_per_km": 0.2,
        "stations": stations(),
        "reserve": 0,
    } | charging
    keys = {"city": line(), "trips": listed(*trips), "policy": "nearest", "fleet": 1, "hours": 2}
    return keys | {"first_positions": {"a": 1}, "charging": charging}


def test_a_visit_worked_by_hand():
    """The ride leaves 3 kWh, and the way back 1. 7 kWh then take 21 minutes at full power."""
    keys = play([(0, "a", "b")], first_charge=0.5, low=0.4, target=0.8)
    keys["charging"]["price_per_kwh"] = {"00:00": 1, "08:26": 2}
    (visit,) = ridesim.simulate(**keys).charges.itertuples()
    assert (visit.plugged_s - EIGHT, visit.left_s - EIGHT) == pytest.approx((1200, 2460))
    study = ridesim.run(**keys, costs={"per_km": 0.1})
    row, station = study.results.iloc[0], study.by_station.iloc[0]
    cost = (2 + 10) * 4 / 7  # the other 3 kWh are still in the battery
    assert (row["kwh_charged"], row["kwh_used"], row["energy_cost"]) == pytest.approx((7, 4, cost))
    assert (row["payoff"], row["empty_km"], row["empty_moves"]) == pytest.approx(
        (10 - cost - 2, 10, 0)
    )
    assert (row["first_charge"], row["last_charge"]) == pytest.approx((0.5, 0.8))
    assert (station["peak_kw"], station["plug_use"]) == pytest.approx((20, 21 / 120))
    assert "75% more than they use" in repr(study)


def test_charging_slows_as_the_battery_fills():
    keys = play([(0, "a", "b")], first_charge=0.5, low=0.4, target=1, slows_from=0.6)
    (visit,) = ridesim.simulate(**keys).charges.itertuples()
    hours = solve_ivp(lambda kwh, _: 1 / np.interp(kwh, [6, 10], [20, 4]), (1, 10), [0], rtol=1e-9)
    assert visit.left_s - visit.plugged_s == pytest.approx(hours.y[0, -1] * 3600, rel=1e-4)


def test_a_car_takes_only_a_ride_after_which_it_can_reach_a_plug():
    trips = [(0, "a", "c"), (1, "a", "b")]
    rides = ridesim.simulate(**play(trips, first_charge=0.79)).rides
    assert rides["reason"].tolist() == ["out of range", np.nan]
    assert ridesim.simulate(**play(trips, first_charge=0.8)).rides["served"][0]


def test_the_ride_goes_to_the_next_car_that_has_the_range():
    keys = play([(0, "a", "c")], low=0, target=1) | {"fleet": 12}
    for seed in range(5):
        run = ridesim.simulate(**keys, seed=seed)
        assert run.rides["car"][0] == np.argmax(run._logs.first_kwh >= 8)


def test_a_ride_longer_than_a_battery_is_counted_and_a_far_zone_is_named():
    study = ridesim.run(**play([(0, "a", "c")], battery_kwh=3) | {"fleet": 500})
    assert study.results["lost_out_of_range"].item() == 1
    assert "from zone c" in study.about["notes"][0]
    assert "out of range" in study.about["warnings"][0]


def test_a_car_goes_to_the_station_that_is_soonest_with_its_queue():
    keys = play([(7000, "c", "c")], first_charge=0.3, low=0.4, target=0.8)
    keys["charging"]["stations"] = stations("a", kw=20) + stations("b", kw=20)
    charges = ridesim.simulate(**keys | {"fleet": 3, "start": "08:00"}).charges.sort_values("car")
    assert charges["station"].tolist() == [0, 0, 1]  # done after 900 s at a, 1,860 s at b
    assert (charges["plugged_s"] - EIGHT).tolist() == pytest.approx([0, 900, 600])
    keys["charging"]["stations"] = stations("a", kw=7) + stations("a", kw=150)
    assert ridesim.simulate(**keys | {"start": "08:00"}).charges["station"].tolist() == [1]


@pytest.mark.parametrize(
    ("plugs", "load", "lengths"), [(1, 0.6, [1, 1]), (1, 0.6, [0.25, 1.75]), (3, 2.1, None)]
)
def test_a_station_is_an_m_g_c_queue(plugs, load, lengths):
    """Riders come as a Poisson stream, and after each ride its car charges what it used."""
    rng = np.random.default_rng(0)
    kwh = np.array(lengths) if lengths else -np.log(1 - (np.arange(40) + 0.5) / 40)
    kwh, zones = kwh / kwh.mean(), [f"z{n:02}" for n in range(len(kwh))]
    made = tables({(z, "a"): (60, 1) for z in [*zones, "a"]}, {("a", z): 0 for z in [*zones, "a"]})
    made["travel"]["km"] = [*kwh, 0]
    count = 60_000
    time = pd.Timestamp("2024-03-11") + pd.to_timedelta(
        rng.exponential(60 / load, count).cumsum(), "s"
    )
    trips = pd.DataFrame({"time": time, "origin": rng.choice(zones, count), "destination": "a"})
    charging = {"battery_kwh": 100, "kwh_per_km": 1, "stations": stations("a", plugs, 60)}
    charging |= {"first_charge": 0.8, "target": 0.8, "low": 0.79999}
    keys = {"policy": "nearest", "fleet": 200, "first_positions": {"a": 1}, "charging": charging}
    row = ridesim.run(city=made, trips=trips, **keys).results.iloc[0]
    lost = 1 - erlang_served(plugs, load)
    waits = lost / (1 - load / plugs * (1 - lost))
    exact = waits * 60 / (plugs - load) * (1 + kwh.var()) / 2  # Pollaczek-Khinchine, or Erlang's C
    assert row["served_share"] == 1
    assert row["charger_wait_s"] == pytest.approx(exact, rel=0.06)


def test_idle_cars_use_energy_by_the_hour_and_go_before_they_are_flat():
    keys = play([(0, "c", "c")], **BY_THE_HOUR, low=0, first_charge=0.9) | {"hours": 5}
    charges = ridesim.simulate(**keys | {"first_positions": {"c": 1}}).charges
    assert len(charges) >= 2
    assert charges["kwh_before"].between(0, 0.5 + 1e-9).all()


def test_the_price_rule_charges_outside_the_peak():
    made = tables({("a", "a"): (900, 10)}, {("a", "a"): 60})
    made["travel"]["km"] = 5
    rates = {"start": ["00:00", "16:00", "22:00"], "per_hour": [120, 400, 120]}
    made["demand"] = pd.DataFrame({"origin": "a", "destination": "a", **rates})
    keys = {
        "city": made,
        "policy": "mbp",
        "fleet": 100,
        "start": "00:00",
        "hours": 24,
        "warmup": 24,
    }
    keys |= {"charging": {"battery_kwh": 40, "stations": stations("a", 12, 30)}, "reps": 2}
    study = ridesim.run(**keys, sweep={"charging.rule": ["low", "price"]})
    peak = study.by_hour.query("16 <= hour < 22").groupby("charging.rule")["kwh_charged"].sum()
    assert peak["price"] < 0.8 * peak["low"]
    assert study.results["served_share"].diff()[1] > 0.02


def test_a_users_rule_sends_cars_and_its_mistakes_are_named():
    Path("rule.py").write_text(
        "def soon(view):\n"
        "    return [(car, 1) for car in view.cars.idle() if view.charge[car] < 0.6]"
    )
    keys = play(
        [(0, "c", "c")],
        first_charge=0.5,
        rule="rule.py:soon",
        stations=stations("a") + stations("b"),
    )
    assert ridesim.simulate(**keys).charges["station"].tolist() == [1]
    for rule, said in (lambda _: [(0, 7)], "station 7"), (lambda _: 1 / 0, "ZeroDivision"):
        with pytest.raises(ridesim.InputError, match=said):
            ridesim.simulate(**play([(0, "c", "c")], rule=rule))


def test_stations_come_from_a_file_by_zone_or_by_coordinates():
    Path("plugs.csv").write_text(
        "Name;Zone;Lon;Lat;Plugs;kW\nDepot;a;;;2;7,2\n=Mall;;10,19;50;1;50\n"
    )
    table = ridesim.run(**play([(0, "a", "b")], stations="plugs.csv")).by_station
    assert table[["name", "zone", "plugs", "kw"]].to_numpy().tolist() == [
        ["Depot", "a", 2, 7.2],
        ["=Mall", "c", 1, 50],
    ]


@pytest.mark.parametrize(
    ("charging", "said"),
    [
        ({"stations": stations("x")}, "has no zone 'x'"),
        ({"stations": []}, "somewhere to charge"),
        ({"stations": [{"plugs": 1, "kw": 7}]}, "needs a zone"),
        ({"stations": [{"lon": 50, "lat": 10, "plugs": 1, "kw": 7}]}, "swapped"),
        ({"low": 0.95}, "must be above low"),
    ],
)
def test_a_mistake_is_named(charging, said):
    with pytest.raises(ridesim.InputError, match=said):
        ridesim.simulate(**play([(0, "a", "b")], **charging))


def without_docks(keys):
    return keys["city"].capacity is None


CHARGING = st.fixed_dictionaries(
    {
        "battery_kwh": st.sampled_from([1.5, 4]),
        "kwh_per_km": st.just(0.3),
        "kwh_per_hour": st.sampled_from([0, 2]),
        "stations": st.sampled_from([stations("a", 1, 6), stations("b", 2) + stations("d", 1, 9)]),
        "rule": st.sampled_from(["low", "price"]),
        "low": st.sampled_from([0, 0.3]),
        "reserve": st.sampled_from([0, 0.05]),
    }
)
DRIVERS = st.sampled_from([None, {"accept": 0.6}, {"accept": "by-pay", "wanted_per_hour": 60}])
PLAIN = scenarios(POLICIES, with_ahead).filter(without_docks)


@given(st.one_of(PLAIN, POOLED), CHARGING, DRIVERS)
@settings(max_examples=40)
def test_with_every_other_lever_no_car_runs_flat_and_energy_balances(keys, charging, drivers):
    keys = keys | {"charging": charging, "drivers": drivers}
    experiment = single_experiment(None, keys | {"engine": "compiled"}, 0)
    simulation = experiment.simulation(experiment.policies[0], keys["fleet"], 0)
    run = Run(simulation.inputs, logs := simulation.play())
    pd.testing.assert_frame_equal(run.rides, ridesim.simulate(**keys, engine="simpy").rides)
    assert (run.rides["served"] == run.rides["reason"].isna()).all()
    assert (logs.riders["status"] >= Status.SERVED).all()
    check_cars_are_in_one_place(run)
    if "pooling" in keys:
        check_promises(run.rides, keys)
    assert (run.charges["kwh_before"] >= -1e-9).all()

    legs, begin_s = (
        pd.DataFrame(logs.legs[logs.legs["action"] != Action.CALLED_OFF]),
        simulation.inputs.window.begin_s,
    )
    for visit in run.charges.itertuples():  # each visit's charge, from the legs alone
        own = legs[
            (legs["car"] == visit.car)
            & (legs["start_s"] + legs["seconds"] <= visit.arrived_s + 1e-6)
        ]
        earlier = run.charges.query("car == @visit.car and index < @visit.Index")
        running_s = (
            visit.arrived_s
            - begin_s
            - own["seconds"][
                own["action"].isin([Action.OFF_DUTY, Action.QUEUE, Action.CHARGE])
            ].sum()
        )
        used = own["km"].sum() * 0.3 + running_s / 3600 * charging["kwh_per_hour"]
        kwh = (
            logs.first_kwh[visit.car] + (earlier["kwh_after"] - earlier["kwh_before"]).sum() - used
        )
        assert (
            visit.kwh_before == pytest.approx(kwh, abs=1e-6) or not keys["city"].trip_seconds.mean
        )
    for station, own in run.charges.groupby("station"):
        begins, ends = (own[name].to_numpy() for name in ("plugged_s", "left_s"))
        plugged = ((begins <= begins[:, None]) & (ends > begins[:, None] + 1e-6)).sum(axis=1)
        assert plugged.max() <= charging["stations"][station]["plugs"]


@given(PLAIN)
@settings(max_examples=40)
def test_a_huge_battery_and_drivers_who_accept_give_the_rides_of_a_plain_run(keys):
    plain = ridesim.simulate(**keys).rides
    levers = {
        "charging": {"battery_kwh": 1e4, "stations": stations()},
        "drivers": {"accept": lambda _: True},
    }
    rides = ridesim.simulate(**keys, **levers).rides[plain.columns]
    rides["reason"] = rides["reason"].cat.set_categories(plain["reason"].cat.categories)
    pd.testing.assert_frame_equal(rides, plain, check_exact=True)


@pytest.mark.parametrize("positions", ["zones", "streets"])
def test_the_metrics_energy_is_the_batteries(positions):
    city = on_grid(8, 8, zone_side=4, per_hour=100) if positions == "streets" else random_town(2)
    zone = city.zones.index[0]
    charging = {"battery_kwh": 8, "kwh_per_hour": 1, "stations": stations(zone, 4, 30)}
    keys = {
        "city": city,
        "positions": positions,
        "policy": "nearest",
        "fleet": 30,
        "charging": charging,
    }
    study = ridesim.run(**keys, hours=200, warmup=0, reps=1, reposition=True)
    row = study.results.iloc[0]
    assert row["kwh_charged"] == pytest.approx(row["kwh_used"], rel=0.02)  # a leak would add up
    assert 0.2 < study.timeline["charge"].min() < study.timeline["charge"].max() < 0.9
    assert study.by_hour["kwh_charged"].sum() == pytest.approx(
        study.by_station["kwh_charged"].sum()
    )
    assert row["peak_kw"] == pytest.approx(120, rel=0.01)
    assert study.timeline.filter(regex="_cars$").sum(axis=1).to_numpy() == pytest.approx(30)


def test_energy_drawn_from_the_batteries_is_paid_for():
    """The ride takes 2 kWh, and the car never needs a plug. Power is cheap only at other hours."""
    price = {"08:00": 0.25, "09:00": 0.75, "10:00": 0.01}
    row = ridesim.run(**play([(0, "a", "b")], first_charge=1, price_per_kwh=price)).results.iloc[0]
    assert (row["kwh_charged"], row["energy_cost"], row["payoff"]) == pytest.approx((0, 1, 9))


def test_a_patient_rider_whom_no_battery_can_carry_is_out_of_range():
    keys = play([(0, "a", "b")], first_charge=0.3, low=0.1)
    rides = ridesim.simulate(**keys, waiting={"patience_seconds": 60}).rides
    assert rides["reason"].tolist() == ["out of range"]


@pytest.mark.parametrize("saved_as", ["cp1251", "utf-8"])
def test_the_encoding_reaches_stations_and_first_positions(saved_as):
    city = town({(a, b): (600, 10) for a in ("Юг", "Север") for b in ("Юг", "Север")})
    keys = {"city": city, "trips": listed((0, "Юг", "Север")), "policy": "nearest", "fleet": 1}
    stations = write("plugs.csv", "name,zone,plugs,kw\nВокзал,Юг,2,50\n", saved_as)
    study = ridesim.run(
        **keys,
        encoding="cp1251",
        first_positions=write("cars.csv", "zone,cars\nЮг,1\n", saved_as),
        charging={"stations": stations, "kwh_per_km": 0},
    )
    assert study.by_station["name"].tolist() == ["Вокзал"]
    assert study.results["served"].tolist() == [1]


@pytest.mark.parametrize(
    ("keys", "what"),
    [
        ({"charging": {"stations": [{"zone": 161, "plugs": 2e6, "kw": 7}] * 6}}, "plugs"),
        ({"charging": {"stations": [{"zone": 161, "plugs": 1, "kw": 7}] * 20_000}}, "stations"),
        ({"pooling": {"seats": 100}, "fleet": 200_000}, "seats × cars"),
    ],
)
def test_what_would_fill_the_memory_is_refused(keys, what):
    keys = {"positions": "streets", "policy": "nearest", "fleet": 9, "hours": 0.1} | keys
    with pytest.raises(ridesim.InputError, match=f"{what} is past the limit"):
        ridesim.simulate(**keys)


def test_a_car_that_cuts_a_move_short_is_shown_where_it_is():
    """Range is judged by the day's worst traffic, in which the middle is too far from a plug."""
    seen = []

    class Across(ridesim.Policy):
        def move(self, cars):
            seen.append((cars.place[0], cars.zone[0], cars.is_idle[0]))
            return [(0, 8)] if len(seen) == 1 else []

    charging = BY_THE_HOUR | {"first_charge": 0.35, "low": 0, "stations": stations(0) + stations(8)}
    keys = {"city": on_grid(9, 1, zone_side=1, per_hour=1e-9), "positions": "streets", "fleet": 1}
    keys |= {"first_positions": {"0": 1}, "traffic": {"02:00": 8, "03:00": 1}, "warmup": 0}
    run = ridesim.simulate(**keys, policy=Across, charging=charging, hours=0.2)
    assert 0 < run.moves["destination"].astype(int)[0] < 8
    assert all(place == zone for place, zone, is_idle in seen[1:] if is_idle)
    assert any(0 < place < 8 and is_idle for place, _, is_idle in seen)
