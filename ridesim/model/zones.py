"""Finding a zone by what a file calls it."""

from collections import Counter
from collections.abc import Iterable, Mapping

import pandas as pd


class ZoneIndex:
    """Finds zones by id or by name, whatever the letter case or leading zeros."""

    def __init__(self, zones: pd.DataFrame, members: Mapping[str, str] | None = None) -> None:
        self._exact = {zone: at for at, zone in enumerate(zones.index)}
        if members:
            # A number in a trip file means a zone that was merged, never a region of that number.
            named = {region: at for region, at in self._exact.items() if not region.isdigit()}
            self._exact = named | {old: self._exact[new] for old, new in members.items()}
        names = enumerate(zones["name"].fillna("")) if "name" in zones and not members else ()
        self._loose = _unique((name, at) for at, name in names if name)
        self._loose |= _unique(self._exact.items())

    def find(self, label: str) -> int | None:
        """The position of a zone, if the label means exactly one."""
        return self._exact.get(label, self._loose.get(_loosely(label)))


def _loosely(label: str) -> str:
    return " ".join(label.casefold().split()).lstrip("0") or label


def _unique(pairs: Iterable[tuple[str, int]]) -> dict[str, int]:
    loose = {(_loosely(label), at) for label, at in pairs}
    uses = Counter(label for label, _ in loose)
    return {label: at for label, at in loose if uses[label] == 1}
