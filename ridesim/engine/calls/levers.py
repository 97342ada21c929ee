"""The Python side of the calls to a charging rule and to a user's driver."""

from numbers import Integral, Real
from typing import Any

import numpy as np

from ridesim.common.arrays import ratio
from ridesim.common.errors import DispatchError
from ridesim.dispatch.charging import RULES, ChargingRule, ChargingView
from ridesim.dispatch.user_code import describe
from ridesim.engine.state.world import World
from ridesim.model.clock import format_clock
from ridesim.model.levers.drivers import DriverOffer
from ridesim.model.logs import NONE
from ridesim.model.run_inputs import RunInputs


def ask_charging_rule(
    world: World, inputs: RunInputs, rule: ChargingRule, time_price: float
) -> None:
    """Leave the cars that a rule sends to charge for the engine."""
    batteries = world.batteries
    cars = world.cars
    terms = inputs.charging
    assert terms
    cars.clock_s = float(inputs.window.clock_s(cars.time_s))
    vehicles = world.fleet.vehicles
    battery = terms.battery
    own = world.fleet.types[vehicles["type"]]
    stations = batteries.stations
    until_s = np.where(cars.is_idle, cars.time_s, cars.free_s)
    is_running = ~cars.is_charging & np.isfinite(cars.free_s)
    running_s = np.where(is_running, until_s - vehicles["kwh_s"], 0)
    view = ChargingView(
        cars=cars,
        charge=ratio(vehicles["kwh"] - running_s * own["kwh_per_second"], own["kwh"], 1.0),
        low=battery.low / battery.kwh,
        target=battery.target / battery.kwh,
        time_price=time_price,
        price_per_kwh=terms.price.at(cars.clock_s).item(),
        station_zone=world.fleet.zone_of[stations["place"]],
        free_plugs=stations["plugs"] - stations["visitors"],
    )
    where = f"charging.rule, at {format_clock(cars.clock_s)},"
    try:
        answer = rule(view)
        if rule in RULES.values():  # ours gives idle cars, each once, and needs no check
            chosen = np.asarray(answer)
            batteries.sent_count = len(chosen)
            batteries.sent[: len(chosen), 0] = chosen
            batteries.sent[: len(chosen), 1] = NONE
            return
        sent = [
            (each, NONE) if np.isscalar(each) else tuple(each)
            for each in (() if answer is None else answer)
        ]
    except Exception as error:
        raise DispatchError(f"{where} raised {describe(error)}.") from error
    for each in sent:
        if wrong := _wrong_with(each, cars.is_idle, len(stations)):
            raise DispatchError(f"{where} {wrong}.")
    once: dict[Any, Any] = dict(sent)
    batteries.sent[: len(once)] = np.reshape([*once.items()], (-1, 2))
    batteries.sent_count = len(once)


def _wrong_with(sent: tuple[Any, ...], is_idle: Any, stations: int) -> str | None:
    if len(sent) != 2 or not all(
        isinstance(each, Integral) and not isinstance(each, bool) for each in sent
    ):
        return "must give cars' numbers, or pairs of a car and a station"
    if not (0 <= sent[0] < len(is_idle) and is_idle[sent[0]]):
        return f"sent car {sent[0]}, which is not idle. Choose among cars.idle()"
    if not NONE <= sent[1] < stations:
        return f"sent car {sent[0]} to station {sent[1]}, and they are numbered 0 to {stations - 1}"
    return None


def ask_driver(world: World, inputs: RunInputs, rider: int) -> None:
    """Leave the chance that a driver takes an offer for the engine."""
    assert inputs.drivers
    assert inputs.drivers.rule
    requests = inputs.requests
    refusals = world.refusals
    clock_s = float(inputs.window.clock_s(world.queue.now_s))
    offer = DriverOffer(
        car=refusals.car,
        request_id=rider,
        clock_s=clock_s,
        origin=requests.origin.item(rider),
        destination=requests.destination.item(rider),
        pickup_seconds=refusals.pickup_s,
        trip_seconds=requests.expected_trip_s.item(rider),
        pay=refusals.pay,
    )
    where = f"drivers.accept, on request {rider} at {format_clock(clock_s)},"
    try:
        chance = inputs.drivers.rule(offer)
    except Exception as error:
        raise DispatchError(f"{where} raised {describe(error)}.") from error
    if not isinstance(chance, Real | np.bool_) or not 0 <= float(chance) <= 1:
        raise DispatchError(
            f"{where} gave {chance!r}. It must be True, False, or a chance from 0 to 1."
        )
    refusals.chance = float(chance)
