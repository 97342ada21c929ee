"""The largest inputs that are accepted. Each is checked before the memory for it is taken."""

from ridesim.common.errors import InputError

ZONES = 2_000
MERGED_ZONES = 20_000  # before they are merged into a given number of regions
TABLE_CELLS = 100_000_000  # zones × zones × periods of one city table
FITTED_CELLS = 25_000_000  # the same while building a city, which holds a dozen such tables
PICKUPS = 20_000_000  # listed pairs × periods
PRICE_CELLS = 25_000_000  # zones × cars, where each zone has its own congestion function
STATION_CELLS = 25_000_000  # places × stations
PLUGS = 10_000_000
SEATS = 10_000_000  # in all of a pooled fleet
JUNCTIONS = 100_000
FEWER_JUNCTIONS = "Keep the main roads only, or a smaller area."
PLACES = 8_000  # more junctions are merged into so many, since routes take 8 bytes for each pair
CARS = 2_000_000
REQUESTS = 50_000_000  # in one run
HOURS = 1_000_000  # in one run
STATES = 20_000  # ways to spread the cars, for the true optimum
RUNS = 100_000  # in one study


def check(count: float, limit: int, what: str, mend: str) -> None:
    """Refuse a count that is past its limit."""
    if count > limit:
        raise InputError(f"{count:,.0f} {what} is past the limit of {limit:,}. {mend}")
