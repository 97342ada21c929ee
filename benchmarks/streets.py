"""Whether streets help: fit Manhattan to some of a day's trips, and predict the others' times."""

import logging
from collections.abc import Iterator

import numpy as np

import ridesim
from benchmarks import tools

_THIN = 5  # trips of a pair


def main() -> None:
    """Print the mean absolute errors."""
    if tools.has_data():
        logging.getLogger("ridesim").setLevel(logging.ERROR)
        header = ["fitted to", "all trips: straight", "streets", "thin pairs: straight", "streets"]
        tools.table(header, _rows())


def _rows() -> Iterator[list[str]]:
    trips = ridesim.read_trips(tools.DAY, zones=tools.ZONES, city="manhattan").table
    draw = np.random.default_rng(0).random(len(trips))
    origin, destination = (trips[end].cat.codes.to_numpy(int) for end in ("origin", "destination"))
    clock_s, pair = trips["time"].dt.hour.to_numpy() * 3600.0, origin * 1000 + destination
    for share in 0.01, 0.1, 0.5:
        errors, seen = [], draw < share
        for streets in None, tools.STREETS:
            city = ridesim.build_city(
                trips[seen], zones=tools.ZONES, borough="Manhattan", without=194, streets=streets
            )
            predicted = city.trip_seconds.lookup(clock_s, origin, destination)
            errors.append(np.abs(predicted - trips["seconds"].to_numpy()))
        thin = np.bincount(pair[seen], minlength=pair.max() + 1)[pair] < _THIN
        means = (error[rows].mean() for rows in (~seen, ~seen & thin) for error in errors)
        yield [f"{share:.0%}", *(f"{mean:.1f} s" for mean in means)]
