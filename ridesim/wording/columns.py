"""What each column of a study's tables is called, and how its figures are written."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ridesim.common.errors import counted
from ridesim.model.clock import HOUR, MINUTE

Row = Mapping[str, Any]

MONEY = "money"
SHARE = "%"
SECONDS = "s"
_LONG_WAIT_S = 5 * MINUTE


class Column(NamedTuple):
    """The report's `heading` and `unit`, the terminal's short `title`, and the figures' format."""

    heading: str
    unit: str = ""
    title: str = ""
    form: str = ",.0f"


class CarState(NamedTuple):
    """What a car may be doing. `hours` is the column of `by_hour` that adds it up, if one does."""

    heading: str
    legend: str
    colour: str
    hours: str = ""


class Loss(NamedTuple):
    """Why a rider may be lost: in the report's words, and in the terminal's short title."""

    reason: str
    title: str = ""


# By column of the timeline, in the order in which charts stack them.
CAR_STATES = {
    "loaded_cars": CarState("Cars with a rider", "with a rider", "#3B4CC0"),
    "dwell_cars": CarState("Cars at the kerb", "at the kerb", "#9AA8F0", "dwell_hours"),
    "pickup_cars": CarState("Cars driving to a pickup", "to a pickup", "#F4A261", "empty_hours"),
    "moving_cars": CarState("Cars moving empty", "moving empty", "#2A9D8F"),
    "charging_cars": CarState("Cars at a plug", "charging", "#C9B400", "charging_hours"),
    "queueing_cars": CarState(
        "Cars queueing for a plug", "queueing for a plug", "#8C2D04", "queueing_hours"
    ),
    "idle_cars": CarState("Idle cars", "idle", "#C5CAD3"),
}
LOSSES = {
    "lost_no_car_near": Loss("no car near", "no car"),
    "lost_declined": Loss("turned down"),
    "lost_price_refused": Loss("price too high", "refused"),
    "lost_gave_up": Loss("gave up waiting", "gave up"),
    "lost_no_dock": Loss("no free dock", "no dock"),
    "lost_no_seat": Loss("no car fits them", "no seat"),
    "lost_out_of_range": Loss("battery too low", "out of range"),
    "lost_drivers_declined": Loss("drivers said no", "no driver"),
    "lost_booking_refused": Loss("booking refused", "not promised"),
}
# A column that is not here is called by its name.
COLUMNS = {
    "policy": Column("Dispatcher"),
    "baseline": Column("Against", title="against"),
    "fleet": Column("Cars", title="cars"),
    "reps": Column("Runs"),
    "rep": Column("Run, from 0"),
    "metric": Column("Figure"),
    "difference": Column("Difference"),
    "time_s": Column("Time since the first midnight", SECONDS),
    "clock_s": Column("Time of day"),
    "hour": Column("Hour of the day"),
    "lon": Column("Longitude"),
    "lat": Column("Latitude"),
    "capacity": Column("Docks"),
    "served": Column("Riders served"),
    "served_share": Column("Share served", SHARE, "served", ".1%"),
    "on_time_share": Column("Share picked up on time", SHARE, "on time", ".1%"),
    "bound_share": Column("Share of the best possible", SHARE, "of bound", ".1%"),
    "payoff_share": Column("Share of all that riders would have paid", SHARE),
    "revenue": Column("Paid by riders", MONEY),
    "mean_price": Column("Average price", MONEY, "price", ",.2f"),
    "mean_wait_s": Column("Average wait", SECONDS, "wait", ".0f"),
    "median_wait_s": Column("Half waited under", SECONDS, "median", ".0f"),
    "p90_wait_s": Column("9 in 10 waited under", SECONDS, "p90", ".0f"),
    "utilization": Column("Cars' time at work", SHARE, "busy", ".0%"),
    "occupied_share": Column("Cars' time with a rider", SHARE, "with a rider", ".0%"),
    "empty_share": Column("Share of work with no rider", SHARE),
    "empty_hours": Column("Work with no rider", "h"),
    "dwell_hours": Column("Time at the kerb", "h"),
    "empty_km": Column("Empty driving", "km"),
    "empty_moves": Column("Moves of idle cars", title="moves"),
    "duty_hours": Column("Hours on duty", title="duty hours"),
    "mean_time_price": Column("Average worth of a car's minute", MONEY),
    "time_price": Column("Worth of a car's minute", MONEY, "car-minute", ".3f"),
    "zone_price": Column("Surplus of cars, as a price", MONEY, "price", "+z.2f"),
    "shared_share": Column("Rides that were shared", SHARE, "shared", ".0%"),
    "mean_detour_s": Column("Average detour", SECONDS, "detour", "z.0f"),
    "mean_aboard": Column("People in an occupied car"),
    "driven_km": Column("All driving", "km", "km"),
    "direct_km": Column("Riders' direct distances", "km"),
    "distance_ratio": Column("Distance driven ÷ direct", title="km ÷ direct", form=".2f"),
    "kwh_charged": Column("Energy charged", "kWh", "kWh"),
    "kwh_used": Column("Energy used", "kWh", "kWh used"),
    "energy_cost": Column("Cost of energy", MONEY),
    "charging_hours": Column("Time at a plug", "h"),
    "queueing_hours": Column("Time queueing for a plug", "h"),
    "charger_wait_s": Column("Wait for a plug", SECONDS, "plug wait"),
    "peak_kw": Column("Peak power", "kW", "peak kW"),
    "kw": Column("Power of a plug", "kW"),
    "charging_kw": Column("Power drawn", "kW"),
    "plug_use": Column("Plugs' time in use", SHARE, "in use", ".0%"),
    "charge": Column("Batteries' charge", SHARE),
    "first_charge": Column("Charge at the start", SHARE),
    "last_charge": Column("Charge at the end", SHARE),
    "declined_offers": Column("Offers that drivers declined", title="offers declined"),
    "driver_pay": Column("Drivers' pay", MONEY),
    "platform_take": Column("Platform's take", MONEY, "take"),
    "platform_fleet": Column("Best fleet for a platform that bears the costs"),
    "platform_profit": Column("That platform's profit with that fleet", MONEY),
    "pay_per_hour": Column("Pay for an hour", MONEY, "pay/h", ",.2f"),
    "p10_pay_per_hour": Column("1 driver in 10 gets less an hour", MONEY),
    "p90_pay_per_hour": Column("1 driver in 10 gets more an hour", MONEY),
    "requests_per_hour": Column("Requests an hour", title="requests/h"),
    "served_per_hour": Column("Riders served an hour"),
    "payoff_per_hour": Column("Earned an hour", MONEY, "payoff/h"),
    "bound_per_hour": Column("Best possible an hour", MONEY),
    "starting": Column("Shifts starting"),
    "on_duty": Column("Cars on duty", title="on duty"),
    "shift_count": Column("Shifts a day"),
    "flat_fleet": Column("Cars needed without shifts"),
    "flat_duty_hours": Column("Hours on duty without shifts"),
    "duty_hours_saved": Column("Hours on duty saved"),
    "flat_payoff": Column("Earned without shifts", MONEY),
    "fresh_share": Column("Share served, on fresh seeds", SHARE),
    "fresh_payoff": Column("Earned, on fresh seeds", MONEY),
    "fresh_reps": Column("Runs on fresh seeds"),
    "vehicle": Column("Kind of vehicle"),
    "need": Column("Riders' need"),
    "cars": Column("Cars of this kind", title="of this kind"),
    "vehicle_cars": Column("Cars of that kind"),
    "vehicle_share": Column("That kind's share of the fleet", SHARE, "of that kind", ".1%"),
    "need_share": Column("Share served, of riders with that need", SHARE),
    "share": Column("Share of riders that counts toward the target", SHARE),
    "sites": Column("Sites with plugs"),
    "booked": Column("Riders who booked"),
    "booked_on_time_share": Column("Booked riders on time", SHARE, "booked on time", ".1%"),
    "unbooked_served_share": Column("Other riders served", SHARE, "others served", ".1%"),
    "unbooked_wait_s": Column("Other riders' wait", SECONDS, "others' wait", ".0f"),
    "depot_hours": Column("Driving to and from depots", "h"),
    "depot_km": Column("Distance to and from depots", "km", "depot km"),
    "ride_charges": Column("Charges by place", MONEY, "charges"),
    "against_mbp": Column("Gain on MBP", SHARE, "against mbp"),
    "decision_us": Column("Computing time a request", "µs", "µs a request", ",.1f"),
    "published": Column("In the paper", SHARE, "in the paper", ".0%"),
    "busy_cars": Column("Busy cars", title="busy cars"),
    "fluid_fleet": Column("Cars needed", title="cars needed"),
    "gap": Column("Gap", SHARE),
    "change": Column("Change", SHARE),
    "answer": Column("Cars with no change"),
    "hours": Column("Hours", form="g"),
    **{name: Column(state.heading) for name, state in CAR_STATES.items()},
    **{name: Column(f"Lost: {loss.reason}", title=loss.title) for name, loss in LOSSES.items()},
}


