"""What riders ask for beside a ride: seats, features, and a car for a set time."""

from dataclasses import replace

import numpy as np

from ridesim.common.arrays import Bools, Floats
from ridesim.model.clock import MINUTE, snap
from ridesim.model.requests import Arrivals, Requests
from ridesim.scenario.keys.kinds import WHEELCHAIR
from ridesim.scenario.keys.scenario import Scenario
from ridesim.scenario.streams import Stream, Streams


def with_wishes(
    requests: Requests, arrivals: Arrivals, scenario: Scenario, streams: Streams
) -> Requests:
    """Add the columns of those levers that are on."""
    count = len(requests)
    if scenario.pooling or scenario.vehicles or scenario.parties:
        party = _parties(arrivals, scenario, streams(Stream.PARTIES))
        requests = replace(requests, party=party.astype(np.int64))
    if scenario.vehicles:
        needs = np.zeros(count, np.int64)
        for bit, name in enumerate(scenario.kinds.features):
            recorded = arrivals.wheelchair if name == WHEELCHAIR else None
            draws = streams.of(bit)(Stream.NEEDS).random(count)
            needs |= _marked(recorded, scenario.needs.get(name, 0), draws).astype(np.int64) << bit
        requests = replace(requests, needs=needs)
    if bookings := scenario.bookings:
        lead_s = np.zeros(count) if arrivals.lead_s is None else arrivals.lead_s
        is_booked = _marked(lead_s != 0, bookings.share, streams(Stream.BOOKINGS).random(count))
        lead_s = np.where(lead_s > 0, lead_s, bookings.lead_minutes * MINUTE)
        booked_s = np.where(is_booked, snap(requests.time_s - lead_s), np.nan)
        requests = replace(requests, booked_s=booked_s)
    return requests


def _parties(arrivals: Arrivals, scenario: Scenario, rng: np.random.Generator) -> Floats:
    if scenario.reads_parties:
        recorded = np.ones(len(arrivals)) if arrivals.party is None else arrivals.party
        return np.fmin(np.fmax(np.ceil(recorded), 1), 1000)  # a meter that was not told has 0
    edges = np.cumsum(scenario.party_shares) / sum(scenario.party_shares)
    return 1.0 + np.searchsorted(edges[:-1], rng.random(len(arrivals)), "right")


def _marked(recorded: Bools | None, share: float, draws: Floats) -> Bools:
    """The riders whom a record marks, and so many others as make up a share."""
    if recorded is None or not recorded.any():
        return draws < share
    return recorded | (draws * (1 - recorded.mean()) < share - recorded.mean())
