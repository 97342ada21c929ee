"""Settings checked by pydantic, with its complaints turned into short messages."""

import codecs
import re
import tomllib
import zoneinfo
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from ridesim.common.errors import InputError, listed, nearest
from ridesim.files.text import TextFile, existing

Model = TypeVar("Model", bound=BaseModel)
_UNIT = re.compile(r"_(s|seconds?|minutes?|hours?|time)$")  # the part of a key most often mistaken
_SYNONYMS = {"dwell": "boarding", "rebalance": "reposition", "rebalancing": "reposition"}


class Settings(BaseModel):
    """A set of keys that refuses unknown ones."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True
    )


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file, in whatever encoding an editor saved it."""
    text = TextFile(existing(path)).read()
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(text.replace("\xa0", " "))  # as when pasted from a web page
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1 if number else -1].strip()
        if "\\" in line:
            mend = "Write a path with / or inside 'single quotes'."
        elif re.search("[“”‘’]", line):
            mend = 'Use plain "straight" quotes.'
        else:
            mend = 'Write key = value, with text and times in "quotes" and a decimal point.'
        raise InputError(f"{path} is not valid TOML: {error}: {line[:60]!r}. {mend}") from None


def check_version(version: Any, newest: int, source: object) -> None:
    """Refuse a file whose format this release does not know."""
    if version not in range(1, newest + 1):
        raise InputError(
            f"{source} is of format version {version!r}, and this ridesim reads up to {newest}. "
            "Upgrade ridesim."
        )


def typed_value(text: str) -> Any:
    """A value as TOML would read it, or else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def nested(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys as tables, one level deep."""
    tables: dict[str, Any] = {}
    for key, value in keys.items():
        head, dot, rest = key.partition(".")
        tables = merged(tables, {head: {rest: value} if dot else value})
    return tables


def merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """One set of keys laid on another. Tables are joined, unless the upper one names a policy."""
    keys = dict(under)
    for key, value in over.items():
        below = keys.get(key)
        join = isinstance(below, Mapping | Settings) and isinstance(value, Mapping)
        keys[key] = dict(below or {}) | dict(value) if join and "name" not in value else value
    return keys


def checked(
    model: type[Model],
    values: Mapping[str, Any],
    source: Callable[[str], str] = lambda key: "",
    also: Iterable[str] = (),
) -> Model:
    """Build settings, or say what is wrong with the first bad key.

    Args:
        model: The kind of settings.
        values: What the user gave.
        source: Where a key came from, to begin the message with.
        also: Further dotted keys to offer in place of an unknown one.
    """
    try:
        return model.model_validate(nested(values))
    except ValidationError as error:
        problem = error.errors()[0]
        where = source(str(problem["loc"][0])) if problem["loc"] else ""
        raise InputError(where + explain(error, [*every_key(model), *also])) from None


def explain(error: ValidationError, keys: Iterable[str]) -> str:
    """The first of pydantic's complaints, as a sentence. `keys` are the valid ones."""
    problem = error.errors()[0]
    key = ".".join(str(part) for part in problem["loc"] if re.fullmatch(r"[a-zA-Z]\w*", str(part)))
    if problem["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return unknown_key(".".join(map(str, problem["loc"])), keys)
    if problem["type"] == "value_error":
        reason = str(problem["ctx"]["error"])
        return f"{key}: {reason}" if key else reason
    reason = (
        problem["msg"].replace("Input should", "it should").replace("Field required", "give it")
    )
    reason = re.sub(r", (unable to|got a) .*", "", reason)
    return f"{key} cannot be {problem['input']!r}: {reason}."


def unknown_key(key: str, keys: Iterable[str]) -> str:
    """Say that a key is unknown, and offer the nearest, in any table."""
    keys = list(keys)
    by_last_part = {name.rpartition(".")[2]: name for name in reversed(keys)}
    last_part = key.rpartition(".")[2]
    by_stem = {_UNIT.sub("", part): name for part, name in by_last_part.items()}
    stem = _UNIT.sub("", last_part)
    close = by_last_part.get(last_part) or by_stem.get(_SYNONYMS.get(stem, stem))
    close = close or nearest(key, keys, cutoff=0.75)
    close = close or by_last_part.get(nearest(last_part, by_last_part, cutoff=0.55) or "")
    if close:
        return f"Unknown key {key!r}. Did you mean {close!r}?"
    return f"Unknown key {key!r}. The keys are: {listed(keys, 40) or 'none'}."


def every_key(model: type[BaseModel]) -> Iterable[str]:
    """The keys of some settings, and with dots those of their tables."""
    for name, field in model.model_fields.items():
        yield name
        for kind in field.annotation, *get_args(field.annotation):
            if isinstance(kind, type) and issubclass(kind, Settings):
                yield from (f"{name}.{key}" for key in every_key(kind))


def as_list(value: Any) -> Any:
    """Let one value stand for a list of one."""
    if isinstance(value, np.ndarray | pd.Series | pd.Index):
        return np.ravel(value).tolist()
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _timezone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        close = nearest(name, zoneinfo.available_timezones()) or "America/New_York"
        raise ValueError(f"{name!r} is no time zone. Write it like {close!r}.") from None
    return name


def _encoding(name: str) -> str:
    try:
        "".encode(codecs.lookup(name).name)
    except LookupError:
        raise ValueError(f"{name!r} is no encoding. Write it like 'cp1250' or 'utf-8'.") from None
    return name


def _currency(text: str) -> str:
    if not re.fullmatch(r"[^\d\s\"<>\\]{0,4}", text := text.strip()):
        raise ValueError(f"{text!r} is no currency. Write a code like USD, or a sign like €.")
    return text.upper() if len(text) == 3 else text


Currency = Annotated[str, AfterValidator(_currency)]
Timezone = Annotated[str, AfterValidator(_timezone)]
Encoding = Annotated[str, AfterValidator(_encoding)]
NotNegative = Annotated[float, Field(ge=0)]
