"""The errors that a user can mend, and help in wording them."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, key or value that cannot be used. The message names the cause and the mend."""


class DispatchError(InputError):
    """A dispatcher failed or made an illegal move."""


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
