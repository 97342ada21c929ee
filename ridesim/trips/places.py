"""From what a trip file says of a place to a zone's position."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa

from ridesim.files.cells import is_empty, labels
from ridesim.model.arrays import Floats, Ints
from ridesim.model.zones import ZoneIndex

if TYPE_CHECKING:
    from ridesim.geo.shapes import Shapes

# Where a trip's two ends fail differently, the lower number is the reason given.
MISSING, UNKNOWN, OFF_THE_MAP, ELSEWHERE = -4, -3, -2, -1

_TLC_UNKNOWN = ("264", "265")


class Places:
    """The zones that trips are kept in: a city's, a shape file's, or else any that are named.

    Attributes:
        zones: The zone ids by position. Without a city or shapes it grows as files are read.
    """

    def __init__(
        self,
        zones: pd.DataFrame | None,
        shapes: "Shapes | None",
        members: Mapping[str, str] | None = None,
    ) -> None:
        self.shapes = shapes
        if zones is None and shapes is not None:
            zones = shapes.zones
        self.zones: list[str] = [] if zones is None else list(zones.index)
        self._index = None if zones is None else ZoneIndex(zones, members)
        self._on_map = None if shapes is None else ZoneIndex(shapes.zones)
        self._met: dict[str, int] = {}

    def of_labels(self, cells: pa.Array, tlc: bool) -> Ints:
        """The position of each named zone, or a negative reason."""
        codes, texts = labels(cells)
        return np.array([self._position(text, tlc) for text in texts], np.int32)[codes]

    def of_points(self, lon: Floats, lat: Floats) -> Ints:
        """The position of the zone that holds each point, or a negative reason."""
        assert self.shapes is not None
        by_shape = [self._position(zone, tlc=False) for zone in self.shapes.zones.index]
        found = np.array([*by_shape, OFF_THE_MAP], np.int32)[self.shapes.locate(lon, lat)]
        return np.where(np.isnan(lon + lat) | ((lon == 0) & (lat == 0)), MISSING, found)

    def _position(self, label: str, tlc: bool) -> int:
        if self._index and (at := self._index.find(label)) is not None:
            return at
        if is_empty(label):
            return MISSING
        if tlc and label in _TLC_UNKNOWN:
            return UNKNOWN
        if self._index is None:
            if label not in self._met:
                self._met[label] = len(self.zones)
                self.zones.append(label)
            return self._met[label]
        if self.shapes is None or self._on_map is None:
            return ELSEWHERE
        if (shape := self._on_map.find(label)) is None:
            return UNKNOWN
        at = self._index.find(self.shapes.zones.index[shape])
        return ELSEWHERE if at is None else at
