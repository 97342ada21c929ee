"""A static plan on the terminal."""

import json

from ridesim.api.plans import Plan
from ridesim.cli.terminal import say, table
from ridesim.study.explaining.wording import number
from ridesim.study.results import records

_COLUMNS = {
    "hours": ("hours", "g"),
    "requests_per_hour": ("requests/h", ",.0f"),
    "served_share": ("served", ".1%"),
    "payoff_per_hour": ("payoff/h", ",.0f"),
    "busy_cars": ("busy cars", ",.0f"),
    "fluid_fleet": ("cars needed", ",.0f"),
    "time_price": ("car-minute", ".3f"),
}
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
        ["from", *(title for title, _ in _COLUMNS.values())],
        (
            [row["start"], *(number(row[name], form) for name, (_, form) in _COLUMNS.items())]
            for row in records(plan.periods)
        ),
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
                number(row["requests_per_hour"], ",.0f"),
                number(row["served_share"], ".0%"),
                number(row["zone_price"], "+z.2f"),
            ]
            for row in rows
        ),
    )
    say("--out DIR writes every zone's price, and the shares to serve and to dispatch.")
