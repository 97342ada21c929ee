"""Energy used and charged, worked out from the logs and not from the engine's own count."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ridesim.common.arrays import Floats, Ints, ratio, sum_by
from ridesim.jit.compiler import compiled
from ridesim.metrics.car_time import car_time, sums_between
from ridesim.model.clock import HOUR, Window
from ridesim.model.daily import Daily, spans_of
from ridesim.model.levers.charging import kwh_after, power_at, seconds_to
from ridesim.model.logs import Action, Logs
from ridesim.model.run_inputs import RunInputs


class Flows(NamedTuple):
    """What went in and out of all the batteries in each of some spans of time."""

    charged_kwh: Floats
    used_kwh: Floats
    cost: Floats
    visits: Floats  # arrivals at a station
    queued_s: Floats  # by those


def flows(inputs: RunInputs, logs: Logs, *cuts_s: Floats) -> list[Flows]:
    """For each list of times, the flows from each time to the next."""
    edges_s = np.unique(np.concatenate(cuts_s))
    table = np.pad(_flows(inputs, logs, edges_s), ((0, 0), (0, 1)))
    return [Flows(*sums_between(table, edges_s, cut_s)) for cut_s in cuts_s]


def _flows(inputs: RunInputs, logs: Logs, cuts_s: Floats) -> Flows:
    terms = inputs.charging
    window = inputs.window
    visits = logs.visits
    assert terms
    changes_s = [span[0] for span in spans_of(terms.price, window, cuts_s[0], cuts_s[-1])]
    edges_s = np.unique([*cuts_s, *changes_s])
    edges_s = edges_s[(edges_s >= cuts_s[0]) & (edges_s <= cuts_s[-1])]
    charged = _by_station(inputs, visits, edges_s).sum(axis=0)
    cost = charged * terms.price.at(window.clock_s((edges_s[1:] + edges_s[:-1]) / 2)).ravel()
    firsts = np.searchsorted(edges_s, cuts_s[:-1])
    used = used_kwh(inputs, logs, cuts_s, range(len(inputs.kinds.types)))
    span = np.searchsorted(cuts_s, visits["arrived_s"], side="right")
    queued_s = visits["plugged_s"] - visits["arrived_s"]
    counts = (sum_by(span, each, len(cuts_s) + 1)[1:-1] for each in (None, queued_s))
    bought = np.add.reduceat(charged, firsts)
    paid = np.add.reduceat(cost, firsts)
    measured = window.measures(cuts_s[:-1])
    if bought[measured].sum() > used[measured].sum():
        stored_price = paid[measured].sum() / bought[measured].sum()
    else:
        stored_price = _mean_price(terms.price, window)
    # What was drawn from the batteries must be put back some time, and what was stored is kept.
    return Flows(bought, used, paid + (used - bought) * stored_price, *counts)


def used_kwh(inputs: RunInputs, logs: Logs, cuts_s: Floats, types: Iterable[int]) -> Floats:
    """What the cars of some types took from their batteries, from each time to the next."""
    assert inputs.charging
    battery = inputs.charging.battery
    electric = [kind for kind in types if inputs.kinds.types[kind].battery_kwh]
    cars = car_time(inputs, logs, cuts_s, types=electric)[0]
    used = (cars.on_duty_s - cars.queueing_s - cars.charging_s) * battery.kwh_per_second
    if battery.kwh_per_km:
        used += driven_km(logs, cuts_s, electric) * battery.kwh_per_km
    return used


def driven_km(logs: Logs, cuts_s: Floats, types: Sequence[int]) -> Floats:
    """How far the cars of some types drove, from each time to the next."""
    is_own = np.isin(logs.types, types)
    return _km_by_span(logs.legs if is_own.all() else logs.legs[is_own[logs.legs["car"]]], cuts_s)


def _mean_price(price: Daily, window: Window) -> float:
    spans = spans_of(price, window, window.start_s, window.end_s)
    return sum((end_s - begin_s) * each for begin_s, end_s, each in spans) / (window.hours * HOUR)


def charge_shares(inputs: RunInputs, logs: Logs, so_far: Flows) -> Floats:
    """The fleet's mean share of a full battery before and after each of the run's spans."""
    assert logs.first_kwh is not None
    kwh = logs.first_kwh.sum() + np.append(0, np.cumsum(so_far.charged_kwh - so_far.used_kwh))
    return ratio(kwh, inputs.kinds.column("battery_kwh")[logs.types].sum())


def by_station(inputs: RunInputs, logs: Logs) -> dict[str, Floats]:
    """Each station's use in the measured window."""
    terms = inputs.charging
    window = inputs.window
    visits = logs.visits
    assert terms
    ends_s = np.array([window.start_s, window.end_s])
    count = len(terms.stations)
    plugged_s = np.diff(np.clip([visits["plugged_s"], visits["left_s"]], *ends_s), axis=0)[0]
    in_use = sum_by(visits["station"], plugged_s, count) / (window.hours * HOUR)
    came = visits[window.measures(visits["arrived_s"])]
    arrivals = sum_by(came["station"], None, count)
    return {
        "visits": arrivals,
        "kwh_charged": _by_station(inputs, visits, ends_s)[:, 0],
        "plug_use": ratio(in_use, terms.stations["plugs"].to_numpy()),
        "charger_wait_s": ratio(
            sum_by(came["station"], came["plugged_s"] - came["arrived_s"], count), arrivals
        ),
        "peak_kw": peak_kw(inputs, logs, visits["station"], count),
    }


