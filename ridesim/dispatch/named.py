"""A policy as a study holds it: under a label, and copied for each run."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

from ridesim.common.errors import DispatchError, InputError
from ridesim.dispatch.built_in import BuiltIn
from ridesim.dispatch.compile_errors import why_not_compiled
from ridesim.dispatch.compiling import CompiledRules
from ridesim.dispatch.interface import (
    LONGEST_BATCH_S,
    SHORTEST_BATCH_S,
    Briefing,
    Dispatcher,
    Policy,
    defines,
)
from ridesim.dispatch.matching.scoring import screens
from ridesim.dispatch.user_code import describe
from ridesim.jit.compiler import Compiler, our_compiler
from ridesim.jit.primitives import AS_PYTHON
from ridesim.jit.structs import Struct


@dataclass(frozen=True, eq=False)
class NamedPolicy:
    """A dispatcher under the label that results and errors call it by.

    Attributes:
        reposition: Its own empty moves, as written; None to take the scenario's.
        is_users_code: Whether it runs any code that is not ridesim's.
        compiler: For a user's rules, which its copies then share.
    """

    label: str
    dispatcher: Dispatcher
    reposition: Any = None
    is_users_code: bool = False
    compiler: Compiler = field(default_factory=lambda: Compiler(is_ours=False))

    @property
    def batch_seconds(self) -> float:
        """How long it lets riders gather; 0 if it answers at once."""
        policy = self.dispatcher
        return (
            policy.batch_seconds if isinstance(policy, Policy) and defines(policy, "match") else 0
        )

    @property
    def sets_prices(self) -> bool:
        """Whether it says that it has prices of its own, and so needs riders who mind them."""
        policy = self.dispatcher
        return isinstance(policy, Policy) and (policy.sets_prices or defines(policy, "quote"))

    @property
    def pools(self) -> bool:
        """Whether it shares rides."""
        return isinstance(self.dispatcher, Policy) and bool(self.dispatcher.pools)

    @property
    def may_answer_with_prices(self) -> bool:
        """If not, a rider who refuses their price is never put to it."""
        return not isinstance(self.dispatcher, Policy) or self.dispatcher.sets_prices

    @property
    def is_compiled(self) -> bool:
        """Whether it can answer a rider without Python."""
        policy = self.dispatcher
        return isinstance(policy, Policy) and policy.compiled

    def for_one_run(self) -> "NamedPolicy":
        """A `Policy` is copied for each run, and any other dispatcher each time that it starts."""
        return self._copied() if isinstance(self.dispatcher, Policy) else self

    def started(self, briefing: Briefing) -> "NamedPolicy":
        """The policy, ready for a shift."""
        policy = self if isinstance(self.dispatcher, Policy) else self._copied()
        with self._starting():
            policy.dispatcher.start(briefing)
        policy.check_batch_seconds()
        return policy

    def check_batch_seconds(self) -> None:
        """Refuse a time between batches that cannot be kept."""
        seconds: Any = self.batch_seconds
        is_sound = (
            isinstance(seconds, Real) and SHORTEST_BATCH_S <= float(seconds) <= LONGEST_BATCH_S
        )
        if defines(self.dispatcher, "match") and not is_sound:
            raise DispatchError(
                f"Policy {self.label}: batch_seconds cannot be {seconds!r}. Give a number from "
                f"{SHORTEST_BATCH_S} to {LONGEST_BATCH_S}."
            )

    def check_constants(self) -> None:
        """Refuse a run in which compiled code read a global that Python has since changed."""
        if name := self.compiler.changed_constant():
            raise DispatchError(
                f"Policy {self.label} changed the global {name}, which compiled code takes for a "
                "constant. Make it an attribute of the policy."
            )

    def compiled_rules(
        self, question: Struct, on_simpy: bool, to_screen: bool
    ) -> CompiledRules | None:
        """Its `choose` and `quote` as machine code. SimPy runs a user's as they are written.

        `to_screen` asks for its `may_serve` too, if it has one.
        """
        policy = self.dispatcher
        is_ours = isinstance(policy, BuiltIn)
        is_asked = {"choose": not self.batch_seconds, "quote": defines(policy, "quote")}
        is_asked["may_serve"] = to_screen and is_ours and is_asked["choose"] and screens(policy)
        parts = tuple(part for part in is_asked if is_asked[part])
        if AS_PYTHON or not (parts and self.is_compiled) or (on_simpy and not is_ours):
            return None
        if is_ours:
            return CompiledRules(policy, parts, our_compiler(), question)
        try:
            return CompiledRules(policy, parts, self.compiler, question)
        except Exception as error:
            raise DispatchError(
                f"Policy {self.label} cannot be compiled: {why_not_compiled(error)}. Keep to the "
                "Python that numba takes, or leave out compiled = True."
            ) from error

    def _copied(self) -> "NamedPolicy":
        with self._starting():
            return replace(self, dispatcher=copy.deepcopy(self.dispatcher))

    @contextmanager
    def _starting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise DispatchError(f"Policy {self.label}: {error}") from error
        except Exception as error:
            raise DispatchError(
                f"Policy {self.label}, in start, raised {describe(error)}."
            ) from error
