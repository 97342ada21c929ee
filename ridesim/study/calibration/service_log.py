"""The rides that a service gave, in one form for its records and for a run of the model.

So every figure that is compared is worked out by the same rule on both sides. A log has a row for
each ride:

- `asked_s`, `began_s` and `ended_s`: the request, and the time with the rider aboard. They run
  on through a clock change. `clock_s` is the request's time of day.
- `zone`: where it began; -1 outside the city.
- `vehicle`: 0 where it is not known.
- `wait_s` until the car came, and `boarding_s` from then on. NaN where they are not known.
- `empty_s`: since that vehicle's last ride. NaN after a break, or for its first.
- `apart_s`: the city's usual drive from the zone where that ride ended; 0 if it is this one's.
- `origin` and `destination`, which are zones even outside the city; and `fare`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridesim.common.arrays import Bools, Floats
from ridesim.metrics.run import Run
from ridesim.model.city import City
from ridesim.model.clock import DAY, MINUTE, time_of_day
from ridesim.model.logs import Logs
from ridesim.model.run_inputs import RunInputs
from ridesim.scenario.riders.recordings import Recorded
from ridesim.scenario.riders.rounding import rounding_s
from ridesim.trips.keys import Auto
from ridesim.trips.trips import Remark, Trips

COARSE_S = 5 * MINUTE  # times that are rounded to this say nothing of waits
FEWEST_WAITS = 30
_SET_TIMES_S = 5 * MINUTE  # people book for such round times
_BEYOND_CHANCE = 3
_OVERLAP_S = MINUTE  # by which clocks may differ


@dataclass(frozen=True)
class Records:
    """A service's own log, and what was made of its times.

    Attributes:
        step_s: To which most of its times are rounded.
        are_waits_zero: Whether most pickups have their request's time, so that it is only a copy.
        booked: The rides whose waits are left out, as they were not asked for at once.
        negative: Those of them whose car came before the request.
        without_arrival: The waits that are worked out from the pickup, less the usual boarding.
        boarding_s: The mean time from a car's arrival to the pickup; None if that is not recorded.
    """

    log: pd.DataFrame
    step_s: float
    are_waits_zero: bool
    booked: int
    negative: int
    without_arrival: int
    boarding_s: float | None


def records_of(recorded: Recorded, city: City, off_duty_s: float, spread_times: Auto) -> Records:
    """From the trips that were read. A rounded time stands for the middle of its step."""
    trips = recorded.trips
    steps_s = rounding_s(trips.true_s, trips.wall_s // DAY, spread_times)
    step_s = float(np.median(steps_s))
    until_pickup_s = trips.until_pickup_s.astype(float)
    until_arrival_s = trips.until_arrival_s.astype(float)
    is_negative = (until_pickup_s < 0) | (until_arrival_s < 0)
    is_booked = trips.have(Remark.BOOKED) | is_negative | _are_for_set_times(trips, steps_s)

    are_waits_zero = (until_pickup_s == 0).sum() > np.isfinite(until_pickup_s).sum() / 2
    is_timed = ~is_booked & (step_s < COARSE_S and not are_waits_zero)

    boarding_s = np.where(is_timed, until_pickup_s - until_arrival_s, np.nan)
    has_arrival = boarding_s >= 0
    usual_s = float(boarding_s[has_arrival].mean()) if has_arrival.sum() >= FEWEST_WAITS else None
    # With no arrivals, the wait runs to the pickup, and no time is taken to be boarding.
    wait_s = until_pickup_s
    if usual_s is not None:
        wait_s = np.where(has_arrival, until_arrival_s, np.maximum(until_pickup_s - usual_s, 0))
    is_inside = ~trips.have(Remark.FROM_OUTSIDE)
    wait_s = np.where(is_inside & is_timed, wait_s, np.nan)
    if np.isfinite(wait_s).sum() < FEWEST_WAITS:
        wait_s = np.full(len(wait_s), np.nan)

    asked_s = recorded.time_s + steps_s / 2
    began_s = asked_s + np.where(trips.have(Remark.BOOKED), 0, np.nan_to_num(until_pickup_s))
    pair = trips.wall_s, trips.origin, trips.destination
    seconds = np.where(np.isnan(trips.seconds), city.trip_seconds.lookup(*pair), trips.seconds)
    log = pd.DataFrame(
        {
            "asked_s": asked_s,
            "clock_s": time_of_day(trips.wall_s + steps_s / 2),
            "began_s": began_s,
            "ended_s": began_s + seconds,
            "zone": np.where(is_inside, trips.origin, -1),
            "origin": trips.origin,
            "destination": trips.destination,
            "vehicle": trips.vehicle,
            "wait_s": wait_s,
            "boarding_s": np.where(has_arrival, boarding_s, np.nan),
            "fare": trips.fare,
        }
    )
    return Records(
        log=_with_empty_times(log, city, off_duty_s, step_s),
        step_s=step_s,
        are_waits_zero=bool(are_waits_zero),
        booked=int(is_booked.sum()),
        negative=int(is_negative.sum()),
        without_arrival=0 if usual_s is None else int((~has_arrival & ~np.isnan(wait_s)).sum()),
        boarding_s=usual_s,
    )


def log_of(inputs: RunInputs, logs: Logs, off_duty_s: float, step_s: float) -> pd.DataFrame:
    """A run's log, with each ride's `response_s` too. Its rides begin at times as rounded."""
    rides = Run(inputs, logs).rides
    times = inputs.tariff.times
    drawn_s = inputs.requests.response_s
    is_inside = rides.get("outside", "neither") != "origin"
    began_s = rides["pickup_s"] + times.boarding_s
    seconds = rides["dropoff_s"] - rides["pickup_s"] - times.boarding_s
    if step_s >= COARSE_S:
        began_s = (began_s // step_s + 0.5) * step_s
    log = pd.DataFrame(
        {
            "asked_s": rides["request_s"],
            "clock_s": inputs.requests.clock_s,
            "began_s": began_s,
            "ended_s": began_s + seconds,
            "zone": np.where(is_inside, inputs.requests.origin, -1),
            "origin": inputs.requests.origin,
            "destination": inputs.requests.destination,
            "vehicle": rides["car"].to_numpy(int, na_value=-1) + 1,
            "wait_s": np.where(is_inside, rides["wait_s"], np.nan),
            "boarding_s": times.boarding_s,
            "fare": rides["price"],
            "response_s": times.response_s if drawn_s is None else drawn_s,
        }
    )
    return _with_empty_times(log[rides["served"]], inputs.city, off_duty_s, step_s)


def _are_for_set_times(trips: Trips, steps_s: Floats) -> Bools:
    """Requests on a round time, where there are far more of them than exact times would give."""
    is_round = (trips.wall_s % _SET_TIMES_S == 0) & np.isfinite(trips.until_pickup_s)
    by_chance = len(is_round) / _SET_TIMES_S
    is_a_sign = _BEYOND_CHANCE * by_chance + 10 < is_round.sum() < len(is_round) / 2
    return is_round & (is_a_sign and not steps_s.any())


def _with_empty_times(
    log: pd.DataFrame, city: City, off_duty_s: float, step_s: float
) -> pd.DataFrame:
    """Sort each vehicle's rides. Rounding may put one before the last has ended, but not far."""
    log = log.sort_values(["vehicle", "began_s", "ended_s"], ignore_index=True)
    gap_s = log["began_s"] - log.groupby("vehicle")["ended_s"].shift()
    is_on_duty = gap_s.between(-step_s - _OVERLAP_S, off_duty_s) & (log["vehicle"] != 0)
    origin = log["origin"].to_numpy()
    last_end = np.roll(log["destination"], 1)
    apart_s = city.trip_seconds.lookup(log["clock_s"].to_numpy(), last_end, origin)
    apart_s = np.where(is_on_duty, apart_s * (last_end != origin), np.nan)
    return log.assign(empty_s=gap_s.where(is_on_duty), apart_s=apart_s)
