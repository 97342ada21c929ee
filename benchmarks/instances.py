"""`mbp-auto` on researchers' own benchmarks, and in the paper's model with a wrong forecast."""

from typing import Any

import ridesim
from benchmarks import tools

_AMOD = ["amod-nyc-brooklyn", "amod-san-francisco", "amod-shenzhen-downtown-west"]
_RIVALS = {
    **dict.fromkeys(_AMOD, "nearest,reposition=forecast"),
    "feng-5": "nearest,reposition=fluid",
    "braverman-9": "mbp-forecast,reposition=fluid",
}


def main() -> None:
    """Print a row for each instance, and then one for each forecast."""
    if not tools.has_data():
        return
    tools.table(["instance", "`mbp-auto`", "another", "its figure"], map(_instance, _RIVALS))

    day: dict[str, Any] = {"trips": tools.weekday("a"), "zones": tools.ZONES, "fleet": 4000}
    day |= {"estimates.trips": [tools.weekday(name) for name in "bcd"], "bound": "none"}
    usual = ridesim.run(**day, policy="mbp-forecast").results["payoff"].item()
    told: dict[str, dict[str, Any]] = {
        "weekdays b, c and d": {},
        "the same, 30% too low": {"estimates.multiplier": 0.7},
        "the same, 30% too high": {"estimates.multiplier": 1.3},
        "the same, each pair of zones off by 30%": {"estimates.noise": 0.3},
    }
    results = ridesim.run(**day, policy="mbp-auto", reposition="none", cases=told).results
    tools.table(
        ["`mbp-auto` is told", "its payoff, against `mbp-forecast`'s"],
        ([row.case, f"{row.payoff / usual - 1:+.2%}"] for row in results.itertuples()),
    )


def _instance(name: str) -> list[str]:
    scenario = tools.DATA / "instances" / name / "scenario.toml"
    results = ridesim.run(scenario, policy=["mbp-auto", _RIVALS[name]], bound="none").results
    shown = results["payoff"].map("{:,.0f}".format)
    if name not in _AMOD:
        shown = results["served_share"].map("{:.1%}".format)
    return [name, shown.iloc[0], f"`{_RIVALS[name]}`", shown.iloc[1]]
