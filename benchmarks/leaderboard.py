"""The manual's leaderboards: `ridesim benchmark`, fitted on two weekdays and scored on two more."""

from typing import Any

import ridesim
from benchmarks import tools
from ridesim.wording.leaderboard import as_markdown


def main() -> None:
    """Print one for zones and one for streets."""
    if not tools.has_data():
        return
    days: dict[str, Any] = {"zones": tools.ZONES}
    days |= {"fit": [*map(tools.weekday, "bc")], "score": [*map(tools.weekday, "ad")]}
    print(as_markdown(ridesim.benchmark(**days, fleet="3000:5000:1000")))
    print(
        as_markdown(
            ridesim.benchmark(**days, fleet=[4000, 5000], positions="streets", bound="none")
        )
    )
