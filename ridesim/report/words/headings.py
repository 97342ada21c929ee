"""The plain heading of every column, with its unit."""

from typing import NamedTuple

from ridesim.report.words.voice import PlainVoice, capital, with_unit
from ridesim.study.explaining.columns import FIGURES
from ridesim.study.explaining.wording import TextTable

MONEY = "money"
SHARE = "%"

# A column's heading, and then its unit.
_COLUMNS = {
    "case": ("Case", ""),
    "policy": ("Dispatcher", ""),
    "baseline": ("Against", ""),
    "fleet": ("Cars", ""),
    "reps": ("Runs", ""),
    "rep": ("Run, from 0", ""),
    "metric": ("Figure", ""),
    "difference": ("Difference", ""),
    "time_s": ("Time since the first midnight", "s"),
    "clock_s": ("Time of day", ""),
    "hour": ("Hour of the day", ""),
    "lon": ("Longitude", ""),
    "lat": ("Latitude", ""),
    "capacity": ("Docks", ""),
    "served": ("Riders served", ""),
    "served_share": ("Share served", SHARE),
    "on_time_share": ("Share picked up on time", SHARE),
    "bound_share": ("Share of the best possible", SHARE),
    "payoff_share": ("Share of all that riders would have paid", SHARE),
    "revenue": ("Paid by riders", MONEY),
    "mean_price": ("Average price", MONEY),
    "mean_wait_s": ("Average wait", "s"),
    "median_wait_s": ("Half waited under", "s"),
    "p90_wait_s": ("9 in 10 waited under", "s"),
    "utilization": ("Cars' time driving", SHARE),
    "occupied_share": ("Cars' time with a rider", SHARE),
    "empty_share": ("Share of driving that is empty", SHARE),
    "empty_hours": ("Empty driving", "h"),
    "empty_km": ("Empty driving", "km"),
    "empty_moves": ("Moves of idle cars", ""),
    "duty_hours": ("Hours on duty", ""),
    "mean_time_price": ("Average worth of a car's minute", MONEY),
    "time_price": ("Worth of a car's minute", MONEY),
    "zone_price": ("Surplus of cars, as a price", MONEY),
    "lost_no_car_near": ("Lost: no car near", ""),
    "lost_declined": ("Lost: turned down", ""),
    "lost_price_refused": ("Lost: price too high", ""),
    "lost_gave_up": ("Lost: gave up waiting", ""),
    "lost_no_dock": ("Lost: no free dock", ""),
    "lost_no_seat": ("Lost: party too large", ""),
    "lost_out_of_range": ("Lost: battery too low", ""),
    "lost_drivers_declined": ("Lost: drivers said no", ""),
    "shared_share": ("Rides that were shared", SHARE),
    "mean_detour_s": ("Average detour", "s"),
    "mean_aboard": ("People in an occupied car", ""),
    "driven_km": ("All driving", "km"),
    "direct_km": ("Riders' direct distances", "km"),
    "distance_ratio": ("Distance driven ÷ direct", ""),
    "kwh_charged": ("Energy charged", "kWh"),
    "kwh_used": ("Energy used", "kWh"),
    "energy_cost": ("Cost of energy", MONEY),
    "charging_hours": ("Time at a plug", "h"),
    "queueing_hours": ("Time queueing for a plug", "h"),
    "charger_wait_s": ("Wait for a plug", "s"),
    "peak_kw": ("Peak power", "kW"),
    "kw": ("Power of a plug", "kW"),
    "charging_kw": ("Power drawn", "kW"),
    "plug_use": ("Plugs' time in use", SHARE),
    "charge": ("Batteries' charge", SHARE),
    "first_charge": ("Charge at the start", SHARE),
    "last_charge": ("Charge at the end", SHARE),
    "declined_offers": ("Offers that drivers declined", ""),
    "driver_pay": ("Drivers' pay", MONEY),
    "platform_take": ("Platform's take", MONEY),
    "platform_fleet": ("Best fleet for a platform that bears the costs", ""),
    "platform_profit": ("That platform's profit with that fleet", MONEY),
    "pay_per_hour": ("Pay for an hour", MONEY),
    "p10_pay_per_hour": ("1 driver in 10 gets less an hour", MONEY),
    "p90_pay_per_hour": ("1 driver in 10 gets more an hour", MONEY),
    "requests_per_hour": ("Requests an hour", ""),
    "served_per_hour": ("Riders served an hour", ""),
    "payoff_per_hour": ("Earned an hour", MONEY),
    "bound_per_hour": ("Best possible an hour", MONEY),
    "pickup_cars": ("Cars driving to a pickup", ""),
    "loaded_cars": ("Cars with a rider", ""),
    "moving_cars": ("Cars moving empty", ""),
    "queueing_cars": ("Cars queueing for a plug", ""),
    "charging_cars": ("Cars at a plug", ""),
    "starting": ("Shifts starting", ""),
    "on_duty": ("Cars on duty", ""),
    "shift_count": ("Shifts a day", ""),
    "flat_fleet": ("Cars needed without shifts", ""),
    "flat_duty_hours": ("Hours on duty without shifts", ""),
    "duty_hours_saved": ("Hours on duty saved", ""),
    "against_mbp": ("Gain on MBP", SHARE),
    "decision_us": ("Computing time a request", "µs"),
    "published": ("In the paper", SHARE),
}
# The terminal's short titles, and the columns that they stand for.
_SHORT = {how.title: column for column, how in FIGURES.items()} | {
    "against": "baseline",
    "against mbp": "against_mbp",
    "µs a request": "decision_us",
}


class Heading(NamedTuple):
    """What a column is called, and what it is counted in."""

    words: str
    unit: str

    def __str__(self) -> str:
        return with_unit(self.words, self.unit * (self.unit != SHARE))


def heading(column: str, voice: PlainVoice) -> Heading:
    """That of a column of a study's tables."""
    name, _, end = column.rpartition("_")
    if end in ("low", "high") and column not in voice.about["keys"]:
        own = heading(name, voice)
        return own._replace(words=f"{own.words}: {end} end")
    if column == "payoff":
        return Heading(capital(voice.payoff_name), voice.payoff_unit)
    words, unit = _COLUMNS.get(column, (capital(voice.key(column)), ""))
    return Heading(words, voice.money_unit if unit == MONEY else unit)


def in_plain_words(table: TextTable, voice: PlainVoice) -> TextTable:
    """A table of the terminal's, whose cells have their own `s` and `%`."""
    keys = voice.about["keys"]
    columns = []
    for at, title in enumerate(table.header):
        cells = [row[at] for row in table.rows]
        is_label = at < table.labels
        if is_label and title == "policy" and at and voice.study.results["policy"].nunique() == 1:
            continue
        own = heading(title if is_label and title in keys else _SHORT.get(title, title), voice)
        names_policies = is_label and title in ("policy", "against")
        cells = [*map(voice.policy, cells)] if names_policies else cells
        columns.append([own.words if own.unit == "s" else str(own), *cells])
    header, *rows = map(list, zip(*columns, strict=True))
    return TextTable(header, rows, table.labels - (len(table.header) - len(columns)))
