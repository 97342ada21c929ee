"""The memory taken to read a city's streets from a made-up extract of a state.

It needs `pip install osmium`. Run `python -m benchmarks.extract [SIDE]`, for SIDE² nodes.
"""

import resource
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import shapely

from ridesim.files.writing import scratch_folder
from ridesim.networks.area import Area
from ridesim.networks.links import Source
from ridesim.networks.read import read_network

_STEP = 0.0005  # degrees between nodes
_BLOCK = 5  # nodes between streets
_CITY = shapely.box(9.7, 49.802, 10.3, 50.198)


def _grid(side: int) -> Iterator[str]:
    """As OPL. The nodes are uneven, since GDAL refuses a file that packs too well."""
    lons = 9.2 + np.arange(side) * _STEP + np.random.default_rng(0).uniform(0, 1e-4, side)
    columns = [f" x{lon:.7f} y" for lon in lons]
    for row in range(side):
        lat = f"{49.2 + row * _STEP:.4f}\n"
        yield "".join(f"n{row * side + at + 1}{x}{lat}" for at, x in enumerate(columns))
    way = 0
    for street in range(0, side, _BLOCK):
        kind = "residential" if street % (10 * _BLOCK) else "primary"
        for start in range(0, side - 2 * _BLOCK, 2 * _BLOCK):
            along = np.arange(start, start + 2 * _BLOCK + 1)
            for nodes in street * side + along + 1, along * side + street + 1:
                way += 1
                refs = ",".join(f"n{node}" for node in nodes.tolist())
                yield f"w{way} Thighway={kind},name=S{street} N{refs}\n"


def _write(path: Path, side: int) -> None:
    import osmium

    text = path.with_name("state.opl")
    with text.open("w", encoding="ascii") as file:
        file.writelines(_grid(side))
    with osmium.SimpleWriter(path) as writer:
        osmium.apply(text, writer)
    text.unlink()


def main(side: int = 5000) -> None:
    """Write the extract in another process, and read it in this one."""
    with scratch_folder() as folder:
        path = folder / "state.osm.pbf"
        with ProcessPoolExecutor(1) as pool:
            pool.submit(_write, path, side).result()
        network = read_network(Source(path, Area(np.array([_CITY]))))
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{side**2:,} nodes, {len(network.streets):,} junctions kept, {peak_mb:,.0f} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
