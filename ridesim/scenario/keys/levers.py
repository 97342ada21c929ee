"""The tables of a scenario that switch on more of the model. Each is off unless it is given."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from ridesim.common.arrays import Floats
from ridesim.common.errors import InputError, suggest
from ridesim.dispatch.built_in import Finite, Positive
from ridesim.dispatch.user_code import describe, is_reference, load
from ridesim.files.settings import NotNegative, Settings, as_list, nested
from ridesim.model.levers.willingness import Willingness
from ridesim.model.run_inputs import PoolingTerms
from ridesim.scenario.keys.values import Fraction
from ridesim.scenario.zone_names import ZoneName

_NUMBER = TypeAdapter(Finite)
_BY_PLACE = TypeAdapter(dict[ZoneName, Finite])


def _per_ride(value: Any) -> float | dict[str, float]:
    return (_BY_PLACE if isinstance(value, Mapping) else _NUMBER).validate_python(value)


class Costs(Settings):
    """What serving costs, in the unit of the payoff."""

    per_ride: Annotated[Any, PlainValidator(_per_ride)] = 0
    per_minute: NotNegative = 0
    per_km: NotNegative = 0
    per_duty_hour: NotNegative = 0
    per_wait_minute: NotNegative = 0

    @model_validator(mode="before")
    @classmethod
    def _with_inner_tables(cls, keys: Any) -> Any:
        return nested(keys) if isinstance(keys, Mapping) else keys


class Bookings(Settings):
    """Riders who ask ahead of time."""

    share: Fraction = 0
    lead_minutes: Annotated[float, Field(gt=0, le=7 * 1440)] = 60
    within_seconds: NotNegative = 180


class Pricing(Settings):
    """What riders would pay, in multiples of the usual fare."""

    willingness: Any = "uniform"
    low: float = 0.5
    high: float = 2
    decay: Positive = 0.75

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError(f"low ({self.low:g}) must be below high ({self.high:g}).")
        return self

    @property
    def is_users_code(self) -> bool:
        """Whether the distribution is more than a name or a list of numbers."""
        given = self.willingness
        return is_reference(given) if isinstance(given, str) else not isinstance(given, list)

    def distribution(self) -> Willingness:
        """Tabulate it."""
        given = self.willingness
        built_in = {"uniform": self._uniform, "exponential": self._exponential}
        if isinstance(given, str):
            if given not in built_in and not is_reference(given):
                mend = suggest(given, [*built_in, "file.py:function"])
                raise InputError(f"pricing.willingness cannot be {given!r}. {mend}")
            given = built_in.get(given) or load(given)
        quantile = getattr(given, "ppf", given if callable(given) else partial(np.quantile, given))
        try:
            return Willingness(quantile)
        except Exception as error:
            raise InputError(
                f"pricing.willingness cannot be used ({describe(error)}). Give a list of multiples "
                "of the fare, or a function from an array of shares to their quantiles."
            ) from error

    def _uniform(self, share: Floats) -> Floats:
        return self.low + share * (self.high - self.low)

    def _exponential(self, share: Floats) -> Floats:
        return self.low - self.decay * np.log1p(
            share * np.expm1((self.low - self.high) / self.decay)
        )


class Waiting(Settings):
    """How long riders wait for a car to be sent, and for it to come."""

    patience_seconds: Annotated[float, Field(ge=0, le=86_400)] = 0
    patience: Literal["fixed", "exponential"] = "fixed"
    longest_pickup_seconds: NotNegative | None = None
    order: Literal["longest", "nearest"] = "longest"


def _parties(value: Any) -> str | list[float]:
    if value is False:
        return [1.0]
    if isinstance(value, str) and value in ("recorded", "passenger_count"):
        return "recorded"
    shares = as_list(value)
    if (
        not all(isinstance(n, int | float) and n >= 0 for n in shares)
        or abs(sum(shares) - 1) > 0.01
    ):
        raise ValueError(
            f'{value!r} is neither "recorded" nor the shares of parties of 1, 2, 3 and so on, '
            "which add up to 1."
        )
    return [float(share) for share in shares]


Parties = Annotated[Any, PlainValidator(_parties)]


class Pooling(Settings):
    """How rides are shared."""

    seats: Annotated[int, Field(ge=1, le=100)] = 4
    longest_delay_seconds: Annotated[float, Field(ge=0, le=86_400)] = 600
    stop_seconds: Annotated[float, Field(ge=0, le=3600)] = 0
    share: Annotated[float, Field(ge=0, le=1)] = 1
    discount: Annotated[float, Field(ge=0, le=1)] = 0
    parties: Parties = [1.0]

    def terms(self) -> PoolingTerms:
        """What the engine needs of it."""
        return PoolingTerms(self.longest_delay_seconds, self.discount)


def switched(value: Any) -> Any:
    """Let `true` stand for a table of defaults, and `false` for none."""
    return ({} if value else None) if isinstance(value, bool) else value
