"""How a run is cut up in time: who dispatches when, and when the state is noted."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ridesim.dispatch.catalogue import NamedPolicy
from ridesim.engine.moves import Repositioning
from ridesim.model.arrays import Floats
from ridesim.model.clock import Window, snap

_MOST_SAMPLES = 2_000


class Stint(NamedTuple):
    """A stretch with one dispatcher and one number of cars. A warm-up or a shift makes several.

    Attributes:
        start: Gives the policy, fresh, and any repositioning. It is called when the stint begins.
    """

    begin_s: float
    end_s: float
    cars: int
    start: Callable[[], tuple[NamedPolicy, Repositioning | None]]


def sample_times(window: Window, step_s: float) -> Floats:
    """When the state is noted: the window's edges, and regular times counted from its start."""
    step_s *= math.ceil((window.end_s - window.begin_s) / step_s / _MOST_SAMPLES)
    before = np.arange(window.start_s, window.begin_s, -step_s)
    after = np.arange(window.start_s, window.end_s, step_s)
    return np.unique(snap(np.concatenate([[window.begin_s, window.end_s], before, after])))
