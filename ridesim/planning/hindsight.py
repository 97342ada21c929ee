"""The hindsight bound: what no dispatcher could beat, even knowing the whole run beforehand."""

from functools import partial
from itertools import pairwise

import numpy as np

from ridesim.common.arrays import Floats, Ints, sum_by
from ridesim.model.clock import DAY
from ridesim.model.run_inputs import RunInputs
from ridesim.planning.car_values import CarValues, Round, search
from ridesim.planning.choices import list_choices

_KNOTS = 6_000  # of all zones together, for a day or less
_MOST_CHOICES = 2_000_000  # in the search's last round, and at a time when adding up the bound
_WAITING_STEPS = 10


def hindsight_bound(inputs: RunInputs, first_zones: Ints, delay_s: Floats, anywhere: bool) -> float:
    """An upper bound on the payoff of the measured requests.

    Docks and shifts only hinder a fleet, so they are left out. Each rider pays their limit.

    Args:
        inputs: The run.
        first_zones: Where each car starts.
        delay_s: The longest that each request can be held before a car is sent.
        anywhere: Whether cars may move empty. They are then taken to do so at once and for free.
    """
    requests = inputs.requests
    zones = 1 if anywhere else len(inputs.city.zones)
    if not len(requests):
        return 0.0
    cars = sum_by(first_zones % zones, None, zones)
    begin_s = requests.time_s[0]
    last_s = (requests.time_s + delay_s).max()
    days = np.clip((last_s - begin_s) / DAY, 1, 10)
    spans = int(min(days * max(_KNOTS / max(zones, 6), 48), 20 * len(requests)))
    end_s = last_s + max((last_s - begin_s) / spans, 1)
    grid = CarValues(begin_s, end_s, np.zeros((zones, spans + 1)))

    # The search tries the earliest and the latest time to send a car. The bound itself must cover
    # every time between: within a step, the car leaves at its end and arrives as if at its start.
    waits = delay_s.any()
    tried = [(0, 0), (1, 1)] if waits else [(0, 0)]
    covering = list(pairwise(np.linspace(0, 1, _WAITING_STEPS + 1))) if waits else tried
    choices_of = partial(list_choices, inputs, delay_s=delay_s, as_one_zone=anywhere)
    probe = np.linspace(0, len(requests) - 1, 200).astype(np.int64)
    most = int(_MOST_CHOICES / max(1, len(choices_of(probe, tried).gain) / len(probe)))
    rounds = Round(most // 16, 0.1, 100), Round(most // 4, 0.03, 150), Round(most, 0.008, 150)
    values = search(partial(choices_of, steps=tried), len(requests), cars, grid, rounds)

    parts = np.array_split(np.arange(len(requests)), len(covering) * len(requests) // most + 1)
    bound = cars @ values.values[:, 0] + sum(values.surplus(choices_of(p, covering)) for p in parts)
    # With cars worth nothing, the bound is all that is worth serving.
    return float(min(bound, sum(grid.surplus(choices_of(part)) for part in parts)))
