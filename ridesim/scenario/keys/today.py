"""What `calibrate` leaves in a scenario, so that its studies can show today's figures."""

from typing import Literal

from ridesim.files.settings import Settings

# How a setting came to be. Only the first three rest on the records.
Basis = Literal["counted", "measured", "fitted", "given", "assumed"]


class Figures(Settings):
    """A service in a few figures, named as the metrics are. What is not known is None.

    Attributes:
        within_minutes: The share of riders who are picked up within 1 minute, 2 minutes, and on.
    """

    fleet: int | None = None
    duty_hours: float | None = None
    served_share: float | None = None
    revenue: float | None = None
    mean_wait_s: float | None = None
    p90_wait_s: float | None = None
    within_minutes: list[float] = []


class Today(Settings):
    """Today's service, as it was recorded and as it is modelled. It changes no ride.

    Attributes:
        window: That of the figures.
        trips: How many were replayed.
        policy: The label of the policy that stands for today's dispatching.
        cars: How the cars on duty are known.
        waits: Likewise, the response time.
        off: The figures on which the model and the records disagree.
    """

    window: str
    trips: int
    policy: str
    cars: Basis
    waits: Basis
    off: list[str] = []
    recorded: Figures = Figures()
    modelled: Figures = Figures()
