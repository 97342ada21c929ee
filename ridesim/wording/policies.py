"""The built-in policies, for a reader who has not met them."""

from ridesim.results.facts import PolicyFacts

_MBP = "weighs each fare against the car's time and against where cars are scarce"
# What each does, as the rest of a sentence that begins with its label.
_POLICIES = {
    "mbp-auto": (
        "gives out cars by a plan for the coming hours, and turns down rides that are not worth it"
    ),
    "nearest": "sends the nearest idle car, and turns nobody down",
    "random": "sends any idle car that is in reach",
    "mbp": f"(Mirror Backpressure) {_MBP}, and turns down the rides that are not worth it",
    "mbp-plain": "weighs each fare against where cars are scarce",
    "mbp-centered": f"{_MBP}, starting from a plan for the usual demand",
    "mbp-forecast": f"{_MBP}, by a plan for the coming hours that it keeps up to date",
    "backpressure": f"{_MBP}, by an older formula than Mirror Backpressure's",
    "udoa": f"{_MBP}, by Neely's formula",
    "dmw": f"{_MBP}, by Jiang and Walrand's formula",
    "fluid": "follows the best plan for the usual demand, wherever the cars really are",
    "optimal": "is the best that any dispatcher can be in this small city",
    "hindsight": "knows every trip in advance, which no real dispatcher does",
    "batch": "gathers riders briefly, and gives them cars with the least driving",
    "mbp-batch": f"gathers riders briefly, and {_MBP}",
    "value-batch": "gathers riders briefly, and prefers rides that end where cars have earned well",
    "insertion": "adds each rider to the car whose route grows least",
    "pool-batch": "gathers riders briefly, and shares them out among cars in groups",
    "mbp-pool": f"shares rides, and {_MBP}",
    "mbp-pricing": "sets each price by the car's time and by where cars are scarce",
    "fixed-price": "charges a fixed multiple of the usual fare, and sends the nearest car",
    "static-price": "charges prices that are planned for the hour, and sends the nearest car",
}
# By rule of rebalancing: what it does.
_MOVES = {
    "auto": "Idle cars are driven wherever a plan for the coming hours finds it pays",
    "forecast": "Idle cars are driven toward the expected demand",
    "prices": "Idle cars are driven toward the zones that are short of them",
    "fluid": "Idle cars are moved by a plan for the coming demand",
    "drift": "Idle drivers drift by themselves toward where fares have been",
    "roam": "Idle drivers go by themselves to where the next ride pays best, the queue included",
    "none": "Idle cars stay where they are",
}


def meaning(policy: PolicyFacts) -> str:
    """What a policy does."""
    does = _POLICIES.get(policy.built_in or "", "is a dispatcher that this study's author supplied")
    return f"{does}. {moves_meaning(policy.rebalancing)}" if policy.rebalancing else f"{does}."


def moves_meaning(rule: str) -> str:
    """A sentence on a rule of rebalancing."""
    if rule in _MOVES:
        return f"{_MOVES[rule]}."
    return "Idle cars are moved by a rule of the author's own."
