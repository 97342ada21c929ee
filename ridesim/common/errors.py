"""The errors that a user can mend, and help in wording them."""

import difflib
import errno
from collections.abc import Iterable

OUT_OF_MEMORY = (
    "There is not enough memory. Use fewer --jobs, a shorter window or fewer days, or close other "
    "programs."
)
# How the loader, Python's threads and Arrow report it, where a process's memory is capped.
_NO_ROOM = (
    *("failed to map segment", "can't start new thread"),
    *("Failed to launch worker thread", "std::bad_alloc"),
)


class InputError(ValueError):
    """A file, key or value that cannot be used. The message names the cause and the mend."""


class DispatchError(InputError):
    """A dispatcher failed or made an illegal move."""


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether an error, or one that led to it, comes from want of memory."""
    if error is None:
        return False
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    said = any(words in str(error) for words in _NO_ROOM)
    return said or is_out_of_memory(error.__cause__ or error.__context__)


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that `word` is most likely a slip for, if there is one."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[close[0]] if close else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    names = list(choices)
    if close := nearest(word, names):
        return f"Did you mean {close!r}?"
    return f"Choose from {listed(names, 30)}." if names else "There are none to choose from."


def listed(items: Iterable[object], most: int = 8) -> str:
    """Join items for a message, cutting a long list short."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def counted(count: float, thing: str) -> str:
    """`1 car`, or `2,000 cars`."""
    return f"1 {thing}" if round(count) == 1 else f"{count:,.0f} {thing}s"
