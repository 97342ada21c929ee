"""The files of other cities and tools. All rows are invented, in the shapes of real files."""

import json
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import ridesim
from ridesim import InputError, read_trips
from tests.towns import write
from tests.trips.test_trip_files import wall

WEST, EAST = "41.88,-87.65", "41.88,-87.63"  # latitude and longitude, in the two zones


def chicago(path="areas.geojson", **columns):
    boxes = [shapely.box(x, 41.87, x + 0.02, 41.89) for x in (-87.66, -87.64)]
    frame = gpd.GeoDataFrame(columns or {"zone": [8, 32]}, geometry=boxes, crs=4326)
    if path:
        frame.to_file(path)
    return path or frame


def table(text, **keys):
    return read_trips(write("t.csv", text), **keys).table


# Each is one trip from zone 8 to zone 32, asked for at 08:15 on 14 May 2024, of ten minutes.
LAYOUTS = {
    "Chicago's taxis": (
        "Trip ID,Trip Start Timestamp,Trip End Timestamp,Trip Seconds,Trip Miles,"
        "Pickup Census Tract,"
        "Dropoff Census Tract,Pickup Community Area,Dropoff Community Area,Fare,Trip Total,"
        "Pickup Centroid Latitude,Pickup Centroid Longitude,Dropoff Centroid Latitude,"
        "Dropoff Centroid Longitude",
        f"a1,05/14/2024 08:15:00 AM,05/14/2024 08:30:00 AM,600,1.25,,,8,32,$9.00,$11,{WEST},{EAST}",
    ),
    "Citi Bike and Divvy": (
        "ride_id,started_at,ended_at,start_station_name,start_station_id,end_station_name,"
        "end_station_id,start_lat,start_lng,end_lat,end_lng",
        f"F1,2024-05-14 08:15:00.000,2024-05-14 08:25:00.000,Elm,32,Oak,8,{WEST},{EAST}",
    ),
    "Citi Bike before 2021": (
        "tripduration,starttime,stoptime,start station id,start station latitude,"
        "start station longitude,end station id,end station latitude,end station longitude",
        f"600,5/14/2024 08:15:00,5/14/2024 08:25:00,72,{WEST},79,{EAST}",
    ),
    "Divvy before 2020": (
        "trip_id,start_time,end_time,tripduration,from_station_id,to_station_id",
        "1,2024-05-14 08:15:00,2024-05-14 08:25:00,600.0,8,32",
    ),
    "Louisville": (
        "TripID,StartDate,StartTime,EndDate,EndTime,TripDuration,StartLatitude,StartLongitude,"
        "EndLatitude,EndLongitude,DayOfWeek,HourNum",
        f"a,2024-05-14,08:15,2024-05-14,08:30,10,{WEST},{EAST},3,8",
    ),
    "Austin": (
        "Trip Duration,Trip Distance,Start Time,End Time,Council District (Start),"
        "Council District (End),Start Time (US/Central),End Time (US/Central)",
        "600,2012,05/14/2024 01:15:00 PM,05/14/2024 01:30:00 PM,8,32,05/14/2024 08:15:00 AM,"
        "05/14/2024 08:30:00 AM",
    ),
    "MDS": (
        "provider_id,trip_duration,trip_distance,start_time,end_time,start_lat,start_lng,end_lat,end_lng",
        f"p,600,2012,1715692500000,1715693100000,{WEST},{EAST}",
    ),
    "Uber's older export": (
        "Trip or Order Status,Request Time,Begin Trip Time,Begin Trip Lat,Begin Trip Lng,"
        "Dropoff Time,Dropoff Lat,Dropoff Lng,Distance (miles),Fare Amount,Fare Currency",
        f"COMPLETED,2024-05-14 13:15:00 +0000 UTC,2024-05-14 13:20:00 +0000 UTC,{WEST},"
        f"2024-05-14 13:30:00 +0000 UTC,{EAST},1.25,9,USD\n"
        f"CANCELED,2024-05-14 13:10:00 +0000 UTC,1970-01-01 00:00:00 +0000 UTC,{WEST},"
        f"1970-01-01 00:00:00 +0000 UTC,{EAST},0,0,USD",
    ),
    "Uber's newer export": (
        "flow,request_timestamp_local,request_timestamp_utc,begintrip_timestamp_local,begintrip_lat,"
        "begintrip_lng,dropoff_timestamp_local,dropoff_lat,dropoff_lng,trip_distance_miles,status,"
        "is_completed,fare_amount",
        "1,2024-05-14T08:15:00.000Z,2024-05-14T13:15:00.000Z,2024-05-14T08:20:00.000Z,"
        f"{WEST},2024-05-14T08:30:00.000Z,{EAST},1.25,completed,true,9",
    ),
    "MaaSSim and ExMAS": (
        ",origin,destination,treq,tdep,ttrav,tarr,tdrop,dist",
        "0,8,32,2024-05-14 08:15:00,,0 days 00:10:00.000000000,2024-05-14 08:25:00,,2012",
    ),
    "a date and a clock": ("Date,PU Time,DO Time,From,To", "2024-05-14,08:15,08:25,8,32"),
    "dates that are moments": (
        "Start Date,End Date,Start Station,End Station",
        "14/05/2024 08:15,14/05/2024 08:25,8,32",
    ),
    "start and end as times": ("start,end,from,to", "2024-05-14 08:15,2024-05-14 08:25,8,32"),
    "a date by another name": ("Datum,time,from,to,minutes", "14.05.2024,08:15,8,32,10"),
    "a spreadsheet's day": ("date,time,from,to,minutes", "45426,08:15,8,32,10"),
    "Austin's API": (
        "start_time,census_geoid_start,census_geoid_end,start_time_us_central,duration_ms",
        "2024-05-14T13:15:00.000,8,32,2024-05-14T08:15:00.000,600000",
    ),
    "RideAustin": ("completed_on,started_on,from,to", "2024-05-14 08:25,2024-05-14 08:15,8,32"),
    "a time in parts": ("year,month,day,hour,minute,from,to,minutes", "2024,5,14,8,15,8,32,10"),
    "digits alone": ("time,from,to,minutes", "20240514081500,8,32,10"),
    "a zone's abbreviation": ("time,from,to,seconds", "2024-05-14 08:15:00 CDT,8,32,600"),
    "another zone's": ("time,from,to,seconds", "2024-05-14 06:15:00 PDT,8,32,600"),
    "named UTC": ("start_time_utc,from,to,seconds", "2024-05-14 13:15,8,32,600"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_usual_layouts_need_no_keys(name):
    header, rows = LAYOUTS[name]
    record = read_trips(write("t.csv", f"{header}\n{rows}\n"), zones=chicago())
    (trip,) = record.table.to_dict("records")
    assert (wall(record), record.timezone) == (["2024-05-14 08:15:00"], "America/Chicago")
    assert (trip["origin"], trip["destination"], trip["seconds"]) == ("8", "32", 600)
    assert trip["km"] == pytest.approx(
        2.012 if "2012" in rows or "1.25" in rows else np.nan, nan_ok=True
    )
    assert trip["fare"] == pytest.approx(
        9 if "are" in header.replace("Area", "") else np.nan, nan_ok=True
    )


@pytest.mark.parametrize(
    "text",
    [
        f"request_id,o_lat,o_lon,d_lat,d_lon,departure_time,cancel_time\n1,{WEST},{EAST},29700,30300",
        "rq_time,start,end,request_id\n29700.0,8,32,0",
        "origin,destination,treq,ttrav\n8,32,29700,600",
        "time,from,to\n29700,8,32",
        "time,from,to\n0.34375,8,32",
    ],
)
def test_times_counted_from_a_start(text):
    assert table(text, zones=chicago())["time"].tolist() == [pd.Timedelta("08:15:00")]


def test_a_start_in_1970_or_past_one_day():
    assert wall(read_trips(write("t.csv", "time,from,to\n1970-01-01T00:05:00,a,b"))) == [
        "1970-01-01 00:05:00"
    ]
    assert table("rq_time,start,end\n5,a,b\n90000,a,b")["time"].dt.total_seconds().tolist() == [
        5,
        9e4,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,when,from,to\n2024-05-14,08:05,a,b", "every trip would be at midnight.*time='when'"),
        ("time,from,to\n2024-05-14,a,b\n2024-05-15,a,b", "every trip would be at midnight"),
        ("time,from,to,minutes,miles\n08:00,a,b,4,500", "805 km in 4 minutes"),
        ("date,time,from,to\nMay Day,08:00,a,b", "'date' holds no dates"),
        ("date,time,from,to\n20240116,173000,a,b", "seconds, hours or clock times"),
        ("weekday,hour,from,to\nMon,8,a,b\nTue,8,a,b", "would all fall on one day"),
        ("start_time,timestamp,from,to\n08:00,23:00,a,b", "'timestamp' comes after the pickup"),
        ("time,from,to\n8,a,b\n17,a,b", "seconds, hours or clock times"),
        ("time,from,to\n2024-01-15 08:05 CST,a,b", "CST stands for several.*timezone="),
        ("start_time,end_time,minutes,from,to\n08:00,08:10,600,a,b", "columns.seconds='minutes'"),
        ("start_time,end_time,duration,from,to\n08:00,08:00,6,a,b", "'duration' is not read"),
        ("time,from,to,trips\n08:00,a,b,2.5", "row 2: 'trips' is no whole number"),
        ("time,from,to,trips\n08:00,a,b,1e12", "past the limit"),
        ('time,from,to,note\n08:00,a,b,"big\n08:01,a,b,no\n08:02,a,b,"small\n', "line 2: a quote"),
        ('time,from,to,note\n08:00,a,b,no\n08:01,a,b,"big\n08:02,a,b,12"\n', "line 3: a quote"),
        ('time,note,from,to\n08:00,"big,a,b\n08:01,no,a,b', "line 2: a quote"),
        ("o1,1715645100,8,32\no2,1715646000,32,8", "has no header.*by number"),
    ],
)
def test_an_absurd_or_open_reading_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        table(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("time,from,to,duration\n08:00,a,b,6", "'duration' is not read"),
        ("time,from,to,distance\n08:00,a,b,2", "'distance' is not read"),
        ("time,from,to,price\n08:00,a,b,2", "'price' is not read"),
        ("time,from,to,trip_distance\n08:00,a,b,2", "is read as miles"),
        ("hour,from,to,size\n8,a,b,40", "If 'size' counts them"),
        ("hour,from,to,n\n8,a,b,40", "that its column 'n' gives"),
        ("time,from,to,Booking Status\n08:00,a,b,Cancelled", "cancelled rides are read"),
        ("time,from,to,timezone\n2024-05-14 08:00,a,b,UTC", "'timezone' is not read"),
        ("time,from,to\n30,a,b", "read as seconds since midnight"),
        ("time,from,to,count\n08:00,a,b,3", "number of trips that its column 'count'"),
        ("time,from,to,fare,currency\n08:00,a,b,1,EUR\n08:01,a,b,1,USD", "fares in EUR and USD"),
        ("time,boarded,end_time,from,to\n08:00,08:08,08:20,a,b", "pickup_time='boarded'"),
        ("time,end_time,from,to\n08:00,08:00,a,b\n08:00,08:15,a,b", "times are rounded"),
        ("time,from,to\n2024-01-15 08:00 UTC,a,b", "moved by -5 hours.*timezone=UTC"),
        (
            "time,end_time,from,to\n2024-03-10 01:50,2024-03-10 03:05,a,b",
            "a clock change in America",
        ),
    ],
)
def test_nothing_is_ignored_or_assumed_in_silence(text, warning, caplog):
    table(text)
    assert pd.Series(caplog.messages).str.contains(warning).sum() == 1


