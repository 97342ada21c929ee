"""The words of every note and warning, by its code."""

import json
import string
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from ridesim.common.errors import counted, listed
from ridesim.results.facts import PRIVATE, Facts
from ridesim.results.findings import Finding, Text
from ridesim.wording.columns import duration
from ridesim.wording.formatter import Names


class If(NamedTuple):
    """A part of a finding that is said only if its value of this name is true, or not empty."""

    name: str
    template: str


# A template is for `str.format`, with the further formats of `_Filler`. The report repeats a
# finding's first part before its advice, so that must stand alone.
WARNINGS: dict[str, list[str | If]] = {
    "stranded_cars": [
        "Cars are stranded.",
        "Under {subject}, {lost:.0%} of riders got no car while {idle:.0%} of the cars stood idle "
        "elsewhere.",
    ],
    "declined_beside_idle_cars": [
        "Riders are declined beside idle cars.",
        "{subject} said no to {lost:.0%} of riders who had a car in reach, while {idle:.0%} of the "
        "cars stood idle.",
    ],
    "far_cars_sent": [
        "Far cars are sent though many are idle.",
        "{subject} picks {late:.0%} of riders up late, since it is not told what is on time.",
    ],
    "trips_outside_city": [
        "{trips:,} trips, {share:.0%} of all, are outside the city {city} and were left out.",
        If("fares", "They have {fares:.0%} of the fares."),
        If("on_streets", "Those that are far from its streets count as outside."),
    ],
    "costs_above_fares": [
        "The costs are above the fare on {share:.0%} of rides: on average a ride earns {fare:,.2f} "
        "and costs {cost:,.2f}."
    ],
    "wages_above_fares": [
        "The cars cost more than every fare together.",
        "Under {subject}, their hours on duty cost {wages:,.0f}, and all requests are worth "
        "{fares:,.0f}.",
    ],
    "fleet_too_large": [
        "The fleet is far larger than the demand.",
        "{subject} has {cars_a_trip:,.0f} cars for each of the {trips:,} trips that are under way "
        "at the busiest moment.",
    ],
    "move_limit_binds": [
        "The limit on empty moves binds.",
        "Under {subject}, {lost:.0%} of riders got no car, and {far:.0%} of the cars that stood "
        "idle meanwhile were over {minutes:g} minutes away, which is the longest move allowed.",
    ],
    "starts_idle": [
        "The run starts with every car idle, though the record has {trips:trip} under way then.",
        "That flatters the fleet.",
    ],
    "drivers_decline": [
        "Drivers turn riders down.",
        "Under {subject}, {lost:.0%} of riders were refused by a driver and then got no other car.",
    ],
    "batteries_run_down": [
        "The batteries run down.",
        "Under {subject}, the cars charge only {charged:.0%} of the energy that they use, so these "
        "hours do not show that the plugs are enough.",
    ],
    "too_few_plugs": [
        "There are too few plugs.",
        "Under {subject},",
        If("wait_s", "a car waits {wait_s:duration} for a plug on average, and"),
        "queues take {queueing:.1%} of the time on duty.",
    ],
    "out_of_range": [
        "Rides are out of range.",
        "Under {subject}, {lost:.0%} of riders found no car that could take them and then reach a "
        "plug.",
    ],
    "forecast_has_seen": [
        "The forecast was fitted to what is replayed here: {days}.",
        "That flatters any policy that plans on it: here, {policies:policies}.",
    ],
    "pooling_on_zones": [
        "Sharing is understated on zones.",
        "Each drive between two stops takes a whole trip or pickup, however near they are.",
    ],
    "event_outside_window": [
        "The event at {start} is outside the window, {window}, so it adds no riders."
    ],
}
NOTES: dict[str, list[str | If]] = {
    "no_fares": [
        "No fares are given, so each ride earns 1, and the payoff is not money.",
        "Any costs and pay are in that unit too.",
    ],
    "papers_model": [
        "This is the paper's model: cars are in zones and set off at once, and riders never wait."
    ],
    "no_currency": ["Money is in the fares' own currency."],
    "times_spread": ["The times of {rounded:rounded}, so they were spread over it at random."],
    "no_times_spread": ["No times were spread, since none are rounded to a minute or more."],
    "empty_days": ["Left out, with no trips in the window: {days:list}."],
    "few_junctions": [
        "Most zones of {city} have hardly any junctions to spread riders over, so waits come out "
        "too short."
    ],
    "junctions_merged": [
        "The city's {junctions:,} junctions were merged into {places:,}, mostly where riders are "
        "few. Drives between the junctions that remain keep their exact times."
    ],
    "fleet_follows_variant": [
        "The fleet is {asked:list} the cars that each variant needs, so it changes too: "
        "{fleets:fleets}."
    ],
    "fleet_follows_demand": [
        "The fleet is {asked:list} the cars that the demand needs, so demand_multiplier scales the "
        "fleet too."
    ],
    "bound_does_not_hold": [
        "The {bound} bound does not hold with {levers:list}, so it is not shown there.",
        If("hindsight_holds", "The hindsight bound does."),
    ],
    "move_limit_lowers_bound": [
        "Empty moves are limited to {minutes:g} minutes, which lowers the bound by {share:.0%} in "
        "the busiest hour."
    ],
    "trained_on_these_days": [
        "{subject} was trained on {days:list}, which is replayed here, so its figures flatter it. "
        "Score it on other days."
    ],
    "city_has_seen": [
        "The city's trip times and usual fares were fitted to {days}, which is scored here. That "
        "may flatter the policies that plan on them."
    ],
    "unlike_the_paper": [
        "The paper's figures are for other demand, which we do not have. Here many cars start in "
        "quiet zones and stay there, and each baseline has the best setting that we found. "
        "docs/background/paper.md gives the reasons in full."
    ],
    "case_not_compared": [
        'The case "{case}" is not set against "{base}", since its',
        If("riders_differ", "window or riders differ."),
        If("fleets_differ", "fleets or policies differ."),
    ],
    "weak_baseline": ["Here {subject} never moves an empty car, so it is easy to beat."],
    "runs_reused": ["Reused {reused:,} of the {runs:,} runs from {folder}."],
    "fleet_has_no_interval": [
        "Under {subject}, more cars change so little beside chance that the fleet has no interval, "
        "and may be far off."
    ],
    "mostly_idle": [
        "The cars stand idle most of the time, so their distance from riders sets the fleet.",
        "With longer empty moves, or with shifts, far fewer may do.",
    ],
    "preset_chosen": [
        "The service is taken to be {preset}, since",
        If("has_waits", "its records have request times, or a wait was given."),
        If("has_none", "its records have no request times of their own."),
    ],
    "waits_too_coarse": ["Times are rounded to {minutes:g} minutes, so the waits are not used."],
    "waits_all_zero": ["Most pickups have their request's own time, so the waits are not used."],
    "too_few_waits": ["Fewer than {fewest} rides have a wait, so the waits are not used."],
    "booked": [
        "{rides:ride} seem to have been booked, and their waits are left out.",
        "Those began over {minutes:g} minutes after the request, or were asked for at a set time.",
        If("negative", "For {negative:,}, the car came before the request."),
    ],
    "no_arrival_time": [
        "{rides:ride} have no time for the car's arrival, so it is taken to be {boarding_s:.0f} s "
        "before the pickup, as the others' is on average."
    ],
    "waits_to_pickup": [
        "The records do not say when cars arrived, so a wait runs to the pickup, and boarding is "
        "part of the response time."
    ],
    "fleet_given_is_idle": [
        "The cars that were given would have a rider for only {share:.0%} of their time. Give "
        "those on duty at once, and not all that worked in a day."
    ],
    "no_response_left": [
        "The model's drives alone take as long as the real waits, so no response time is left to "
        "fit. The real cars may be more, quicker or better placed."
    ],
    "nobody_booked": ["No trip is marked as booked, so bookings change nothing."],
    "seats_unused": ["Every party is of one, so the vehicles' seats change nothing."],
    # The rest are for the column `note`, after `size`.
    "no_fleet": [
        "No fleet meets the target: with up to {most:,} cars it",
        If("serves_too_few", "serves at most {share:.2%}."),
        If("too_few_on_time", "picks up within {within_s:g} s at most {share:.2%}."),
        If("serves_enough", "can serve {serve_percent:g}%, but with"),
        If("has_no_share_to_serve", "reaches"),
        If("wait_s", "a mean wait of {wait_s:.0f} s at best."),
        If("zone", "only {zone_share:.1%} in zone {zone}."),
        "The best of the {tried} fleets tried has {closest:car}.",
    ],
    "no_profit": [
        "No fleet",
        If("has_target", "that meets the target"),
        "makes a profit. This one loses least.",
    ],
    "no_fleet_pays": [
        "No fleet pays {target:g} an hour. The most is {pay:,.2f}, with {fleet:car}."
    ],
    "pay_misses_target": [
        "The largest fleet that pays so much does not meet the target for service."
    ],
    "no_shift_plan": [
        "No plan of shifts was found that meets the target, so this is a flat fleet."
    ],
    "roster_misses": [
        "On fresh seeds this roster misses the target, with {share:.1%}. Add a few shifts."
    ],
    "no_share": [
        "No share meets the target: if all {fleet:car} were of the kind {name}, {share:.1%} of "
        "those riders would count toward it."
    ],
    "few_such_riders": ["The share rests on only {riders:,} such riders, so it is largely chance."],
    "no_plugs_serve": [
        "No number of plugs meets the target: with plugs to spare, {share:.1%} of riders count "
        "toward it with {fleet:car}."
    ],
    "no_plugs_refill": [
        "With plugs to spare, the batteries still go from {first:.0%} to {last:.0%}.",
        "They begin fuller than the rule for charging keeps them.",
    ],
    "no_plug_plan": ["No plan of up to {most:,} plugs was found that meets the target."],
    "hindsight": [
        "The fewest cars that could serve every trip with no wait, if all trips were known in "
        "advance.",
        "Only the number of cars is minimised, and not their empty driving.",
        If("peaks_in_window", "No real dispatcher can match it."),
        If("fewest", "Other replications needed as few as {fewest:,}."),
        If(
            "peaks_in_warmup",
            "The warm-up's trips are served too, and it is busier than the window, which may need "
            "fewer cars.",
        ),
        If("left_out", "It takes no account of {left_out:list}."),
    ],
}
_ALSO = If("also", "The same goes for {also:policies}.")

