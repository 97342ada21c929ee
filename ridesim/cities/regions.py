"""Merge zones into coarser regions."""

from pathlib import Path

import numpy as np
import pandas as pd

from ridesim.common.errors import InputError, listed
from ridesim.common.progress import log
from ridesim.files.whole_table import WholeTable
from ridesim.geo.shapes import Shapes
from ridesim.model.zones import ZoneIndex


def by_table(shapes: Shapes, everywhere: Shapes, path: Path) -> dict[str, str]:
    """Each zone's region, from a table with the columns `zone` and `region`."""
    table = WholeTable(path, ("zone", "region"))
    positions = table.zones("zone", ZoneIndex(everywhere.zones))
    regions = table.texts("region")
    table.require_unique(positions, "zone")
    table.require(regions != "", "region", "must be given")
    listed_zones = dict(zip(everywhere.zones.index[positions], regions, strict=True))
    if missing := [zone for zone in shapes.zones.index if zone not in listed_zones]:
        if len(missing) == len(shapes.zones):
            raise InputError(f"{path} lists none of the chosen zones. Check --borough.")
        log.warning("Left out, since %s gives them no region: zones %s.", path, listed(missing))
    return {zone: listed_zones[zone] for zone in shapes.zones.index if zone in listed_zones}


def by_count(shapes: Shapes, count: int, border_metres: float) -> dict[str, str]:
    """Each zone's region, R1 to R`count`.

    The smallest region joins the neighbour with which it is most compact (Ward's criterion),
    until few enough are left. One with no neighbour joins across the gap.
    """
    zones = len(shapes.zones)
    if not 1 <= count <= zones:
        raise InputError(f"{zones} zones cannot make {count} regions. Ask for 1 to {zones}.")
    area = shapes.metric.area.to_numpy(copy=True)
    centre = shapes.centres.get_coordinates().to_numpy(copy=True)
    borders = shapes.borders(border_metres)
    region = np.arange(zones)
    for _ in range(zones - count):
        alive = np.unique(region)
        small = alive[area[alive].argmin()]
        others = alive[alive != small]
        others = others[borders[small, others]] if borders[small, others].any() else others
        apart = np.square(centre[others] - centre[small]).sum(axis=1)
        host = others[(apart * area[others] / (area[others] + area[small])).argmin()]
        centre[host] = np.average(centre[[host, small]], axis=0, weights=area[[host, small]])
        area[host] += area[small]
        borders[host] = borders[:, host] = borders[host] | borders[small]
        region[region == small] = host
    numbers = pd.factorize(region)[0] + 1
    return {zone: f"R{n}" for zone, n in zip(shapes.zones.index, numbers, strict=True)}
