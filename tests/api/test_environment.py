"""`DispatchEnv`, and what it shares with `RebalanceEnv`."""

import subprocess
import sys

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

import ridesim
from ridesim import simulate
from tests.towns import LINE, listed, random_town, town_with_streets


@pytest.mark.filterwarnings("ignore:.*render modes")
def test_the_environment_passes_gymnasiums_checker():
    check_env(ridesim.DispatchEnv(city=random_town(0), fleet=8))


@pytest.mark.parametrize(
    "levers",
    [
        {},
        {"pricing": True, "waiting": {"patience_seconds": 200}},
        {"warmup_policy": "fluid", "costs": {"per_km": 0.5}, "waiting": {"patience_seconds": 200}},
        {"reposition": True, "costs": {"per_minute": 0.1}, "shifts": {"0:00": 1, "8:00": 0.5}},
        {"ahead_seconds": 300, "delays": "drawn", "delay_spread": 2, "fleet": 6, "hours": 6},
        {"positions": "streets", "reposition": {"rule": "drift"}, "costs": {"per_km": 1}},
    ],
)
def test_the_environment_driven_by_a_policy_gives_its_result(levers):
    keys = {"city": town_with_streets(0, 4, True, None), "policy": "mbp", "fleet": 16, **levers}
    env, earned, over = ridesim.DispatchEnv(**keys), 0, False
    observation, info = env.reset(seed=1)
    while not over:
        assert observation["action_mask"][info["advice"]]
        assert observation in env.observation_space
        observation, reward, over, _, info = env.step(info["advice"])
        earned += reward
    assert earned == pytest.approx(ridesim.run(**keys, reps=2).runs["payoff"][1])
    pd.testing.assert_frame_equal(env.run.rides, simulate(**keys, rep=1).rides)


@pytest.mark.parametrize("seed", [None, 0])
def test_copies_in_a_vector_environment_meet_their_own_riders(seed):
    keys = {"city": random_town(0), "fleet": 8, "hours": 0.3, "warmup": 0}
    played = []
    for _ in range(2):
        copies = gymnasium.make_vec("ridesim/Dispatch-v0", 3, "sync", **keys)
        copies.reset(seed=seed)
        played.append(episodes_of(copies, 3))
    assert len(set(played[0])) == 9
    assert (played[0] == played[1]) == (seed is not None)


@pytest.mark.parametrize(
    "imports", ["import gymnasium, ridesim", "import ridesim, gymnasium; ridesim.DispatchEnv"]
)
def test_the_environment_is_registered(imports):
    made = "gymnasium.make(f'ridesim/{name}-v0', city='three-zones', fleet=5)"
    reps = f"[{made}.reset(seed=4)[1]['rep'] for name in ('Dispatch', 'Rebalance')]"
    printed = subprocess.check_output([sys.executable, "-c", f"{imports}; print({reps})"])
    assert printed.strip() == b"[4, 4]"


def episodes_of(copies, count):
    """The times of day of each copy's requests, for its first episodes."""
    seen = [[[]] for _ in range(copies.num_envs)]
    while min(map(len, seen)) <= count:
        observation, _, over, *_ = copies.step(np.full(copies.num_envs, 4))
        for episodes, clock_s, ended in zip(seen, observation["clock_s"], over, strict=True):
            episodes.append([]) if ended else episodes[-1].append(clock_s.item())
    return [tuple(episode[-3:]) for episodes in seen for episode in episodes[:count]]


class FiveRides(ridesim.Policy):
    served = 0

    def choose(self, request, idle_cars):
        return super().choose(request, idle_cars) if self.served < 5 else None

    def observe(self, event):
        self.served += event.kind == "served"


@pytest.mark.parametrize(
    "keys",
    [
        {"policy": FiveRides},
        {"policy": "nearest", "ahead_seconds": 60, "delays": "drawn", "delay_spread": 1},
    ],
)
def test_the_rewards_add_up_with_an_adviser_that_observes_or_cars_that_are_late(keys):
    keys |= {"city": random_town(0), "fleet": 8, "warmup": 0}
    env, earned, over = ridesim.DispatchEnv(**keys), 0, False
    _, info = env.reset(seed=0)
    while not over:
        _, reward, over, _, info = env.step(info["advice"])
        earned += reward
    assert earned == pytest.approx(ridesim.simulate(**keys).rides["payoff"].sum())


def test_the_bounds_are_those_of_the_citys_tables_and_of_the_records():
    trips = listed((0, "a", "b", 600, 250), (10, "b", "c", 600, 4))
    keys = {"costs": {"per_minute": 0.5}, "response_seconds": 30, "boarding_seconds": 20}
    env = ridesim.DispatchEnv(city=LINE, trips=trips, fleet=3, **keys)
    bounds = {
        name: (space.low.min(), space.high.max())
        for name, space in env.observation_space.items()
        if isinstance(space, gymnasium.spaces.Box)
    }
    assert bounds == {
        "idle_cars": (0, 3),
        "pickup_seconds": (0, 230),
        "payoff": (-5, 250),
        "trip_seconds": (0, 620),
        "clock_s": (0, 86400),
    }
    assert env.reset(seed=0)[0]["payoff"] == 245


@pytest.mark.parametrize("levers", [{}, {"positions": "streets", "payoff": "minutes"}])
def test_the_bounds_cut_nothing_off_a_request(levers):
    seen = []

    class Notes(ridesim.Policy):
        def choose(self, request, idle_cars):
            seen.append([request.payoff, request.trip_seconds, request.pickups[-1].seconds])
            return super().choose(request, idle_cars)

    keys = {"city": town_with_streets(0, 4, True, None), "fleet": 16, "hours": 1, **levers}
    keys |= {"costs": {"per_km": 3, "per_wait_minute": 1}, "waiting": {"patience_seconds": 300}}
    env, shown, over = ridesim.DispatchEnv(**keys, policy=Notes, ahead_seconds=120), [], False
    observation, info = env.reset(seed=3)
    while not over:
        shown.append([observation[n].max() for n in ("payoff", "trip_seconds", "pickup_seconds")])
        observation, _, over, _, info = env.step(info["advice"])
    np.testing.assert_allclose(shown, seen, rtol=1e-6)


@pytest.mark.parametrize("action", [None, "a", [0, 1]])
def test_an_action_that_is_no_number_is_refused(action):
    env = ridesim.DispatchEnv(city=random_town(0), fleet=8)
    env.reset(seed=0)
    with pytest.raises(ridesim.InputError, match="Give one whole number"):
        env.step(action)
