"""The name under which `size` gives the fewest cars that knowing the future would allow."""

from dataclasses import dataclass

from ridesim.common.errors import InputError
from ridesim.dispatch.built_in import BuiltIn
from ridesim.dispatch.interface import Briefing


@dataclass
class Hindsight(BuiltIn):
    """It is never played, as none sees the future. `study/sizing/hindsight.py` answers."""

    def start(self, briefing: Briefing) -> None:
        """Refuse."""
        raise InputError("it gives a number of cars, so use it with `size`. `run` has --bound.")
