"""Each part of `Policy`, as a user would write it."""

import pickle

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim import InputError, Offer, Policy
from tests.towns import EIGHT, listed, one_zone, play, random_town, write

BOTH = pytest.mark.parametrize("engine", ["simpy", "compiled"])


def policy(**parts):
    return type("Own", (Policy,), parts)


@BOTH
def test_a_batch_holds_the_waiting_riders_as_requests_and_as_columns(engine):
    seen = []

    def match(self, requests, idle_cars):
        seen.append(requests)
        return [Offer(0), 2]

    own = policy(match=match, batch_seconds=30)
    rides = play([(1, "b", "a"), (2, "c", "a")], {"a": 1, "c": 1}, own, engine=engine).rides
    assert (rides["car_zone"].tolist(), rides["wait_s"].tolist()) == (["a", "c"], [229, 88])
    (batch,) = seen
    assert (
        [request.waited_seconds for request in batch] == batch.waited_seconds.tolist() == [29, 28]
    )
    assert [pickup.zone for pickup in batch[0].pickups] == [1, 2, 0]
    assert batch.pickup_seconds.tolist() == [[200, 60, 100], [np.inf, np.inf, 60]]


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([0], "in match at 08:00:10, must give one answer for each of the 2 riders"),
        (None, "must give one answer for each"),
        (np.array([0, 0]), "on request 1 .* chose position 0, which has no idle car"),
        (np.array([-2, -1]), "answered -2"),
        ([0.0, None], "answered 0.0"),
    ],
)
def test_an_illegal_matching_is_named(answers, message):
    with pytest.raises(InputError, match=message):
        play([(1, "b", "a"), (2, "b", "a")], {"a": 1}, policy(match=lambda *_: answers))


@BOTH
def test_a_policy_moves_the_very_car_that_it_names(engine):
    own = policy(move=lambda self, cars: [(1, 2)] if cars.clock_s == EIGHT else [])
    keys = {"start": "08:00", "warmup": 0, "costs": {"per_minute": 0.1}, "engine": engine}
    run = play([(599, "c", "a"), (600, "c", "a")], {"a": 2}, own, **keys)
    assert run.moves.drop(columns="km").to_numpy().tolist() == [[1, "a", "c", EIGHT, 600, 1]]
    assert run.rides["car"].fillna(-1).tolist() == [-1, 1]


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        ([(2, 1)], "no such car"),
        ([(-1, 1)], "no such car"),
        ([(0, 3)], "no position of a zone"),
        ([(0, 1), (0, 2)], "more than once"),
        ([(0, 1.5)], "pairs of whole numbers"),
        ([(0, 1)], "not within 5 minutes"),
    ],
)
def test_an_illegal_move_is_named(moves, message):
    own, short = policy(move=lambda *_: moves), {"longest_minutes": 5}
    with pytest.raises(InputError, match=f"Policy Own, in move at .*{message}"):
        play([(0, "a", "a")], {"a": 2}, own, reposition=short)


def test_a_users_moves_go_with_any_dispatcher():
    code = "import ridesim\nclass ToC(ridesim.Policy):\n    def move(self, cars):\n"
    write("own.py", code + "        return [(car, 2) for car in cars.idle()]\n")
    for keys in {"policy": "mbp,reposition=own.py:ToC"}, {"reposition": {"rule": "own.py:ToC"}}:
        moves = play([(0, "a", "a")], {"b": 1}, **keys).moves
        assert set(moves["destination"]) == {"c"}


@BOTH
def test_a_quote_decides_who_buys_and_what_they_pay(engine):
    # Riders would pay from 0.5 to 2 times the fare of 10.
    own = policy(quote=lambda self, request, idle_cars: 1.5 * request.fare)
    keys = {"city": one_zone(600), "fleet": 500, "hours": 10, "engine": engine}
    rides = ridesim.simulate(**keys, policy=own).rides
    assert rides["served"].mean() == pytest.approx(1 / 3, abs=0.02)
    assert set(rides["price"].dropna()) == {15}
    pd.testing.assert_frame_equal(
        rides, ridesim.simulate(**keys, policy="fixed-price,multiple=1.5").rides
    )


@BOTH
@pytest.mark.parametrize("waiting", [{}, {"patience_seconds": 200}])
def test_a_policy_hears_of_every_rider_when_it_happens(engine, waiting):
    heard = []
    own = policy(observe=lambda self, event: heard.append(event))
    keys = {"city": random_town(2), "fleet": 6, "pricing": True, "delays": "drawn"}
    keys |= {"costs": {"per_minute": 0.2}, "waiting": waiting, "engine": engine}
    rides = ridesim.simulate(**keys, policy=own).rides
    events = pd.DataFrame(heard)
    ended, first = (
        part.set_index("request_id").sort_index()
        for _, part in events.groupby(events["kind"] != "dropped off")
    )
    served = rides[rides["served"]]
    assert events["time_s"].is_monotonic_increasing
    assert first["kind"].tolist() == rides["reason"].astype(object).fillna("served").tolist()
    assert first["kind"].nunique() == 3
    assert first["payoff"].isna().all()
    assert ended["car"].tolist() == served["car"].tolist()
    assert np.allclose(ended[["time_s", "payoff"]], served[["dropoff_s", "payoff"]])


