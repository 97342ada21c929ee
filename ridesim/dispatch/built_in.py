"""What the built-in policies share: a base class, and the kinds of value that options take."""

from typing import Annotated

from pydantic import Field, PlainValidator

from ridesim.dispatch.cars import Cars
from ridesim.dispatch.interface import LONGEST_BATCH_S, SHORTEST_BATCH_S, Policy
from ridesim.dispatch.matching.congestion import Congestion, congestion_function

Finite = Annotated[float, Field(allow_inf_nan=False)]
BatchSeconds = Annotated[float, Field(ge=SHORTEST_BATCH_S, le=LONGEST_BATCH_S)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Share = Annotated[float, Field(gt=0, lt=1)]
CongestionOption = Annotated[Congestion | str, PlainValidator(congestion_function)]


class BuiltIn(Policy):
    """A dataclass whose fields are its options. `start` sets all its state afresh.

    `choose`, and all that it calls, is compiled, so it keeps to the Python that numba takes.

    Attributes:
        reads_demand: Whether it plans on the city's demand, so that a wrong one misleads it.
        is_random: Whether it draws random numbers.
    """

    compiled = True
    reads_demand = False
    is_random = False


class Replanning:
    """A policy of ridesim's own that thinks again at regular times, in Python."""

    replan_seconds: float = 0

    def replan(self, cars: Cars) -> None:
        """Bring the policy's plan up to date."""
