"""What a study rests on: its keys, in sentences."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ridesim.common.errors import counted, listed
from ridesim.files.settings import as_list
from ridesim.model.clock import MINUTE
from ridesim.planning.aim import WAIT_SHARE
from ridesim.results.facts import forbids_moves, rebalancing_rule
from ridesim.scenario.keys.moving import LONGEST_MINUTES
from ridesim.scenario.keys.scenario import flattened
from ridesim.wording.focus import Focus
from ridesim.wording.formatter import PlainFormatter, capital
from ridesim.wording.policies import moves_meaning
from ridesim.wording.summary import left_out

# The sentence for each key that is a number, which is said unless it is 0. `{time}` is that many
# seconds in words, and `{value}` the number itself.
KEYS = {
    "waiting.longest_pickup_seconds": "No car is sent that would take over {time} to come.",
    "within": "On time means picked up within {time}.",
    "pooling.longest_delay_seconds": "A rider's wait and detour add up to at most {time}.",
    "pooling.stop_seconds": "A stop takes {time}, where no other time is given for it.",
    "ahead_seconds": "A busy car can be given its next rider {time} before it is free.",
    "response_seconds": "A car sets off {time} after it is given a rider, on average.",
    "response_spread": "The time to set off varies by {value:.0%} from ride to ride.",
    "boarding_seconds": "Getting in takes {time}.",
    "alighting_seconds": "Getting out takes {time}.",
    "pooling.discount": "Riders who are willing to share pay {value:.0%} less.",
    "drivers.commission": "The platform keeps {value:.0%}.",
    "estimates.noise": "Each rate in the dispatchers' forecast is off by about {value:.0%}.",
}
# What each key of the table `costs` is paid for.
COSTS = {
    "per_duty_hour": "an hour on duty",
    "per_minute": "a minute driven",
    "per_km": "a km",
    "per_ride": "a ride",
    "per_wait_minute": "a minute that a rider waits",
}


def rests_on(variants: list[Focus], formatter: PlainFormatter) -> Iterator[str]:
    """The window, the riders, the city, the rules, and what each variant changes."""
    facts = formatter.facts
    window = variants[0].window
    start = f"{window.start} on {window.date}" if window.date else window.start
    days = facts.separate_days
    each = f"{days:,} days, each played by itself for " if days > 1 else ""
    first = " in the first variant; the others differ" if "window" in facts.differ else ""
    yield f"{each}{span(variants[0])} from {start}{first}."
    if hours := window.warmup_hours:
        yield f"A warm-up of {hours:g} h comes first, and is not counted in the figures."
    if not facts.same_trips:
        yield "Recorded trips, which are not the same in every variant."
    elif facts.trips:
        yield f"{facts.trips['kept']:,} recorded trips{left_out(facts.trips)}."
        if facts.trips.get("outside"):
            yield "A car that takes a rider out of the city drives back empty to its edge."
    else:
        yield "Made-up riders, who come at random at the city's usual rates for each hour."
    if "city" not in facts.differ:
        zones = counted(len(formatter.study.zones), "zone")
        yield f"{capital(facts.city)}, in {zones}. {facts.city_origin.summary}".strip()
    yield from _common(variants)
    if facts.keys == ["case"] and not facts.entrants:
        for focus in variants:
            if changes := changes_in(focus, variants):
                yield f"In the case {focus.variant['case']}: {' '.join(changes)}"


def span(focus: Focus) -> str:
    """The length of the window."""
    hours = focus.window.hours
    if hours > 48:
        return counted(hours / 24, "day")
    return "1 hour" if hours == 1 else f"{hours:g} hours"


def changes_in(focus: Focus, variants: Sequence[Focus]) -> list[str]:
    """What holds in one variant, and not in all."""
    common = _common(variants)
    lines = [line for line in _assumptions(focus) if line not in common]
    fleet = max(focus.fleets.values())
    if not focus.facts.is_sizing and fleet != max(variants[0].fleets.values()):
        lines.append(f"There are {counted(fleet, 'car')}.")
    return lines


def _common(variants: Sequence[Focus]) -> list[str]:
    first, *others = map(_assumptions, variants)
    return [line for line in first if all(line in other for other in others)]


def _assumptions(focus: Focus) -> list[str]:
    """Those that a reader must know in order to weigh the figures."""
    keys = flattened(focus.scenario)
    topics = (
        *(_riders, _numbers, _charges, _kinds, _bookings, _pooling, _charging, _drivers),
        *(_what_ifs, _rebalancing, _auto_aim),
    )
    return [line for topic in topics for line in topic(focus, keys)]


def _number(keys: Mapping[str, Any], key: str) -> float:
    return float(keys[key]) if isinstance(keys.get(key), int | float) else 0


def _riders(focus: Focus, keys: Mapping[str, Any]) -> Iterator[str]:
    if keys.get("positions") == "streets":
        yield (
            "Cars drive along streets. These are a made-up grid, unless the city was built from a "
            "street map."
        )
    else:
        yield "Cars are in zones, and reach only their own and nearby ones."
    if patience_s := _number(keys, "waiting.patience_seconds"):
        limit = "about" if keys.get("waiting.patience") == "exponential" else "up to"
        yield f"A rider waits {limit} {focus.formatter.seconds(patience_s)} for a car to be sent."
    else:
        yield "A rider who gets no car at the first try is lost."
    if focus.scenario.get("pricing"):
        yield "Riders leave if the price is above their own limit."


def _numbers(focus: Focus, keys: Mapping[str, Any]) -> Iterator[str]:
    formatter = focus.formatter
    for key, sentence in KEYS.items():
        if value := _number(keys, key):
            yield sentence.format(value=value, time=formatter.seconds(value))
    costs = {unit: _number(keys, f"costs.{key}") for key, unit in COSTS.items()}
    if paid := [f"{formatter.rate(cost)} {unit}" for unit, cost in costs.items() if cost]:
        yield f"Costs: {', '.join(paid)}."


def _charges(focus: Focus, keys: Mapping[str, Any]) -> Iterator[str]:
    by_place = focus.scenario["costs"].get("per_ride")
    for charge in dict.fromkeys(by_place.values()) if isinstance(by_place, dict) else ():
        places = [name for name, own in by_place.items() if own == charge]
        named = listed(places) if len(places) <= 3 else f"any of {len(places)} zones"
        yield f"A ride that begins or ends in {named} costs {focus.formatter.rate(charge)}."


def _kinds(focus: Focus, keys: Mapping[str, Any]) -> Iterator[str]:
    formatter = focus.formatter
    for kind in focus.scenario.get("vehicles", ()):
        traits = [*kind["has"]]
        traits += [counted(kind["seats"], "seat")] if "seats" in kind else []
        traits += [f"a battery of {kind['battery_kwh']:g} kWh"] if kind.get("battery_kwh") else []
        traits += [f"{formatter.rate(kind[key])} {COSTS[key]}" for key in COSTS if key in kind]
        share = f"{kind['share'] * 100:g}% of the fleet" if "share" in kind else "The rest"
        if keys.get("share_of") and not traits:
            continue
        share = "Part of the fleet" if keys.get("share_of") else share
        yield f"{share} is of the kind {kind['name']}{': ' if traits else ''}{', '.join(traits)}."
    for name, share in focus.scenario.get("needs", {}).items():
        yield f"{share * 100:g}% of riders can go only in a vehicle with the feature {name}."


def _bookings(focus: Focus, keys: Mapping[str, Any]) -> Iterator[str]:
    if share := _number(keys, "bookings.share"):
        ahead = focus.formatter.seconds(MINUTE * _number(keys, "bookings.lead_minutes"))
        yield f"{share * 100:g}% of riders book {ahead} ahead, and are promised a car or refused."
    elif focus.scenario.get("bookings") and focus.facts.trips:
        yield "The trips that the records mark as booked are promised a car ahead, or refused."


def _pooling(focus: Focus, keys: Mapping[str, Any]) -> Iterator[str]:
    seats = _number(keys, "pooling.seats")
    if seats == 1:
        yield "Cars have one seat, so no ride is shared."
    elif seats:
        yield f"Rides can be shared, in cars of {seats:g} seats."
    elif focus.scenario.get("pooling"):
        yield "Rides can be shared."
    if 0 < (share := _number(keys, "pooling.share")) < 1:
        yield f"{share:.0%} of riders are willing to share."


def _charging(focus: Focus, keys: Mapping[str, Any]) -> Iterator[str]:
    if not (focus.scenario.get("charging") or keys.get("plugs")):
        return
    kwh = _number(keys, "charging.battery_kwh")
    if not any("battery_kwh" in kind for kind in focus.scenario.get("vehicles", ())):
        yield f"Cars are electric, with {kwh:g} kWh batteries." if kwh else "Cars are electric."
    stations = focus.first(focus.study.by_station)
    powers = listed(f"{kw:g}" for kw in sorted(set(stations["kw"])))
    yield f"Charging has {counted(stations['plugs'].sum(), 'plug')} of {powers} kW."
    if keys.get("charging.rule") == "price":
        yield "Cars also charge early, when their time is cheap."
    if any(_values_of(keys, "charging.price_per_kwh")):
        yield "The electricity is paid for, and counts as a cost."


def _drivers(focus: Focus, keys: Mapping[str, Any]) -> Iterator[str]:
    if 0 < (accept := _number(keys, "drivers.accept")) < 1:
        yield f"Drivers accept {accept:.0%} of offers."
    elif keys.get("drivers.accept", 1) != 1:
        yield "Drivers may turn offers down."
    if focus.scenario.get("shifts") or keys.get("shift_hours"):
        yield "Cars work in shifts."
    else:
        yield "Every car is on duty throughout."
    if depots := focus.scenario.get("depots"):
        yield f"Shifts begin and end at {counted(len(depots), 'depot')}, and those drives count."
        if focus.window.hours < 24 or not focus.window.warmup_hours:
            yield "The drives home of shifts that end with the window are left out."


def _what_ifs(focus: Focus, keys: Mapping[str, Any]) -> Iterator[str]:
    zones = listed(focus.scenario.get("demand_by_zone", {}), 3)
    scaled = {
        "traffic": "driving takes {} times as long as usual.",
        "demand_multiplier": "demand is {} times the usual.",
        "demand_by_time": "demand is {} times the usual.",
        "demand_by_zone": "demand from {zones} is {} times the usual.",
    }
    for key, template in scaled.items():
        if factors := {f"{factor:g}" for factor in _values_of(keys, key) if factor != 1}:
            sentence = template.format(" or ".join(sorted(factors)), zones=zones)
            is_by_time = key not in keys and key != "demand_by_zone"
            yield f"At some times, {sentence}" if is_by_time else capital(sentence)
    # A study of an older format knows a swept list of events only by its label.
    if events := [each for each in as_list(keys.get("events", [])) if isinstance(each, dict)]:
        extra = (f"{each['requests']:,g} from {each['zone']} at {each['start']}" for each in events)
        yield f"Extra riders: {listed(extra, 3)}."
    if keys.get("estimates.trips"):
        yield "The dispatchers' forecast is fitted to trip records."


def _rebalancing(focus: Focus, keys: Mapping[str, Any]) -> Iterator[str]:
    shared = rebalancing_rule(focus.scenario)
    of_auto = "none" if forbids_moves(focus.scenario) else "auto"
    rules = set[str | None]()
    limits = set[float]()
    for policy in focus.policies.values():
        rule = policy.rebalancing or (of_auto if policy.built_in == "mbp-auto" else shared)
        rules.add(rule)
        given = policy.options.get("longest_minutes") or _number(keys, "reposition.longest_minutes")
        if rule != "none" and (rule or not policy.built_in):  # a user's policy may move cars itself
            limits.add(given or (math.inf if rule == "auto" else LONGEST_MINUTES))
    if shared and shared in rules and not keys.get("preset"):  # else each policy says so
        yield moves_meaning(shared)
    if not limits or not focus.within(focus.study.runs)["empty_moves"].any():
        return
    minutes = " or ".join(f"{limit:g}" for limit in sorted(limits - {math.inf}))
    if math.inf not in limits:
        yield f"An idle car is moved for at most {minutes} minutes."
        return
    yield "mbp-auto's plan moves an idle car as far as pays."
    if minutes:
        yield f"Otherwise an idle car is moved for at most {minutes} minutes."


def _auto_aim(focus: Focus, keys: Mapping[str, Any]) -> Iterator[str]:
    if not any(each.built_in == "mbp-auto" for each in focus.policies.values()):
        return
    if (keys.get("serve") or keys.get("zone_floor")) and not (keys.get("best") or keys.get("pay")):
        riders = "served" if keys.get("within") is None else "picked up on time"
        yield f"mbp-auto aims at the most riders {riders}, and not at the most money."
    elif not _number(keys, "costs.per_wait_minute"):
        yield (
            f"mbp-auto weighs a minute's wait as {WAIT_SHARE:.0%} of what a minute's ride pays. "
            "That is not taken off the payoff."
        )


def _values_of(keys: Mapping[str, Any], key: str) -> list[float]:
    """The number that a key has, or all those of its table by time or by zone."""
    own = (value for name, value in keys.items() if name == key or name.startswith(f"{key}."))
    return [value for value in own if isinstance(value, int | float)]
