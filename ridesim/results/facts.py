"""What is known of a study beside its tables. `Study.about` is its saved and public form."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from ridesim.dispatch.catalogue import BUILT_IN
from ridesim.results.findings import Finding
from ridesim.scenario.keys.today import Basis, Today

# What it is worth that a modelled figure agrees with the records. One that `follows` from what the
# model was given could hardly fail to, and for one that is `assumed` they have none.
Role = Literal["check", "fitted", "follows", "assumed"]


@dataclass(frozen=True)
class WindowFacts:
    """The measured stretch of time: from the time of day `start`, on a `date` if it has one."""

    hours: float
    start: str
    date: str | None
    warmup_hours: float


@dataclass(frozen=True)
class CityOrigin:
    """Where a city's figures come from. The `summary` names no files."""

    kind: Literal["made up", "fitted", "other"]
    summary: str


@dataclass(frozen=True)
class PolicyFacts:
    """What stands behind a label in the results.

    Attributes:
        built_in: The name of the built-in dispatcher; None for a user's own.
        options: Those that were given with it.
        rebalancing: The rule for empty moves that was given with it, if any.
        is_hindsight: Whether its result is the fewest cars in hindsight, and no simulation.
    """

    built_in: str | None
    options: dict[str, Any]
    rebalancing: str | None
    is_hindsight: bool


@dataclass(frozen=True)
class Variant:
    """A case with one combination of the swept values.

    Attributes:
        values: What it has in the tables' key columns.
        changes: Its scenario keys that differ from the study's. None stands for a key that is off.
        policies: By label.
    """

    values: dict[str, Any]
    changes: dict[str, Any]
    window: WindowFacts
    policies: dict[str, PolicyFacts]


@dataclass(frozen=True)
class CalibrationFacts:
    """How a scenario was fitted to records.

    Attributes:
        bases: How each of its keys came to be.
        fitted_days: Those that were played, if others were left out to check on.
        vehicles: How many have ids; 0 if there are none to count.
        lead_s: For how long a vehicle is taken to look for its first ride.
    """

    bases: dict[str, Basis]
    fitted_days: list[str]
    left_out_days: list[str]
    vehicles: int
    off_duty_minutes: float
    lead_s: float
    occupancy: float | None
    longest_pickup_s: float | None
    given_wait_s: float | None


@dataclass
class Facts:
    """Where variants differ in city, currency or window, these are the first variant's.

    Attributes:
        kind: The command. A benchmark is a `run` with `entrants`.
        keys: The tables' columns for the case and the swept values.
        differ: Which of `city`, `window` and `currency` differ between variants.
        trips: In a replay, the account of the rows that were read.
        members: For a city of merged zones, the zone of each id in a trip file.
        empty_moves: Whether any policy rebalances. Release 0.1 did not record it.
        chance: What differs between replications, and so what the confidence intervals cover.
        separate_days: How many days were each played by itself; 0 for a continuous run.
        published: The paper's share of the bound by policy and fleet, if this is its experiment.
        entrants: The labels of a benchmark's built-in policies.
        answer_notes: After `size`, what the column `note` says.
        calibration: After `calibrate`, whose study is a `run` of the scenario that it made.
    """

    kind: Literal["run", "size"]
    scenario: dict[str, Any]
    keys: list[str]
    city: str
    city_source: str
    currency: str
    differ: list[str]
    window: str
    trips: dict[str, Any] | None
    same_trips: bool
    pricing: bool
    members: dict[str, str]
    bound: str | None
    empty_moves: bool | None
    chance: list[str]
    separate_days: int
    confidence: float
    versions: dict[str, str]
    city_origin: CityOrigin
    variants: list[Variant]
    published: list[dict[str, Any]] = field(default_factory=list)
    entrants: list[str] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    answer_notes: list[Finding] = field(default_factory=list)
    calibration: CalibrationFacts | None = None

    @property
    def is_sizing(self) -> bool:
        """Whether the fleets are the answers of a search."""
        return self.kind == "size"

    @property
    def on_streets(self) -> bool:
        """Whether cars drive between junctions, and not zones."""
        return self.scenario.get("positions") == "streets"

    @cached_property
    def today(self) -> Today | None:
        """The figures of a calibrated scenario, for any study of it but the calibration."""
        keys = self.scenario.get("today")
        return Today.model_validate(keys) if keys and not self.calibration else None

    @cached_property
    def payoff_kind(self) -> str | None:
        """What the payoff counts; None if the variants differ in that, or in their currency."""
        kinds = {self.scenario_of(variant)["payoff"] for variant in self.variants}
        return kinds.pop() if len(kinds) == 1 and "currency" not in self.differ else None

    def scenario_of(self, variant: Variant) -> dict[str, Any]:
        """The keys in force in a variant."""
        keys = self.scenario | variant.changes
        return {key: value for key, value in keys.items() if value is not None}


# `Study.about` has these fields under its key `facts`, and the others as keys of its own.
PRIVATE = "city_origin", "variants", "entrants", "notes", "warnings", "answer_notes", "calibration"


def policy_facts(entry: Mapping[str, Any], scenario: Mapping[str, Any]) -> PolicyFacts:
    """From a policy's entry in a written scenario."""
    options = dict(entry)
    name = options.pop("name")
    options.pop("label", None)
    moves = options.pop("reposition", None)
    own = "auto" if name == "mbp-auto" else "forecast"
    usual = rebalancing_rule(scenario) or own
    if name == "mbp-auto":
        usual = "none" if forbids_moves(scenario) else own
    if moves is None and scenario.get("preset") and name not in ("mbp-auto", "hindsight"):
        moves = rebalancing_rule(scenario)  # which the user never typed, and so may not know of
    if moves is True:
        moves = own if usual == "none" else usual
    elif moves is False:
        moves = "none"
    elif isinstance(moves, Mapping):
        options |= {key: value for key, value in moves.items() if key != "rule"}
        moves = moves.get("rule", usual)
    return PolicyFacts(
        built_in=name if name in BUILT_IN else None,
        options=options,
        rebalancing=moves,
        is_hindsight=name == "hindsight",
    )


def rebalancing_rule(scenario: Mapping[str, Any]) -> str | None:
    """A written scenario's rule for empty moves, if it has any."""
    moves = scenario.get("reposition")
    if isinstance(moves, Mapping):
        return moves.get("rule", "forecast") or None
    return "forecast" if moves else None


def forbids_moves(scenario: Mapping[str, Any]) -> bool:
    """Whether a written scenario says that there are to be none, which `mbp-auto` heeds."""
    moves = scenario.get("reposition")
    return isinstance(moves, Mapping) and moves.get("rule") in ("none", False)
