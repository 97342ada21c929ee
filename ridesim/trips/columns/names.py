"""The one table of column names: what the columns of trip files are called.

Case, spaces and punctuation do not matter. Earlier names are preferred.
"""

from itertools import product


def _joined(firsts: str, seconds: str) -> tuple[str, ...]:
    """Every word of one list joined to every word of another, either way round."""
    pairs = list(product(firsts.split(), seconds.split()))
    return *(f"{one}_{other}" for one, other in pairs), *(f"{other}_{one}" for one, other in pairs)


_STARTS = "pickup pu start begin origin from o source orig trip_start begin_trip trip_pickup"
_ENDS = "dropoff do end stop destination to d dest drop trip_end trip_dropoff"
_MOMENTS = "time datetime timestamp at on time_stamp"
_LENGTHS = "duration total_duration trip_duration trip_time travel_time ride_duration ride_length"
_WAYS = "trip distance trip_distance dist length"

NAMES: dict[str, tuple[str, ...]] = {
    "time": (
        *("time", "request_datetime", "request_time", "requested_at", "timestamp", "datetime"),
        *("rq_time", "treq", "time_s", "request_s"),
        *_joined("request requested req order booking call", _MOMENTS),
    ),
    "pickup_time": (
        *("pickup_time", "tpep_pickup_datetime", "lpep_pickup_datetime", "pickup_datetime"),
        *("trip_pickup_datetime", "start_time", "started_at", "trip_start_timestamp"),
        *_joined(f"{_STARTS} started picked_up departure depart checkout", _MOMENTS),
        *("01 - Rental Details Local Start Time", "start", "pickup"),
    ),
    "dropoff_time": (
        *("dropoff_time", "tpep_dropoff_datetime", "lpep_dropoff_datetime", "dropoff_datetime"),
        *("trip_dropoff_datetime", "end_time", "ended_at", "trip_end_timestamp"),
        *_joined(f"{_ENDS} ended dropped_off completed finish return", _MOMENTS),
        *("01 - Rental Details Local End Time", "end", "dropoff"),
    ),
    "date": (
        *("date", "pickup_date"),
        *_joined(f"request {_STARTS} trip ride service order booking checkout", "date day"),
        "day",
    ),
    "dropoff_date": _joined(f"{_ENDS} return", "date day"),
    "seconds": (
        *(
            "seconds",
            "trip_seconds",
            "trip_secs",
            "duration_s",
            "duration_seconds",
            "trip_time",
            "ttrav",
        ),
        *_joined(_LENGTHS, "s sec secs seconds in_secs in_seconds"),
        "01 - Rental Details Duration In Seconds Uncapped",
    ),
    "minutes": (
        *("minutes", "trip_minutes", "trip_mins", "duration_min", "duration_minutes"),
        *_joined(_LENGTHS, "min mins minutes in_minutes"),
    ),
    "milliseconds": _joined(_LENGTHS, "ms milliseconds"),
    "fare": (
        *("fare", "fare_amount", "fare_amt", "base_passenger_fare", "trip_fare", "passenger_fare"),
        *(f"fare_{money}" for money in ("local", "usd", "eur", "gbp", "cad", "aud", "inr", "cny")),
    ),
    "km": ("km", "trip_km", "distance_km", *_joined(_WAYS, "km kms kilometres kilometers")),
    "miles": ("miles", "trip_miles", "distance_miles", *_joined(_WAYS, "mi miles")),
    "metres": ("metres", "meters", *_joined(_WAYS, "m metres meters")),
    "count": (
        *("trips", "count", "requests", "rides", "trip_count", "ride_count", "request_count"),
        *(f"{n}_{what}" for n in ("n", "num", "number_of", "total") for what in ("trips", "rides")),
    ),
    "party": ("party", "passenger_count", "passengers", "party_size", "num_passengers", "pax"),
    "wheelchair": ("wheelchair", "wav_request_flag", "wav_request", "needs_wheelchair", "wav"),
    "booked": (
        *("booked", "pre_booked", "is_booked", "is_pre_booked", "advance_booking"),
        *("scheduled", "is_scheduled", "reserved"),
    ),
    "status": ("trip_or_order_status",),
    "vehicle": (
        *("vehicle", "vehicle_id", "taxi_id", "medallion", "cab_id", "car_id", "vehicle_number"),
        *("taxi", "cab", "car", "driver_id", "hack_license"),
    ),
    "arrival_time": (
        "arrival_time",
        *_joined("on_scene arrived arrival driver_arrived driver_arrival", _MOMENTS),
    ),
}

