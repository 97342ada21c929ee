"""What a reader should know before trusting a study's figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ridesim.common import limits
from ridesim.common.errors import listed
from ridesim.common.progress import log
from ridesim.dispatch.built_in import BuiltIn
from ridesim.dispatch.moving.rules import AlongFluidPlan, Drift
from ridesim.geo.route_tables import routes_of
from ridesim.model.requests import Arrivals
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.keys.charging import range_note
from ridesim.scenario.riders.rounding import STEPS
from ridesim.trips.ends import spread_in_words
from ridesim.trips.ledger import unknown_in_words
from ridesim.trips.trips import Remark

_FEW_JUNCTIONS = 3  # in a typical zone


def add_note(about: dict[str, Any], note: str | None, kind: str = "notes") -> None:
    """Keep one of a study's `notes` or `warnings`, for the terminal, the report and the JSON."""
    if note and note not in about.setdefault(kind, []):
        about[kind].append(note)
        log.warning("%s", note, extra={"is_note": True})


def input_notes(experiment: Experiment) -> list[str]:
    """Say what was done to the trips and the city before they were played."""
    notes = [
        fare_note(experiment),
        spread_note(experiment),
        empty_days_note(experiment),
        *charging_notes(experiment),
        *place_notes(experiment),
        *street_notes(experiment),
    ]
    return [note for note in notes if note]


def fare_note(experiment: Experiment) -> str | None:
    """Say that the payoff counts rides, since nothing gives a fare."""
    if not experiment.rides_earn_one:
        return None
    return (
        "No fares are given, so each ride earns 1, and the payoff is not money. Any costs and pay "
        "are in that unit too. Give the city fares, or choose --payoff rides or --payoff minutes."
    )


def spread_note(experiment: Experiment) -> str | None:
    """Say that rounded times were spread."""
    spread = experiment.replay.account["spread"] if experiment.replay else {}
    parts = [f"{count:,} trips are rounded to the {STEPS[int(s)]}" for s, count in spread.items()]
    if not parts:
        in_vain = experiment.replay and experiment.scenario.spread_times is True
        return (
            "No times were spread, since none are rounded to a minute or more." if in_vain else None
        )
    return (
        f"The times of {', and of '.join(parts)}, so they were spread over it at random. "
        "--set spread_times=false keeps them as they are."
    )


def place_notes(experiment: Experiment) -> list[str]:
    """Say that coordinates were not exact, and whether the streets leave room to spread them."""
    replay = experiment.replay
    streets = experiment.streets
    if not (replay and streets):
        return []
    notes = spread_in_words(replay.remarks)
    if replay.remarks[Remark.CENTRE] and np.median(np.bincount(streets.zone)) <= _FEW_JUNCTIONS:
        notes.append(
            f"Most zones of {experiment.city.name} have hardly any junctions to spread riders "
            "over, so waits come out too short. Make it again with `ridesim city build`."
        )
    return notes


def unknown_note(experiment: Experiment) -> str | None:
    """Say that some trips' figures are the city's."""
    return unknown_in_words(experiment.replay.account["unknown"]) if experiment.replay else None


def empty_days_note(experiment: Experiment) -> str | None:
    """Say that some separate days were not played."""
    days = experiment.replay.empty_days if experiment.replay else []
    return f"Left out, with no trips in the window: {listed(days)}." if days else None


def charging_notes(experiment: Experiment) -> list[str | None]:
    """Say what was done to the stations, and name the zones that are out of a car's range."""
    charging = experiment.scenario.charging
    terms = experiment.replications.charging
    if charging is None or terms is None:
        return []
    city = experiment.city
    routes = routes_of(experiment.streets) if experiment.streets else None
    zone_of = routes.zone if routes else np.arange(len(city.zones))
    return [*charging.placed(city, routes).notes, range_note(terms, city, zone_of)]


def street_notes(experiment: Experiment) -> list[str]:
    """Say what was done to the streets."""
    junctions = int(experiment.streets.may_stop.sum()) if experiment.streets else 0
    merged = (
        f"The city's {junctions:,} junctions were merged into {limits.PLACES:,}, mostly where "
        "riders are few. Drives between the junctions that remain keep their exact times."
    )
    return experiment.street_notes + [merged] * (junctions > limits.PLACES)


def fleet_note(experiments: Sequence[Experiment]) -> str | None:
    """Say that a fleet like `1.05x` follows the demand, where that would hide an effect."""
    relative = [e for e in experiments if any("x" in str(size) for size in e.scenario.fleet)]
    if not relative:
        return None
    first = relative[0]
    asked = listed(first.scenario.fleet)
    alike = [e for e in relative if e.scenario.fleet == first.scenario.fleet]
    if len({tuple(e.fleets) for e in alike}) > 1:
        sizes = (f"{e.fleets[0]:,} with {swept_in_words(e.swept)}" for e in alike)
        return (
            f"The fleet is {asked} the cars that each variant needs, so it changes "
            f"too: {listed(sizes, 4)}. To compare them with the same cars, give a number, as in "
            f"--fleet {first.fleets[0]}."
        )
    if (multiplier := first.scenario.demand_multiplier) != 1:
        usual = max(1, round(first.fleets[0] / multiplier))
        return (
            f"The fleet is {asked} the cars that the demand needs, so demand_multiplier scales "
            f"the fleet too. To keep the cars as they were, add --fleet {usual}."
        )
    return None


def chance(experiments: Sequence[Experiment]) -> list[str]:
    """What differs from one replication to the next, and so all that the intervals cover."""
    found: dict[str, None] = {}
    for experiment in experiments:
        scenario = experiment.scenario
        replay = experiment.replay
        patience = scenario.waiting.patience_seconds and scenario.waiting.patience == "exponential"
        placed = scenario.first_positions in ("demand", "simplex")
        recordings = replay.recordings if replay else []
        is_scaled = scenario.demand_multiplier != 1 or experiment.demand_changes.factor
        sources = {
            "which day it is": len(recordings) > 1,
            "which riders come": not replay,
            "which junctions riders are at": experiment.streets
            and any(_lacks_places(each.played) for each in recordings),
            "which trips are copied or left out": replay and is_scaled,
            "when the riders of events come": replay and scenario.events,
            "how rounded times are spread": any(each.rounding_s.any() for each in recordings),
            "how long drives take": scenario.delays == "drawn" and scenario.delay_spread,
            "what riders will pay": experiment.tariff.willingness,
            "how long riders will wait": patience,
            "which drivers accept": scenario.drivers and scenario.drivers.accept != 1,
            "the cars' first charge": scenario.charging and scenario.charging.first_charge is None,
            "who will pool": scenario.pooling and 0 < scenario.pooling.share < 1,
            "where idle cars go": any(
                isinstance(m.mover.dispatcher, Drift | AlongFluidPlan)
                for m in experiment.moving.values()
            ),
            "the errors in the estimates": scenario.estimates.noise,
            "where cars start": (placed and len(experiment.city.zones) > 1) or experiment.streets,
            "any random choices of the dispatchers": any(
                p.is_users_code or (isinstance(p.dispatcher, BuiltIn) and p.dispatcher.is_random)
                for p in experiment.playing
            ),
        }
        found |= dict.fromkeys(source for source, varies in sources.items() if varies)
    return list(found)


def _lacks_places(arrivals: Arrivals) -> bool:
    ends = arrivals.origin_place, arrivals.destination_place
    return any(places is None or (places < 0).any() for places in ends)


def swept_in_words(swept: dict[str, Any]) -> str:
    """A case and swept values, for a sentence."""
    return " and ".join(f"{key} {value}" for key, value in swept.items())
