"""A static plan on the terminal."""

import json

from ridesim.api.plans import Plan
from ridesim.cli.terminal import say, table
from ridesim.results.study import records
from ridesim.wording.columns import COLUMNS, cell, number

_OF_PERIODS = (
    *("hours", "requests_per_hour", "served_share", "payoff_per_hour", "busy_cars"),
    *("fluid_fleet", "time_price"),
)
_ZONES_SHOWN = 5  # at each end


def show(plan: Plan, as_json: bool) -> None:
    """Print the plan as tables, or as JSON."""
    if as_json:
        figures = {
            key: getattr(plan, key) for key in ("payoff_per_hour", "fluid_fleet", "fleet", "traps")
        }
        tables = {"periods": records(plan.periods), "zones": records(plan.zones)}
        print(json.dumps(figures | tables, indent=2))
        return
    limit = f"With {plan.fleet:,} cars" if plan.fleet else "With no limit on cars"
    say(f"{limit}, the best steady plan earns {plan.payoff_per_hour:,.2f} an hour.")
    say(f"Earning all that it can takes {plan.fluid_fleet:,.0f} cars: the fluid requirement.")
    table(
        ["from", *(COLUMNS[name].title or name for name in _OF_PERIODS)],
        ([row["start"], *(cell(n, row) for n in _OF_PERIODS)] for row in records(plan.periods)),
    )
    busiest = plan.periods["start"][plan.periods["requests_per_hour"].idxmax()]
    zones = plan.zones[(plan.zones["start"] == busiest) & (plan.zones["requests_per_hour"] > 0)]
    rows = records(zones.sort_values("zone_price", kind="stable"))
    del rows[_ZONES_SHOWN:-_ZONES_SHOWN]
    say(f"Zone prices from {busiest}: lowest where cars are scarce, highest where they pile up.")
    table(
        ["zone", "requests/h", "served", "price"],
        (
            [
                f"{row['zone']} {row.get('name') or ''}",
                cell("requests_per_hour", row),
                number(row["served_share"], ".0%"),
                cell("zone_price", row),
            ]
            for row in rows
        ),
    )
    say("--out DIR writes every zone's price, and the shares to serve and to dispatch.")
