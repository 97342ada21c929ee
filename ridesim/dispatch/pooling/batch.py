"""The pooling policy that gathers riders, and assigns groups of them to cars."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ridesim.common.arrays import Ints
from ridesim.dispatch.built_in import BatchSeconds, BuiltIn
from ridesim.dispatch.interface import Briefing
from ridesim.dispatch.pooling.groups import Groups, feasible_groups
from ridesim.dispatch.pooling.routes import KINDS, Route
from ridesim.dispatch.requests import Batch
from ridesim.jit.compiler import our_compiler
from ridesim.jit.structs import address_of, layout_of
from ridesim.model.logs import Action

_MOST_BRANCHES = 200  # of the integer program, in one batch


@dataclass
class PoolBatch(BuiltIn):
    """Serves as many gathered riders as it can, in groups, with the least driving.

    Its effort is counted and not timed, so a seed repeats.

    Attributes:
        batch_seconds: The time between batches.
        cars_per_rider: How many of a rider's cheapest cars are considered.
        riders_per_car: How many of a car's cheapest riders are considered.
        route_steps: How far the search for one group's best order of stops may go.
    """

    batch_seconds: BatchSeconds = 10.0
    cars_per_rider: Annotated[int, Field(ge=1)] = 8
    riders_per_car: Annotated[int, Field(ge=1, le=12)] = 5
    route_steps: Annotated[int, Field(ge=1, le=10**9)] = 2000

    pools = True

    def start(self, briefing: Briefing) -> None:
        """Keep the cars' stops."""
        self._pool = briefing.cars.pool()

    def match(self, requests: Batch, idle_cars: Sequence[int]) -> Sequence[Route]:
        """List what each car could do, and choose among all that."""
        structs = {"pool_at": layout_of(self._pool)}
        signature = "(i8, i8[::1], i8, i8, i8)"
        limits = self.cars_per_rider, self.riders_per_car, self.route_steps
        search = our_compiler().entry(feasible_groups, signature, structs)
        groups = search(address_of(self._pool), np.array(requests.id), *limits)
        firsts = np.searchsorted(groups.group, np.arange(len(groups.car) + 1)).tolist()
        routes = []
        for group in _best_groups(groups).tolist():
            own = slice(firsts[group], firsts[group + 1])
            kinds = (KINDS[each] for each in groups.action[own].tolist())
            stops = list(zip(groups.rider[own].tolist(), kinds, strict=True))
            routes.append(Route(int(groups.car[group]), stops))
        return routes


def _best_groups(groups: Groups) -> Ints:
    """The groups that share no car and no rider. One more rider outweighs all the driving."""
    from scipy import sparse
    from scipy.optimize import LinearConstraint, milp

    if not (count := len(groups.car)):
        return groups.car
    joins = (groups.is_new > 0) & (groups.action == Action.PICKUP)
    cars, riders = (
        np.unique(ids, return_inverse=True)[1] for ids in (groups.car, groups.rider[joins])
    )
    cells = (
        np.append(cars, cars.max() + 1 + riders),
        np.append(np.arange(count), groups.group[joins]),
    )
    uses = sparse.csc_array((np.ones(len(cells[0])), tuple(c.astype(np.int32) for c in cells)))
    dearest = np.zeros(riders.max() + 1)
    np.maximum.at(dearest, riders, np.abs(groups.added_s)[groups.group[joins]])
    cost = groups.added_s - (1 + 2 * dearest.sum()) * np.bincount(groups.group[joins])
    problem = {"c": cost, "constraints": LinearConstraint(uses, ub=1), "bounds": (0, 1)}
    # The answer is nearly always whole without asking, which is several times as quick.
    taken = milp(**problem, options={"presolve": False}).x
    if (np.abs(taken - np.round(taken)) > 1e-6).any():
        options = {"node_limit": _MOST_BRANCHES, "mip_rel_gap": 0}
        whole = milp(**problem, integrality=1, options=options).x
        taken = taken if whole is None else whole
    return np.flatnonzero(taken > 0.5 + 1e-6)
