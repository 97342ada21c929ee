"""The empty moves in a run's logs."""

from typing import Any

import numpy as np

from ridesim.model.logs import Logs, Stop
from ridesim.model.run_inputs import RunInputs


def empty_moves(
    inputs: RunInputs, logs: Logs, first_leg: int = 0, to_stations: bool = True
) -> dict[str, Any]:
    """The columns of the empty moves, and of the drives to charge, from some leg of the log on."""
    legs = logs.legs[first_leg:]
    stops = [Stop.MOVE] * logs.has_moves + [Stop.STATION] * bool(inputs.charging and to_stations)
    moves = legs[np.isin(legs["stop"], stops)] if stops else legs[:0]
    columns = {"car": moves["car"].astype(np.int64)}
    columns |= {end: inputs.zone_of[moves[end]] for end in ("origin", "destination")}
    columns |= {name: moves[name] for name in ("start_s", "seconds", "km")}
    columns |= {"is_move": moves["stop"] == Stop.MOVE} if to_stations else {}
    return columns | {"cost": inputs.tariff.driving_cost(moves["seconds"], moves["km"])}
