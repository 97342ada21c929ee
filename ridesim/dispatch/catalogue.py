"""From what a user writes for a policy to a dispatcher that is ready to be copied."""

import inspect
from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ridesim.common.errors import InputError, listed, nearest
from ridesim.common.progress import log
from ridesim.dispatch import pricing
from ridesim.dispatch.interface import (
    Dispatcher,
    Policy,
    defines,
)
from ridesim.dispatch.matching import batch, mbp
from ridesim.dispatch.matching.auto import MbpAuto
from ridesim.dispatch.matching.baselines import Hindsight, Nearest, Random
from ridesim.dispatch.matching.congestion import is_users_function
from ridesim.dispatch.matching.fluid import Fluid
from ridesim.dispatch.matching.forecast import MbpForecast
from ridesim.dispatch.matching.optimal import Optimal
from ridesim.dispatch.matching.value_batch import ValueBatch
from ridesim.dispatch.named import NamedPolicy
from ridesim.dispatch.pooling.batch import PoolBatch
from ridesim.dispatch.pooling.inserting import Insertion, MbpPool
from ridesim.dispatch.user_code import describe, is_reference, load
from ridesim.files.settings import explain, unknown_key

BUILT_IN: dict[str, type[Dispatcher]] = {
    "mbp-auto": MbpAuto,
    "nearest": Nearest,
    "mbp": mbp.Mbp,
    "mbp-plain": mbp.MbpPlain,
    "mbp-centered": mbp.MbpCentered,
    "mbp-forecast": MbpForecast,
    "backpressure": mbp.Backpressure,
    "udoa": mbp.Udoa,
    "dmw": mbp.Dmw,
    "fluid": Fluid,
    "random": Random,
    "optimal": Optimal,
    "hindsight": Hindsight,
    "batch": batch.NearestBatch,
    "mbp-batch": batch.MbpBatch,
    "value-batch": ValueBatch,
    "insertion": Insertion,
    "pool-batch": PoolBatch,
    "mbp-pool": MbpPool,
    "mbp-pricing": pricing.MbpPricing,
    "fixed-price": pricing.FixedPrice,
    "static-price": pricing.StaticPrice,
}
LEADING = "mbp-auto", "nearest", "batch", "mbp-pool"  # all that most users need

_PARTS = "quote", "choose", "match", "move", "observe"


def make_policy(entry: Mapping[str, Any], shared: Mapping[str, Any]) -> NamedPolicy:
    """Build a policy from its `name`, `label` and options; it takes the `shared` ones it knows."""
    own = {key: value for key, value in entry.items() if key not in ("name", "label")}
    kind = _kind(entry["name"])
    name = entry["name"] if entry["name"] in list(BUILT_IN) else getattr(kind, "__name__", "")
    spelled = ",".join(f"{key}={_spelled(v)}" for key, v in own.items())
    label = str(entry.get("label") or (name or type(kind).__name__) + (spelled and f",{spelled}"))
    # A user's class that has an option of this name keeps it.
    takes_it = isinstance(kind, type) and "reposition" in option_names(kind)
    reposition = None if takes_it else own.pop("reposition", None)
    if isinstance(kind, Dispatcher) and own:
        raise InputError(f"Policy {label} is a ready object. Give it its options as you make it.")
    dispatcher = kind if isinstance(kind, Dispatcher) else _made(kind, name, own, shared)
    if type(dispatcher) in BUILT_IN.values():
        is_users = is_users_function(getattr(dispatcher, "congestion", None))
        return NamedPolicy(label, dispatcher, reposition, is_users)
    _check_parts(dispatcher, label)
    policy = NamedPolicy(label, dispatcher, reposition, is_users_code=True)
    policy.check_batch_seconds()
    return policy


def _spelled(value: Any) -> Any:
    return (
        type(value).__name__ if isinstance(value, Dispatcher) else getattr(value, "__name__", value)
    )


def _check_parts(dispatcher: Dispatcher, label: str) -> None:
    """A method that is misspelt, or of the wrong base class, would never be called."""
    if not isinstance(dispatcher, Policy):
        if unused := [n for n in (*_PARTS, "compiled") if n != "choose" and hasattr(dispatcher, n)]:
            log.warning(
                "ridesim uses the %s of %s only if it is a ridesim.Policy.", listed(unused), label
            )
    elif dispatcher.pools and dispatcher.sets_prices:
        raise InputError(
            f"Policy {label} pools, and a route has no price. Set its prices in quote."
        )
    elif not any(defines(dispatcher, part) for part in _PARTS):
        raise InputError(f"Policy {label} decides nothing. Give it any of {listed(_PARTS)}.")


def _made(
    kind: type[Dispatcher], name: str, own: dict[str, Any], shared: Mapping[str, Any]
) -> Dispatcher:
    known = option_names(kind)
    for key in own.keys() - known:
        if kind not in BUILT_IN.values() and hasattr(kind, key):
            raise InputError(
                f"Policy {name}: to set {key}, make it a dataclass field, or give it to __init__."
            )
        raise InputError(f"Policy {name}: {unknown_key(key, [*known, 'label', 'reposition'])}")
    options = {key: value for key, value in shared.items() if key in known} | own
    try:
        if kind in BUILT_IN.values():
            return TypeAdapter(kind).validate_python(options)
        return kind(**options)
    except ValidationError as error:
        raise InputError(f"Policy {name}: {explain(error, known)}") from None
    except Exception as error:
        raise InputError(f"Policy {name} cannot be made: {describe(error)}.") from error


def option_names(kind: type) -> list[str]:
    """The options that a kind of dispatcher takes."""
    parameters = inspect.signature(kind).parameters.values()
    return [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]


def _kind(name: Any) -> type[Dispatcher] | Dispatcher:
    found = name
    if isinstance(name, str):
        found = load(name) if is_reference(name) else BUILT_IN.get(name)
    if found is None:
        close = nearest(name, BUILT_IN)
        raise InputError(
            f"Unknown policy {name!r}. {f'Did you mean {close!r}? ' if close else ''}"
            f"Choose from {listed(BUILT_IN, 20)}, or give your own as file.py:Class."
        )
    if isinstance(found, Dispatcher) or (isinstance(found, type) and issubclass(found, Dispatcher)):
        return found
    raise InputError(
        f"Policy {name} is not a dispatcher. Make it a subclass of ridesim.Dispatcher or Policy."
    )
