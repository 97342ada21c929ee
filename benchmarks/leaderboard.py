"""The manual's leaderboards: `ridesim benchmark`, fitted on two weekdays and scored on two more."""

from typing import Any

import ridesim
from benchmarks import tools
from ridesim.wording.leaderboard import as_markdown, timings


def main() -> None:
    """Print one for zones and one for streets."""
    if not tools.has_data():
        return
    days: dict[str, Any] = {"zones": tools.ZONES, "rival": "all"}
    days |= {"fit": [*map(tools.weekday, "bc")], "score": [*map(tools.weekday, "ad")]}
    on_streets: dict[str, Any] = {"fleet": [4000, 5000], "positions": "streets", "bound": "none"}
    for keys in {"fleet": "3000:5000:1000"}, on_streets:
        study = ridesim.benchmark(**days, **keys)
        print(as_markdown(study), timings(study), sep="\n", end="\n\n")
