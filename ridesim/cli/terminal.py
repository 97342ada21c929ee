"""Tables on standard output; progress and warnings on standard error."""

import logging
import re
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from pathlib import Path

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ridesim.common.progress import log

_LOG_EVERY_S = 10  # how often progress is written where no bar can be drawn


def say(*lines: str) -> None:
    """Print lines as they are, whatever markup or control characters a user's names hold."""
    encoding = sys.stdout.encoding or "utf-8"
    for line in lines:
        print(_harmless(line).encode(encoding, "replace").decode(encoding))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], left: Iterable[int] = (0,)) -> None:
    """Print a table at its natural width, so that no figure is cut or folded."""
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    left = set(left)
    for at, name in enumerate(header):
        shown.add_column(Text(name), justify="left" if at in left else "right")
    for row in rows:
        shown.add_row(*(Text(_harmless(cell)) for cell in row))
    console = Console(width=1000)
    with console.capture() as captured:
        console.print(shown)
    encoding = sys.stdout.encoding or "utf-8"
    for line in ["", *captured.get().splitlines(), ""]:
        print(line.rstrip().encode(encoding, "replace").decode(encoding))


@contextmanager
def working(resumable: Path | None = None) -> Iterator[None]:
    """Show progress and warnings, and keep what users' code prints out of the results."""
    console = Console(stderr=True)
    bar = progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    handler = _Reporter(bar)
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with nullcontext() if bar.disable else bar, redirect_stdout(sys.stderr):
            yield
    except KeyboardInterrupt:
        kept = f" Finished runs are in {resumable}; the same command resumes." if resumable else ""
        print(f"Stopped.{kept}", file=sys.stderr)
        sys.exit(130)
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


class _Reporter(logging.Handler):
    def __init__(self, bar: progress.Progress) -> None:
        super().__init__()
        self._bar = bar
        self._doing = ""
        self._task = bar.add_task("Starting", total=None)
        self._said_s = time.monotonic()
        self._warned = set[str]()

    def emit(self, record: logging.LogRecord) -> None:
        message = _harmless(record.getMessage())
        if record.levelno >= logging.WARNING:
            # A study's notes are printed with its results.
            if message not in self._warned and not getattr(record, "is_note", False):
                print(f"warning: {message}", file=sys.stderr)
            self._warned.add(message)
            return
        if (done := getattr(record, "done", None)) is None:  # news, and no report of progress
            print(message, file=sys.stderr)
            return
        total = getattr(record, "total", None)
        if message != self._doing:
            self._bar.remove_task(self._task)
            self._task = self._bar.add_task(message, total=total)
            self._doing = message
        self._bar.update(self._task, completed=done)
        if self._bar.disable and time.monotonic() - self._said_s > _LOG_EVERY_S:
            self._said_s = time.monotonic()
            print(message + (f": {done:,.0f} of {total:,.0f}" if total else ""), file=sys.stderr)


def _harmless(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
