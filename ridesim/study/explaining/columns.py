"""The short title and the format of each figure, in tables of text."""

from typing import NamedTuple


class Figure(NamedTuple):
    """How a column is shown."""

    title: str
    form: str = ",.0f"
    unit: str = ""


FIGURES = {
    "fleet": Figure("cars"),
    "starting": Figure("starting"),
    "on_duty": Figure("on duty"),
    "duty_hours": Figure("duty hours"),
    "requests": Figure("requests"),
    "served_share": Figure("served", ".1%"),
    "on_time_share": Figure("on time", ".1%"),
    "bound_share": Figure("of bound", ".1%"),
    "published": Figure("in the paper", ".0%"),
    "mean_wait_s": Figure("wait", ".0f", " s"),
    "p90_wait_s": Figure("p90", ".0f", " s"),
    "utilization": Figure("busy", ".0%"),
    "empty_moves": Figure("moves"),
    "mean_price": Figure("price", ",.2f"),
    "revenue": Figure("revenue"),
    "lost_price_refused": Figure("refused"),
    "lost_gave_up": Figure("gave up"),
    "lost_no_car_near": Figure("no car"),
    "lost_no_dock": Figure("no dock"),
    "lost_no_seat": Figure("no seat"),
    "lost_out_of_range": Figure("out of range"),
    "lost_drivers_declined": Figure("no driver"),
    "platform_take": Figure("take"),
    "declined_offers": Figure("offers declined"),
    "pay_per_hour": Figure("pay/h", ",.2f"),
    "shared_share": Figure("shared", ".0%"),
    "mean_detour_s": Figure("detour", "z.0f", " s"),
    "distance_ratio": Figure("km ÷ direct", ".2f"),
    "plugs": Figure("plugs"),
    "visits": Figure("visits"),
    "kwh_charged": Figure("kWh"),
    "plug_use": Figure("in use", ".0%"),
    "charger_wait_s": Figure("plug wait", ",.0f", " s"),
    "peak_kw": Figure("peak kW"),
}
