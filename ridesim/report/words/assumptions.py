"""What a study rests on: its keys, in sentences."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from ridesim.common.errors import counted, listed
from ridesim.files.settings import as_list
from ridesim.report.focus import Focus
from ridesim.report.words.policy_names import moves_meaning
from ridesim.report.words.voice import PlainVoice, capital
from ridesim.scenario.keys.moving import Reposition
from ridesim.scenario.keys.scenario import flattened

_ON_STREETS = (
    "Cars drive along streets. These are a made-up grid, unless the city was built from a street "
    "map."
)
_COSTS = {
    "per_duty_hour": "an hour on duty",
    "per_minute": "a minute driven",
    "per_km": "a km",
    "per_ride": "a ride",
}


def rests_on(variants: list[Focus], voice: PlainVoice) -> Iterator[str]:
    """The window, the riders, the city, the rules, and what each variant changes."""
    about = voice.about
    trips = voice.about["trips"]
    clock = re.search(r"from (?:(\S+) )?(\d\d:\d\d)", about["window"])
    start = (
        f"{clock[2]} on {clock[1]}" if clock and clock[1] else clock[2] if clock else "the start"
    )
    days = about.get("separate_days", 0)
    each = f"{days:,} days, each played by itself for " * (days > 1)
    differ = about.get("differ", about["keys"])
    first = " in the first variant; the others differ" * ("window" in differ)
    yield capital(f"{each}{span(variants[0])} from {start}{first}.")
    if warmup := re.search(r"after (\S+) h of warm-up", about["window"]):
        yield f"A warm-up of {warmup[1]} h comes first, and is not counted in the figures."
    if not about.get("same_trips", True):
        yield "Recorded trips, which are not the same in every variant."
    elif trips:
        left_out = ", ".join(f"{count:,} {reason}" for reason, count in trips["dropped"].items())
        yield f"{trips['kept']:,} recorded trips." + f" Left out: {left_out}." * bool(left_out)
    else:
        yield "Made-up riders, who come at random at the city's usual rates for each hour."
    if "city" not in differ:
        source = re.sub(r", from .*", ".", about["city_source"])
        zones = counted(len(voice.study.zones), "zone")
        yield f"{capital(about['city'])}, in {zones}. {source}".strip()
    settings = [list(assumptions(each)) for each in variants]
    yield from (line for line in settings[0] if all(line in each for each in settings))
    for focus in variants if about["keys"] == ["case"] and not len(voice.study.leaderboard) else ():
        if changes := changes_in(focus, variants):
            yield f"In the case {focus.variant['case']}: {' '.join(changes)}"


def span(focus: Focus) -> str:
    """The length of the window."""
    hours = float(focus.study.about["window"].split()[0].replace(",", ""))
    return f"{hours:,g} hour{'s' * (hours != 1)}" if hours <= 48 else counted(hours / 24, "day")


def changes_in(focus: Focus, variants: Sequence[Focus]) -> list[str]:
    """What holds in one variant, and not in all."""
    others = [list(assumptions(each)) for each in variants]
    lines = [line for line in assumptions(focus) if not all(line in each for each in others)]
    fleet, first = (max(each.fleets.values()) for each in (focus, variants[0]))
    is_given = focus.study.about["kind"] == "run"
    return lines + [f"There are {counted(fleet, 'car')}."] * (is_given and fleet != first)


def assumptions(focus: Focus) -> Iterator[str]:
    """Those that a reader must know in order to weigh the figures."""
    keys = flattened(focus.scenario)
    voice = focus.voice

    def has(table: str) -> bool:
        return any(key.split(".")[0] == table and on is not False for key, on in keys.items())

    def number(key: str) -> float:
        return float(keys[key]) if isinstance(keys.get(key), int | float) else 0

    def factors(start: str) -> str:
        found = {f"{v:g}" for k, v in keys.items() if k.startswith(start) and v != 1 and number(k)}
        return " or ".join(sorted(found))

    on_streets = keys.get("positions") == "streets"
    patience = number("waiting.patience_seconds")
    patient = "about" if keys.get("waiting.patience") == "exponential" else "up to"
    longest = number("waiting.longest_pickup_seconds")
    within = number("within")
    costs = [
        f"{voice.rate(n)} {unit}" for key, unit in _COSTS.items() if (n := number(f"costs.{key}"))
    ]
    when = "Driving takes" if number("traffic") else "At some times, driving takes"
    demand_is = "Demand is" if number("demand_by_time") else "At some times, demand is"
    zones = [key.partition(".")[2] for key in keys if key.startswith("demand_by_zone.")]
    events = [
        f"{each['requests']:,g} from {each['zone']} at {each['start']}"
        for each in as_list(keys.get("events", []))
        if isinstance(each, dict)  # a swept list is known only by its label
    ]
    longest_move = number("reposition.longest_minutes") or Reposition().longest_minutes
    has_moves = focus.within(focus.study.runs)["empty_moves"].any()
    battery = number("charging.battery_kwh")
    seats = number("pooling.seats")
    delay = number("pooling.longest_delay_seconds")
    stop = number("pooling.stop_seconds")
    pooling = number("pooling.share")
    accept = number("drivers.accept")
    stations = next(focus.each(focus.study.by_station))[1] if len(focus.study.by_station) else []
    plugs = _plugs(stations) if len(stations) else ""
    has_tariff = any(key.startswith("charging.price_per_kwh") and number(key) for key in keys)
    noise = number("estimates.noise")
    discount = number("pooling.discount")
    sentences = {
        _ON_STREETS: on_streets,
        "Cars are in zones, and reach only their own and nearby ones.": not on_streets,
        f"A rider waits {patient} {voice.seconds(patience)} for a car to be sent.": patience,
        "A rider who gets no car at the first try is lost.": not patience,
        f"No car is sent from over {voice.seconds(longest)} away.": longest,
        f"On time means picked up within {voice.seconds(within)}.": within,
        f"Costs: {', '.join(costs)}.": costs,
        moves_meaning(keys.get("reposition.rule", "forecast")): has("reposition"),
        f"Rides can be shared{f', in cars of {seats:g} seats' * bool(seats)}.": (
            has("pooling") and seats != 1
        ),
        "Cars have one seat, so no ride is shared.": seats == 1,
        f"A rider's wait and detour add up to at most {voice.seconds(delay)}.": delay,
        f"Each stop takes {voice.seconds(stop)}.": stop,
        f"{pooling:.0%} of riders are willing to share.": 0 < pooling < 1,
        f"Riders who are willing to share pay {discount:.0%} less.": discount,
        f"Cars are electric{f', with {battery:g} kWh batteries' * bool(battery)}.": has("charging"),
        f"Charging has {plugs}.": plugs,
        "Cars also charge early, when their time is cheap.": keys.get("charging.rule") == "price",
        "The electricity is paid for, and counts as a cost.": has_tariff,
        f"Drivers {f'accept {accept:.0%} of offers' if accept else 'may turn offers down'}.": (
            keys.get("drivers.accept", 1) != 1
        ),
        "The dispatchers' forecast is fitted to other trip records.": keys.get("estimates.trips"),
        f"Each rate in the dispatchers' forecast is off by about {noise:.0%}.": noise,
        f"The platform keeps {number('drivers.commission'):.0%}.": number("drivers.commission"),
        "Riders leave if the price is above their own limit.": has("pricing"),
        "Cars work in shifts.": has("shifts") or keys.get("shift_hours"),
        f"{when} {factors('traffic')} times as long as usual.": factors("traffic"),
        f"Demand is {factors('demand_multiplier')} times the usual.": factors("demand_multiplier"),
        f"{demand_is} {factors('demand_by_time')} times the usual.": factors("demand_by_time"),
        f"Demand from {listed(zones, 3)} is {factors('demand_by_zone')} times the usual.": zones,
        f"Extra riders: {listed(events, 3)}.": events,
        f"An idle car is moved for at most {longest_move:g} minutes.": has_moves,
        "Every car is on duty throughout.": not (has("shifts") or keys.get("shift_hours")),
    }
    yield from (text for text, applies in sentences.items() if applies)


def _plugs(stations: Any) -> str:
    powers = listed(f"{kw:g}" for kw in sorted(set(stations["kw"])))
    return f"{counted(stations['plugs'].sum(), 'plug')} of {powers} kW"
