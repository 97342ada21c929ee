"""What a reader should know before trusting a study's figures."""

from collections.abc import Iterator, Sequence

import numpy as np

from ridesim.common import limits
from ridesim.common.progress import log
from ridesim.dispatch.built_in import BuiltIn
from ridesim.dispatch.moving.roaming import Roam
from ridesim.dispatch.moving.rules import AlongFluidPlan, Drift
from ridesim.geo.route_tables import routes_of
from ridesim.model.requests import Arrivals
from ridesim.results.findings import Advice, Finding, quoted
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.keys.charging import range_note
from ridesim.scenario.riders.rounding import STEPS
from ridesim.trips.ends import spread_in_words
from ridesim.trips.ledger import unknown_in_words
from ridesim.trips.trips import Remark
from ridesim.wording.findings import worded
from ridesim.wording.formatter import Names

_FEW_JUNCTIONS = 3  # in a typical zone
NO_FARES = Finding("no_fares", advice=[Advice("give_fares", {"payoff": ["rides", "minutes"]})])
PAPERS_MODEL = Finding("papers_model", advice=[Advice("use_preset", {"preset": "ride-hail"})])


def is_papers_model(experiment: Experiment) -> bool:
    """Whether a scenario leaves what sets a real service apart at the defaults."""
    scenario = experiment.scenario
    of_a_service = experiment.streets, scenario.waiting.patience_seconds, scenario.response_seconds
    return not (scenario.preset or any(of_a_service))


def add_note(kept: dict[str, Finding], finding: Finding | None) -> None:
    """Log a finding and keep it, by its words, unless one with the same words is kept already."""
    if finding and (text := str(worded(finding, Names(in_python=True)))) not in kept:
        kept[text] = finding
        log.warning("%s", text, extra={"is_note": True})


def input_notes(experiment: Experiment) -> Iterator[Finding]:
    """What was done to the trips and the city before they were played."""
    if experiment.rides_earn_one:
        yield NO_FARES
    yield from _time_notes(experiment)
    yield from _charging_notes(experiment)
    yield from _street_notes(experiment)
    yield from _unused_keys(experiment)


def _unused_keys(experiment: Experiment) -> Iterator[Finding]:
    """Those that were given, and change no ride for want of another."""
    scenario = experiment.scenario
    recordings = experiment.replay.recordings if experiment.replay else []
    if scenario.bookings and not experiment.booked_share and recordings:
        column = Advice("name_column", {"columns.booked": "NAME"})
        yield Finding("nobody_booked", {}, [column, Advice("or_try", {"bookings.share": 0.2})])
    recorded = [each.played.party for each in recordings if each.played.party is not None]
    has_parties = scenario.party_shares != [1] or any((party > 1).any() for party in recorded)
    if any(each.seats for each in scenario.vehicles) and not (has_parties or scenario.pooling):
        yield Finding("seats_unused", {}, [Advice("try", {"parties": "[0.7,0.2,0.1]"})])


def unknown_note(experiment: Experiment) -> Finding | None:
    """That some trips' figures are the city's."""
    text = experiment.replay and unknown_in_words(experiment.replay.account["unknown"])
    return quoted("unknown_figures", text) if text else None


def _time_notes(experiment: Experiment) -> Iterator[Finding]:
    if not (replay := experiment.replay):
        return
    if spread := replay.account["spread"]:
        rounded = {STEPS[int(step_s)]: trips for step_s, trips in spread.items()}
        keep = Advice("keep_times", {"spread_times": False})
        yield Finding("times_spread", {"rounded": rounded}, [keep])
    elif experiment.scenario.spread_times is True:
        yield Finding("no_times_spread")
    if replay.empty_days:
        yield Finding("empty_days", {"days": replay.empty_days})


def _charging_notes(experiment: Experiment) -> Iterator[Finding]:
    if (terms := experiment.replications.charging) is None:
        return
    city = experiment.city
    routes = routes_of(experiment.streets) if experiment.streets else None
    yield from (quoted("stations", text) for text in terms.notes)
    zone_of = routes.zone if routes else np.arange(len(city.zones))
    batteries_kwh = experiment.scenario.kinds.column("battery_kwh")
    if batteries_kwh.all() and (text := range_note(terms, batteries_kwh.max(), city, zone_of)):
        yield quoted("zones_out_of_range", text)


def _street_notes(experiment: Experiment) -> Iterator[Finding]:
    if not (streets := experiment.streets):
        return
    if replay := experiment.replay:
        yield from (quoted("inexact_places", text) for text in spread_in_words(replay.remarks))
        if replay.remarks[Remark.CENTRE] and np.median(np.bincount(streets.zone)) <= _FEW_JUNCTIONS:
            rebuild = Advice("rebuild_city", command="city build")
            yield Finding("few_junctions", {"city": experiment.city.name}, [rebuild])
    yield from (quoted("streets", text) for text in experiment.street_notes)
    if (junctions := streets.may_stop.sum()) > limits.PLACES:
        yield Finding("junctions_merged", {"junctions": junctions, "places": limits.PLACES})


def fleet_note(experiments: Sequence[Experiment]) -> Finding | None:
    """That a fleet like `1.05x` follows the demand, where that would hide an effect."""
    relative = [e for e in experiments if any("x" in str(size) for size in e.scenario.fleet)]
    if not relative:
        return None
    first = relative[0]
    asked = first.scenario.fleet
    alike = [e for e in relative if e.scenario.fleet == asked]
    if len({tuple(e.fleets) for e in alike}) > 1:
        values = {"asked": asked, "fleets": [[e.fleets[0], e.swept] for e in alike]}
        advice = Advice("same_cars", {"fleet": first.fleets[0]})
        return Finding("fleet_follows_variant", values, [advice])
    if (multiplier := first.scenario.demand_multiplier) != 1:
        advice = Advice("keep_cars", {"fleet": max(1, round(first.fleets[0] / multiplier))})
        return Finding("fleet_follows_demand", {"asked": asked}, [advice])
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
            "how long drivers take to respond": scenario.response_seconds
            and scenario.response_spread,
            "what riders will pay": experiment.tariff.willingness,
            "how long riders will wait": patience,
            "which drivers accept": scenario.drivers and scenario.drivers.accept != 1,
            "the cars' first charge": scenario.charging and scenario.charging.first_charge is None,
            "who will pool": scenario.pooling and 0 < scenario.pooling.share < 1,
            "who books": scenario.bookings and 0 < scenario.bookings.share < 1,
            "who needs what": any(scenario.needs.values()),
            "where idle cars go": any(
                isinstance(m.mover.dispatcher, Drift | Roam | AlongFluidPlan)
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
