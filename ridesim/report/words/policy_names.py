"""The built-in policies, for a reader who has not met them."""

from collections.abc import Mapping
from typing import Any

from ridesim.common.errors import listed

_MBP = "weighs each fare against the car's time and against where cars are scarce"
_POLICIES = {
    "nearest": ("Nearest car", "sends the nearest idle car, and turns nobody down"),
    "random": ("Random car", "sends any idle car that is in reach"),
    "mbp": ("MBP", f"(Mirror Backpressure) {_MBP}, and turns down the rides that are not worth it"),
    "mbp-plain": ("Plain MBP", "weighs each fare against where cars are scarce"),
    "mbp-centered": ("Centred MBP", f"{_MBP}, starting from a plan for the usual demand"),
    "mbp-forecast": (
        "Forecast MBP",
        f"{_MBP}, by a plan for the coming hours that it keeps up to date",
    ),
    "backpressure": ("Backpressure", f"{_MBP}, by an older formula than Mirror Backpressure's"),
    "udoa": ("UDOA", f"{_MBP}, by Neely's formula"),
    "dmw": ("DMW", f"{_MBP}, by Jiang and Walrand's formula"),
    "fluid": (
        "Fixed plan",
        "follows the best plan for the usual demand, wherever the cars really are",
    ),
    "optimal": ("Optimum", "is the best that any dispatcher can be in this small city"),
    "hindsight": ("Hindsight", "knows every trip in advance, which no real dispatcher does"),
    "batch": (
        "Batch matching",
        "gathers riders briefly, and gives them cars with the least driving",
    ),
    "mbp-batch": ("Batch MBP", f"gathers riders briefly, and {_MBP}"),
    "value-batch": (
        "Learned values",
        "gathers riders briefly, and prefers rides that end where cars have earned well",
    ),
    "insertion": ("Simple pooling", "adds each rider to the car whose route grows least"),
    "pool-batch": (
        "Batch pooling",
        "gathers riders briefly, and shares them out among cars in groups",
    ),
    "mbp-pool": ("Pooling MBP", f"shares rides, and {_MBP}"),
    "mbp-pricing": (
        "Pricing MBP",
        "sets each price by the car's time and by where cars are scarce",
    ),
    "fixed-price": (
        "Fixed price",
        "charges a fixed multiple of the usual fare, and sends the nearest car",
    ),
    "static-price": (
        "Planned prices",
        "charges prices that are planned for the hour, and sends the nearest car",
    ),
}
_MOVES = {
    "forecast": (" + moves", "Idle cars are driven toward the expected demand"),
    "prices": (" + price moves", "Idle cars are driven toward the zones that are short of them"),
    "fluid": (" + planned moves", "Idle cars are moved by a plan for the coming demand"),
    "drift": (" + drifting", "Idle drivers drift by themselves toward where fares have been"),
    "none": (", no moves", "Idle cars stay where they are"),
}


def plain_name(label: str) -> str:
    """The name for a label that ridesim made, such as `nearest,reposition=forecast`."""
    options = _entry(label)
    if (name := options.pop("name")) not in _POLICIES:
        return label
    moves = _MOVES[options.pop("reposition")][0] if options.get("reposition") in _MOVES else ""
    rest = listed(f"{key.replace('_', ' ')} {value}" for key, value in options.items())
    return _POLICIES[name][0] + moves + f" ({rest})" * bool(rest)


def entrant_name(entry: Mapping[str, Any]) -> str:
    """The name of one of the benchmark's policies, whatever its settings."""
    rule = entry.get("reposition", {}).get("rule")
    return _POLICIES[entry["name"]][0] + (_MOVES[rule][0] if rule else "")


def meaning(policy: str | Mapping[str, Any]) -> str:
    """What a policy does, given its label or its entry in the scenario."""
    entry = _entry(policy) if isinstance(policy, str) else policy
    does = _POLICIES.get(entry["name"], ("", "is a dispatcher that this study's author supplied"))[
        1
    ]
    return f"{does}. {moves_meaning(entry.get('reposition'))}".strip()


def moves_meaning(rule: Any) -> str:
    """A sentence on a rule for empty moves, which is a name or a table; nothing for no rule."""
    rule = rule.get("rule", "forecast") if isinstance(rule, Mapping) else rule
    own = "", "Idle cars are moved by a rule of the author's own"
    return f"{_MOVES.get(str(rule), own)[1]}." if rule else ""


def _entry(label: str) -> dict[str, Any]:
    name, *options = label.split(",")
    return dict(option.partition("=")[::2] for option in options) | {"name": name}