@BOTH
def test_cars_show_the_expected_end_of_a_ride_and_never_the_true_one(engine):
    def seen_with(true_seconds):
        seen = []

        def choose(self, request, idle_cars):
            arrays = {
                name: value.tolist()
                for name, value in vars(self.cars).items()
                if isinstance(value, np.ndarray)
            }
            seen.append((arrays, self.cars.drive_seconds(0, 1), request))
            return 0

        own = policy(choose=choose, start=lambda self, told: setattr(self, "cars", told.cars))
        play([(0, "a", "b", true_seconds, 9), (700, "a", "c", 5, 9)], {"a": 2}, own, engine=engine)
        return seen

    cars, drive_s, _ = seen_with(900)[1]
    assert (cars["zone"], cars["is_idle"], drive_s) == ([1, 0], [False, True], 600)
    assert cars["free_s"][0] == EIGHT + 660
    assert seen_with(900) == seen_with(5000)


def test_a_briefing_shows_the_cars_of_its_own_shift():
    seen = []
    own = policy(
        observe=id, start=lambda _, told: seen.append((told.fleet, told.cars.on_duty.sum()))
    )
    play([(0, "a", "a")], {"a": 10}, own, shifts={"07:00": 0.3, "08:30": 1})
    assert seen == [(3, 3), (10, 10)]


def test_cars_cannot_be_written():
    own = policy(move=lambda self, cars: cars.zone.fill(1))
    with pytest.raises(InputError, match="read-only"):
        play([(0, "a", "a")], {"a": 2}, own)


def test_an_offer_may_name_the_car():
    own = policy(choose=lambda *_: Offer(0, car=2))
    assert play([(0, "a", "a")], {"a": 3}, own).rides["car"].tolist() == [2]
    with pytest.raises(InputError, match=r"on request 1 .* chose car 2, which is not available"):
        play([(0, "a", "a"), (1, "a", "a")], {"a": 3}, own)


@pytest.mark.parametrize(
    ("base", "counts"), [(Policy, [0, 1, 0, 1]), (ridesim.Dispatcher, [0] * 4)]
)
def test_a_policy_keeps_its_state_through_shifts_and_no_run_sees_anothers(base, counts):
    seen = []

    class Counting(base):
        riders = 0

        def choose(self, request, idle_cars):
            seen.append(self.riders)
            self.riders += 1

    keys = {"trips": listed((0, "a", "a"), (120, "a", "a")), "shifts": {"08:01": 0.5, "09:00": 1}}
    ridesim.run(city=one_zone(), policy=Counting(), fleet=2, reps=2, **keys)
    assert seen == counts


class Diary(Policy):
    def __init__(self):
        self.times = []

    def start(self, briefing):
        self.training = briefing.training

    def observe(self, event):
        if self.training and event.kind == "served":
            self.times.append(event.time_s)


def test_training_carries_on_from_run_to_run_on_riders_that_no_study_meets():
    keys, blank = {"city": one_zone(), "fleet": 99, "hours": 1, "warmup": 0}, Diary()
    trained = ridesim.train(blank, runs=3, **keys)
    further = ridesim.train(pickle.loads(pickle.dumps(trained)), runs=2, **keys)
    assert blank.times == []
    assert further.times == ridesim.train(Diary, runs=5, **keys).times
    assert len(set(further.times)) == len(further.times) == pytest.approx(300, abs=50)
    scored = [ridesim.simulate(**keys, policy=trained, rep=rep).rides for rep in range(5)]
    assert not set(pd.concat(scored)["request_s"]) & set(further.times)
    assert trained.times == further.times[: len(trained.times)] != further.times


def test_scoring_on_a_training_day_is_pointed_out():
    trips = listed((0, "a", "a"), (86_400, "a", "a"))
    keys = {"city": one_zone(), "trips": trips, "fleet": 1}
    trained = ridesim.train(Diary, runs=1, date="2024-01-15", **keys)
    notes = [
        ridesim.run(policy=trained, date=f"2024-01-{day}", **keys).about["notes"]
        for day in (15, 16)
    ]
    assert ["trained on 2024-01-15" in " ".join(each) for each in notes] == [True, False]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ridesim.train("mbp"), "keeps nothing from one run to the next"),
        (lambda: ridesim.train(Diary, runs=0), "runs cannot be 0"),
        (lambda: ridesim.run(policy=policy(chose=print)), "decides nothing"),
        (lambda: ridesim.run(policy=policy(match=print, batch_seconds=0)), "batch_seconds cannot"),
        (
            lambda: ridesim.run(
                policy=policy(
                    match=print, start=lambda self, _: setattr(self, "batch_seconds", np.inf)
                )
            ),
            "cannot be inf",
        ),
        (lambda: ridesim.run(policy="mbp", reposition={"rule": Diary}), "with a move method"),
    ],
)
def test_a_policy_that_cannot_work_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_arrays_of_the_cars_are_contiguous():
    """Compiled code can reshape no others."""
    arrays = []

    class Looking(ridesim.Policy):
        def start(self, briefing):
            arrays.extend(a for a in vars(briefing.cars).values() if isinstance(a, np.ndarray))

        def choose(self, request, idle_cars):
            return None

    ridesim.simulate(city="three-zones", policy=Looking, fleet=5, hours=0.01)
    assert len(arrays) > 7
    assert all(array.flags.c_contiguous for array in arrays)
