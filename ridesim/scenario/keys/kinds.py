"""The keys of a fleet that mixes kinds of vehicle, and of the riders who need one of them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints

from ridesim.common.errors import suggest
from ridesim.files.settings import NotNegative, Settings, as_list
from ridesim.model.levers.kinds import LARGE_PARTY, NO_NEED, VehicleType
from ridesim.scenario.keys.values import Fraction

WHEELCHAIR = "wheelchair"  # the need that a trip file can record
_MOST = 30  # types, and features
_EXAMPLE = '[{ name = "van", share = 0.1, has = ["wheelchair"] }, { name = "car", share = 0.9 }]'

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Feature = Annotated[Name, AfterValidator(str.lower)]


class Vehicle(Settings):
    """One kind of vehicle. What it leaves out is as the rest of the scenario says."""

    name: Name
    share: Fraction | None = None
    seats: Annotated[int, Field(ge=1, le=100)] | None = None
    battery_kwh: NotNegative | None = None
    per_km: NotNegative | None = None
    per_duty_hour: NotNegative | None = None
    has: Annotated[list[Feature], BeforeValidator(as_list)] = []


def _whole_fleet(vehicles: list[Vehicle]) -> list[Vehicle]:
    for name, count in Counter(each.name for each in vehicles).items():
        if count > 1:
            raise ValueError(f"two kinds are called {name!r}. Rename one.")
    shares = [each.share for each in vehicles if each.share is not None]
    if len(vehicles) - len(shares) > 1:
        raise ValueError("only one kind may have no share, and take the rest. Give the others one.")
    is_short = len(shares) == len(vehicles) > 0 and sum(shares) < 0.989
    if is_short or sum(shares) > 1.011:
        raise ValueError(f"the shares add up to {sum(shares):g}. Make them add up to 1.")
    return vehicles


Vehicles = Annotated[
    list[Vehicle],
    BeforeValidator(lambda value: [] if value is False else as_list(value)),
    Field(max_length=_MOST),
    AfterValidator(_whole_fleet),
]
Needs = Annotated[
    dict[Feature, Fraction],
    BeforeValidator(lambda value: {} if value is False else value),
    Field(max_length=_MOST),
]


def check_needs(needs: Mapping[str, float], vehicles: Sequence[Vehicle]) -> None:
    """Refuse a need that no vehicle meets, which is most often misspelt."""
    features = list(dict.fromkeys(feature for each in vehicles for feature in each.has))
    for name in needs:
        if name in (NO_NEED, LARGE_PARTY):
            raise ValueError(f"needs: {name!r} is a row of the results. Call it something else.")
        if name not in features:
            mend = suggest(name, features) if features else f"Give vehicles, as in {_EXAMPLE}."
            raise ValueError(f"needs.{name}: no vehicle has that. {mend}")


def sought_type(name: str, vehicles: Sequence[Vehicle]) -> Vehicle:
    """The kind whose share is sought: by its name, or by a feature that it alone has."""
    if len(vehicles) < 2:
        raise ValueError(f"--share-of needs two kinds of vehicle, as in vehicles = {_EXAMPLE}.")
    found = [each for each in vehicles if each.name == name]
    found = found or [each for each in vehicles if name.lower() in each.has]
    if len(found) != 1:
        mend = suggest(name, [each.name for each in vehicles])
        raise ValueError(f"--share-of {name!r} does not name one kind of vehicle. {mend}")
    return found[0]


def types_of(vehicles: Sequence[Vehicle], usual: VehicleType) -> tuple[VehicleType, ...]:
    """Each kind, with the `usual` figures where it gives none.

    Once any kind is given a battery, the others have none.
    """
    if any(each.battery_kwh for each in vehicles):
        usual = usual._replace(battery_kwh=0.0)
    rest = max(1 - sum(each.share or 0 for each in vehicles), 0)
    shares = [rest if each.share is None else each.share for each in vehicles]
    types = (
        usual._replace(
            **each.model_dump(exclude={"share", "has"}, exclude_none=True),
            share=share / sum(shares),
            has=tuple(each.has),
        )
        for each, share in zip(vehicles, shares, strict=True)
    )
    return tuple(types) or (usual,)
