"""Trip files as people save them. Each must give the right trips, or a message that says why."""

import bz2
import gzip
import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import ridesim
from ridesim import InputError, read_trips
from tests.towns import SOUTH, STEP, WEST, squares, town, write

PLAIN = """time,origin,destination,seconds,fare
2024-01-15 08:30:00,Café,b,600,12.5
2024-01-15 20:45:10,b,Café,1200,1007.25
"""
TIMES = ["2024-01-15 08:30:00", "2024-01-15 20:45:10"]


def wall(record):
    return [str(time.tz_localize(None)) for time in record.table["time"]]


def assert_plain(record):
    assert wall(record) == TIMES
    assert record.table["origin"].tolist() == ["Café", "b"]
    assert record.table["seconds"].tolist() == [600, 1200]
    assert record.table["fare"].tolist() == [12.5, 1007.25]
    assert (record.rows, record.dropped) == (2, {})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(encoding):
    assert_plain(read_trips(write("t.csv", PLAIN, encoding)))


def test_encodings_pasted_together():
    head, _, tail = PLAIN.rpartition("Café")
    Path("t.csv").write_bytes(head.encode() + ("Café" + tail).encode("cp1252"))
    record = read_trips("t.csv")
    assert_plain(record)
    assert record.table["destination"].tolist() == ["b", "Café"]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ", "),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", ";").replace("12.5", "12,5").replace("1007.25", "1.007,25"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Trips of January\n\n" + PLAIN,
        PLAIN.replace("\n", "\n\n") + ",,,,\n",
        PLAIN.replace("\n", ",,\n"),
        PLAIN.replace("time,origin", " TIME , Origin"),
        PLAIN.replace("12.5", "$12.50").replace("1007.25", '"$1,007.25"'),
        PLAIN.replace(",600,", ",0:10:00,").replace(",1200,", ",0:20:00,"),
        PLAIN.replace("12.5", "１２．５"),
        PLAIN.rstrip(),
    ],
)
def test_layouts(text):
    assert_plain(read_trips(write("t.csv", text)))


@pytest.mark.parametrize(
    "times",
    [
        ("01/15/2024 08:30:00 AM", "01/15/2024 08:45:10 PM"),
        ("15/01/2024 08:30", "15/01/2024 20:45:10"),
        ("15.01.2024 08:30:00", "15.01.2024 20:45:10"),
        ("15-Jan-2024 08:30", "15-Jan-2024 20:45:10"),
        ("2024 Jan 15 08:30:00 AM", "2024 Jan 15 08:45:10 PM"),
        ("2024-01-15T13:30:00Z", "2024-01-16T01:45:10Z"),
        ("2024-01-15T14:30:00+01:00", "2024-01-15T20:45:10-05:00"),
        ("1705325400", "1705369510"),
    ],
)
def test_date_spellings(times):
    text = PLAIN.replace(TIMES[0], times[0]).replace(TIMES[1], times[1])
    assert_plain(read_trips(write("t.csv", text)))


@pytest.mark.parametrize("name", ["t.csv.gz", "t.csv.bz2", "t.zip", "t.xlsx", "t.parquet"])
def test_containers(name):
    frame = pd.read_csv(write("t.csv", PLAIN), parse_dates=["time"])
    if name.endswith(("gz", "bz2")):
        Path(name).write_bytes((gzip if name.endswith("gz") else bz2).compress(PLAIN.encode()))
    elif name.endswith("zip"):
        with zipfile.ZipFile(name, "w") as archive:
            archive.write("t.csv")
    else:
        (frame.to_excel if name.endswith("xlsx") else frame.to_parquet)(name, index=False)
    assert_plain(read_trips(name))


def test_day_and_month_in_doubt_name_the_option():
    file = write("t.csv", "time,origin,destination\n01/02/2024 08:00,a,b\n")
    with pytest.raises(InputError, match="date_order"):
        read_trips(file)
    assert wall(read_trips(file, date_order="dmy")) == ["2024-02-01 08:00:00"]
    assert wall(read_trips(file, date_order="mdy")) == ["2024-01-02 08:00:00"]


@pytest.mark.parametrize(
    ("pickup", "dropoff"),
    [
        ("2024-03-10 01:55:00", "2024-03-10 03:05:00"),
        ("2024-11-03 01:55:00", "2024-11-03 01:05:00"),
    ],
)
def test_a_trip_across_a_clock_change_has_its_true_length(pickup, dropoff):
    file = write("t.csv", f"pickup_time,dropoff_time,origin,destination\n{pickup},{dropoff},a,b\n")
    assert read_trips(file).table["seconds"].tolist() == [600]