class Calibrated(NamedTuple):
    """A figure that a calibration compares: what it is called in a sentence, and its format."""

    words: str
    form: str = ",.0f"
    topic: str = ""  # figures of one topic are off together, so a verdict names only the first


CALIBRATED = {
    "served": Calibrated("riders served"),
    "mean_wait_s": Calibrated("the mean wait"),
    "median_wait_s": Calibrated("the median wait"),
    "p90_wait_s": Calibrated("the p90 wait"),
    "wait_by_hour": Calibrated("waits by hour"),
    "wait_by_zone": Calibrated("waits by zone"),
    "cars": Calibrated("cars on duty"),
    "duty_hours": Calibrated("hours on duty"),
    "occupied_share": Calibrated("time with a rider", ".1%"),
    "boarding_share": Calibrated("time at the kerb", ".1%"),
    "pickup_share": Calibrated("time on the way to a rider", ".1%"),
    "idle_share": Calibrated("time idle or moving empty", ".1%"),
    "trips_per_car_hour": Calibrated("trips for each car and hour", ".2f"),
    "mean_empty_s": Calibrated("the mean time between rides", topic="empty"),
    "median_empty_s": Calibrated("the median time between rides", topic="empty"),
    "p90_empty_s": Calibrated("the p90 time between rides", topic="empty"),
    "mean_drive_s": Calibrated("a trip's time at the city's speeds"),
}


