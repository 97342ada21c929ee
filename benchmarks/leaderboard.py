"""Every dispatcher on a real day, and the best of them on a day that nothing was fitted to."""

import ridesim
from benchmarks import tools

_AT_ONCE = [
    *("mbp-forecast", "mbp-centered", "dmw", "backpressure", "udoa", "mbp", "fluid", "mbp-plain"),
    *("nearest", "random", "mbp-forecast,read_fare=false"),
]
_FLEETS = [3000, 4000, 5000]


def main() -> None:
    """Print shares of the hindsight bound, and of all fares."""
    if not tools.has_data():
        return
    day = {"trips": tools.DAY, "zones": tools.ZONES}
    for policies in _AT_ONCE, ["mbp-batch", "batch"]:
        study = ridesim.run(
            None, out=None, **day, policy=policies, fleet=_FLEETS, bound="hindsight"
        )
        _show(study, "bound_share")
        first = study.results.groupby("fleet").first()
        print("The bound:", *(first["payoff_share"] / first["bound_share"]).round(3), "of fares\n")
    for keys in day, {"trips": tools.OTHER_DAY}:
        policies = ["mbp-forecast", "mbp-forecast,read_fare=false", "mbp"]
        _show(
            ridesim.run(None, out=None, **keys, policy=policies, fleet="3000:6000:1000"),
            "payoff_share",
        )


def _show(study: ridesim.Study, metric: str) -> None:
    shares = study.results.pivot_table(metric, "policy", "fleet", sort=False)
    shares = shares.sort_values(4000, ascending=False).map("{:.1%}".format)
    header = [metric, *(f"{fleet:,} cars" for fleet in shares)]
    tools.table(header, ([f"`{policy}`", *row] for policy, row in shares.iterrows()))
