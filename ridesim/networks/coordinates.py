"""The coordinate system of a file of streets."""

from typing import Any

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from ridesim.common.errors import InputError
from ridesim.geo.shape_files import LON_LAT
from ridesim.networks.links import Source


def known_system(name: Any) -> Any:
    """The coordinate system of some name or EPSG code; None if there is none on the Earth."""
    try:
        system = pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError:
        return None
    return system if system.is_geographic or system.is_projected else None


def in_degrees(shapes: Any, stated: Any, source: Source) -> Any:
    """An array of shapes in longitude and latitude. The key `crs` overrules the file."""
    system = known_system(source.crs or stated) or known_system(LON_LAT)
    points = shapely.get_coordinates(shapes)
    if not np.isfinite(points).all():
        raise InputError(f"{source.path} has coordinates that are not numbers. Mend them.")
    if system.is_geographic and (np.abs(points) > [180, 90]).any():
        x, y = points[np.abs(points).sum(axis=1).argmax()]
        raise InputError(
            f"{source.path} has coordinates like {x:.7g}, {y:.7g}, which are not longitude and "
            f"latitude. Name their system{_guess(shapes, source)}"
        )
    moved = to_degrees(shapes, system)
    if not (np.abs(shapely.get_coordinates(moved)) <= [180, 90]).all():
        raise InputError(
            f"The coordinates of {source.path} cannot be in {system.name}. "
            f"Name their system{_guess(shapes, source)}"
        )
    return moved


def box_in(stated: Any, source: Source) -> tuple[float, ...] | None:
    """The box to read, in a file's own coordinates; None if it must be read whole."""
    system = known_system(source.crs or stated)
    if source.area is None or system is None:
        return None
    transformer = pyproj.Transformer.from_crs(LON_LAT, system, always_xy=True)
    box = transformer.transform_bounds(*source.area.box)
    return box if np.isfinite(box).all() and box[0] < box[2] else None


def to_degrees(shapes: Any, system: Any) -> Any:
    """Shapes in longitude and latitude, unchecked."""
    return gpd.GeoSeries(shapes, crs=system).to_crs(LON_LAT).to_numpy()


def _guess(shapes: Any, source: Source) -> str:
    """Most models are in the UTM zone of their city."""
    if source.area:
        utm = gpd.GeoSeries(source.area.zones, crs=LON_LAT).estimate_utm_crs()
        if source.area.touches(to_degrees(shapes[:: len(shapes) // 1000 + 1], utm)).any():
            return f". {utm.name} puts them in the zones: --set crs={utm.to_string()}."
    return ", as in --set crs=EPSG:25833."
