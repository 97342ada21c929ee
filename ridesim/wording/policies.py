"""The built-in policies, for a reader who has not met them."""

from ridesim.common.errors import listed
from ridesim.results.facts import PolicyFacts

_MBP = "weighs each fare against the car's time and against where cars are scarce"
# Each one's plain name, and what it does.
_POLICIES = {
    "mbp-auto": (
        "Auto MBP",
        "gives out cars by a plan for the coming hours, and turns down rides that are not worth it",
    ),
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
# By rule of rebalancing: what it adds to a name, and what it does.
_MOVES = {
    "auto": (
        " + auto moves",
        "Idle cars are driven wherever a plan for the coming hours finds it pays",
    ),
    "forecast": (" + moves", "Idle cars are driven toward the expected demand"),
    "prices": (" + price moves", "Idle cars are driven toward the zones that are short of them"),
    "fluid": (" + planned moves", "Idle cars are moved by a plan for the coming demand"),
    "drift": (" + drifting", "Idle drivers drift by themselves toward where fares have been"),
    "roam": (
        " + roaming",
        "Idle drivers go by themselves to where the next ride pays best, the queue included",
    ),
    "none": (", no moves", "Idle cars stay where they are"),
}


def plain_name(policy: PolicyFacts, is_entrant: bool = False) -> str | None:
    """None for a user's own policy or label. A benchmark's entrant is named without its options."""
    if policy.built_in not in _POLICIES or (policy.has_own_label and not is_entrant):
        return None
    name, _ = _POLICIES[policy.built_in]
    options = {} if is_entrant else dict(policy.options)
    if policy.rebalancing in _MOVES:
        name += _MOVES[policy.rebalancing][0]
    elif policy.rebalancing:
        options["reposition"] = policy.rebalancing
    spelled = listed(f"{key.replace('_', ' ')} {value}" for key, value in options.items())
    return f"{name} ({spelled})" if options else name


def meaning(policy: PolicyFacts) -> str:
    """What a policy does."""
    does = "is a dispatcher that this study's author supplied"
    if policy.built_in in _POLICIES:
        _, does = _POLICIES[policy.built_in]
    return f"{does}. {moves_meaning(policy.rebalancing)}" if policy.rebalancing else f"{does}."


def moves_meaning(rule: str) -> str:
    """A sentence on a rule of rebalancing."""
    if rule in _MOVES:
        return f"{_MOVES[rule][1]}."
    return "Idle cars are moved by a rule of the author's own."