def one_of_each_topic(names: Iterable[str]) -> list[str]:
    """Of some calibrated figures. One that this release does not know is left out."""
    firsts: dict[str, str] = {}
    for name in filter(CALIBRATED.__contains__, names):
        firsts.setdefault(CALIBRATED[name].topic or name, name)
    return list(firsts.values())


class Heading(NamedTuple):
    """What a column is called, and what it is counted in."""

    words: str
    unit: str

    def __str__(self) -> str:
        return self.words if self.unit == SHARE else with_unit(self.words, self.unit)


def with_unit(heading: str, unit: str) -> str:
    """`Fares earned, $`."""
    return f"{heading}, {unit}" if unit else heading


def number(value: Any, form: str) -> str:
    """A figure, or a dash where there is none."""
    return "-" if value is None or math.isnan(value) else format(value, form)


def cell(name: str, row: Row) -> str:
    """A row's figure in some column."""
    column = COLUMNS.get(name, Column(name))
    value = row[name]
    if value is None or column.unit != SECONDS:
        return number(value, column.form)
    if name == "charger_wait_s" and value >= _LONG_WAIT_S:  # a queue for a plug may last for hours
        return duration(value)
    return f"{value:{column.form}} s"


def duration(seconds: float) -> str:
    """A long wait, in whole minutes or hours."""
    if seconds < 2 * HOUR:
        return counted(seconds / MINUTE, "minute")
    return counted(seconds / HOUR, "hour")
