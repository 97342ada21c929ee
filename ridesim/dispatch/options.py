"""The kinds of value that dispatchers' options take."""

from typing import Annotated

from pydantic import Field, PlainValidator

from ridesim.dispatch.matching.congestion import Congestion, congestion_function

Finite = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Share = Annotated[float, Field(gt=0, lt=1)]
CongestionOption = Annotated[Congestion | str, PlainValidator(congestion_function)]
