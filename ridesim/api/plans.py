"""The static plan of a scenario, as tables."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ridesim.common.arrays import ratio
from ridesim.common.errors import InputError, listed
from ridesim.common.progress import log, progress
from ridesim.files.writing import drafted, write_table
from ridesim.model.clock import format_clock
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.file import ScenarioSource, load_scenario
from ridesim.scenario.loader import Loader
from ridesim.study.explaining.notes import NO_FARES
from ridesim.wording.findings import worded
from ridesim.wording.formatter import Names


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The best steady flow of cars in each period of a window. Tables are keyed by its `start`.

    Attributes:
        payoff_per_hour: The mean over the window.
        fluid_fleet: The fewest cars with which every period's plan earns all that it can.
        fleet: The most cars that the plan may keep busy; None for no limit.
        periods: Each period's demand, service, payoff, cars and price of a car-minute.
        zones: Each zone's demand, service and price, which is high where cars pile up.
        rides: The share of requests to serve and their price, by `origin` and `destination`.
        pickups: The share of a `rider_zone`'s rides that takes its car from a `car_zone`.
        traps: The zones that cars can enter but never leave.
    """

    payoff_per_hour: float
    fluid_fleet: float
    fleet: int | None
    periods: pd.DataFrame
    zones: pd.DataFrame
    rides: pd.DataFrame
    pickups: pd.DataFrame
    traps: list[str]

    def __repr__(self) -> str:
        return self.periods.to_string(index=False, float_format="{:,.3f}".format)

    def _repr_html_(self) -> str:
        return self.periods.to_html(index=False, float_format="{:,.3f}".format)


def plan(scenario: ScenarioSource = None, *, out: str | Path | None = None, **keys: Any) -> Plan:
    """Work out the best steady flow of cars, with the fleet as a limit if one is given.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        out: A new folder to write the plan's tables to, as CSV.
        **keys: Scenario keys, which override the file's: `city`, `start`, `fleet` and so on.

    Returns:
        The plan for each period of the window.
    """
    loaded = load_scenario(scenario, keys)
    if out is not None and (Path(out).is_file() or any(Path(out).glob("*"))):
        raise InputError(
            f"{out} exists and is not empty. Choose another --out, or delete it first."
        )
    experiment = Experiment(loaded, Loader(), {})
    if experiment.rides_earn_one:
        log.warning("%s", worded(NO_FARES, Names()))
    fleets = experiment.fleets if "fleet" in loaded.model_fields_set else []
    if len(fleets) > 1 and keys.get("fleet") is not None:
        raise InputError(
            "A plan is for one fleet. Give --fleet once, or leave it out for no limit."
        )
    if len(fleets) > 1 or loaded.sweep or loaded.cases:
        log.warning("A plan is for one case, so lists of fleets, cases and sweeps are left aside.")
    fleet = fleets[0] if len(fleets) == 1 else None

    planner = experiment.planner
    zones = experiment.city.zones.index
    periods = list(planner.measured_hours)
    parts: list[list[pd.DataFrame]] = []
    for period in periods:
        progress("Planning", len(parts), len(periods))
        parts.append(_tables(experiment, period, fleet))
    if experiment.scenario.pooling:
        log.warning("The plan is for rides made alone, and takes no account of pooling.")
    if traps := list(zones[planner.traps()]):
        log.warning(
            "Cars can enter but never leave %s %s: no ride that they could serve leads back. "
            "The plan sends no car there, and `nearest` strands cars there.",
            "zones" if len(traps) > 1 else "zone",
            listed(traps, 12),
        )
    stacked = (pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True))
    tables = dict(zip(("periods", "zones", "rides", "pickups"), stacked, strict=True))
    if out is not None:
        with drafted(Path(out)) as draft:
            for name, table in tables.items():
                write_table(table, draft / f"{name}.csv")
    per_hour = planner.payoff(fleet) / experiment.window.hours
    return Plan(per_hour, planner.fluid_fleet(), fleet, **tables, traps=traps)


def _tables(experiment: Experiment, period: int, fleet: int | None) -> list[pd.DataFrame]:
    planner = experiment.planner
    zones = experiment.city.zones
    best = planner.plan(period, fleet)
    wanted = planner.city.demand().at(planner.starts_s[period])
    served = wanted * best.served_share
    ids = zones.index
    origin, destination = np.nonzero(wanted)
    price = planner.market(period).fare
    if willingness := planner.tariff.willingness:
        price = price * willingness.price_for(best.served_share[origin, destination])
    car_zone, rider_zone = np.nonzero(best.pickup_share > 1e-9)
    columns: list[dict[str, Any]] = [
        {
            "hours": [planner.measured_hours[period]],
            "requests_per_hour": wanted.sum(),
            "served_share": ratio(served.sum(), wanted.sum()),
            "payoff_per_hour": best.payoff_per_hour,
            "busy_cars": best.busy_cars,
            "fluid_fleet": planner.plan(period).busy_cars,
            "time_price": best.time_price,
        },
        {
            "zone": ids,
            **zones.filter(["name"]).to_dict("list"),
            "requests_per_hour": wanted.sum(axis=1),
            "served_share": ratio(served.sum(axis=1), wanted.sum(axis=1)),
            "zone_price": best.zone_prices,
        },
        {
            "origin": ids[origin],
            "destination": ids[destination],
            "requests_per_hour": wanted[origin, destination],
            "served_share": best.served_share[origin, destination],
            "price": price,
        },
        {
            "rider_zone": ids[rider_zone],
            "car_zone": ids[car_zone],
            "share": best.pickup_share[car_zone, rider_zone],
        },
    ]
    start = format_clock(planner.starts_s[period])
    return [pd.DataFrame({"start": start, **each}) for each in columns]
