"""The name under which `size` gives the fewest cars that knowing the future would allow."""

from dataclasses import dataclass

from ridesim.dispatch.built_in import BuiltIn
from ridesim.dispatch.interface import Briefing
from ridesim.model.errors import InputError


@dataclass
class Hindsight(BuiltIn):
    """No policy can see the future, so this is never played. `study/hindsight_fleet.py` answers."""

    def start(self, briefing: Briefing) -> None:
        """Refuse."""
        raise InputError("it gives a number of cars, so use it with `size`. `run` has --bound.")
