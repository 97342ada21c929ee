"""The keys that say where a city's streets come from, and how to read them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator

from ridesim.common.progress import log
from ridesim.files.settings import Settings

if TYPE_CHECKING:
    from ridesim.geo.shapes import Shapes
    from ridesim.networks.read import Network


def _coordinate_system(name: Any) -> str:
    from ridesim.networks.coordinates import known_system

    if known_system(str(name)) is None:
        raise ValueError(f"{name!r} is not a coordinate system. Give a code like EPSG:25833.")
    return str(name)


class StreetKeys(Settings):
    """docs/guides/street-files.md describes each key."""

    streets: str | Path | None = None
    street_layer: str | None = None
    oneway_column: str | None = None
    crs: Annotated[str, BeforeValidator(_coordinate_system)] | None = None

    def network(self, shapes: "Shapes") -> "Network | None":
        """Read the streets around some zones, if any are named, and say what was read."""
        if self.streets is None:
            return None
        from ridesim.networks.area import Area
        from ridesim.networks.links import Source
        from ridesim.networks.read import file_of, read_network

        source = Source(
            path=file_of(self.streets),
            area=Area(shapes.zones.geometry.to_numpy()),
            crs=self.crs,
            layer=self.street_layer,
            oneway_column=self.oneway_column,
        )
        network = read_network(source)
        log.warning("%s", network.account.in_words(source.path.name))
        return network
