"""What a variant's keys mean, in sentences."""

from collections.abc import Iterator, Sequence

from ridesim.report.focus import Focus
from ridesim.report.words.policy_names import moves_meaning
from ridesim.scenario.keys.scenario import flattened

_COSTS = {
    "per_duty_hour": "an hour on duty",
    "per_minute": "a minute driven",
    "per_km": "a km",
    "per_ride": "a ride",
}


def changes_in(focus: Focus, variants: Sequence[Focus]) -> list[str]:
    """What holds in one variant, and not in all."""
    others = [list(assumptions(each)) for each in variants]
    return [line for line in assumptions(focus) if not all(line in each for each in others)]


def assumptions(focus: Focus) -> Iterator[str]:
    """Those that a reader must know in order to weigh the figures."""
    keys, voice = flattened(focus.scenario), focus.voice

    def has(table: str) -> bool:
        return any(key.split(".")[0] == table and on is not False for key, on in keys.items())

    def number(key: str) -> float:
        return float(keys[key]) if isinstance(keys.get(key), int | float) else 0

    def factors(start: str) -> str:
        found = {f"{v:g}" for k, v in keys.items() if k.startswith(start) and v != 1 and number(k)}
        return " or ".join(sorted(found))

    on_streets, patience = keys.get("positions") == "streets", number("waiting.patience_seconds")
    patient = "about" if keys.get("waiting.patience") == "exponential" else "up to"
    longest, within = number("waiting.longest_pickup_seconds"), number("within")
    costs = [
        f"{voice.rate(n)} {unit}" for key, unit in _COSTS.items() if (n := number(f"costs.{key}"))
    ]
    when = "Driving takes" if number("traffic") else "At some times, driving takes"
    battery, seats = number("charging.battery_kwh"), number("pooling.seats")
    sentences = {
        "Cars drive along streets.": on_streets,
        "Cars are in zones, and not at places within them.": not on_streets,
        f"A rider waits {patient} {voice.seconds(patience)} for a car to be sent.": patience,
        "A rider who gets no car at the first try is lost.": not patience,
        f"No car is sent from over {voice.seconds(longest)} away.": longest,
        f"On time means picked up within {voice.seconds(within)}.": within,
        f"Costs: {', '.join(costs)}.": costs,
        moves_meaning(keys.get("reposition.rule", "forecast")): has("reposition"),
        f"Rides can be shared{f', in cars of {seats:g} seats' * bool(seats)}.": has("pooling"),
        f"Cars are electric{f', with {battery:g} kWh batteries' * bool(battery)}.": has("charging"),
        "Drivers may turn offers down.": keys.get("drivers.accept", 1) != 1,
        f"The platform keeps {number('drivers.commission'):.0%}.": number("drivers.commission"),
        "Riders leave if the price is above their own limit.": has("pricing"),
        "Cars work in shifts.": has("shifts") or keys.get("shift_hours"),
        f"{when} {factors('traffic')} times as long as usual.": factors("traffic"),
        f"Some or all demand is {factors('demand_')} times the usual.": factors("demand_"),
        "Events bring extra riders.": keys.get("events") not in (None, [], "[]"),
    }
    yield from (text for text, applies in sentences.items() if applies)
