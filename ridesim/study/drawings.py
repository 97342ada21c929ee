"""What a study keeps only so that its report can draw it: outlines, streets, and clips of cars."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from ridesim.geo.route_tables import routes_of
from ridesim.metrics.leg_files import places_along
from ridesim.metrics.measure import Figures
from ridesim.model.routes import Routes
from ridesim.scenario.experiment import Experiment, Trial
from ridesim.scenario.keys.fleets import middle
from ridesim.study.tables import Group, RunTables

Item = TypeVar("Item")

# The report shows details of no more than these.
MOST_VARIANTS = 6
MOST_POLICIES = 4
_MOST_CLIPS = 12
_MOST_NUMBERS = 1_300_000  # in all the clips' drives, each of which takes under 3 bytes of the page


def some_of(items: Sequence[Item], most: int) -> list[Item]:
    """All of them, or so many at even steps from the first to the last."""
    return [items[at] for at in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def to_clip(
    experiments: Sequence[Experiment], groups: Sequence[Group], is_sizing: bool
) -> list[Group]:
    """Those of a study's answers whose cars the report plays back. They share their streets."""
    shown = some_of(range(len(experiments)), MOST_VARIANTS)
    digests = {at: streets.digest for at in shown if (streets := experiments[at].streets)}
    alike = [at for at, digest in digests.items() if digest == digests[min(digests)]]
    wanted = [
        group
        for group in groups
        if group.experiment in alike and group.policy < MOST_POLICIES
        if is_sizing or group.fleet == middle(experiments[group.experiment].fleets)
    ]
    return sorted(wanted, key=lambda group: group.policy)[:_MOST_CLIPS]


def drawings(
    experiments: Sequence[Experiment], tables: RunTables, clipped: Sequence[Group]
) -> dict[str, pd.DataFrame]:
    """The tables, by name; only those that the study has rows for."""
    outlines = {z: wkt for each in reversed(experiments) for z, wkt in each.city.outlines.items()}
    found = {"outlines": pd.DataFrame(outlines.items(), columns=["zone", "wkt"])}
    if clipped and (streets := experiments[clipped[0].experiment].streets):
        routes = routes_of(streets)
        clips = {group: tables.clips[group] for group in clipped}
        ends = np.unique(np.sort(routes.place_of[[streets.tail, streets.head]], axis=0), axis=1)
        parts = {
            "clips": {
                g: pd.DataFrame({n: c[n] for n in ("clock_s", "seconds")}) for g, c in clips.items()
            },
            "drives": {
                g: _drives(c, routes, _MOST_NUMBERS // len(clips)) for g, c in clips.items()
            },
            "riders": {g: _table(c, "riders") for g, c in clips.items()},
            "stations": {g: _stations(experiments[g.experiment], g.trial) for g in clips},
        }
        found["places"] = pd.DataFrame({"lon": routes.lon, "lat": routes.lat})
        found["streets"] = pd.DataFrame({"one": ends[0], "other": ends[1]})
        found |= {name: tables.stacked(part) for name, part in parts.items()}
    return {name: table for name, table in found.items() if len(table)}


def _table(clip: Figures, name: str) -> pd.DataFrame:
    return pd.DataFrame(
        {key.split()[1]: each for key, each in clip.items() if key.startswith(name)}
    )


def _drives(clip: Figures, routes: Routes, most_numbers: int) -> pd.DataFrame:
    """Each drive with the places on its way, for as many cars as there is room for."""
    drives = _table(clip, "drives")
    ends = (np.array(drives.pop(end), np.int64) for end in ("origin", "destination"))
    places, drive = places_along(routes.next_place, *ends)
    counts = np.bincount(drive)
    drives["path"] = np.split(places.astype(np.int16), np.cumsum(counts)[:-1])
    too_many = drives["car"][np.cumsum(counts + drives.shape[1]) > most_numbers]
    return drives[drives["car"] < too_many.min()] if len(too_many) else drives


def _stations(experiment: Experiment, trial: Trial) -> pd.DataFrame:
    terms = experiment.replications.charging
    places = terms.stations["place"].to_numpy() if terms else np.zeros(0, int)
    places = places[np.flatnonzero(trial.plugs)] if trial.plugs else places
    return pd.DataFrame({"place": np.unique(places)})