# `keys` is the advice's own keys and command, as they are typed in a shell or in Python.
ADVICE = {
    "try": "Try {keys}.",
    "more_cars": "Raise {keys}.",
    "name_column": "Name the column that says so, with {keys}.",
    "use_preset": "{keys} models a real service.",
    "or_try": "Or try {keys}.",
    "check": "Check {keys}.",
    "lower_target": "Try a lower target, or a smaller area.",
    "decline_nobody": "{keys} declines nobody.",
    "scale_estimates": "If the city expects more riders than come, {keys}.",
    "build_city": "Or make a city from your trips with {keys}.",
    "keep_outside": "{keys} plays those that have one end inside.",
    "rebuild_city": "Make it again with {keys}.",
    "check_cost_unit": "Check the unit of {costs:list}. For a cost by the hour, {keys}.",
    "size_best": "Check costs.per_duty_hour; {keys} finds the fleet that earns most.",
    "size_fleet": "{keys} finds how many are needed.",
    "warm_up": "Add {keys}, to play the hours before.",
    "check_wanted_pay": "Check {keys} against the pay, which is in the fares' unit.",
    "check_accept": "Check {keys}, which gives the chance that an offer is taken.",
    "run_whole_day": "To find out, run a whole day with {keys}, and add to charging.stations if "
    "they still run down.",
    "add_plugs": "Add plugs or kw to {keys}.",
    "add_range": "Raise charging.battery_kwh or charging.low, or add stations where those rides "
    "end.",
    "fit_other_days": "Fit it to other days, with {keys}.",
    "move_window": "Move it, or move the window with {keys}.",
    "give_fares": "Give the city fares, or choose {keys}.",
    "name_currency": "To name it, add {keys}.",
    "keep_times": "{keys} keeps them as they are.",
    "same_cars": "To compare them with the same cars, give a number, as in {keys}.",
    "keep_cars": "To keep the cars as they were, add {keys}.",
    "lift_move_limit": "To lift the limit, raise {keys}.",
    "stronger_baseline": "For a stronger baseline, add {keys}.",
    "fresh": "{keys} makes them all again.",
    "more_replications": "Use more {keys}.",
    "shorten_warmup": "To size for the window, shorten {keys}.",
}
# Advice that works together, and is joined into one sentence.
MENDS = {
    "fit_forecast": "{keys}, since the city expects its riders in other places than these",
    "rebalance": "{keys}, to drive idle cars back",
    "rebalance_sooner": "{keys}, to move cars sooner",
    "let_riders_wait": "{keys}, if riders will wait",
    "allow_longer_waits": "more waiting.longest_pickup_seconds or pooling.longest_delay_seconds",
    "use_nearest": "{keys}, which declines nobody",
    "separate_days": "{keys}, to start each day afresh",
}