def test_a_plain_file_gets_no_warning(caplog):
    text = (
        'time,from,to,note,day\n2024-05-14 08:00,a,b,"two\nlines, or so",Tue\n08:01,a,b,5" bag,Tue'
    )
    record = read_trips(write("t.csv", text.replace("\n08:01", "\n2024-05-14 08:01")))
    assert (len(record.table), caplog.text) == (2, "")


def test_columns_by_number():
    columns = {"time": 2, "origin": "3", "destination": 4}
    assert len(table("o1;1715645100;8;32\no2;1715646000;32;8", columns=columns)) == 2
    assert len(table("a,b,c,d\no1,1715645100,8,32", columns=columns)) == 1


def test_a_count_of_trips_by_date_and_hour():
    text = "date,hour,from,to,trips\n2024-05-14,8,161,236,120\n2024-05-14,9,236,161,80\n"
    record = read_trips(write("t.csv", text + "2024-05-14,9,4,4,0"))
    assert record.table["time"].dt.hour.value_counts().to_dict() == {8: 120, 9: 80}
    assert (record.rows, record.dropped) == (201, {"count of no trips": 1})
    asked_s = ridesim.simulate(trips="t.csv", policy="nearest", fleet=1).rides["request_s"]
    assert asked_s.is_unique
    assert (asked_s // 3600).value_counts().to_dict() == {8: 120, 9: 80}


def test_the_command_says_how_it_read_each_column(cli):
    write("t.csv", "\n".join(LAYOUTS["Louisville"]))
    lines = [
        " ".join(line.split())
        for line in cli("trips", "t.csv", "--zones", chicago())[1].splitlines()
    ]
    assert "TripDuration length minutes" in lines
    assert "StartTime pickup_time local time" in lines
    assert "Not read: TripID, EndDate, EndTime, DayOfWeek, HourNum." in lines
    assert "Times are on the clock of America/Chicago, since the zones are there." in lines
    (shown,) = json.loads(cli("trips", "t.csv", "--zones", chicago(), "--json")[1])["columns"]
    assert {"meaning": "date", "column": "StartDate", "unit": ""} in shown["read"]


@pytest.mark.parametrize(
    ("offsets", "timezone"),
    [
        (("+08:00", "+08:00"), "Etc/GMT-8"),
        (("+01:00", "+02:00"), "Europe/Berlin"),
        (("+05:30",) * 2, "Asia/Kolkata"),
    ],
)
def test_without_shapes_the_clock_is_that_of_the_offsets(offsets, timezone, caplog):
    times = "2024-03-30 08:00:00", "2024-03-31 08:00:00"
    rows = "".join(f"{time}{offset},a,b\n" for time, offset in zip(times, offsets, strict=True))
    record = read_trips(write("t.csv", "time,from,to\n" + rows))
    assert (wall(record), record.timezone, caplog.text) == (list(times), timezone, "")
    assert read_trips(record.table).timezone == timezone


def test_a_city_keeps_the_clock_of_its_place(cli):
    write("t.csv", "time,from,to,seconds\n2024-05-14T13:05:00Z,8,32,600")
    assert "America/Chicago" in cli("city", "build", "t.csv", "--zones", chicago(), "--out=c")[1]
    city = ridesim.load_city("c")
    assert (city.timezone, city.demand_per_hour.at(8 * 3600).sum()) == ("America/Chicago", 1)


def some_trips(count, seed=0, rounded=False):
    rng = np.random.default_rng(seed)
    seconds = np.sort(rng.integers(0, 7200, count))
    time = pd.Timestamp("2024-05-14 08:00") + pd.to_timedelta(
        seconds // 60 * 60 if rounded else seconds, "s"
    )
    frame = pd.DataFrame(
        {"time": time, "from": rng.integers(1, 6, count), "to": rng.integers(1, 6, count)}
    )
    return frame if rounded else frame.assign(seconds=rng.integers(61, 999, count), fare=12.5)


@pytest.mark.parametrize("rounded", [False, True])
def test_trips_in_two_files_count_once_and_in_one_file_twice(rounded):
    trips = some_trips(900, rounded=rounded)
    trips = pd.concat([trips, trips[400:410]]).sort_values("time", kind="stable")
    trips[:700].to_csv("first.csv", index=False)
    trips[300:].to_parquet("second.parquet")
    record = read_trips(["first.csv", "second.parquet"])
    assert (len(record.table), record.dropped) == (910, {"repeated": 400})


def test_two_fleets_trips_that_agree_by_chance_are_all_kept():
    one, other = (some_trips(3000, seed, rounded=True) for seed in (1, 2))
    assert len(one.merge(other)) > 1000
    assert len(read_trips([one, other]).table) == 6000


def test_a_zip_of_zips_with_other_files_among_them(caplog):
    with zipfile.ZipFile("may.zip", "w") as archive:
        for part in 1, 2:
            archive.writestr(f"may/part_{part}.csv", some_trips(5, part).to_csv(index=False))
        archive.writestr("__MACOSX/may/._part_1.csv", "\0")
    with zipfile.ZipFile("year.zip", "w") as archive:
        archive.write("may.zip")
        archive.writestr("README.txt", "Some trips")
        archive.writestr("stations.csv", "id,name\n1,Elm")
    record = read_trips("year.zip")
    assert (len(record.table), record.dropped) == (10, {})
    assert record.columns[0]["files"] == [f"year.zip/may.zip/may/part_{n}.csv" for n in (1, 2)]
    assert "Left out: year.zip/stations.csv has no time column" in caplog.text


TLC = "VendorID,tpep_pickup_datetime,tpep_dropoff_datetime,PULocationID,DOLocationID,"
TLC += "payment_type,fare_amount\n"


def test_tlcs_trips_that_happened_are_kept_with_the_citys_figures(cli):
    rows = [
        (2, "08:00:00", "08:12:00", 0, -4.75),  # Flex Fare
        (7, "08:01:25", "08:01:25", 1, 10),
        (6, "09:11:20", "10:11:33", "", 2.9),  # the month as the minute
        (2, "09:30:00", "09:42:00", 4, -12.8),  # refunds
        (7, "09:31:00", "09:31:00", 4, -10),
        (2, "09:32:00", "09:32:00", 1, 10),
    ]
    write(
        "t.csv",
        TLC
        + "".join(f"{v},2025-11-04 {a},2025-11-04 {b},161,236,{p},{f}\n" for v, a, b, p, f in rows),
    )
    record = read_trips("t.csv")
    assert record.table[["seconds", "fare"]].fillna(-1).to_numpy().tolist() == [
        [720, -1],
        [-1, 10],
        [-1, -1],
    ]
    assert (record.unknown, record.dropped) == (
        {"length": 2, "fare": 2},
        {"fare too low": 2, "too short": 1},
    )
    assert len(read_trips("t.csv", min_minutes=1).table) == 2
    ride = ridesim.simulate(trips="t.csv", policy="nearest", fleet=9).rides.iloc[0]
    city = ridesim.load_city("manhattan")
    assert ride["price"] == city.fare.at(8 * 3600)[*city.zones.index.get_indexer(["161", "236"])]
    assert (
        "2 with an impossible length and 2 with an impossible fare"
        in cli("run", "--trips=t.csv", "--policy=mbp", "--fleet=9")[1]
    )


def test_tlcs_limits_are_for_tlcs_files():
    header = "vendor_id,pickup_datetime,dropoff_datetime,from,to,store_and_fwd_flag,fare\n"
    assert len(table(header + "Norte,2024-05-14 08:00:00,2024-05-14 08:00:30,1,2,N,14500")) == 1


POINTS = f"time,start_lat,start_lon,end_lat,end_lon\n08:00,{WEST},{EAST}"


@pytest.mark.parametrize("form", ["wkt", "ewkt", "hex", "geojson", "parquet", "utf-16", "cp1252"])
def test_shapes_in_tables_and_other_encodings(form):
    frame = chicago(None, zone=["Café", "Loop"])
    detailed = frame.geometry.segmentize(5e-6)  # more than csv takes in a cell unless told
    spelled = {
        "wkt": detailed.to_wkt(),
        "ewkt": "SRID=3857;" + frame.geometry.to_crs(3857).to_wkt(),
        "hex": frame.geometry.to_wkb(hex=True),
        "geojson": shapely.to_geojson(frame.geometry.to_numpy()),
        "parquet": frame.geometry.to_wkb(),
    }
    if form in spelled:
        path, columns = f"z.{'parquet' if form == 'parquet' else 'csv'}", {"outline": spelled[form]}
        plain = pd.DataFrame(columns | {"zone": frame["zone"]})
        (plain.to_parquet if form == "parquet" else plain.to_csv)(path)
    else:
        path = write("z.geojson", frame.to_json(ensure_ascii=False), form)
    assert table(POINTS, zones=path)[["origin", "destination"]].to_numpy().tolist() == [
        ["Café", "Loop"]
    ]


def test_a_feature_that_gdal_would_pass_over_is_refused():
    text = chicago(None).to_json().replace('"Feature"', '"Featur"', 1)
    with pytest.raises(InputError, match="2 features, of which only 1"):
        table(POINTS, zones=write("z.geojson", text))


def test_one_of_several_layers_must_be_chosen():
    chicago(None).dissolve().to_file("z.gpkg", layer="outline")
    chicago(None).to_file("z.gpkg", layer="areas")
    chicago(None).set_geometry(shapely.points([0, 0], [0, 0])).to_file("z.gpkg", layer="stops")
    with pytest.raises(InputError, match=r"2 layers of polygons: outline, areas.*zone_layer="):
        table(POINTS, zones="z.gpkg")
    assert table(POINTS, zones="z.gpkg", zone_layer="areas")["destination"].tolist() == ["32"]


def test_the_zone_ids_are_the_column_that_fits_the_trips():
    trips = write("t.csv", "\n".join(LAYOUTS["Chicago's taxis"]))
    columns = {
        "id": [1, 2],
        "community": ["NORTH", "LOOP"],
        "area_numbe": [8, 32],
        "area_num_1": [8, 32],
    }
    city = ridesim.build_city(trips, zones=chicago(**columns))
    assert city.zones["name"].to_dict() == {"8": "NORTH", "32": "LOOP"}
    assert table(POINTS, zones="areas.geojson", city=city)["origin"].tolist() == ["8"]
    write(trips, "\n".join(LAYOUTS["Divvy before 2020"]))
    with pytest.raises(InputError, match="several columns that could hold the zone ids: a, b"):
        read_trips(trips, zones=chicago(a=[8, 32], b=[32, 8]))


@pytest.mark.parametrize("text", ["zone,cars\n161,1\n236,3", "Zone\n236\n161\n236\n236"])
def test_a_file_of_first_positions(text):
    Path("work").mkdir()
    write("work/cars.csv", text)
    scenario = write("work/s.toml", "first_positions = 'cars.csv'")
    idle = ridesim.simulate(scenario, policy="nearest", fleet=400, hours=0.1).idle_cars.iloc[0]
    assert idle[idle > 0].to_dict() == {"161": 100, "236": 300}


KNOWN = [
    ("tz_london.csv", "zones_london.geojson", {"seconds": [4500, 900, 1200, 900]}),
    ("date_pickup_clock.csv", None, {"clock": ["08:05", "09:30", "17:10", "22:45"]}),
    ("tz_offset.csv", "zones_chengdu.geojson", {"clock": ["08:05", "08:20", "08:35", "08:50"]}),
    ("kaggle_utc.csv", "../../data/zones/taxi_zones.zip", {"clock": ["03:10", "13:40"]}),
    ("start_date_time.csv", None, {"day": [13, 14, 15]}),
    ("od_counts.csv", None, {"clock": ["08:00"] * 200 + ["09:00"] * 200}),
    ("rounded_ends.csv", None, {"seconds": [360, 300, 540, 240]}),
    ("request_and_begin.csv", None, {"seconds": [720]}),
    ("twice", None, {"fare": [12, 13, 11, 12]}),
    ("parts.zip", None, {"fare": [12, 13, 11, 12]}),
    ("metres.csv", None, {"km": [0.5, 2.4]}),
    ("flex_fare.csv", None, {"fare": [12.8, -1, 10], "seconds": [720, 930, -1]}),
    ("hive_1970.csv", None, {"clock": ["00:05", "07:30", "08:15"]}),
    ("seconds_since_start.csv", None, {"clock": ["00:00", "00:01", "08:00"]}),
    ("points.csv", "zones_the_geom.csv", {"origin": ["1", "2"]}),
    ("vendor.csv", None, {"fare": [14500, 9800]}),
    ("lng.csv", "zones_two.geojson", {"destination": ["2"]}),
]


@pytest.mark.parametrize(("name", "zones", "right"), KNOWN, ids=[case[0] for case in KNOWN])
def test_the_known_files(shared, name, zones, right):
    folder = shared / "cases/files"
    trips = read_trips(folder / name, zones=zones and folder / zones).table
    time = trips["time"] + pd.Timestamp(0) if trips["time"].dtype.kind == "m" else trips["time"]
    trips = trips.assign(clock=time.dt.strftime("%H:%M"), day=time.dt.day).fillna(
        {"fare": -1, "seconds": -1}
    )
    assert trips[list(right)].to_dict("list") == right


def test_vendor_6_in_a_real_month(shared):
    record = read_trips(shared / "data/trips/green_tripdata_2025-03.parquet")
    assert 1200 <= record.unknown["length"] == record.unknown["fare"] <= 1222
    assert not (record.table["fare"] == 2.9).any()


def test_a_column_of_am_and_pm():
    text = "time,am_pm,from,to\n12:10,AM,a,b\n05:30,am,a,b\n12:10,PM,a,b\n05:30,PM,a,b"
    assert (table(text)["time"].dt.total_seconds() // 3600).tolist() == [0, 5, 12, 17]


def test_ids_that_contradict_the_citys_centres_are_refused():
    header = "time,start_station_id,end_station_id,start_lat,start_lng,end_lat,end_lng\n"
    midtown = "40.758,-73.978"
    assert len(table(f"{header}08:00,161,161,{midtown},{midtown}", city="manhattan")) == 1
    with pytest.raises(InputError, match="are not those of the city's zones"):
        table(f"{header}08:00,127,161,{midtown},{midtown}", city="manhattan")


def test_overlapping_samples_of_rounded_trips_count_once():
    trips = some_trips(3000).assign(time=lambda frame: frame["time"].dt.floor("15min"))
    one, other = (trips.sample(1500, random_state=seed) for seed in (1, 2))
    distinct = len(one.index.union(other.index))
    assert len(read_trips([one, other]).table) == pytest.approx(distinct, rel=0.01)


def test_wild_figures_are_left_out_of_a_citys_means(caplog):
    trips = some_trips(500).assign(**{"from": 8, "to": 32, "seconds": 600})
    trips.loc[5, ["seconds", "fare"]] = 84_210, 9000
    city = ridesim.build_city(trips, zones=chicago())
    assert (city.trip_seconds.at(8 * 3600)[0, 1], city.fare.at(8 * 3600)[0, 1]) == (600, 12.5)
    assert "1 with an impossible length and 1 with an impossible fare" in caplog.text
