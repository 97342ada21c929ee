"""What things are called: on the terminal as they are typed, and in the report in plain words."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from ridesim.common.errors import counted
from ridesim.files.settings import nested
from ridesim.model.clock import MINUTE
from ridesim.results.facts import PolicyFacts
from ridesim.results.findings import Advice, Subject
from ridesim.results.study import Study
from ridesim.wording.columns import COLUMNS, MONEY, SECONDS, Heading, with_unit
from ridesim.wording.policies import meaning

_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹"}
_UNITS = {"minutes": "trip minutes", "rides": "rides"}
# The keys that advice sets with a flag of their own. Any other is given with --set.
FLAGS = {
    *("city", "days", "fleet", "fresh", "hours", "payoff", "policy", "reps", "start", "warmup"),
    *("positions", "preset", "serve", "best", "shift_hours", "plugs"),
}
_FUNCTIONS = {"city build": "build_city"}
_PLACEHOLDERS = "N", "FILE", "NAME"


class Names:
    """Policies, variants and keys as they are typed: in a shell, or else `in_python`."""

    def __init__(self, in_python: bool = False) -> None:
        self._in_python = in_python

    def policy(self, label: str) -> str:
        """A policy goes by its label in every output."""
        return label

    def key(self, key: str) -> str:
        """A scenario key."""
        return key

    def label(self, values: Mapping[str, Any]) -> str:
        """A case and swept values, as findings and the column `baseline` give them."""
        return " and ".join(f"{self.key(key)} {value}" for key, value in values.items())

    def subject(self, subject: Subject) -> str:
        """A result, such as `nearest with 25 cars (case rain)`."""
        words = self.policy(subject.policy)
        if subject.fleet:
            words += f" with {counted(subject.fleet, 'car')}"
        if subject.variant:
            words += f" ({self.label(subject.variant)})"
        return words

    def typed(self, advice: Advice) -> str:
        """What to type in order to follow some advice."""
        spelled = _as_arguments if self._in_python else _as_flags
        if None in advice.keys.values():
            return " and ".join(key if self._in_python else _flag(key) for key in advice.keys)
        for key, values in advice.keys.items():
            if isinstance(values, list):
                return " or ".join(spelled({key: value}) for value in values)
        keys = spelled(advice.keys)
        if not advice.command:
            return keys
        if self._in_python:
            return f"`ridesim.{_FUNCTIONS.get(advice.command, advice.command)}({keys})`"
        return f"`{f'ridesim {advice.command} {keys}'.strip()}`"


class Formatter(Names):
    """The terminal's: short titles, money in the study's currency, and intervals in brackets."""

    def __init__(self, study: Study, in_python: bool = False) -> None:
        super().__init__(in_python)
        self.study = study
        self.facts = study._facts
        self.sign = _SIGNS.get(self.facts.currency, self.facts.currency)
        self._kind = self.facts.payoff_kind

    def title(self, column: str) -> str:
        """What heads a column in a table of text."""
        if column in COLUMNS and COLUMNS[column].title and column not in self.facts.keys:
            return COLUMNS[column].title
        return column

    @property
    def label_columns(self) -> list[str]:
        """The columns that tell a table's results apart."""
        return [*self.facts.keys, "policy"]

    def variant(self, values: Mapping[str, Any]) -> str:
        """A case and swept values."""
        return ", ".join(
            f'{k} "{v}"' if isinstance(v, str) else f"{k} {v}" for k, v in values.items()
        )

    def where(self, values: Mapping[str, Any]) -> str:
        """The same in brackets, if there are any."""
        return f" ({self.variant(values)})" if values else ""

    def base(self, baseline: str) -> str:
        """What a row of `case_differences` is set against: a case, or else the first variant."""
        return baseline if "case" in self.facts.keys else self.label(self.facts.variants[0].values)

    def seconds(self, seconds: float) -> str:
        """A wait."""
        return f"{seconds:g} s"

    def aside(self, text: str) -> str:
        """A remark on how sure a figure is."""
        return f" ({text})"

    def interval(self, low: str, high: str) -> str:
        """A confidence interval. A replay's is narrow, so it says what little it covers."""
        over = ""
        if self.facts.separate_days > 1:
            over = " over days"
        elif self.facts.trips:
            over = f" for these very trips, over {self.chance}"
        return self.aside(f"{self.facts.confidence:.0%} interval{over}: {low} to {high}")

    @property
    def chance(self) -> str:
        """What differs between replications."""
        *first, last = self.facts.chance or ["nothing"]
        return f"{', '.join(first)} and {last}" if first else last

    def money(self, amount: float, sign: str = "") -> str:
        """A sum in the city's currency, with cents if it is small."""
        digits = 2 if abs(amount) < 100 and amount % 1 else 0
        figure = f"{abs(amount):,.{digits}f}"
        figure = f"{figure} {self.sign}" if self.sign.isalpha() else self.sign + figure
        return ("-" if amount < 0 else sign) + figure

    def payoff(self, amount: float, sign: str = "") -> str:
        """A payoff, in its unit."""
        if self._kind == "fare":
            return self.money(amount, sign)
        return f"{amount:{sign},.0f} {self.money_unit}".strip()

    def nets(self, amount: float) -> str:
        """`earns $5`, or `loses $5`."""
        return f"{'earns' if amount >= 0 else 'loses'} {self.payoff(abs(amount))}"

    def earns(self, payoff: float) -> str:
        """The same of a payoff, with what has been taken off it and what has not."""
        terms = []
        if self.has_costs:
            terms.append("after costs")
        if self.pays_drivers:
            terms.append("before drivers' pay")
        return f"{self.nets(payoff)} {' and '.join(terms)}".strip()

    def rate(self, cost: float) -> str:
        """A cost, which may be a small fraction of its unit."""
        is_cents = self._kind == "fare" and round(cost, 2) == cost
        return self.payoff(cost) if is_cents else f"{cost:g} {self.money_unit}".strip()

    @cached_property
    def has_costs(self) -> bool:
        """Whether the payoff is less than what riders paid."""
        runs = self.study.runs
        return bool(((runs["revenue"] - runs["payoff"]).abs() > 1e-6 * runs["revenue"].abs()).any())

    @cached_property
    def pays_drivers(self) -> bool:
        """Whether the payoff is a platform's and its drivers' together."""
        runs = self.study.runs
        if "driver_pay" not in runs or self._kind != "fare":
            return False
        return bool(((runs["driver_pay"] > 0) & (runs["platform_take"].abs() > 1e-6)).any())

    @property
    def is_profit(self) -> bool:
        """Whether the payoff is money, less some costs."""
        return self._kind == "fare" and self.has_costs

    @property
    def payoff_name(self) -> str:
        """What the payoff is."""
        if self.is_profit:
            return "profit before drivers' pay" if self.pays_drivers else "profit"
        if self._kind == "fare":
            return "fares earned"
        return "payoff" if self.has_costs or not self._kind else self.money_unit

    @property
    def payoff_unit(self) -> str:
        """What it is counted in, where its name does not say."""
        return self.money_unit if self._kind == "fare" or self.has_costs else ""

    @property
    def money_unit(self) -> str:
        """What prices and pay are counted in."""
        return self.sign if self._kind == "fare" else _UNITS.get(str(self._kind), "")


