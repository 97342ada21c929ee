"""The keys of drivers who choose, and who are paid."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from ridesim.common.errors import InputError
from ridesim.dispatch.built_in import Positive
from ridesim.dispatch.user_code import is_reference, load
from ridesim.files.settings import NotNegative, Settings
from ridesim.model.clock import MINUTE
from ridesim.model.levers.drivers import DriverTerms


def _accept(value: Any) -> Any:
    is_share = isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= 1
    if is_share or callable(value) or value == "by-pay" or is_reference(str(value)):
        return value
    raise ValueError(f"{value!r} is none of a share from 0 to 1, by-pay, and file.py:function.")


class Drivers(Settings):
    """Which offers drivers take, and what they are paid."""

    accept: Annotated[Any, PlainValidator(_accept)] = 1.0
    wanted_per_hour: Positive = 20
    decline_seconds: Annotated[float, Field(ge=0, le=3600)] = 15
    commission: Annotated[float, Field(ge=0, le=1)] | None = None
    per_km: NotNegative = 0
    per_minute: NotNegative = 0

    @property
    def is_users_code(self) -> bool:
        """Whether a function of the user's decides."""
        return callable(self.accept) or is_reference(str(self.accept))

    @property
    def turns_on_pay(self) -> bool:
        """Whether any key is about money."""
        return self.accept == "by-pay" or bool(self.commission or self.per_km or self.per_minute)

    def terms(self) -> DriverTerms:
        """With a rate and no commission, the rate is all the pay."""
        has_rate = bool(self.per_km or self.per_minute)
        return DriverTerms(
            accept=float(self.accept) if isinstance(self.accept, int | float) else 1.0,
            wanted_per_hour=float(self.wanted_per_hour) if self.accept == "by-pay" else 0.0,
            rule=function_of(self.accept, "drivers.accept") if self.is_users_code else None,
            decline_s=float(self.decline_seconds),
            share=float(not has_rate) if self.commission is None else 1.0 - self.commission,
            per_km=float(self.per_km),
            per_second=self.per_minute / MINUTE,
        )


def function_of(given: Any, key: str) -> Callable[..., Any]:
    """A user's function, or the one that `file.py:name` points to."""
    function = load(given) if isinstance(given, str) else given
    if isinstance(function, type) or not callable(function):
        raise InputError(f"{key} must name a function, and {given} is none.")
    return function