class _Filler(string.Formatter):
    """Fills a template, with formats for what `format` does not know, such as `{days:list}`."""

    def __init__(self, names: Names) -> None:
        self._formats: dict[str, Any] = {
            "list": listed,
            "car": lambda count: counted(count, "car"),
            "trip": lambda count: counted(count, "trip"),
            "ride": lambda count: counted(count, "ride"),
            "duration": duration,
            "policies": lambda labels: listed(map(names.policy, labels)),
            "fleets": lambda fleets: listed(
                (f"{fleet:,} with {names.label(variant)}" for fleet, variant in fleets), 4
            ),
            "rounded": lambda steps: ", and of ".join(
                f"{trips:,} trips are rounded to the {step}" for step, trips in steps.items()
            ),
        }

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec in self._formats:
            return self._formats[format_spec](value)
        return format(value, format_spec)


def worded(finding: Finding, names: Names) -> Text:
    """A finding's sentences, and its advice."""
    parts = WARNINGS.get(finding.code) or NOTES.get(finding.code)
    if finding.values is None or parts is None:
        assert finding.text, f"{finding.code} has no words"
        return finding.text
    fill = _Filler(names).format
    values = finding.values | {"subject": finding.subject and names.subject(finding.subject)}
    sentences = []
    for part in *parts, _ALSO:
        if isinstance(part, str):
            sentences.append(fill(part, **values))
        elif values.get(part.name):
            sentences.append(fill(part.template, **values))

    def advice_in(templates: Mapping[str, str]) -> list[str]:
        known = [advice for advice in finding.advice if advice.code in templates]
        return [fill(templates[each.code], keys=names.typed(each), **values) for each in known]

    advice = advice_in(ADVICE)
    if mends := advice_in(MENDS):
        advice.insert(0, f"Try {'; and '.join(mends)}.")
    return Text(sentences, advice)


def as_about(facts: Facts) -> dict[str, Any]:
    """A study's facts as `Study.about` and study.json hold them, with its findings in words too."""
    names = Names()

    def with_text(findings: list[Finding]) -> list[Finding]:
        return [replace(finding, text=worded(finding, names)) for finding in findings]

    facts = replace(
        facts,
        notes=with_text(facts.notes),
        warnings=with_text(facts.warnings),
        answer_notes=with_text(facts.answer_notes),
    )
    about = json.loads(json.dumps(asdict(facts), default=lambda number: number.item()))
    about["facts"] = {name: about.pop(name) for name in PRIVATE}
    if not facts.published:
        del about["published"]
    return about | {
        "notes": [str(note.text) for note in facts.notes],
        "warnings": [str(warning.text) for warning in facts.warnings],
        "warning_codes": [warning.code for warning in facts.warnings],
    }