def month():
    times = pd.date_range("2024-01-01", "2024-01-31 23:00", freq="h").strftime("%Y-%m-%d %H:%M")
    strays = ["2008-12-31 23:00", "3019-01-05 10:00"]
    rows = "".join(f"{time},1,2,300\n" for time in [*times, *strays])
    return write("t.csv", "time,origin,destination,seconds\n" + rows)


def test_stray_dates_neither_stretch_a_replay_nor_dilute_a_rate():
    assert read_trips(month()).dropped == {"stray date": 2}
    city = ridesim.build_city("t.csv", zones=squares())
    assert city.demand_per_hour.values[:, 0, 1].tolist() == [1] * 24
    study = ridesim.run(city=city, trips="t.csv", policy="nearest", fleet=1, payoff="rides")
    assert study.about["window"] == "744 h from 2024-01-01 00:00"


@pytest.mark.parametrize(
    ("keys", "days"),
    [
        ({"date": "2024-01-15"}, 1),
        ({"date": "2024-01-15..2024-01-21"}, 7),
        ({"weekday": "mon"}, 5),
        ({"weekday": "sat,sun", "date": "2024-01-01..2024-01-14"}, 4),
    ],
)
def test_choosing_days(keys, days):
    record = read_trips(month(), **keys)
    assert len(record.table) == 24 * days
    assert len(record.table) + sum(record.dropped.values()) == record.rows == 746


def test_the_order_of_ties_gives_no_trips_length_away():
    def lengths(count):
        frame = pd.DataFrame({"time": "08:00", "from": "a", "to": "b", "seconds": range(count)})
        return read_trips(frame).table["seconds"]

    assert lengths(5).tolist() == [0, 1, 2, 3, 4]
    assert lengths(1000)[:500].mean() == pytest.approx(500, abs=30)


def test_folders_mix_layouts_and_read_each_file_once():
    Path("trips").mkdir()
    write("trips/a.csv", PLAIN)
    write("trips/b.csv", "pickup_datetime;from;to\n2019-05-01 10:00;b;c\n")
    assert wall(read_trips(["trips", "trips/a.csv"])) == ["2019-05-01 10:00:00", *TIMES]


def test_a_mapping_and_shapes_cover_another_city():
    x, y = WEST + STEP / 2, SOUTH + STEP / 2
    rows = f"2024-01-15 08:00,{x},{y},{x + 2 * STEP},{y}\n2024-01-15 09:00,0,0,{x},{y}\n"
    file = write("t.csv", "wann,x1,y1,x2,y2\n" + rows)
    names = "time", "origin_lon", "origin_lat", "destination_lon", "destination_lat"
    columns = dict(zip(names, ["wann", "x1", "y1", "x2", "y2"], strict=True))
    zones = squares(path="z.gpkg", crs="EPSG:3857", id_name="bezirk")
    record = read_trips(file, columns=columns, zones=zones, zone_id="bezirk")
    assert record.table[["origin", "destination"]].to_numpy().tolist() == [["1", "3"]]
    assert record.dropped == {"no location": 1}


def test_a_bare_list_takes_fares_and_times_from_the_city():
    file = write("t.csv", "time,origin,destination\n08:00,A,b\n")
    city = town({("a", "b"): (300, 7)})
    ride = ridesim.simulate(city=city, trips=file, policy="nearest", fleet=1).rides.iloc[0]
    assert (ride["request_s"], ride["dropoff_s"], ride["payoff"]) == (28_800, 29_100, 7)


@pytest.mark.parametrize("name", ["t.csv.gz", "t.parquet"])
def test_a_truncated_file_is_named_as_such(name):
    frame = pd.read_csv(month())
    (frame.to_parquet if name.endswith("parquet") else frame.to_csv)(name)
    Path(name).write_bytes(Path(name).read_bytes()[:-200])
    with pytest.raises(InputError, match="truncated"):
        read_trips(name)


def test_a_cut_last_row_is_counted_and_warned_of(caplog):
    record = read_trips(write("t.csv", PLAIN + "2024-01-15 21:00:00,b"))
    assert record.dropped == {"broken row": 1}
    assert "truncated" in caplog.text


def test_most_rows_outside_the_city_is_warned_of(caplog):
    file = write("t.csv", "time,origin,destination\n08:00,a,b\n08:01,x,y\n08:02,x,y\n")
    read_trips(file, city=town({("a", "b"): (300, 7)}))
    assert "2 of 3 rows were dropped" in caplog.text


def test_the_clean_table_reads_back_and_holds_no_formula(cli):
    write("t.csv", PLAIN.replace(",b,", ",=1+1,"))
    code, out, _ = cli("trips", "t.csv", "--out", "clean.csv", "--json")
    assert (code, json.loads(out)["total_fare"]) == (0, 1019.75)
    assert ",'=1+1," in Path("clean.csv").read_text("utf-8")
    pd.testing.assert_frame_equal(read_trips("clean.csv").table, read_trips("t.csv").table)
