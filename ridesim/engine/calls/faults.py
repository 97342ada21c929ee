"""Saying what is wrong with an illegal answer."""

import numpy as np

from ridesim.common.errors import DispatchError
from ridesim.dispatch.interface import NOT_GIVEN
from ridesim.dispatch.user_code import describe
from ridesim.engine.calls.answers import IllegalError
from ridesim.engine.state.world import Fault, World
from ridesim.model.clock import format_clock
from ridesim.model.run_inputs import RunInputs


class Faults:
    """Words one policy's faults."""

    def __init__(self, label: str, world: World, inputs: RunInputs) -> None:
        self._label = label
        self._world = world
        self._inputs = inputs

    def raised(self, error: Exception, rider: int | None, part: str = "") -> DispatchError:
        """The error for an exception in a policy's Python, or in checking what that gave."""
        what = str(error) if isinstance(error, IllegalError) else f"raised {describe(error)}"
        if isinstance(error, IndexError):
            what += ". If that index is a zone's id, give its position in city.zones instead"
        return self._error(what, rider, part)

    def illegal(self, fault: Fault, rider: int) -> DispatchError:
        """The error for the answer that the question holds."""
        answer = self._world.question.answer[0]
        inputs = self._inputs
        zones = inputs.pickups.zone[
            inputs.pickups.expand(inputs.requests.neighbourhood[[rider]])[1]
        ]
        ends = inputs.endings(np.array([rider])).zone
        count_them = "Check idle_cars first"
        if self._world.rules.batch_seconds:
            count_them += ", and allow for the cars that earlier answers in the batch take"
        what = {
            Fault.RAISED: "raised an error when compiled, and none as Python. Check its indexes",
            Fault.NOT_A_PICKUP: f"answered {answer.car_zone}. It must answer None or one of the "
            f"positions {zones.tolist()}",
            Fault.NO_CAR: f"chose position {answer.car_zone}, which has no idle car. {count_them}",
            Fault.NOT_THAT_CAR: f"chose car {answer.car}, which is not available in that car_zone. "
            "Check cars.zone and cars.is_available first",
            Fault.NOT_A_DROPOFF: f"chose the drop-off {answer.dropoff}, not one of {ends.tolist()}",
            Fault.NO_INSERTION: f"chose car {answer.car}, which cannot add this rider to its stops "
            "and keep every promise. Choose among cars.insertions(request)",
            Fault.UNFIT_CAR: f"chose car {answer.car}, which lacks the seats or a feature that "
            "this rider needs. Check cars.may_take(request) first",
            Fault.NOT_A_PRICE: f"quoted the price {answer.price}. It must be a number",
            Fault.UNMINDED_PRICE: "set a price. Add a [pricing] table, so that riders mind it",
        }
        if answer.car != NOT_GIVEN:
            what[Fault.NOT_A_PICKUP] = (
                f"chose car {answer.car}, which cannot reach this rider. In a batch, give "
                "requests.cars[column] for a column where requests.car_seconds is finite"
            )
        if answer.car_zone == NOT_GIVEN:
            what[Fault.NOT_THAT_CAR] = (
                f"chose car {answer.car}, which is not available. Check cars.is_available first, "
                "and in a batch give no car to two riders"
            )
        return self._error(what[fault], rider)

    def _error(self, what: str, rider: int | None, part: str = "") -> DispatchError:
        requests = self._inputs.requests
        zones = self._inputs.city.zones.index
        where = [f"in {part}"] if part else []
        if rider is None:
            clock_s = float(self._inputs.window.clock_s(self._world.queue.now_s))
            where.append(f"at {format_clock(clock_s)}")
        else:
            trip = "zone {} to {}".format(
                *zones[[requests.origin[rider], requests.destination[rider]]]
            )
            where.append(
                f"on request {rider} at {format_clock(requests.clock_s[rider])} from {trip}"
            )
        return DispatchError(f"Policy {self._label}, {' '.join(where)}, {what}.")
