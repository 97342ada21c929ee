"""How near `mbp-forecast` comes to the bound on a day that it has not seen, and what is missing."""

from typing import Any

import ridesim
from benchmarks import tools

_FLEETS = [300, 1000, 2000, 3000, 4000, 5000, 6000, 8000]
_WHOLE_DAY = {"start": "00:00", "hours": 24, "warmup": 0, "reps": 1}
_ALL_LEVERS = {  # the best of four that were tried on weekday c
    "ahead_seconds": 120,
    "waiting": {"patience_seconds": 60, "longest_pickup_seconds": 480},
}


def main() -> None:
    """Print shares of all fares by fleet, shares of the bound by what is known, and streets."""
    if not tools.has_data():
        return
    past = {"estimates.trips": [tools.weekday(name) for name in "bcd"], "zones": tools.ZONES}
    day: dict[str, Any] = past | {"trips": tools.weekday("a")}
    results = ridesim.run(**day, policy=["mbp-forecast", "mbp"], fleet=_FLEETS).results
    shares = results.pivot_table("payoff_share", "policy", "fleet").map("{:.1%}".format)
    tools.table(["cars", *_FLEETS], ([f"`{name}`", *row] for name, row in shares.iterrows()))

    told: dict[str, dict[str, Any]] = {
        "weekdays b, c and d": {},
        "the same, 30% too low": {"estimates.multiplier": 0.7},
        "the same, 30% too high": {"estimates.multiplier": 1.3},
        "the same, each pair of zones off by 30%": {"estimates.noise": 0.3},
        "this very day's rates": {"estimates.trips": tools.weekday("a")},
    }
    scored: dict[str, Any] = {"policy": "mbp-forecast", "bound": "hindsight"}
    results = ridesim.run(**day, **scored, fleet=4000, cases=told).results
    rows = [[row.case, f"{row.bound_share:.1%}"] for row in results.itertuples()]
    for times in 1, 4:
        drawn: dict[str, Any] = (
            scored | _WHOLE_DAY | {"demand_multiplier": times, "fleet": 4000 * times}
        )
        share = ridesim.run(**drawn).results["bound_share"].item()
        rows.append([f"the true rates of a drawn day, at {times}× the size", f"{share:.1%}"])
    tools.table(["`mbp-forecast` is told", "share of the bound"], rows)

    _on_another_source(past)

    streets: dict[str, Any] = past | {
        "city": tools.STREET_CITY,
        "positions": "streets",
        "trips": tools.DAY,
    }
    policies = ["mbp", "mbp,reposition=forecast", "mbp-forecast,reposition=forecast"]
    cases = {"riders answered at once": {}, "with all levers": _ALL_LEVERS}
    results = ridesim.run(**streets, policy=policies, fleet=5200, cases=cases).results
    tools.table(
        ["5,200 cars on streets", "", "served", "mean wait"],
        (
            [r.case, f"`{r.policy}`", f"{r.served_share:.1%}", f"{r.mean_wait_s:.0f} s"]
            for r in results.itertuples()
        ),
    )


def _on_another_source(past: dict[str, Any]) -> None:
    """TLC's own records of a day, whose mix of zones is not that of the weekdays fitted to."""
    recorded = ridesim.read_trips(tools.DAY, zones=tools.ZONES, city="manhattan").table
    bare = recorded[["time", "origin", "destination"]]
    cases = {
        "the city's fares and trip times, and its own rates": {"estimates.trips": bare},
        "the same, with the forecast of 2016": {},
        "its recorded fares and trip times, with that forecast": {"trips": recorded},
    }
    keys: dict[str, Any] = past | {"trips": bare, "fleet": 4000, "bound": "hindsight"}
    results = ridesim.run(**keys, policy=["mbp", "mbp-forecast"], cases=cases).results
    shares = results.pivot_table("bound_share", "case", "policy", sort=False).map("{:.1%}".format)
    tools.table(["2015-12-01, with", *shares], ([case, *row] for case, row in shares.iterrows()))
