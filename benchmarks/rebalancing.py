"""`RebalanceEnv` on RL4AMOD's Brooklyn: the time of an episode, and the notebook's learner."""

import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import ridesim
from benchmarks import tools

_BROOKLYN = tools.DATA / "instances/amod-nyc-brooklyn/scenario.toml"
_NOTEBOOK = Path(__file__).parents[1] / "notebooks/5-learning-to-rebalance.ipynb"
_TRAINING = [0, 1, 2, 3, 4]
_SCORED = [5, 6, 7, 8, 9]
_ROUNDS = 30
_LEARNERS = 3  # each with its own random numbers


def main() -> None:
    """Print a row for each agent, and then one for each built-in policy."""
    if tools.has_data():
        header = ["who moves the cars", "mean payoff", "training, CPU s", "an episode, CPU ms"]
        tools.table(header, _rows())


def _rows() -> Iterator[list[str]]:
    env = ridesim.RebalanceEnv(_BROOKLYN, policy="nearest")
    notebook = _learner()

    def row(name: str, agent: Callable[[Any], Any], training: str = "") -> list[str]:
        notebook["payoff"](env, agent, 0)  # so that no compiling is timed
        began = time.process_time()
        payoffs = [notebook["payoff"](env, agent, episode) for episode in _SCORED * 10]
        each_ms = (time.process_time() - began) / len(payoffs) * 1000
        return [name, f"{np.mean(payoffs):,.0f}", training, f"{each_ms:.0f}"]

    yield row("nobody", lambda seen: np.zeros_like(seen["idle_cars"]))
    yield row("an even spread", lambda seen: np.ones_like(seen["idle_cars"]))
    for seed in range(_LEARNERS):
        began = time.process_time()
        *_, agent = notebook["learn"](env, np.resize(_TRAINING, _ROUNDS), seed)
        yield row(f"the learner, seed {seed}", agent, f"{time.process_time() - began:.0f}")

    rivals = ["nearest,reposition=forecast", "mbp-auto"]
    runs = ridesim.run(_BROOKLYN, policy=rivals, bound="none", jobs=1).runs
    for name in rivals:
        payoffs = runs["payoff"][runs["policy"] == name].to_numpy()
        yield [f"`{name}`", f"{payoffs[_SCORED].mean():,.0f}", "", ""]


def _learner() -> dict[str, Any]:
    """The names of the notebook's own cell, so that there is one learner and not a copy."""
    cells = json.loads(_NOTEBOOK.read_text("utf-8"))["cells"]
    cell = next(each for each in cells if "learner" in each["metadata"].get("tags", ()))
    names = {"ridesim": ridesim}
    exec("".join(cell["source"]), names)
    return names
