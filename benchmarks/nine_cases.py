"""`mbp-auto` against the other policies, each with its best moves, in three cities."""

from collections.abc import Iterator
from typing import Any

import ridesim
from benchmarks import services, tools
from benchmarks.services import HOUR_AHEAD

_MOVES: dict[str, list[Any]] = {
    "nearest": ["forecast", HOUR_AHEAD, "fluid"],
    "batch": ["forecast", HOUR_AHEAD, "fluid"],
    "mbp": ["forecast", HOUR_AHEAD, "fluid", "prices"],
    "mbp-batch": ["forecast", "fluid"],
    "mbp-forecast": ["forecast", "fluid", "prices"],
}
_BORROWERS = ["nearest,reposition=auto", "mbp,reposition=auto"]


def main() -> None:
    """Print a row for each city and fleet."""
    if tools.has_data():
        header = "city", "cars", "payoff", "served", "wait", "the best other", "served", "wait"
        tools.table([*header, "lead", "lead over `auto` moves"], _rows())


def _rows() -> Iterator[list[object]]:
    rivals = [services.rival(name, moves) for name, each in _MOVES.items() for moves in each]
    for place in services.places():
        policies = ["mbp-auto", *_BORROWERS, *rivals]
        results = ridesim.run(**place.keys, policy=policies, fleet=place.fleets).results
        for fleet, rows in results.set_index("policy").groupby("fleet"):
            own = rows.loc["mbp-auto"]
            best = rows.drop(["mbp-auto", *_BORROWERS])["payoff"].idxmax()
            rival = rows.loc[best]
            yield [
                place.name,
                f"{fleet:,}",
                f"{own['payoff']:,.0f}",
                f"{own['served_share']:.1%}",
                f"{own['mean_wait_s']:.0f} s",
                best,
                f"{rival['served_share']:.1%}",
                f"{rival['mean_wait_s']:.0f} s",
                f"{own['payoff'] / rival['payoff'] - 1:+.1%}",
                f"{own['payoff'] / rows.loc[_BORROWERS, 'payoff'].max() - 1:+.1%}",
            ]
