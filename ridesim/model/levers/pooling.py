"""The terms on which rides are shared."""

from typing import NamedTuple


class PoolingTerms(NamedTuple):
    """What every car and rider has in common.

    Attributes:
        longest_delay_s: The most by which a rider's arrival may follow their request and the
            direct drive.
        stop_s: How long a car stands at each pickup and drop-off.
        discount: The share that is taken off the price of a rider who will pool.
    """

    seats: int
    longest_delay_s: float
    stop_s: float
    discount: float
