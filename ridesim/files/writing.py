"""Write files atomically, and keep spreadsheets from running a CSV's text as formulas."""

import errno
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import pandas as pd

from ridesim.common.errors import InputError

_DRAFT = re.compile(r"\.draft-[0-9a-f]{8}-(.+)")
_FORMULA = re.compile(r"(?![-+]?[\d.]+$)[-+=@\t\r]")
_OTHER_SCRATCH = "set TMPDIR to another folder"
_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


class _WriteError(InputError):
    """Its `__cause__` is the system's error, so that an outer writer can name its own place."""


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A name beside `path` to write a file or folder under. It becomes `path` if all goes well."""
    path = path.expanduser().resolve()
    draft = path.with_name(f".draft-{uuid.uuid4().hex[:8]}-{path.name}")
    old = path.with_name(f".draft-{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if draft.is_dir() and path.is_dir():
            path.rename(old)
        elif draft.is_file():
            with draft.open("ab") as file:
                os.fsync(file.fileno())
        draft.replace(path)
    except (OSError, _WriteError) as error:
        raise cannot_write(path, error) from _system_error(error)
    finally:
        if old.exists() and not path.exists():
            old.rename(path)
        for leftover in draft, old:
            if leftover.is_dir():
                shutil.rmtree(leftover)
            elif leftover.exists():
                leftover.unlink()


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder. The user did not choose its place, so an error says how to move it."""
    try:
        with tempfile.TemporaryDirectory(prefix="ridesim-") as folder:
            yield Path(folder)
    except (OSError, _WriteError) as error:
        raise cannot_write("a temporary file", error, _OTHER_SCRATCH) from None


def write_scratch(stream: IO[bytes], path: Path) -> None:
    """Unpack a stream to a temporary file. A full disk is not the fault of what is unpacked."""
    try:
        with path.open("wb") as file:
            shutil.copyfileobj(stream, file)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise cannot_write("a temporary file", error, _OTHER_SCRATCH) from None


def cannot_write(
    what: Path | str, error: BaseException, mend: str = "choose another place"
) -> InputError:
    """The short error for a failure to write."""
    error = _system_error(error)
    code = getattr(error, "errno", None)
    cause = os.strerror(code) if code else error  # Arrow's own text is long, and names the draft
    advice = f"Make room, or {mend}" if code in _NO_ROOM else mend[0].upper() + mend[1:]
    return _WriteError(f"Cannot write {what}: {cause}. {advice}.")


def _system_error(error: BaseException) -> BaseException:
    return (error.__cause__ or error) if isinstance(error, _WriteError) else error


def final_name(path: Path) -> str:
    """A file's name; for a draft, the name that it was to take."""
    return match[1] if (match := _DRAFT.fullmatch(path.name)) else path.name


def write_text(text: str, path: Path) -> None:
    """Write a text file as UTF-8."""
    with drafted(path) as draft:
        draft.write_text(text, encoding="utf-8")


def write_bytes(content: bytes, path: Path) -> None:
    """Write what was made in memory. Some libraries fail untidily if they meet a full disk."""
    with drafted(path) as draft:
        draft.write_bytes(content)


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write a table as Parquet or CSV, by the file's ending."""
    check_table_name(path)
    with drafted(path) as draft:
        if path.suffix.lower() == ".parquet":
            frame.to_parquet(draft, index=False, compression="zstd")
        else:
            _as_text(frame).to_csv(draft, index=False, lineterminator="\n")


def check_table_name(path: Path) -> None:
    """Refuse a name that does not say which format to write."""
    if not path.name.lower().endswith((".parquet", ".csv", ".csv.gz")):
        raise InputError(f"Cannot tell the format of {path}. End it in .parquet, .csv or .csv.gz.")


def _as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Guard text that a spreadsheet would run as a formula, and spell out times since midnight."""
    frame = frame.rename(columns=_guarded)
    for name, column in frame.items():
        if column.dtype.kind == "m":
            frame[name] = column.dt.total_seconds().map(_clock)
        elif column.dtype.kind == "O":
            frame[name] = column.map(_guarded, na_action="ignore")
    return frame


def _guarded(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _clock(seconds: float) -> str:
    minutes, rest = divmod(seconds, 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:09.6f}".removesuffix(".000000")
