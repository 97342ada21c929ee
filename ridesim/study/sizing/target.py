"""What a fleet is asked to do, and how near its runs come."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ridesim.common.arrays import Floats
from ridesim.results.study import share_name
from ridesim.scenario.experiment import Experiment
from ridesim.study.tables import Group, RunTables

# A tenth quantile is this many times as unsure as a mean, if days vary normally.
_QUANTILE_ERROR = 1.7


class Margin(NamedTuple):
    """How far above a target some runs are, with the ends of its interval. Below 0 is a miss."""

    mean: float
    low: float = math.nan
    high: float = math.nan


class Standing(NamedTuple):
    """How a fleet did.

    Attributes:
        service: Its margin on the share of requests alone.
        whole: Its least margin on any part of the target.
        share: That share.
        shortfall: Its `wait_s`, or its worst `zone` and `zone_share`: whichever does worse.
    """

    service: Margin
    whole: Margin
    share: float
    shortfall: Mapping[str, Any] = {}


def standing(experiment: Experiment, tables: RunTables, group: Group) -> Standing:
    """Hold a group's runs against the scenario's target."""
    scenario = experiment.scenario
    runs = tables.replications(group)
    serve = scenario.serve or 0
    wait = scenario.wait
    name = share_name(scenario.within)

    def margin(each: Floats) -> Margin:
        """Of the mean; or of the worst day that must meet the target."""
        found = tables.summary(pd.DataFrame({"it": each}), clipped=False)
        mean = found["it"]
        reach = found["it_high"] - found["it"]
        if scenario.on_days:
            needed = math.ceil(scenario.on_days * len(each) - 1e-9)
            mean = np.sort(np.nan_to_num(each, nan=-1))[-needed]
            reach = reach * _QUANTILE_ERROR
        return Margin(-1.0 if math.isnan(mean) else mean, mean - reach, mean + reach)

    shares = runs[name].to_numpy() - serve
    service = margin(shares)
    others = list[tuple[Margin, dict[str, Any]]]()
    if wait is not None:
        # A hair of slack, or a mean of equal waits could miss its own value by rounding.
        waits = (wait + 1e-9 - runs["mean_wait_s"].to_numpy()) / max(wait, 1)
        wait_s = wait - margin(waits).mean * max(wait, 1)
        on_the_same_days = np.minimum(waits, shares) if scenario.on_days else waits
        others.append((margin(on_the_same_days), {"wait_s": wait_s}))
    if scenario.zone_floor and len(zones := floored_zones(experiment, tables, group)):
        worst = zones.loc[zones[name].idxmin()]
        ends = (worst[name + end] - scenario.zone_floor for end in ("", "_low", "_high"))
        called = f"{worst['zone']} {worst.get('name', '')}".strip()
        others.append((Margin(*ends), {"zone": called, "zone_share": worst[name]}))
    whole = Margin(*np.fmin.reduce([service, *(each for each, _ in others)]))
    shortfall = min(others, key=lambda each: each[0].mean)[1] if others else {}
    return Standing(service, whole, max(service.mean + serve, 0), shortfall)


def floored_zones(experiment: Experiment, tables: RunTables, group: Group) -> pd.DataFrame:
    """The rows of the zones that have enough riders, over all days, for a share to mean much."""
    zones = tables.detail(group, "by_zone")
    riders = zones["requests"] * experiment.replications.days
    return zones[riders >= experiment.scenario.zone_floor_riders - 1e-9]
