"""Something that a study's reader should know, as data. `ridesim.wording.findings` words it."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Advice:
    """A thing to try: the scenario `keys` to set, and the `command` to give them to if another.

    A key whose value is None is only named, and one with a list has several values to choose from.
    """

    code: str
    keys: dict[str, Any] = field(default_factory=dict)
    command: str = ""


@dataclass(frozen=True)
class Subject:
    """The result that a finding is about."""

    policy: str
    fleet: int | None
    variant: dict[str, Any]


@dataclass(frozen=True)
class Text:
    """A finding in words. The advice is kept apart, since the report leaves it for the end."""

    sentences: list[str]
    advice: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return " ".join([*self.sentences, *self.advice])


@dataclass(frozen=True)
class Finding:
    """A note or a warning.

    Attributes:
        code: Its kind. Saved studies hold codes and the names of values, so neither may change.
        values: The figures that its sentences need; None if it came as finished `text`.
        text: Its words, for when there are no `values`, or a release does not know the code.
    """

    code: str
    values: dict[str, Any] | None = field(default_factory=dict)
    advice: list[Advice] = field(default_factory=list)
    subject: Subject | None = None
    text: Text | None = None


def quoted(code: str, text: str) -> Finding:
    """A note that a reader of trips, cities or stations has worded itself."""
    return Finding(code, None, text=Text([text]))
