"""The kinds of value that dispatchers' options take."""

from typing import Annotated

from pydantic import Field, PlainValidator

from ridesim.dispatch.congestion import Congestion, congestion_function

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Share = Annotated[float, Field(gt=0, lt=1)]
CongestionOption = Annotated[Congestion, PlainValidator(congestion_function)]
