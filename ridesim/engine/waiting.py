"""Riders who are not answered at once."""

from collections import defaultdict, deque
from collections.abc import Generator
from typing import Any

from ridesim.dispatch.interface import Batching
from ridesim.engine.desk import Desk
from ridesim.engine.fleet import Fleet
from ridesim.engine.riders import Rider
from ridesim.model.arrays import cells
from ridesim.model.clock import DAY
from ridesim.model.logs import Logs, Lost
from ridesim.model.run_inputs import RunInputs


class Waiting:
    """Holds riders until a car is sent or their patience is out.

    Giving up needs no event: a waiting rider is noted as having given up until something else
    is, and is passed over once their time is past.
    """

    def __init__(self, inputs: RunInputs, fleet: Fleet, desk: Desk, record: Logs) -> None:
        requests = inputs.requests
        self._env, self._idle_cars, self._desk = fleet.env, fleet.idle_cars, desk
        self._fleet = fleet
        self._time_s, self._clock_s = cells(requests.time_s), cells(requests.clock_s)
        self._car, self._queued_s = cells(record.car), cells(record.queued_s)
        self.patient = requests.patience_s is not None
        patience_s = 0 if requests.patience_s is None else requests.patience_s
        self._until_s = cells(requests.time_s + patience_s)
        self._lines: dict[int, deque[Rider]] = defaultdict(deque)  # by the zones of their cars
        self._bound_for: dict[int, deque[Rider]] = defaultdict(deque)  # where docks are few
        self._gathered: list[Rider] = []

    def offer(self, rider: Rider) -> None:
        """Put a new rider to the dispatcher, and in line if no car is sent."""
        if not self._desk.offer(rider):
            self._car[rider[0]], rider[1].is_new = Lost.GAVE_UP, False
            for zone in self._desk.ends(rider) if self._fleet.free_docks else ():
                self._bound_for[zone].append(rider)
            for line in map(self._lines.__getitem__, rider[2]):
                while line and not self._waits(line[0]):
                    line.popleft()
                line.append(rider)

    def offer_car(self, zone: int) -> None:
        """Offer a car that has come free to the riders within its reach, longest waiting first."""
        line, passed = self._lines[zone], []
        while line and self._idle_cars[zone]:
            rider = line.popleft()
            if self._waits(rider) and not self._desk.offer(self._updated(rider)):
                self._car[rider[0]] = Lost.GAVE_UP
                passed.append(rider)
        line.extendleft(reversed(passed))

    def dock_freed(self, zone: int) -> None:
        """Have a zone that was full offered to the riders bound for it, once the car has left."""
        self._env.process(self._offer_dock(zone))

    def _offer_dock(self, zone: int) -> Generator[Any, None, None]:
        """A process starts before anything else at its time, so no newcomer takes the dock."""
        line = self._bound_for[zone] = deque(filter(self._waits, self._bound_for[zone]))
        for rider in line:
            if self._fleet.can_dock(None, zone) and not self._desk.offer(self._updated(rider)):
                self._car[rider[0]] = Lost.GAVE_UP
        yield from ()

    def gather(self, rider: Rider) -> None:
        """Keep a new rider for the next batch, which they wait for however impatient."""
        self._gathered.append(rider)

    def match(self, dispatcher: Batching) -> None:
        """Put everyone who is waiting to the dispatcher."""
        riders = [self._updated(r) for r in self._gathered if r[1].is_new or self._waits(r)]
        done = self._desk.offer_all(riders, dispatcher) if riders else []
        self._gathered = []
        for rider, is_done in zip(riders, done, strict=True):
            if self.patient and not is_done:
                self._car[rider[0]], rider[1].is_new = Lost.GAVE_UP, False
                self._gathered.append(rider)

    def _waits(self, rider: Rider) -> bool:
        return self._until_s[rider[0]] >= self._env.now and self._car[rider[0]] == _GAVE_UP

    def _updated(self, rider: Rider) -> Rider:
        row, request, now = rider[0], rider[1], self._env.now
        request.waited_seconds = self._queued_s[row] = now - self._time_s[row]
        request.time_s, request.clock_s = now, (self._clock_s[row] + request.waited_seconds) % DAY
        return rider


_GAVE_UP = int(Lost.GAVE_UP)