class PlainFormatter(Formatter):
    """The report's, for a reader who never typed the command."""

    def meaning(self, label: str) -> str:
        """What a policy does, as the rest of a sentence that begins with its name."""
        return meaning(self._policies[label])

    def key(self, key: str) -> str:
        """A key or a column, in words."""
        return key.replace(".", " ").replace("_", " ")

    def heading(self, column: str) -> Heading:
        """That of a column of a study's tables."""
        if column == "payoff":
            return Heading(capital(self.payoff_name), self.payoff_unit)
        if column in self.facts.keys:
            return Heading(capital(self.key(column)), "")
        name, _, end = column.rpartition("_")
        if end in ("low", "high"):
            words, unit = self.heading(name)
            return Heading(f"{words}: {end} end", unit)
        if column not in COLUMNS:
            return Heading(capital(self.key(column)), "")
        unit = COLUMNS[column].unit
        return Heading(COLUMNS[column].heading, self.money_unit if unit == MONEY else unit)

    def title(self, column: str) -> str:
        """The heading, with its unit unless the cells have that."""
        heading = self.heading(column)
        return heading.words if heading.unit == SECONDS else str(heading)

    @property
    def label_columns(self) -> list[str]:
        """The only policy need not be named in every variant's row."""
        if self.facts.keys and len(self._policies) == 1:
            return self.facts.keys
        return super().label_columns

    def variant(self, values: Mapping[str, Any]) -> str:
        """A case by its name alone."""
        return ", ".join(str(v) if k == "case" else f"{self.key(k)} {v}" for k, v in values.items())

    def seconds(self, seconds: float) -> str:
        """In minutes, unless it is short."""
        if seconds < 1.5 * MINUTE:
            return f"{seconds:.0f} seconds"
        return f"{round(seconds / MINUTE, 1):g} minutes"

    def aside(self, text: str) -> str:
        """Nothing: the report says how sure it is in a section of its own."""
        return ""

    def priced(self, words: str) -> str:
        """An axis of money, with its unit."""
        return with_unit(words, self.money_unit)

    @cached_property
    def _policies(self) -> dict[str, PolicyFacts]:
        variants = reversed(self.facts.variants)  # so that a label's first use counts
        return {label: policy for each in variants for label, policy in each.policies.items()}


def capital(text: str) -> str:
    """With its first letter a capital, and the rest as they are."""
    return text[:1].upper() + text[1:]


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-") if key in FLAGS else key


def _as_flags(keys: Mapping[str, Any]) -> str:
    flags = []
    for key, value in keys.items():
        text = f"{value:g}" if isinstance(value, float) else value
        if key not in FLAGS:
            flags.append(f"--set {key}={'false' if value is False else text}")
        else:
            flags.append(_flag(key) if value is True else f"{_flag(key)} {text}")
    return " ".join(flags)


def _as_arguments(keys: Mapping[str, Any]) -> str:
    arguments = []
    for key, value in nested(keys).items():
        if isinstance(value, dict):
            arguments.append(f"{key}=dict({_as_arguments(value)})")
        else:
            arguments.append(f"{key}={value if value in _PLACEHOLDERS else repr(value)}")
    return ", ".join(arguments)
