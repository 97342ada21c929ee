"""Street cabs: each driver goes where the next ride pays best for its time, the queue included."""

import math

import numpy as np

from ridesim.common.arrays import Floats, Ints, sum_by
from ridesim.dispatch.cars import Cars
from ridesim.dispatch.interface import Briefing
from ridesim.dispatch.moving.rules import ZoneMover
from ridesim.jit.compiler import compiled

_WORTH_MOVING = 1.1  # times the pay of staying
_USUAL_RIDES = 2  # that the city's mean ride counts as, beside a zone's own
_MOST_FARE = 10  # times the mean, so that a faulty record draws nobody


class Roam(ZoneMover):
    """Drivers know where riders have lately been, what they paid, and how many cabs wait there.

    So they drive out to an airport and queue, which drivers who `Drift` never do. They have no
    forecast, and nobody coordinates them.
    """

    def start(self, briefing: Briefing) -> None:
        """Remember no riders, unless from an earlier shift."""
        super().start(briefing)
        if not hasattr(self, "_recent"):
            self._recent: Floats = np.zeros((3, self.zones))  # riders, fares and seconds of rides
            self._watched_s = 0.0
            self._seen_s = briefing.time_s
            self._next_rider: int = briefing.cars.queries().riders_since(0).end

    def trips(self, cars: Cars, seconds: Floats) -> tuple[Ints, Ints]:
        """The idle drivers choose one after another, in a random order."""
        self._remember(cars)
        riders, fares, rides_s = self._recent
        if not (riders.any() and self._watched_s):
            return np.empty(0, np.int64), np.empty(0, np.int64)
        fare, ride_s = (
            (total + _USUAL_RIDES * total.sum() / riders.sum()) / (riders + _USUAL_RIDES)
            for total in (fares, rides_s)
        )
        between_riders_s = self._watched_s / np.maximum(riders, 1e-9)
        idle = self.count(cars, cars.is_idle)
        queues = idle + self.count(cars, cars.is_moving)
        origin = self.briefing.rng.permutation(np.arange(self.zones).repeat(idle))
        destination = _choices(origin, seconds, queues, between_riders_s, fare, ride_s)
        return origin[origin != destination], destination[origin != destination]

    def _remember(self, cars: Cars) -> None:
        new = cars.queries().riders_since(self._next_rider)
        ride_s = self.briefing.city.trip_seconds.lookup(new.clock_s, new.origin, new.destination)
        riders, fares, _ = self._recent.sum(axis=1)
        fare = np.clip(new.fare, 0, _MOST_FARE * fares / riders if fares > 0 else np.inf)
        passed_s = cars.time_s - self._seen_s
        kept = math.exp(-passed_s / self.horizon_s)
        sums = [sum_by(new.origin, each, self.zones) for each in (None, fare, ride_s)]
        self._recent = self._recent * kept + sums
        self._watched_s = self._watched_s * kept + passed_s
        self._seen_s = cars.time_s
        self._next_rider = new.end


@compiled
def _choices(
    origin: Ints, drive_s: Floats, queues: Ints, between_s: Floats, fare: Floats, ride_s: Floats
) -> Ints:
    """The zone that each driver makes for. Their turn comes once they are there, and first."""
    destination = origin.copy()
    for driver, here in enumerate(origin):
        best = _WORTH_MOVING * fare[here] / (queues[here] * between_s[here] + ride_s[here])
        for there in range(len(queues)):
            turn_s = max(drive_s[here, there], (queues[there] + 1) * between_s[there])
            pay = fare[there] / (turn_s + ride_s[there])
            if pay > best:
                best = pay
                destination[driver] = there
        queues[here] -= 1
        queues[destination[driver]] += 1
    return destination
