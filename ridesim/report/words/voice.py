"""What things are called: on the terminal as they are typed, and in the report in plain words."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from pydantic import TypeAdapter

from ridesim.files.settings import as_list
from ridesim.model.clock import MINUTE
from ridesim.report.words.policy_names import entrant_name, meaning, plain_name
from ridesim.scenario.keys.scenario import PolicyKey
from ridesim.study.benchmark.entrants import GRIDS
from ridesim.study.explaining.wording import interval_words, payoff_kind
from ridesim.study.results import Study

_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹"}
_UNITS = {"minutes": "trip minutes", "rides": "rides"}
_POLICY = TypeAdapter(PolicyKey)


class Voice:
    """The terminal's: policies and keys as they are typed, and intervals in brackets."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.about = study.about
        currency = self.about.get("currency", "")
        self.sign: str = _SIGNS.get(currency, currency)
        self._kind = payoff_kind(self.about)
        self.units_differ = self._kind is None

    def policy(self, label: str) -> str:
        """A policy, by its label."""
        return label

    def variant(self, values: Mapping[str, Any]) -> str:
        """A case and swept values."""
        return ", ".join(
            f'{k} "{v}"' if isinstance(v, str) else f"{k} {v}" for k, v in values.items()
        )

    def where(self, values: Mapping[str, Any]) -> str:
        """The same in brackets, if there are any."""
        return f" ({self.variant(values)})" if values else ""

    def seconds(self, seconds: float) -> str:
        """A wait."""
        return f"{seconds:g} s"

    def interval(self, low: str, high: str) -> str:
        """What follows a figure that chance leaves open."""
        return self.aside(f"{interval_words(self.about)}: {low} to {high}")

    def aside(self, text: str) -> str:
        """A remark in brackets."""
        return f" ({text})"

    def money(self, amount: float, sign: str = "") -> str:
        """A sum in the city's currency, with cents if it is small."""
        figure = f"{abs(amount):,.{2 * (abs(amount) < 100 and bool(amount % 1))}f}"
        figure = f"{figure} {self.sign}" if self.sign.isalpha() else self.sign + figure
        return ("-" if amount < 0 else sign) + figure

    def payoff(self, amount: float, sign: str = "") -> str:
        """A payoff, in its unit."""
        if self._kind == "fare":
            return self.money(amount, sign)
        return f"{amount:{sign},.0f} {_UNITS.get(str(self._kind), '')}".strip()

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

    def base(self, called: str) -> str:
        """The base case or the first swept value, as a table of differences calls it."""
        return called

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
        return "payoff" if self.has_costs or not self._kind else _UNITS[self._kind]

    @property
    def payoff_unit(self) -> str:
        """What it is counted in, where its name does not say."""
        if self._kind == "fare":
            return self.sign
        return _UNITS.get(str(self._kind), "") * self.has_costs

    @property
    def money_unit(self) -> str:
        """What prices and pay are counted in."""
        return self.sign if self._kind == "fare" else _UNITS.get(str(self._kind), "")

    @property
    def payoff_heading(self) -> str:
        """The two together."""
        return with_unit(capital(self.payoff_name), self.payoff_unit)

    def is_hindsight(self, label: str) -> bool:
        """Whether a policy is the fewest cars in hindsight, whatever its label or options."""
        names = (entry["name"] for entry in self._entries() if entry.get("label") == label)
        return next(names, label.partition(",")[0]) == "hindsight"

    def _entries(self) -> Iterator[dict[str, Any]]:
        """Every policy as a table. Cases keep theirs as they were typed."""
        scenario = self.about["scenario"]
        for keys in scenario, *scenario.get("cases", {}).values():
            yield from map(_POLICY.validate_python, as_list(keys.get("policy", [])))


class PlainVoice(Voice):
    """The report's, for a reader who never typed the command."""

    def policy(self, label: str) -> str:
        """A built-in policy's plain name. A label that the user chose stays as it is."""
        return self._names.get(label, label)

    def meaning(self, label: str) -> str:
        """What a policy does, as the rest of a sentence that begins with its name."""
        entries = (entry for entry in self._entries() if entry.get("label") == label)
        return meaning(next(entries, label))

    def base(self, called: str) -> str:
        """With its keys in words."""
        for key in set(self.about["keys"]) - {"case"}:
            called = called.replace(key, self.key(key))
        return called

    def key(self, key: str) -> str:
        """A swept key."""
        return re.sub(r"[._]", " ", key)

    def variant(self, values: Mapping[str, Any]) -> str:
        """A case by its name alone."""
        return ", ".join(str(v) if k == "case" else f"{self.key(k)} {v}" for k, v in values.items())

    def seconds(self, seconds: float) -> str:
        """In minutes, unless it is short."""
        if seconds < 1.5 * MINUTE:
            return f"{seconds:.0f} seconds"
        return f"{round(seconds / MINUTE, 1):g} minutes"

    def aside(self, text: str) -> str:
        """The report says how sure it is in a section of its own."""
        return ""

    def sentence(self, text: str) -> str:
        """A note or a warning, with the policies that it names renamed."""
        labels = "|".join(map(re.escape, sorted(self._names, key=len, reverse=True)))
        named = rf"(?<![\w,=-])(?<!came )(?<!the )({labels})(?![\w=-]|,\w)"
        return re.sub(named, lambda match: self.policy(match[1]), text)

    @cached_property
    def _names(self) -> dict[str, str]:
        chosen = {
            entry.get("label") for entry in self._entries() if entry.get("label") != entry["name"]
        }
        labels = self.study.results["policy"].unique().tolist()
        names = {label: label if label in chosen else plain_name(label) for label in labels}
        if len(self.study.leaderboard):  # the built-in entrants' labels are ridesim's, not a user's
            names |= {label: entrant_name(GRIDS[label][0]) for label in GRIDS.keys() & set(labels)}
        return names if len(set(names.values())) == len(names) else {each: each for each in labels}


def capital(text: str) -> str:
    """With its first letter a capital, and the rest as they are."""
    return text[:1].upper() + text[1:]


def with_unit(heading: str, unit: str) -> str:
    """`Fares earned, $`."""
    return f"{heading}, {unit}" if unit else heading