# Each kind of place is a pair of lists, of its names as the origin and as the destination.
ZONES: list[tuple[tuple[str, ...], tuple[str, ...]]] = [
    (
        ("origin", "PULocationID", "origin_zone", "pickup_zone", "from", "locationID"),
        ("destination", "DOLocationID", "destination_zone", "dropoff_zone", "to"),
    ),
    *(
        (_joined(_STARTS, kind), _joined(_ENDS, kind))
        for kind in (
            "zone zone_id taz id location_id",
            "community_area community_area_number area area_id",
            "census_tract tract census_geoid geoid",
            "station_id station_code station_number stationid",
            "station_name station community_area_name zone_name",
            "council_district district region neighborhood neighbourhood ward",
            "node node_id centerline_id location",
        )
    ),
    (("03 - Rental Start Station ID",), ("02 - Rental End Station ID",)),
    (("start", "pickup", "source"), ("end", "dropoff", "target")),
]


def _axis(ends: str, words: str) -> tuple[str, ...]:
    within = ("", "centroid_", "station_", "location_")
    return _joined(ends, " ".join(place + word for place in within for word in words.split()))


POINTS = {
    "origin_lon": _axis(f"origin {_STARTS} request", "lon longitude lng long x"),
    "origin_lat": _axis(f"origin {_STARTS} request", "lat latitude y"),
    "destination_lon": _axis(_ENDS, "lon longitude lng long x"),
    "destination_lat": _axis(_ENDS, "lat latitude y"),
}

MEANINGS = [*NAMES, "origin", "destination", *POINTS]

# Names that leave the unit open.
DURATIONS = ("duration", "trip_duration", "travel_time", "ride_duration", "ride_length")
DISTANCES = (
    "trip_distance",
    "distance",
    "dist",
    "trip_length",
    "ride_distance",
    "distance_travelled",
)
PRICES = ("price", "cost", "actual_cost", "total", "trip_total", "amount", "total_amount")
CURRENCIES = ("fare_currency", "currency_code", "currency")
HOURS = ("hour", "hour_of_day", *_joined("pickup start request", "hour"))
# These count trips only in a table that has little else.
LOOSE_COUNTS = ("n", "cnt", "flow", "demand", "volume", "freq", "frequency", "count_trip_id")
# What goes with an hour, or with a bare time of day.
PARTS = {
    "year": ("year", "yr"),
    "month": ("month", "mon"),
    "day": ("day", "day_of_month"),
    "minute": ("minute", "min"),
    "am_pm": ("am_pm", "meridiem"),
}
WEEKDAYS = ("day_of_week", "weekday", "dow", "day", "day_type", "month")
# Times that other tools count in seconds from the start of a run.
IN_SECONDS = ("rq_time", "treq", "departure_time", "time_s", "request_s")

# A file with any of these is TLC's. Others have a vendor_id too.
TLC_ONLY = (
    *("tpep_pickup_datetime", "lpep_pickup_datetime", "trip_pickup_datetime", "PULocationID"),
    *("dispatching_base_num", "mta_tax", "rate_code"),
)

KNOWN = (
    *(name for names in (*NAMES.values(), *POINTS.values()) for name in names),
    *(name for kind in ZONES for names in kind for name in names),
    *DURATIONS,
    *DISTANCES,
    *HOURS,
)
