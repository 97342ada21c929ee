"""The cars that each policy needs to pick up 90% of the riders within eight minutes."""

import pandas as pd

import ridesim
from benchmarks import services, tools

_POLICIES = [
    {"name": "mbp-auto", "label": "`mbp-auto`"},
    services.rival("nearest", services.HOUR_AHEAD),
    services.rival("nearest", "forecast"),
    services.rival("mbp-batch", "forecast"),
]


def main() -> None:
    """Print a row for each city."""
    if tools.has_data():
        tools.table(["city", *(each["label"] for each in _POLICIES)], map(_row, services.places()))


def _row(place: services.Place) -> list[str]:
    fleets = ridesim.size(**place.keys, policy=_POLICIES, serve=0.9, within=480).results["fleet"]
    return [place.name, *("none" if pd.isna(fleet) else f"{fleet:,}" for fleet in fleets)]
