"""The part of a study that a detailed chart shows: one variant, and one fleet for each policy."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ridesim.common.errors import InputError, counted, listed, suggest
from ridesim.results.study import Study
from ridesim.scenario.keys.fleets import middle
from ridesim.wording.formatter import PlainFormatter


class Focus:
    """Unless told, the first variant; and its middle fleet, or in a search each policy's answer.

    Attributes:
        variant: The case and the swept values.
        fleets: The fleet of each policy.
        scenario: The keys in force in this variant.
    """

    def __init__(self, study: Study, **where: Any) -> None:
        self.study = study
        self.facts = study._facts
        self.formatter = PlainFormatter(study)
        keys = self.facts.keys
        runs = study.runs
        for key, value in where.items():
            if key not in (known := [*keys, "fleet"]):
                raise InputError(f"This study does not vary {key!r}. {suggest(key, known)}")
            if not (runs[key] == value).any():
                raise InputError(
                    f"{key} cannot be {value!r}. Choose from {listed(runs[key].unique())}."
                )
            runs = runs[runs[key] == value]
        self.variant = {key: runs[key].iloc[:1].tolist()[0] for key in keys}
        own = next(each for each in self.facts.variants if each.values == self.variant)
        self.scenario = self.facts.scenario_of(own)
        self.window = own.window
        self.policies = own.policies
        runs = self.within(runs)
        results = self.within(study.results)
        self.fleets = dict.fromkeys(results["policy"], middle(runs["fleet"].unique().tolist()))
        if self.facts.is_sizing and "fleet" not in where:
            self.fleets = {r["policy"]: _fleet_of(r, runs) for r in results.to_dict("records")}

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

    def first(self, table: pd.DataFrame) -> pd.DataFrame:
        """The first policy's rows, for what is the same under all."""
        _, rows = next(self.each(table))
        return rows

    def results(self) -> pd.DataFrame:
        """A row of the results for each policy."""
        if self.facts.is_sizing:
            return self.within(self.study.results)
        return pd.concat(rows for _, rows in self.each(self.study.results))

    def means(self) -> pd.DataFrame:
        """Each policy's totals, as means over its runs."""
        each = self.each(self.study.runs)
        return pd.DataFrame({policy: runs.mean(numeric_only=True) for policy, runs in each}).T

    def __str__(self) -> str:
        fleets = set(self.fleets.values())
        cars = "each dispatcher with its own fleet"
        if len(fleets) == 1:
            cars = counted(fleets.pop(), "car")
        return f"{cars}, {self.formatter.variant(self.variant)}" if self.variant else cars


def every_variant(study: Study) -> list[Focus]:
    """One for each case and combination of the swept values."""
    keys = study._facts.keys
    variants = study.results[keys].drop_duplicates().to_dict("records") if keys else [{}]
    return [Focus(study, **variant) for variant in variants]


def _fleet_of(answer: Mapping[str, Any], runs: pd.DataFrame) -> int:
    """Where no fleet met the target, the answer has the figures of the one that came nearest."""
    if not pd.isna(answer["fleet"]):
        return int(answer["fleet"])
    tried = runs[runs["policy"] == answer["policy"]].groupby("fleet")["duty_hours"].mean()
    return int((tried - answer["duty_hours"]).abs().idxmin())
