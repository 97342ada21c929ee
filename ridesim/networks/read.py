"""The steps from a file to `Streets`: read, clip, keep what cars may use, and make junctions."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ridesim.common import limits
from ridesim.common.arrays import Bools
from ridesim.common.errors import InputError, listed
from ridesim.common.progress import progress
from ridesim.files.text import existing
from ridesim.model.streets import Streets
from ridesim.networks import access, junctions, speeds
from ridesim.networks.access import Closed
from ridesim.networks.area import DETOUR_KM
from ridesim.networks.directions import Way, ways
from ridesim.networks.formats import read_links
from ridesim.networks.junctions import Roads
from ridesim.networks.links import Links, Rows, Source, has_twin


@dataclass(frozen=True)
class Account:
    """What was read of the streets around the zones. One that runs both ways counts once.

    Attributes:
        km: Of the streets that cars may use.
        no_stopping_km: Of the motorways and tunnels among them.
        unknown_speed_km: Of those among them that have no speed in the file.
        unknown_classes: The classes of road among them that are not known; None if the file
            gives no classes.
        unitless_speeds: The column of speeds, if its unit had to be assumed.
    """

    km: float
    one_way_km: float
    no_stopping_km: float
    unknown_speed_km: float
    left_out_km: dict[Closed, float]
    unknown_classes: list[str] | None
    unitless_speeds: str | None

    def in_words(self, file: str) -> str:
        """For the person who is building a city."""
        facts = [f"{self.one_way_km / self.km:.0%} one-way"]
        if self.no_stopping_km:
            facts.append(f"{_km(self.no_stopping_km)} with no stopping")
        if round(self.unknown_speed_km / self.km, 2):
            facts.append(f"{self.unknown_speed_km / self.km:.0%} of unknown speed")
        sentence = f"{file}: {_km(self.km)} of streets, {', '.join(facts)}."
        if self.left_out_km:
            sentence += f" Left out: {self.left_out_in_words()}."
        if self.unknown_classes:
            sentence += f" Taken for ordinary streets: the classes {listed(self.unknown_classes)}."
        elif self.unknown_classes is None:
            sentence += " It gives no class of road, so paths and motorways may count as streets."
        if self.unitless_speeds:
            sentence += (
                f" Speeds in {self.unitless_speeds!r} are taken as km an hour; for miles, rename "
                "it speed_mph."
            )
        return sentence

    def left_out_in_words(self) -> str:
        """Each reason, the longest first."""
        reasons = sorted(self.left_out_km.items(), key=lambda each: -each[1])
        return "; ".join(f"{_km(km)} of {why}" for why, km in reasons)


def _km(km: float) -> str:
    return f"{km:,.0f} km" if km >= 10 else f"{km:.2g} km"


@dataclass(frozen=True, eq=False)
class Network:
    """The streets of a file, the roads that they were made of, and an account of the reading.

    Attributes:
        is_added: Which junctions are not the file's, but were added along long streets.
    """

    streets: Streets
    is_added: Bools
    roads: Roads
    account: Account


def file_of(streets: str | Path) -> Path:
    """The file that is named, or that of a place's streets, which are fetched."""
    path = Path(streets).expanduser()
    # A mistyped file name must not be sent off as the name of a place.
    if path.exists() or re.search(r"[/\\]|\.\w+$", str(streets)):
        return existing(path)
    from ridesim.download.fetch import fetch

    return fetch("streets", str(streets))


def read_network(source: Source) -> Network:
    """The streets that cars may use. They need not all connect."""
    progress(f"Reading {source.path.name}")
    links = _clipped(read_links(source), source)
    roads, account = _drivable(links, source)
    if not account.km:
        what = f", only {account.left_out_in_words()}" if account.left_out_km else ""
        raise InputError(f"{source.path} has no street for cars{what}. Give a file that has.")
    if links.rows is Rows.STREETS and roads.ends is None:
        roads = junctions.noded(junctions.joined(roads), may_be_cut=False)
    elif roads.ends is None:
        roads = junctions.noded(roads, may_be_cut=not access.is_from_osm(links.tags))
    streets, is_added = junctions.streets_from(roads, source.area)
    _check_size(streets, source)
    return Network(streets, is_added, roads, account)


