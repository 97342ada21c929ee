"""Where a car may drive, and where it may stop, by whatever a file says of its links."""

import re
from enum import StrEnum
from typing import Any

import numpy as np

from ridesim.common.arrays import Bools, Floats
from ridesim.files.table import plain
from ridesim.networks.links import Tags


class Closed(StrEnum):
    """Why a link is left out."""

    PATH = "footways, cycleways and paths"
    TRACK = "tracks"
    SERVICE = "service roads"
    PRIVATE = "private or closed ways"
    OTHER_MODES = "links for other modes"
    NO_STREET = "other lines"


_SIDE_STREETS = {"residential", "living_street"}
_ROADS = {
    *("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "road"),
    *_SIDE_STREETS,
}
_OTHER_ROADS = {"arterial", "collector", "local", "street", "major", "minor", "alley"}
_MOTORWAYS = {
    "motorway",
    "freeway",
    "freeways",
    "interstate",
    "expressway",
    "ramp",
    "on_ramp",
    "off_ramp",
}
_CLOSED_KINDS = {
    **dict.fromkeys(
        (
            *("footway", "footpath", "sidewalk", "crosswalk", "walkway", "pedestrian", "steps"),
            *("path", "trail", "cycleway", "bikeway", "bridleway", "corridor", "platform"),
            "elevator",
        ),
        Closed.PATH,
    ),
    "track": Closed.TRACK,
    **dict.fromkeys(("service", "driveway", "parking_aisle"), Closed.SERVICE),
    **dict.fromkeys(("private", "construction", "proposed", "abandoned"), Closed.PRIVATE),
    **dict.fromkeys(
        (
            "busway",
            "bus_guideway",
            "rail",
            "railway",
            "railroad",
            "tram",
            "subway",
            "ferry",
            "standard_gauge",
        ),
        Closed.OTHER_MODES,
    ),
    "centroid_connector": Closed.NO_STREET,
}
_NAME_ENDINGS = (
    "st",
    "ave",
    "avenue",
    "dr",
    "drive",
    "rd",
    "ln",
    "ct",
    "court",
    "blvd",
    "lane",
    "way",
    "place",
)
_NO_ACCESS = {
    *("no", "private", "agricultural", "forestry", "delivery", "emergency", "military", "permit"),
    *("bus", "psv"),
}
_CAR_MODES = {
    *("car", "cars", "auto", "automobile", "sov", "hov", "hov2", "hov3", "taxi", "drt", "av"),
    *("all", "drive", "vehicle", "motor_vehicle", "c", "a"),
}
_OTHER_MODES = {"walk", "foot", "bike", "bicycle", "bus", "pt", "rail", "train", "tram", "truck"}
# New York's CSCL and LION, and the US Census's TIGER.
_CLOSED_CODES = {
    "rw_type": {
        **dict.fromkeys(("5", "6", "7"), Closed.PATH),
        "8": Closed.SERVICE,
        "12": Closed.NO_STREET,
        "14": Closed.OTHER_MODES,
    },
    "feature_type": {
        **dict.fromkeys(("2", "3", "5", "7", "8", "9"), Closed.NO_STREET),
        **dict.fromkeys(("1", "f"), Closed.OTHER_MODES),
        "6": Closed.PRIVATE,
        "w": Closed.PATH,
    },
    "mtfcc": {
        **dict.fromkeys(("s1710", "s1720", "s1820", "s1830"), Closed.PATH),
        **dict.fromkeys(("s1740", "s1750"), Closed.PRIVATE),
        "s1500": Closed.TRACK,
        "s1780": Closed.SERVICE,
        "s2000": Closed.NO_STREET,
    },
}
_MOTORWAY_KMH = 115  # a link of no stated kind that is faster is taken for one


def why_closed(tags: Tags) -> Any:
    """For each link, the `Closed` that keeps cars off it; None if it is open."""
    # A raw extract has rivers too. A column `fclass` may as well be a city's functional class.
    is_fclass = plain(str(tags.columns.get("highway"))) == "fclass"
    needs_class = is_from_osm(tags) and "modes" not in tags and not is_fclass
    has_kinds = _has_kinds(tags)
    verdicts: list[Any] = [
        tags.map("highway", _closed_highway if needs_class else _closed_kind),
        tags.map("kind", lambda text: _closed_kind(_with_its_words(text)) if has_kinds else None),
        tags.map("modes", _closed_modes if _has_mode_words(tags) else _closed_letters),
        *(tags.map(tag, codes.get) for tag, codes in _CLOSED_CODES.items()),
        tags.map("mtfcc", lambda code: None if code[:1] in ("", "s") else Closed.NO_STREET),
        tags.map("area", {"yes": Closed.NO_STREET}.get),
        [Closed.PRIVATE if is_barred else None for is_barred in _is_barred(tags)],
    ]
    found = verdicts[0]
    for verdict in verdicts[1:]:
        found = np.where(found.astype(bool), found, np.array(verdict, object))
    return found


def may_stop(tags: Tags, stated_kmh: Floats) -> Bools:
    """Not on a motorway or its ramps, nor in a tunnel."""
    kind = kinds(tags)
    return ~(
        tags.map("highway", _is_motorway, bool)
        | tags.map("kind", lambda text: _is_motorway(_with_its_words(text)), bool)
        | tags.among("motorroad", "yes")
        | tags.among("tunnel", "yes", "t", "true")
        | tags.among("rw_type", "2", "4", "9")
        | tags.among("nonped", "v")  # New York's roads for vehicles only, as on a bridge
        | tags.among("mtfcc", "s1100", "s1630")
        | (((kind == "") | np.char.isdigit(kind.astype(str))) & (stated_kmh > _MOTORWAY_KMH))
    )


def kinds(tags: Tags) -> Any:
    """Each link's class of road, in the file's own words."""
    tag = next((tag for tag in ("highway", "rw_type", "mtfcc") if tag in tags), "kind")
    return tags.map(tag, lambda text: [*_words(text), ""][0])


def unknown_classes(tags: Tags) -> list[str] | None:
    """The classes of road that say nothing of who may drive or stop; None if it has no classes."""
    if "rw_type" in tags or "mtfcc" in tags:
        return []
    tag = "highway" if "highway" in tags else "kind"
    if tag not in tags or (tag == "kind" and not _has_kinds(tags)):
        return None
    known = _ROADS | _OTHER_ROADS | _MOTORWAYS | _CLOSED_KINDS.keys()
    texts = filter(None, dict.fromkeys(tags.texts(tag)))
    return [text for text in texts if not known & _classes(_with_its_words(text))]


def is_side_street(tags: Tags) -> Bools:
    """Which links carry no through traffic."""
    return tags.map("highway", lambda text: text in _SIDE_STREETS, bool)


def is_from_osm(tags: Tags) -> bool:
    """Whether `highway` holds OpenStreetMap's classes, and not a road's number, say."""
    known = _ROADS | _CLOSED_KINDS.keys()
    is_known = tags.map("highway", lambda text: bool(known & _classes(text)), bool)
    return bool(is_known.sum() > (~tags.among("highway", "")).sum() / 2)


def _has_kinds(tags: Tags) -> bool:
    """Whether `kind` holds classes of road. It may hold the last words of names, like Trail."""
    return not tags.among("kind", *_NAME_ENDINGS).any()


def _words(text: str) -> list[str]:
    """The values in a cell. osmnx writes a list where it has joined ways that differ."""
    return [re.sub("[ -]", "_", word.strip()) for word in re.findall(r"\w[\w -]*", text)]


def _classes(text: str) -> set[str]:
    return {re.sub(r"_link$|_grade\d$|^highway_", "", word) for word in _words(text)} - {"highway"}


def _with_its_words(text: str) -> str:
    """A class of road in a city's own words, and each of those: a `Bike Trail` is a trail."""
    words = re.findall("[a-z]+", text)
    return text if "non" in words else ", ".join([text, *words])


def _is_motorway(text: str) -> bool:
    return bool(_classes(text) & _MOTORWAYS)


def _closed_kind(text: str) -> Closed | None:
    classes = _classes(text)
    if (classes - {"road"}) & _ROADS:  # a street that is in part a service road can still be driven
        classes -= {"service"}
    return next((_CLOSED_KINDS[each] for each in sorted(classes) if each in _CLOSED_KINDS), None)


def _closed_highway(text: str) -> Closed | None:
    is_road = _classes(text) & (_ROADS | _MOTORWAYS)
    return _closed_kind(text) or (None if is_road else Closed.NO_STREET)


def _has_mode_words(tags: Tags) -> bool:
    """Whether modes are spelled out. Some planning models give each a letter, as in `cbw`."""
    words = set(re.findall(r"[a-z]\w+", " ".join(set(tags.texts("modes")))))
    return bool(words & (_CAR_MODES | _OTHER_MODES)) or any("_" in word for word in words)


def _closed_letters(text: str) -> Closed | None:
    return _closed_modes(" ".join(text))


def _closed_modes(text: str) -> Closed | None:
    modes = set(re.findall(r"[a-z]\w*", text))
    is_open = not modes or modes & _CAR_MODES or any(mode.startswith("car_") for mode in modes)
    return None if is_open else Closed.OTHER_MODES


def _is_barred(tags: Tags) -> Bools:
    """Of OpenStreetMap's tags of access, the narrowest that is given decides."""
    barred = tags.among("oneway", "reversible")
    said = np.zeros(len(barred), bool)
    for tag in "motorcar", "motor_vehicle", "vehicle", "access":
        barred |= ~said & tags.map(tag, _bars, bool)
        said |= ~tags.among(tag, "")
    if "rw_type" in tags:  # New York's streets that are planned, or were never built
        barred |= tags.among("status", "1", "3", "4", "5", "9")
    return barred


def _bars(text: str) -> bool:
    """Whether an access tag bars cars: if any way of a list does, and if all of `a;b` do."""
    parts = [set(_words(part)) for part in text.split(",")]
    return any(uses and uses <= _NO_ACCESS for uses in parts)
