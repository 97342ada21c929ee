"""A station as a scenario holds it, and a list of them that was read from a file."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from ridesim.common import limits
from ridesim.dispatch.built_in import Positive
from ridesim.files.settings import Settings
from ridesim.scenario.zone_names import ZoneName

# For plugs that are known only by type. Fast chargers run from 50 to 350 kW, so 50 is cautious.
USUAL_KW = {"level_1": 1.9, "level_2": 7.2, "dcfc": 50.0}

PlugType = Annotated[ZoneName, AfterValidator(str.casefold)]


class Station(Settings):
    """Some plugs of one power: in a zone, in each zone of a borough, or at a point."""

    zone: ZoneName | None = None
    lon: Annotated[float, Field(ge=-180, le=180)] | None = None
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    plugs: Annotated[int, Field(ge=1, le=limits.CARS)] | None = None
    kw: Positive | None = None
    type: PlugType | None = None
    name: ZoneName | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.zone is None and not self.has_point:
            raise ValueError("each station needs a zone, or a lon and a lat.")
        if self.kw is None and not self.type:
            raise ValueError("each station needs a kw, or a type of plug.")
        return self

    @property
    def has_point(self) -> bool:
        """Whether it has both coordinates."""
        return self.lon is not None and self.lat is not None


class StationFile(list[Station]):
    """Stations that know where they came from. A saved scenario holds them as a plain list.

    Attributes:
        name: What messages call the file.
        rows: The row of each station. A row with several types of plug gives a station for each.
        notes: What was left out or taken for granted in reading it.
    """

    def __init__(
        self, stations: Iterable[Station], name: str, rows: list[int], notes: list[str]
    ) -> None:
        super().__init__(stations)
        self.name = name
        self.rows = rows
        self.notes = notes