def _clipped(links: Links, source: Source) -> Links:
    area = source.area
    if not len(links):
        where = f" within {DETOUR_KM} km of the zones" if area else ""
        raise InputError(f"{source.path} has no streets{where}. Check --streets.")
    if area is None:
        return links
    is_near = shapely.intersects(area.main_roads, links.lines)
    if not is_near.any():
        raise InputError(
            f"The streets of {source.path} are around {_middle(links.lines)}, and the zones around "
            f"{_middle(area.zones)}. Check --streets, that x and y are not swapped, and the key "
            "`crs`."
        )
    is_side_street = access.is_side_street(links.tags)
    is_wanted = is_near & (~is_side_street | shapely.intersects(area.side_streets, links.lines))
    return links.take(is_wanted if is_wanted.any() else is_near)


def _middle(shapes: object) -> str:
    lon, lat = np.median(shapely.get_coordinates(shapely.centroid(shapes)), axis=0)
    return f"lon {lon:.2f}, lat {lat:.2f}"


def _drivable(links: Links, source: Source) -> tuple[Roads, Account]:
    way = ways(links, source)
    closed = access.why_closed(links.tags)
    closed[(way == Way.NEITHER) & ~closed.astype(bool)] = Closed.PRIVATE
    is_open = ~closed.astype(bool)
    is_backward = way == Way.BACKWARD
    stated_kmh = np.where(is_open, speeds.stated_kmh(links), np.nan)
    ends = links.ends
    if ends is None and "from_level" in links.tags and "to_level" in links.tags:
        levels = links.tags.texts("from_level"), links.tags.texts("to_level")
        ends = junctions.ends_by_level(links.lines, *levels)
    # Where a two-way street has a row for each direction, each keeps its own time.
    is_two_way = is_open & (way == Way.BOTH)
    is_two_way[is_two_way] = ~has_twin(links.lines[is_two_way], same_shape=True)
    roads = Roads(
        lines=np.where(is_backward, shapely.reverse(links.lines), links.lines),
        km=links.km,
        kmh=speeds.filled_kmh(links, stated_kmh),
        is_two_way=is_two_way,
        may_stop=access.may_stop(links.tags, stated_kmh),
        name=np.asarray(links.tags.written("name"), object),
        ends=None if ends is None else np.where(is_backward[:, None], ends[:, ::-1], ends),
    )
    is_twin = np.zeros(len(links), bool)
    for rows in is_open, ~is_open:
        is_twin[rows] = has_twin(roads.lines[rows], same_shape=True)
    km = np.where(is_twin, links.km / 2, links.km)
    account = Account(
        km=km[is_open].sum(),
        one_way_km=km[is_open & ~roads.is_two_way & ~is_twin].sum(),
        no_stopping_km=km[is_open & ~roads.may_stop].sum(),
        unknown_speed_km=km[is_open & np.isnan(stated_kmh)].sum(),
        left_out_km={Closed(why): own.sum() for why, own in pd.Series(km).groupby(closed)},
        unknown_classes=access.unknown_classes(links.tags[is_open]),
        unitless_speeds=speeds.unitless_column(links),
    )
    return roads.take(is_open), account


def _check_size(streets: Streets, source: Source) -> None:
    """Those outside the zones do not count yet, since a city keeps few of them."""
    area = source.area
    count = area.touches(shapely.points(streets.lon, streets.lat)).sum() if area else len(streets)
    limits.check(count, limits.JUNCTIONS, f"junctions in {source.path}", limits.FEWER_JUNCTIONS)
