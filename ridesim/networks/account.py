"""What was read from a file of streets."""

from dataclasses import dataclass

from ridesim.common.errors import listed
from ridesim.networks.access import Closed


@dataclass(frozen=True)
class Account:
    """The lengths around the zones. A street that runs both ways counts once.

    Attributes:
        km: Of the streets that cars may use.
        no_stopping_km: Of the motorways and tunnels among them.
        unknown_speed_km: Of those among them that have no speed in the file.
        unknown_classes: The classes of road among them that mean nothing to us; None if the file
            gives no classes.
        unitless_speeds: The column of speeds, if its unit had to be assumed.
    """

    km: float
    one_way_km: float
    no_stopping_km: float
    unknown_speed_km: float
    left_out_km: dict[Closed, float]
    unknown_classes: list[str] | None
    unitless_speeds: str | None

    def in_words(self, file: str) -> str:
        """For the person who is building a city."""
        facts = [f"{self.one_way_km / self.km:.0%} one-way"]
        if self.no_stopping_km:
            facts.append(f"{_km(self.no_stopping_km)} with no stopping")
        if round(self.unknown_speed_km / self.km, 2):
            facts.append(f"{self.unknown_speed_km / self.km:.0%} of unknown speed")
        sentence = f"{file}: {_km(self.km)} of streets, {', '.join(facts)}."
        if self.left_out_km:
            sentence += f" Left out: {self.left_out_in_words()}."
        if self.unknown_classes:
            sentence += f" Taken for ordinary streets: the classes {listed(self.unknown_classes)}."
        elif self.unknown_classes is None:
            sentence += " It gives no class of road, so paths and motorways may count as streets."
        if self.unitless_speeds:
            sentence += (
                f" Speeds in {self.unitless_speeds!r} are taken as km an hour; for miles, rename "
                "it speed_mph."
            )
        return sentence

    def left_out_in_words(self) -> str:
        """Each reason, the longest first."""
        reasons = sorted(self.left_out_km.items(), key=lambda each: -each[1])
        return "; ".join(f"{_km(km)} of {why}" for why, km in reasons)


def _km(km: float) -> str:
    return f"{km:,.0f} km" if km >= 10 else f"{km:.2g} km"
