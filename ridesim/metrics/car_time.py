"""How a run's cars spent their time, the drives that began in the warm-up included."""

import numpy as np

from ridesim.model.arrays import Floats
from ridesim.model.logs import Logs, Rides


class CarTime:
    """The moments at which cars changed state, sorted."""

    def __init__(self, record: Logs, rides: Rides) -> None:
        pickup_s, moves = rides.sent_s + rides.empty_s, record.move_columns()
        ride = rides.sent_s, pickup_s, pickup_s + rides.trip_s
        move = moves["start_s"], moves["start_s"] + moves["seconds"]
        # With a last entry that is never reached, so that every edge has an index.
        self._events_s = [np.append(times_s, np.inf) for times_s in (*ride, *move)]
        for times_s in self._events_s:
            if (times_s[1:] < times_s[:-1]).any():
                times_s.sort()
        self._change_s, self._on_duty = np.transpose(record.on_duty)

    def between(self, edges_s: Floats) -> list[Floats]:
        """Car-seconds from each edge to the next: to pickups, loaded, moving empty, on duty."""
        sent, picked_up, dropped_off, moved, arrived = (
            _time_since(events_s, edges_s) for events_s in self._events_s
        )
        driving = sent - picked_up, picked_up - dropped_off, moved - arrived
        change_s = np.append(self._change_s, max(edges_s[-1], self._change_s[-1]))
        duty_so_far = np.append(0, np.cumsum(self._on_duty * np.diff(change_s)))
        on_duty = np.diff(np.interp(edges_s, change_s, duty_so_far))
        return [*(np.maximum(seconds, 0) for seconds in driving), on_duty]


def _time_since(events_s: Floats, edges_s: Floats) -> Floats:
    """For each interval, the integral over it of the count of the sorted events so far."""
    counts = np.searchsorted(events_s, edges_s)
    inside = np.diff(counts)
    sums = np.where(inside > 0, np.add.reduceat(events_s, counts)[:-1], 0)
    return counts[:-1] * np.diff(edges_s) + inside * edges_s[1:] - sums
