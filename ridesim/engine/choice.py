"""Whether the compiled loop can stand in for SimPy."""

from collections.abc import Callable, Sequence
from functools import cache
from importlib.util import find_spec

from ridesim.dispatch.catalogue import BUILT_IN, NamedPolicy

_COMPILED = (
    *("nearest", "fluid", "mbp", "mbp-plain", "mbp-centered", "mbp-forecast"),
    *("backpressure", "udoa", "dmw"),
)


def why_not_compiled(policies: Sequence[NamedPolicy], levers: Sequence[str]) -> str | None:
    """The first obstacle, given a run's policies and the levers that only SimPy has."""
    if not find_spec("numba"):
        return "numba is not installed; the extra `fast` has it"
    kinds = [BUILT_IN[name] for name in _COMPILED]
    others = [policy.label for policy in policies if type(policy.dispatcher) not in kinds]
    return next((f"{obstacle} is not compiled" for obstacle in (*levers, *others)), None)


@cache
def compiled_loop() -> Callable[..., None] | None:
    """The loop, unless numba fails to load, as it does beside a numpy that is too new for it."""
    try:
        from ridesim.engine.compiled import run_compiled
    except ImportError:
        return None
    return run_compiled
