"""Numbers and labels, however they are typed. Each distinct text is parsed once."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridesim.common.arrays import Bools, Floats, Ints
from ridesim.model.clock import DAY, parse_clock

_EMPTY = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "–", "—", "\\n"}
# Currency codes and signs, spaces and quotes, which may stand around a number.
_DRESSING = re.compile(r"""^[A-Z]{3}(?=[\s\d-])|(?<=[\s\d])[A-Z]{3}$|US(?=\$)|[\s'’"=$€£¥₹]""")
# Full-width characters and the minus sign, as ASCII.
_TO_ASCII = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | {ord("−"): ord("-")}
_AMBIGUOUS = re.compile(
    r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
)  # 1,234: a thousand and more, or just over 1?
_SPELLINGS = {
    ".": re.compile(r"[-+]?(\d{1,3}(,\d{2,3})*,\d{3}|\d*)(\.\d*)?([eE][-+]?\d+)?"),
    ",": re.compile(r"[-+]?(\d{1,3}(\.\d{3})+|\d*)(,\d*)?([eE][-+]?\d+)?"),
}


class AmbiguousError(ValueError):
    """A cell that can be read in two ways, in a file that does not show which is meant."""


def is_text(cells: pa.Array) -> bool:
    """Whether a column holds text, and not numbers or times."""
    kind = cells.type.value_type if pa.types.is_dictionary(cells.type) else cells.type
    return pa.types.is_string(kind) or pa.types.is_large_string(kind)


def blank(cells: pa.Array) -> Bools:
    """Which cells of a text column hold nothing but space."""
    empty = pc.equal(pc.utf8_trim_whitespace(cells), "").fill_null(True)
    return empty.to_numpy(zero_copy_only=False)


def distinct(cells: pa.Array) -> tuple[Ints, list[str]]:
    """A column's distinct values as trimmed text, and which of them each cell is."""
    if pa.types.is_null(cells.type):
        return np.zeros(len(cells), np.int32), [""]
    if pa.types.is_nested(cells.type) and not pa.types.is_dictionary(cells.type):
        cells = pa.array([None if v is None else str(v) for v in cells.to_pylist()], pa.string())
    coded = cells if pa.types.is_dictionary(cells.type) else cells.dictionary_encode()
    texts = ["" if value is None else str(value).strip() for value in coded.dictionary.to_pylist()]
    return coded.indices.cast(pa.int32()).fill_null(len(texts)).to_numpy(), [*texts, ""]


def is_empty(text: str) -> bool:
    """Whether text is one of the usual ways to write that there is no value."""
    return text.casefold() in _EMPTY


def label(value: object) -> str:
    """A zone's id or name, as text. `4`, `4.0` and ` 4 ` are the same zone."""
    text = unicodedata.normalize("NFC", str(value)).replace("\xa0", " ").strip()
    text = re.sub(r"""^="(.*)"$|^'([-+=@].*)$""", r"\1\2", text)  # spreadsheets' guards on text
    return "" if text == "nan" else re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", text)


def labels(cells: pa.Array) -> tuple[Ints, list[str]]:
    """A column's distinct labels, and which of them each cell is."""
    codes, texts = distinct(cells)
    return codes, [label(text) for text in texts]


def decimal_mark(texts: Iterable[str], separator: str) -> str | None:
    """The decimal mark that a sample of a file's cells shows; None if it could be either."""
    shown = set()
    for text in {_DRESSING.sub("", text) for text in set(texts)}:
        marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
        if len(marks) == 1 and marks[0] in text:
            shown.add(marks[0])
    if len(shown) == 1:
        return shown.pop()
    return "." if not shown and separator != ";" else None


def numbers(cells: pa.Array, decimal: str | None) -> tuple[Floats, Bools]:
    """A column's numbers, NaN where there is none, and which cells could not be read."""
    if pa.types.is_duration(cells.type):
        values = cells.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s")
        return values, np.zeros(len(cells), bool)
    if decimal == "." or not is_text(cells):
        try:
            values = cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        except pa.ArrowException:
            pass
        else:
            return np.where(np.isinf(values), np.nan, values), np.isinf(values)
    codes, texts = distinct(cells)
    parsed = [_number(text, decimal) for text in texts]
    return np.array(parsed, float)[codes], np.array([value is None for value in parsed])[codes]


def durations(cells: pa.Array, decimal: str | None, unit_s: float = 1) -> tuple[Floats, Bools]:
    """Like `numbers`, in seconds, from numbers of a unit or from spelled-out lengths."""
    values, unreadable = numbers(cells, decimal)
    values = values if pa.types.is_duration(cells.type) else np.clip(values, -1e15, 1e15) * unit_s
    if unreadable.any():
        codes, texts = distinct(cells)
        clocks = [_duration_s(text) for text in texts]
        values = np.where(unreadable, np.array(clocks, float)[codes], values)
    return values, unreadable & np.isnan(values)


def _duration_s(text: str) -> float | None:
    """`0:12:30`, or as pandas writes it, `0 days 00:12:30`."""
    match = re.fullmatch(r"(?:(\d{1,5}) days?,? )?(\d+:\d\d:[\d.,]+)", text)
    clock_s = parse_clock(match[2]) if match else None
    return None if match is None or clock_s is None else int(match[1] or 0) * DAY + clock_s


def _number(text: str, decimal: str | None) -> float | None:
    if is_empty(text):
        return math.nan
    text = text.translate(_TO_ASCII)
    bare = re.sub(r"^\((.*)\)$|^(.+)-$", r"-\1\2", _DRESSING.sub("", text))
    if decimal is None and _AMBIGUOUS.fullmatch(bare):
        raise AmbiguousError(
            f"in {text!r} the mark could be a decimal one or group thousands. "
            'Say which is the decimal mark with the key `decimal`: "." or ",".'
        )
    marks = ",." if decimal == "," else ".,"  # the file's own is tried first
    for mark in marks:
        if _SPELLINGS[mark].fullmatch(bare) and re.match(r"[-+]?[.,]?\d", bare):
            value = float(bare.replace("." if mark == "," else ",", "").replace(",", "."))
            return value if math.isfinite(value) else None
    return None
