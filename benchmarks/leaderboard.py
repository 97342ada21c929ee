"""The manual's leaderboards: `ridesim benchmark`, fitted on two weekdays and scored on two more."""

from typing import Any

import ridesim
from benchmarks import tools
from ridesim.study.benchmark.entrants import GRIDS
from ridesim.wording.leaderboard import as_markdown, timings

_AT_ONCE = ["mbp-forecast", "mbp-centered", "mbp", "backpressure", "fluid", "nearest"]


def main() -> None:
    """Print two for zones, each with its own bound, and one for streets."""
    if not tools.has_data():
        return
    days: dict[str, Any] = {"zones": tools.ZONES, "rival": "all"}
    days |= {"fit": [*map(tools.weekday, "bc")], "score": [*map(tools.weekday, "ad")]}
    on_streets: dict[str, Any] = {"fleet": [4000, 5000], "positions": "streets", "bound": "none"}
    on_zones: dict[str, Any] = {"fleet": "3000:5000:1000"}
    with_more = [name for name in GRIDS if name not in _AT_ONCE]
    for keys in on_zones | {"rival": _AT_ONCE}, on_zones | {"rival": with_more}, on_streets:
        study = ridesim.benchmark(**days | keys)
        print(as_markdown(study), timings(study), sep="\n", end="\n\n")
