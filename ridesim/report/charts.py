"""The main charts of the report, each a function from a study to a matplotlib figure.

Save one with its `savefig`. Where a study has several fleets, cases or swept values, name the
one to show, as in `waits(study, fleet=5000)`.
"""

from ridesim.report.drawing.frontier import payoff_and_wait
from ridesim.report.drawing.maps import zone_map
from ridesim.report.drawing.timelines import (
    car_states,
    payoff_over_time,
    service_over_time,
    time_price,
)
from ridesim.report.drawing.totals import (
    comparison,
    losses,
    payoff_by_fleet,
    service,
    service_by_fleet,
    waits,
)

__all__ = [
    "car_states",
    "comparison",
    "losses",
    "payoff_and_wait",
    "payoff_by_fleet",
    "payoff_over_time",
    "service",
    "service_by_fleet",
    "service_over_time",
    "time_price",
    "waits",
    "zone_map",
]
