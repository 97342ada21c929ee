"""Every dispatcher on a real day, and the best of them on a day that nothing was fitted to."""

from typing import Any

import ridesim
from benchmarks import tools

_AT_ONCE = [
    *("mbp-forecast", "mbp-centered", "dmw", "backpressure", "udoa", "mbp", "fluid", "mbp-plain"),
    *("nearest", "random"),
]
_MOVING = "nearest,reposition=forecast"
_FLEETS = [3000, 4000, 5000]


def main() -> None:
    """Print shares of all fares: a policy's, and the hindsight bound's."""
    if not tools.has_data():
        return
    day: dict[str, Any] = {"trips": tools.DAY, "zones": tools.ZONES}
    _show(ridesim.run(**day, policy=[*_AT_ONCE, _MOVING, "mbp-batch", "batch"], fleet=_FLEETS))
    for policy in "nearest", _MOVING:
        results = ridesim.run(**day, policy=policy, fleet=_FLEETS, bound="hindsight").results
        bounds = (results["payoff_share"] / results["bound_share"]).map("{:.1%}".format)
        print(f"The bound on {policy}:", *bounds, "\n")
    policies = ["mbp-forecast", "mbp-forecast,read_fare=true", "mbp-centered", "mbp", _MOVING]
    for keys in day, {"trips": tools.OTHER_DAY}:
        _show(ridesim.run(**keys, policy=[*policies, "nearest"], fleet="3000:6000:1000"))


def _show(study: ridesim.Study) -> None:
    shares = study.results.pivot_table("payoff_share", "policy", "fleet", sort=False)
    shares = shares.sort_values(4000, ascending=False).map("{:.1%}".format)
    header = ["share of fares", *(f"{fleet:,} cars" for fleet in shares)]
    tools.table(header, ([f"`{policy}`", *row] for policy, row in shares.iterrows()))