def peak_kw(inputs: RunInputs, logs: Logs, group: Ints, groups: int) -> Floats:
    """The most power that each of some groups of the visits drew at once, in the window."""
    visits = logs.visits
    window = inputs.window
    inside = np.flatnonzero(
        (visits["left_s"] > window.start_s) & (visits["plugged_s"] < window.end_s)
    )
    order = inside[np.argsort(group[inside], kind="stable")]
    return _peaks(
        visits[order], group[order].astype(np.int64), groups, float(window.start_s), *_curve(inputs)
    )


def _curve(inputs: RunInputs) -> tuple[Floats, float]:
    """Each station's power, and the share of a battery from which that falls."""
    assert inputs.charging
    battery = inputs.charging.battery
    return np.array(inputs.charging.stations["kw"], float), battery.slows_from / battery.kwh


def _by_station(inputs: RunInputs, visits: Any, edges_s: Floats) -> Floats:
    return _charged(visits, edges_s, *_curve(inputs))


def _kwh_at(visit: Any, time_s: float, kw: float, slowing_share: float) -> float:
    full = visit.battery_kwh
    slows_from = slowing_share * full
    seconds = min(max(time_s, visit.plugged_s), visit.left_s) - visit.plugged_s
    return kwh_after(
        seconds_to(visit.kwh_before, kw, full, slows_from) + seconds, kw, full, slows_from
    )


@compiled
def _charged(visits: Any, edges_s: Floats, kw: Floats, slowing_share: float) -> Floats:
    kwh = np.zeros((len(kw), len(edges_s) - 1))
    for visit in visits:
        span = max(np.searchsorted(edges_s, visit.plugged_s) - 1, 0)
        own = kw[visit.station]
        while span < len(edges_s) - 1 and edges_s[span] < visit.left_s:
            kwh[visit.station, span] += _kwh_at(visit, edges_s[span + 1], own, slowing_share)
            kwh[visit.station, span] -= _kwh_at(visit, edges_s[span], own, slowing_share)
            span += 1
    return kwh


@compiled
def _peaks(
    visits: Any,
    group: Ints,
    groups: int,
    start_s: float,
    kw: Floats,
    slowing_share: float,
) -> Floats:
    """A plug's power never rises, so the total is highest just as some car plugs in."""
    peaks = np.zeros(groups)
    plugged = np.empty(len(visits), np.int64)
    count = 0
    for at in range(len(visits)):
        plugged[count] = at
        now_s = max(visits[at].plugged_s, start_s)
        total = 0.0
        kept = 0
        for other in plugged[: count + 1]:
            visit = visits[other]
            if group[other] == group[at] and visit.left_s > now_s:
                plugged[kept] = other
                kept += 1
                own = kw[visit.station]
                kwh = _kwh_at(visit, now_s, own, slowing_share)
                total += power_at(kwh, own, visit.battery_kwh, slowing_share * visit.battery_kwh)
        peaks[group[at]] = max(peaks[group[at]], total)
        count = kept
    return peaks


@compiled
def _km_by_span(legs: Any, edges_s: Floats) -> Floats:
    """A leg's distance is spread evenly over its time."""
    km = np.zeros(len(edges_s) + 1)
    first = 0
    for leg in legs:
        if leg.action == Action.CALLED_OFF or not leg.km:
            continue
        while first and edges_s[first - 1] > leg.start_s:
            first -= 1
        while first < len(edges_s) and edges_s[first] <= leg.start_s:
            first += 1
        span = first
        done = 0.0
        while span < len(edges_s) and edges_s[span] < leg.start_s + leg.seconds:
            share = (edges_s[span] - leg.start_s) / leg.seconds
            km[span] += (share - done) * leg.km
            span += 1
            done = share
        km[span] += (1 - done) * leg.km
    return km[1:-1]
