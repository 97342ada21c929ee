"""The part of a study that a detailed chart shows: one variant, and one fleet for each policy."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ridesim.model.errors import InputError, listed, suggest
from ridesim.study.results import Study


def in_words(variant: Mapping[str, Any]) -> str:
    """A case and swept values, for a sentence."""
    return ", ".join(f'{k} "{v}"' if isinstance(v, str) else f"{k} {v}" for k, v in variant.items())


def _fleet_of(answer: Mapping[str, Any], runs: pd.DataFrame) -> int:
    """Where no fleet met the target, the answer has the figures of the one that came nearest."""
    if not pd.isna(answer["fleet"]):
        return int(answer["fleet"])
    tried = runs[runs["policy"] == answer["policy"]].groupby("fleet")["duty_hours"].mean()
    return int((tried - answer["duty_hours"]).abs().idxmin())


class Focus:
    """Unless told, the first variant; and its middle fleet, or in a search each policy's answer.

    Attributes:
        variant: The case and the swept values.
        fleets: The fleet of each policy.
    """

    def __init__(self, study: Study, **where: Any) -> None:
        self.study, keys, runs = study, study.about["keys"], study.runs
        for key, value in where.items():
            if key not in (known := [*keys, "fleet"]):
                raise InputError(f"This study does not vary {key!r}. {suggest(key, known)}")
            if not (runs[key] == value).any():
                raise InputError(
                    f"{key} cannot be {value!r}. Choose from {listed(runs[key].unique())}."
                )
            runs = runs[runs[key] == value]
        self.variant = {key: runs[key].iloc[0] for key in keys}
        runs = self.within(runs)
        fleets = sorted(runs["fleet"].unique())
        self.fleets = dict.fromkeys(
            self.within(study.results)["policy"], fleets[(len(fleets) - 1) // 2]
        )
        if study.about["kind"] == "size" and "fleet" not in where:
            answers = self.within(study.results).to_dict("records")
            self.fleets = {row["policy"]: _fleet_of(row, runs) for row in answers}

    def within(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table's rows of this variant."""
        for key, value in self.variant.items():
            table = table[table[key] == value]
        return table

    def each(self, table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each policy, with its rows of a table."""
        table = self.within(table)
        for policy, fleet in self.fleets.items():
            yield policy, table[(table["policy"] == policy) & (table["fleet"] == fleet)]

    def means(self) -> pd.DataFrame:
        """Each policy's totals, as means over its runs."""
        each = self.each(self.study.runs)
        return pd.DataFrame({policy: runs.mean(numeric_only=True) for policy, runs in each}).T

    @property
    def variant_words(self) -> str:
        """The variant, for a sentence."""
        return in_words(self.variant)

    def __str__(self) -> str:
        fleets = set(self.fleets.values())
        cars = f"{fleets.pop():,} cars" if len(fleets) == 1 else "each policy at its own fleet"
        return ", ".join(filter(None, [cars, self.variant_words]))
