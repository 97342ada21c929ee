"""What is known to be wrong in the files of New York's Taxi and Limousine Commission."""

import numpy as np

from ridesim.common.arrays import Bools, Floats
from ridesim.model.clock import HOUR, MINUTE

# Outside these, a meter was not recording a ride.
SHORTEST = 1  # minutes
LONGEST = 180  # minutes
DEAREST = 300  # dollars

# The columns that tell which trips' figures cannot be trusted.
COLUMNS = {"vendor": ("VendorID",), "payment": ("payment_type",)}

_FLEX_FARE = 0  # a payment type
_NO_MINUTES = 6  # a vendor
_NO_DROPOFF = 7  # another
_LEAST_MILES = 0.1


def unknown_figures(
    vendor: Floats, payment: Floats, wall_s: Floats, seconds: Floats, miles: Floats, fare: Floats
) -> tuple[Bools, Bools]:
    """Which trips happened though their length is nonsense, and which though their fare is.

    Flex Fare trips often have a fare below 0 without being refunds. Vendor 7 gives the pickup
    time as the drop-off time. Vendor 6 gives a token fare, and at times the month as the minute.
    """
    flex = payment == _FLEX_FARE
    happened = flex | (vendor == _NO_MINUTES) | (vendor == _NO_DROPOFF)
    if not happened.any():
        return happened, happened
    odd_length = (seconds < SHORTEST * MINUTE) | (seconds > LONGEST * MINUTE)
    # A Flex Fare trip that took no time and went nowhere did not happen.
    odd_length &= ~((miles < _LEAST_MILES) & (vendor != _NO_MINUTES) & (vendor != _NO_DROPOFF))
    at = np.flatnonzero(vendor == _NO_MINUTES)
    month = wall_s[at].astype("M8[s]").astype("M8[M]").astype(int) % 12 + 1
    minutes = (ends_s % HOUR // MINUTE for ends_s in (wall_s[at], wall_s[at] + seconds[at]))
    odd_length[at] |= np.logical_and.reduce([minute == month for minute in minutes])
    is_refund = (fare < 0) & ~flex
    odd_fare = (fare <= 0) | (fare >= DEAREST) | (vendor == _NO_MINUTES)
    return happened & odd_length, happened & odd_fare & ~is_refund
