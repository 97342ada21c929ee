"""The ranges over which `size --sensitivity` moves each assumption."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from ridesim.files.settings import Settings, as_list

Factors = Annotated[list[Annotated[float, Field(ge=0.01, le=100)]], BeforeValidator(as_list)]
Times = Annotated[list[Annotated[float, Field(ge=0, le=3600)]], BeforeValidator(as_list)]


class Sensitivity(Settings):
    """The values to try, one at a time. None stands for some around the scenario's own.

    Attributes:
        demand: Times the scenario's.
        traffic: Likewise.
    """

    demand: Factors = [0.85, 1.15]
    traffic: Factors = [0.85, 1.15]
    response_seconds: Times | None = None
    patience_seconds: Times | None = None
