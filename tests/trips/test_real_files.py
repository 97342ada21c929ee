"""TLC's own files, held against their known facts and against a plain reading by pandas."""

import csv

import numpy as np
import pandas as pd
import pytest

import ridesim
from ridesim.cities import street_building
from ridesim.geo.shapes import read_shapes
from tests.conftest import SHARED

SCHEMAS = sorted(path.name for path in SHARED.glob("data/schemas/*.csv")) or ["absent"]


@pytest.fixture
def zones(shared):
    return shared / "data/zones/taxi_zones.zip"


def test_the_day_has_its_known_trips_and_fares(real_day):
    assert len(real_day["trips"]) == 310_968
    assert real_day["trips"]["fare"].sum() == pytest.approx(3_205_916, abs=1)


@pytest.mark.parametrize("name", SCHEMAS)
def test_every_layout(shared, zones, name):
    path = shared / "data/schemas" / name
    header, *rows = (row for row in csv.reader(path.read_text().splitlines()) if any(row))
    header = [column.strip().lower() for column in header]
    if "locationid" in header:
        with pytest.raises(ridesim.InputError, match="no destination"):
            ridesim.read_trips(path, zones=zones)
        return
    record = ridesim.read_trips(path, zones=zones)
    assert record.rows == len(rows) == len(record.table) + sum(record.dropped.values())

    def column(*words):
        at = next((at for at, name in enumerate(header) if any(w in name for w in words)), None)
        return pd.Series([None if at is None else row[at] for row in rows])

    form = "%m/%d/%Y %I:%M:%S %p" if "portal" in name else "mixed"
    start, end = (pd.to_datetime(column(f"{w}_date"), format=form) for w in ("pickup", "dropoff"))
    seconds, fare = (end - start).dt.total_seconds(), column("fare_am", "base_pass").astype(float)
    if "request_datetime" in header:
        start, seconds = pd.to_datetime(column("request_date")), column("trip_time").astype(float)
    sound = ~((seconds < 60) | (seconds > 180 * 60) | (fare <= 0) | (fare >= 300))
    kept = record.table.fillna({"seconds": -1, "fare": -1})
    read = zip(kept["time"].dt.tz_localize(None), kept["seconds"], kept["fare"], strict=True)
    written = zip(start[sound], seconds[sound].fillna(-1), fare[sound].fillna(-1), strict=True)
    # Plain subtraction is an hour out for a trip across a clock change.
    assert all(str(time.date()) == "2017-11-05" for time, *_ in set(read) - set(written))
    aside = "no location", "unknown zone", "outside every zone", "stray date"
    assert len(kept) + sum(record.dropped.get(why, 0) for why in aside) >= sound.sum()


@pytest.mark.parametrize(("month", "rows"), [("2024-01", 56_551), ("2024-03", 57_457)])
def test_whole_months(shared, month, rows):
    record = ridesim.read_trips(shared / f"data/trips/green_tripdata_{month}.parquet")
    assert record.rows == rows
    assert record.dropped["stray date"] > 0
    assert set(record.table["time"].dt.strftime("%Y-%m")) == {month}


def test_high_volume_trips_use_the_request_time_and_base_fare():
    frame = pd.DataFrame(
        {
            "request_datetime": [pd.Timestamp("2024-01-15 08:00")],
            "pickup_datetime": [pd.Timestamp("2024-01-15 08:05")],
            "dropoff_datetime": [pd.Timestamp("2024-01-15 08:15")],
            "PULocationID": [4.0],
            "DOLocationID": [79],
            "base_passenger_fare": [11.5],
            "driver_pay": [8.0],
        }
    )
    trip = ridesim.read_trips(frame).table.iloc[0]
    assert (trip["time"].minute, trip["origin"], trip["seconds"], trip["fare"]) == (
        0,
        "4",
        600,
        11.5,
    )


def test_tlc_shapes(zones):
    shapes = read_shapes(zones)
    assert sorted(map(int, shapes.zones.index)) == list(range(1, 264))
    manhattan = (shapes.zones["borough"] == "Manhattan").to_numpy()
    assert np.triu(shapes.borders(15.24)[manhattan][:, manhattan], 1).sum() == 162
    assert shapes.centres.within(shapes.metric).all()


def test_the_bundled_manhattan_is_what_its_command_builds(shared, zones, monkeypatch):
    """The tables between zones do not depend on the slow fit of each street's time."""
    monkeypatch.setattr(street_building, "fit_streets", lambda streets, *_, **__: streets)
    built = ridesim.build_city(
        shared / "data/trips/yellow_tripdata_2015-12-01.csv.gz",
        zones=zones,
        borough="Manhattan",
        without=194,
        streets=shared / "data/streets/manhattan_drive_2022.graphml.gz",
    )
    bundled, case = ridesim.load_city("manhattan"), ridesim.load_city(shared / "cases/manhattan-63")
    assert list(bundled.zones.index) == list(case.zones.index)
    assert bundled.demand_per_hour.values.sum() == pytest.approx(310_968)
    for name in "trip_seconds", "pickup_seconds", "fare", "demand_per_hour":
        np.testing.assert_allclose(getattr(built, name).values, getattr(bundled, name).values, 0.01)
