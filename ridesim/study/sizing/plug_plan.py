"""Where so many plugs should go, given where cars would charge if every site had enough."""

import numpy as np

from ridesim.common.arrays import Floats, Ints, sum_by
from ridesim.model.clock import HOUR
from ridesim.model.levers.charging import ChargingTerms
from ridesim.scenario.placement import apportioned

_NO_WAY_S = 1e6


class PlugPlanner:
    """Opens sites one by one, each where it saves most time (a greedy p-median).

    Args:
        terms: The sites, and the drives to them.
        kwh: What cars charged at each, with plugs to spare.
    """

    def __init__(self, terms: ChargingTerms, kwh: Floats) -> None:
        self._count = len(kwh)
        self._used = np.flatnonzero(kwh > 0) if kwh.any() else np.arange(len(kwh))
        self._kwh = kwh[self._used] + 1e-9
        sites = terms.stations.iloc[self._used]
        self._kw = sites["kw"].to_numpy()
        drive_s = terms.seconds[:, sites["place"].to_numpy()[:, None], self._used].mean(axis=0)
        charge_s = (terms.battery.target - terms.battery.low) / self._kw * HOUR
        self._visit_s = np.minimum(drive_s, _NO_WAY_S) + charge_s  # [from, to]
        self._opened = list[int]()

    @property
    def plug_hours(self) -> float:
        """How long the cars were plugged in, at full power."""
        return float((self._kwh / self._kw).sum())

    def plugs(self, count: int) -> tuple[int, ...]:
        """Those of each site. As many sites are opened as would get one in proportion to use."""
        in_proportion = apportioned(self._kwh / self._kw, count)
        sites = self._first_sites(int(np.count_nonzero(in_proportion)))
        nearest = self._visit_s[:, sites].argmin(axis=1)
        hours = sum_by(nearest, self._kwh, len(sites)) / self._kw[sites]
        beyond_one = np.maximum(hours / hours.sum() * count - 1, 0) + 1e-9
        plugs = np.zeros(self._count, np.int64)
        plugs[self._used[sites]] = 1 + apportioned(beyond_one, count - len(sites))
        return tuple(plugs.tolist())

    def _first_sites(self, count: int) -> Ints:
        while len(self._opened) < count:
            so_far_s = self._visit_s[:, self._opened].min(axis=1, initial=np.inf)
            total_s = self._kwh @ np.minimum(self._visit_s, so_far_s[:, None])
            total_s[self._opened] = np.inf
            self._opened.append(int(total_s.argmin()))
        return np.array(self._opened[:count])
