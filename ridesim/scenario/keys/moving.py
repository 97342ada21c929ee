"""Who moves a policy's idle cars, and how often."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import Field, PlainValidator

from ridesim.common.errors import InputError, suggest
from ridesim.dispatch.built_in import Positive
from ridesim.dispatch.catalogue import make_policy
from ridesim.dispatch.interface import Policy, defines
from ridesim.dispatch.matching.auto import MbpAuto
from ridesim.dispatch.moving import rules
from ridesim.dispatch.moving.along_plan import AlongAutoPlan
from ridesim.dispatch.moving.roaming import Roam
from ridesim.dispatch.named import NamedPolicy
from ridesim.dispatch.user_code import is_reference
from ridesim.files.settings import Settings, checked
from ridesim.model.clock import MINUTE

RULES: dict[str, type[rules.ZoneMover]] = {"auto": AlongAutoPlan, **rules.RULES, "roam": Roam}
LONGEST_MINUTES = 20  # of a move, unless the scenario or its rule knows better


def _rule(value: Any) -> Any:
    names = [*RULES, "none"]
    if value is False:  # the table is off. Only `mbp-auto` tells that from no table
        return value
    if isinstance(value, type | Policy) or value in names or is_reference(str(value)):
        return value
    raise ValueError(f"{value!r} is no rule. {suggest(str(value), [*names, 'file.py:Class'])}")


class Reposition(Settings):
    """How idle cars are sent empty to other zones."""

    rule: Annotated[Any, PlainValidator(_rule)] = "forecast"
    every_minutes: Annotated[float, Field(ge=0.1)] = 5
    horizon_minutes: Positive = 20
    longest_minutes: Positive | None = None
    after_matching: bool = False


def rule_or_table(value: Any) -> Any:
    """Let a rule's name stand for its table, `true` for the defaults, and `false` for no moves."""
    if isinstance(value, bool):
        return {} if value else {"rule": False}
    return {"rule": value} if isinstance(value, str) else value


class Moving(NamedTuple):
    """A policy's empty moves. The mover is the policy itself if it has a `move`."""

    mover: NamedPolicy
    every_s: float
    longest_s: float
    horizon_s: float
    after_matching: bool


def moving_of(policy: NamedPolicy, shared: Reposition | None, buying_share: float) -> Moving | None:
    """The scenario's empty moves, changed by what the policy itself says of them."""
    is_auto = isinstance(policy.dispatcher, MbpAuto)
    if shared and shared.rule is False:
        shared = Reposition(rule="none") if is_auto else None
    own = _own_keys(policy, shared)
    if own is None or own.get("rule") is False:
        return None
    asked = checked(
        Reposition, dict(shared or {}) | own, lambda _: f"Policy {policy.label}: reposition."
    )
    if is_auto and asked.rule == "none":
        return None
    if defines(policy.dispatcher, "move") and (
        "rule" not in own or (is_auto and asked.rule == "auto")
    ):
        mover = policy
    elif asked.rule == "none":
        return None
    elif asked.rule in list(RULES):
        # Who buys is known only at the usual fare.
        share = 1 if policy.sets_prices else buying_share
        mover = NamedPolicy(policy.label, RULES[asked.rule](asked.horizon_minutes * MINUTE, share))
    elif not defines((mover := make_policy({"name": asked.rule}, {})).dispatcher, "move"):
        raise InputError(f"reposition: {mover.label} must be a ridesim.Policy with a move method.")
    weighs_drives = isinstance(mover.dispatcher, MbpAuto | AlongAutoPlan)
    usual_minutes = math.inf if weighs_drives else LONGEST_MINUTES
    return Moving(
        mover,
        asked.every_minutes * MINUTE,
        (asked.longest_minutes or usual_minutes) * MINUTE,
        asked.horizon_minutes * MINUTE,
        asked.after_matching,
    )


def _own_keys(policy: NamedPolicy, shared: Reposition | None) -> dict[str, Any] | None:
    """What a policy says of its moves; None if neither it nor the scenario wants any."""
    written = policy.reposition
    has_move = defines(policy.dispatcher, "move")
    if written is None:
        return {} if shared or has_move else None
    if written is False:
        return None
    if written is True:
        if isinstance(policy.dispatcher, MbpAuto):
            return {"rule": "auto"}
        return {} if has_move or (shared and shared.rule != "none") else {"rule": "forecast"}
    if isinstance(written, str | type | Policy):
        return {"rule": written}
    if not isinstance(written, Mapping):
        raise InputError(f"Policy {policy.label}: write reposition=auto, forecast or none.")
    return dict(written)
