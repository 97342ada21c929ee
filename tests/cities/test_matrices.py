"""A city from square matrices, and what a city does without.

RIDESIM_FUZZ_EXAMPLES sets how many inputs are fuzzed; with it, each run tries others.
"""

import contextlib
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ridesim
from ridesim import InputError, load_city
from ridesim.scenario.paths import anchored
from tests.towns import erlang_served, listed, squares, write
from tests.trips.test_fuzz import cells, fuzzed

NAN = np.nan
MINUTES = [[4, 7.5, 9], [8, 5, NAN], [11, 6, 3]]
SECONDS = np.array(MINUTES) * 60
RATES = [[0, 20, 30], [40, 0, 0], [60, 70, 0]]
ABC = list("abc")


def labelled(values, zones=ABC):
    return pd.DataFrame(values, zones, zones)


def folder(**files):
    shutil.rmtree("town", ignore_errors=True)
    Path("town").mkdir()
    for name, text in files.items():
        write(f"town/{name}.csv", text)
    return "town"


def assert_same(table, values):
    np.testing.assert_allclose(table.at(0), values)


@pytest.mark.parametrize(
    ("minutes", "zones"),
    [
        (MINUTES, "123"),
        (np.array(MINUTES), "123"),
        (np.ma.masked_equal(np.nan_to_num(MINUTES), 0), "123"),
        ([[4, "7.5", 9], [8, 5, None], (11, 6, 3)], "123"),
        (np.nan_to_num(MINUTES, nan=np.inf), "123"),
        (pd.DataFrame(MINUTES), "123"),
        (pd.DataFrame(MINUTES).convert_dtypes(), "123"),
        (pd.DataFrame(MINUTES)[[2, 0, 1]], "012"),
        (pd.DataFrame(MINUTES).apply(pd.to_timedelta, unit="min"), "123"),
        (pd.DataFrame(MINUTES, columns=ABC), "abc"),
        (pd.DataFrame(MINUTES, index=ABC), "abc"),
        (labelled(MINUTES)[["c", "a", "b"]], "abc"),
        (labelled(MINUTES).rename_axis(index="origin", columns="destination"), "abc"),
        (labelled(MINUTES).reset_index(), "abc"),
        (labelled(MINUTES, [0, 1, 2]), "012"),
    ],
)
def test_a_matrix_in_python(minutes, zones):
    city = load_city({"travel_minutes": minutes, "demand_per_hour": RATES})
    assert list(city.zones.index) == list(zones)
    assert_same(city.trip_seconds, SECONDS)
    assert_same(city.demand_per_hour, RATES)


@pytest.mark.parametrize(
    ("text", "zones"),
    [
        ("4,7.5,9\n8,5,\n11,6,3\n", "123"),
        ("# by savetxt\n4.0e+00 7.5 9\n 8   5 nan\n11 6 3", "123"),
        ("4;7,5;9\n8;5;-\n11;6;3\n", "123"),
        ("0:04:00,0:07:30,9\n8,5,∞\n11,6,3\n", "123"),
        ("a,b,c\n4,7.5,9\n8,5,\n11,6,3\n", "abc"),
        ("0,1,2\n4,7.5,9\n8,5,\n11,6,3\n", "012"),
        ("a,4,7.5,9\nb,8,5,\nc,11,6,3\n", "abc"),
        (",a,b,c\na,4,7.5,9\nb,8,5,\nc,11,6,3\n", "abc"),
        ("origin,C,A,B\na,9,4,7.5\nb,inf,8,5\nc,3,11,6\n", "abc"),
        (",6,7,5\n5,9,7.5,4\n7,,5,8\n6,3,6,11\n", "576"),
        (",1,2.0e+00,3\n1,4,7.5,9\n2,8,5,\n3,11,6,3\n", "123"),
        ("from\\to,7,8,9\n7,4,7.5,9\n8,8,5,\n9,11,6,3\n", "789"),
        ('"a" "b" "c"\n"a" 4 7.5 9\n"b" 8 5 NA\n"c" 11 6 3\n', "abc"),
        ("Table 2\n\n,,destination,,\n,,a,b,c\n,a,4,7.5,9\n,b,8,5,\n,c,11,6,3\nOurs\n", "abc"),
        (",a,b,c\na,4,7.5,9\nb,8,5,\nc,11,6,3\nTotal,23,18.5,12\n", "abc"),
        (",1,2,3,Sum\n1,4,7.5,9,20.5\n2,8,5,,13\n3,11,6,3,20\nSum,23,18.5,12,53.5\n", "123"),
    ],
)
def test_a_matrix_in_a_file(text, zones):
    city = load_city(folder(travel_minutes=text))
    assert list(city.zones.index) == list(zones)
    assert_same(city.trip_seconds, SECONDS)


@pytest.mark.parametrize(("index", "header"), [(True, True), (False, True), (False, False)])
def test_a_matrix_in_a_spreadsheet(index, header):
    labelled(MINUTES).to_excel(f"{folder()}/Minutes.xlsx", index=index, header=header, startrow=2)
    labelled(RATES).to_parquet("town/demand.parquet")
    city = load_city("town")
    assert_same(city.trip_seconds, SECONDS)
    assert_same(city.demand_per_hour, RATES)


def test_a_blank_diagonal_is_not_taken_for_labels():
    city = load_city(folder(seconds=",5,7\n6,,3\n8,4,\n"))
    assert_same(city.trip_seconds, [[NAN, 5, 7], [6, NAN, 3], [8, 4, NAN]])
    city = load_city(folder(seconds=",1,2\n1,,3\n2,4,\n"))
    assert_same(city.trip_seconds, [[NAN, 3], [4, NAN]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4,7,9\n8,5\n11,6,3\n", "row 2: has 2 cells, and another row has 3"),
        ("4,7,9\n8,5,1,2\n11,6,3\n", "row 2: has 4 cells"),
        ("4,7,9\n8,5,1\n", "not square: it has 2 rows and 3 columns"),
        ("4,7\n8,5\n6,9\n", "not square.*If the first row is zones"),
        ("1,2\n8,5\n9,7\n", "not square.*no totals"),
        ("0,2,2\n4,0,4\n4,2,6\n", "sums"),
        (",a,b\na,1,2\n", "Add a row for 'b'"),
        (",a,b\na,1,2\nc,3,4\n", "a row for c and a column for b"),
        (",1,,3\n1,4,7,9\n2,8,5,1\n3,9,6,3\n", "no label"),
        (",1,2\n1,,3\n22,4,\n", "a row for 22 and a column for 2"),
        (",a,a\na,1,2\nb,3,4\n", "label 'a' twice"),
        (",a,b\na,1,2\n,3,4\n", "no label"),
        (",a,b\na,1,12 min\nb,3,4\n", "row 2, under 'b': '12 min' must be a number"),
        ("4,7,9\n8,x,1\n11,6,3\n", "row 2, figure 2: 'x' must be a number"),
        ("x,7,9\n8,5,1\n11,6,3\n", "a row for 8, 11 and a column for 7, 9"),
        ("4,-1\n8,5\n", "from 1 to 2 must be at least 0"),
        (",5,7\n5,,3\n7,3,\n", "could be zones or figures"),
        ("1,2,3\n4,5,6\n,,\n7,8,9\n", "has an empty row"),
        ("1;1,200\n3;4\n", "decimal mark"),
        ("from,to,time\n1,2,60\n2,1,70\n1,1,80\n", "needs the header origin, destination, seconds"),
        ("i,j,t\n1,2,60\n2,1,70\n1,1,80\n", "look like pairs of zones"),
        ("1,2,60\n2,3,70\n3,1,80\n", "look like pairs of zones"),
        ("a,b,60\nb,a,70\na,a,80\n", "travel.csv"),
        ("Times in minutes\n4,7\n8,5\n", "speaks of minutes.*Name it travel_minutes"),
    ],
)
def test_a_doubtful_file_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        load_city(folder(travel=text))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"minutes": [[1, 2], [3]]}, "row 2: has 1 cell"),
        ({"minutes": [1, 2, 3]}, "row 1: 1 is not a list"),
        ({"minutes": np.ones((2, 3, 3))}, "`start` column"),
        ({"minutes": {"a": {"a": 1}}}, "is a dict"),
        ({"minutes": np.full((3, 3), NAN)}, "all blank"),
        ({"travel": MINUTES}, "Both minutes and travel"),
        ({"fares": 1}, "Did you mean 'fare'"),
        ({"demand": np.ones((2, 2))}, "has 2 rows, and the city has 3 zones"),
        ({"demand": np.ones((3, 3))}, "no time from b to c"),
        ({"demand": np.full((3, 3), np.inf)}, "must be at most"),
        ({"demand": labelled(RATES, list("abd"))}, "'d' is not one of the zones"),
        ({"demand": labelled(np.eye(2), list("ab"))}, "lacks zone c"),
        ({"demand": RATES, "fare": labelled(np.eye(3), list("cab"))}, "different orders"),
        ({"demand": RATES, "fare": [[0, NAN, 1], [1, 0, 1], [1, 1, 0]]}, "from a to b is blank"),
        ({"pickup": np.diag([60, 60, 60])}, "Write NaN for no way"),
        ({"km": pd.DataFrame(columns=["origin", "destination", "km"])}, "a row for each pair"),
    ],
)
def test_a_doubtful_dict_is_refused(more, message):
    with pytest.raises(InputError, match=message):
        load_city({"minutes": labelled(MINUTES)} | more)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"demand": RATES}, "read as requests an hour, 220 in all"),
        ({"pickup": 2}, "read as seconds, of which the most is 2."),
        ({"pickup": np.zeros((3, 3))}, "0 from 1 to 2, which lets a car come at once"),
        ({"minutes": [[1, 0], [1, 1]]}, "0 from 1 to 2, which takes no time"),
        ({"minutes": [[0, 1], [1, 0]], "demand_per_hour": np.eye(2) * 5}, "within zone 1, 2"),
        ({"demand_per_hour": np.eye(3)}, "each row sums to 1"),
        ({"demand_per_hour": RATES, "fare": np.where(RATES, 5, NAN)}, "blank from 1 to 1"),
    ],
)
def test_what_was_taken_is_said(more, message, caplog):
    load_city({"minutes": MINUTES, "pickup": 0} | more)
    assert [message in said for said in caplog.messages] == [True]


@pytest.mark.parametrize("text", ["1,2,3\n4,5,6\n7,8,8\n", "NaN,1,2\n1,5,6\n2,8,9\n"])
def test_figures_that_look_like_labels_are_pointed_out(text, caplog):
    assert len(load_city(folder(minutes=text)).zones) == 3
    assert "is read as figures" in caplog.text


def test_a_diagonal_of_zeros_needs_no_fare(caplog):
    matrices = {"minutes": [[0, 2], [3, 0]], "demand_per_hour": [[0, 4], [5, 0]], "pickup": 0}
    city = load_city(matrices | {"fare": [[None, 6], [7, None]], "km": 2})
    assert_same(city.fare, [[0, 6], [7, 0]])
    assert_same(city.km, np.full((2, 2), 2))
    assert not caplog.messages


@pytest.mark.parametrize(
    ("name", "table", "figure"),
    [
        ("demand", "demand_per_hour", 2),
        ("demand_per_minute", "demand_per_hour", 120),
        ("demand_per_second", "demand_per_hour", 7200),
        ("pickup", "pickup_seconds", 2),
        ("pickup_minutes", "pickup_seconds", 120),
        ("pickup_hours", "pickup_seconds", 7200),
        ("travel", "trip_seconds", 2),
        ("travel_hours", "trip_seconds", 7200),
    ],
)
def test_the_name_tells_the_unit(name, table, figure):
    others = {} if name.startswith("travel") else {"seconds": 1}
    assert_same(getattr(load_city(others | {name: [[2]]}), table), [[figure]])


def test_labels_are_matched_and_bare_numbers_follow_the_zones():
    demand = labelled(RATES).loc[list("cab"), list("bca")]
    city = load_city({"zones": ABC, "minutes": MINUTES, "demand": demand})
    assert_same(city.demand_per_hour, RATES)
    assert_same(city.trip_seconds, SECONDS)


def test_a_square_table_of_pairs_needs_no_zones_or_pickups(caplog):
    travel = "origin,destination,seconds\n10,2,60\n2,10,70\n2,2,80\n"
    city = load_city(folder(travel=travel, fare="1,2\n3,4\n", pickups="1"))
    assert list(city.zones.index) == ["2", "10"]
    assert_same(city.trip_seconds, [[80, 70], [60, NAN]])
    assert_same(city.fare, [[1, 2], [3, NAN]])
    assert_same(city.pickup_seconds, [[0, NAN], [NAN, 0]])
    for said in "taken to be 2, 10", "own zone, at once", "Did you mean to name it pickup?":
        assert said in caplog.text


def test_files_that_earlier_formats_left_alone_do_not_spoil_a_city(caplog):
    travel = "origin,destination,seconds,fare\na,a,60,5\n"
    city = load_city(folder(travel=travel, fare="9", minutes="notes", km=travel))
    assert (city.fare.mean, city.trip_seconds.mean, city.km) == (5, 60, None)
    assert caplog.text.count("so it is not read") == 3


def test_a_folder_of_matrices_comes_before_a_built_in_name():
    Path(folder(minutes="5")).rename("network")
    assert len(load_city("network").zones) == 1
    assert anchored("network", Path.cwd(), "city") == str(Path.cwd() / "network")


def test_one_zone_loses_riders_as_erlang_says_and_each_ride_earns_1():
    city = {"demand_per_minute": [[1]], "travel_minutes": 10}
    study = ridesim.run(city=city, policy="nearest", fleet=10, hours=400, reps=1, jobs=1)
    result = study.results.iloc[0]
    assert result["served_share"] == pytest.approx(erlang_served(10, 10), abs=0.01)
    assert (result["payoff"], result["mean_wait_s"]) == (result["served"], 0)
    assert any("each ride earns 1" in note for note in study.about["notes"])


def test_the_plan_of_two_zones_balances_their_flows(caplog):
    plan = ridesim.plan(city={"demand_per_minute": [[0, 2], [1, 0]], "minutes": [[0, 5], [7, 0]]})
    assert (plan.payoff_per_hour, plan.fluid_fleet) == pytest.approx((2 * 60, 5 + 7))
    assert "each ride earns 1" in caplog.text


def test_a_1_never_stands_beside_recorded_fares(caplog):
    keys = {"city": {"minutes": [[1]]}, "policy": "nearest", "fleet": 2}
    paid = listed((0, 1, 1, 60, 7), (5, 1, 1, 60, 9))
    assert ridesim.simulate(**keys, trips=paid).rides["payoff"].tolist() == [7, 9]
    with pytest.raises(InputError, match="has no fares"):
        ridesim.simulate(**keys, trips=paid.assign(fare=[7, NAN]))
    assert "earns 1" not in caplog.text
    assert ridesim.simulate(**keys, trips=paid.drop(columns="fare")).rides["payoff"].sum() == 2
    assert "each ride earns 1" in caplog.text


def test_a_city_built_with_no_fares_earns_no_currency():
    trips = listed(*[(60 * n, 1 + n % 2, 2 - n % 2, 300) for n in range(30)])
    city = ridesim.build_city(trips, zones=squares(), currency="USD")
    keys = {"city": city, "policy": "nearest", "fleet": 9, "start": "08:00", "reps": 1, "jobs": 1}
    about = ridesim.run(**keys, hours=1).about
    assert city.fare is None
    assert about["currency"] == ""
    assert any("each ride earns 1" in note for note in about["notes"])
    assert "earns 1" not in str(ridesim.run(**keys, hours=1, payoff="minutes").about["notes"])


@pytest.mark.parametrize("name", ["braverman-2", "braverman-9"])
@pytest.mark.parametrize("form", ["dict", "labels", "header", "bare"])
def test_a_papers_matrices_equal_its_tables(shared, name, form):
    source = shared / "data/instances" / name
    zones = pd.read_csv(source / "zones.csv")["zone"].tolist()

    def square(table, column):
        rows = pd.read_csv(source / f"{table}.csv")
        return rows.pivot_table(column, "origin", "destination").reindex(zones, columns=zones)

    matrices = {
        "demand_per_minute": square("demand", "per_hour").fillna(0) / 60,
        "travel_hours": square("travel", "seconds") / 3600,
        "fare": square("travel", "fare"),
    }
    folder()
    for table, matrix in matrices.items():
        matrix.to_csv(f"town/{table}.csv", index=form == "labels", header=form != "bare")
    if form == "bare":
        shutil.copy(source / "zones.csv", "town")
    ours = load_city(matrices if form == "dict" else "town")
    theirs = load_city(source)
    pd.testing.assert_frame_equal(ours.zones, theirs.zones)
    for table in "trip_seconds", "pickup_seconds", "demand_per_hour", "fare":
        np.testing.assert_allclose(getattr(ours, table).values, getattr(theirs, table).values)


def read(data):
    """Any bytes give an `InputError` that names the file, or a sound city."""
    Path(folder(), "travel.csv").write_bytes(data)
    try:
        city = load_city("town")
    except InputError as error:
        message = str(error)
    else:
        seconds = city.trip_seconds.at(0)
        assert seconds.shape == (len(city.zones), len(city.zones))
        assert city.zones.index.is_unique
        assert 0 <= np.nanmin(seconds) <= np.nanmax(seconds) < np.inf
        return city
    assert "travel.csv" in message
    return None


likely = st.sampled_from(["", "0", "1", "2", "3", "7.5", "a", "b", "Total", "-", "inf"])
grids = st.integers(0, 4).flatmap(
    lambda n: st.lists(st.lists(likely | likely | cells, min_size=n, max_size=n + 1), max_size=5)
)


@fuzzed
@given(st.sampled_from([b"", b",a,b\n", b"\xff\xfe", b"PAR1", b"PK\x03\x04"]), st.binary())
def test_any_bytes(head, rest):
    read(head + rest)


@fuzzed
@given(grids, st.sampled_from(",;\t "), st.sampled_from(["utf-8", "utf-16"]))
def test_any_cells(rows, separator, encoding):
    read("\n".join(separator.join(row) for row in rows).encode(encoding, "replace"))
    is_even = len({len(row) for row in rows}) == 1
    for value in (rows, pd.DataFrame(rows)) if is_even else (rows,):
        with contextlib.suppress(InputError):
            assert len(load_city({"travel": value}).zones) == len(rows)


@fuzzed
@given(st.data(), st.integers(1, 5), st.sampled_from(["words", "numbers", "header", "bare"]))
def test_what_is_written_is_read_back_or_refused(data, size, form):
    figures = st.sampled_from([NAN, 0, 1, 2, 3, 4.5, 60])
    row = st.lists(figures, min_size=size, max_size=size)
    values = np.array(data.draw(st.lists(row, min_size=size, max_size=size)))
    zones = list(range(1, size + 1)) if form == "numbers" else list("vwxyz"[:size])
    frame = labelled(values, zones)
    has_side = form in ("words", "numbers")
    if has_side:
        frame = frame[data.draw(st.permutations(zones))]
    blank = "" if has_side else "NaN"
    text = frame.to_csv(index=has_side, header=form != "bare", na_rep=blank, float_format="%g")
    city = read(text.encode())
    if has_side and np.isfinite(values).any():
        assert city
    if city:
        assert_same(city.trip_seconds, values)


def test_a_matrix_with_a_row_for_each_destination_is_refused():
    rates = labelled(RATES).rename_axis(index="destination", columns="origin")
    with pytest.raises(InputError, match="row for each destination"):
        load_city({"demand_per_hour": rates, "travel_minutes": 5})
    write("travel_minutes.csv", "to\\from,a,b\na,1,2\nb,3,4\n")
    with pytest.raises(InputError, match="row for each destination"):
        load_city(".")


@pytest.mark.parametrize(
    ("name", "corner"), [("travel_minutes", "time (seconds)"), ("km", "miles")]
)
def test_a_heading_that_gainsays_the_name_is_refused(name, corner):
    write("travel_minutes.csv", "from,a,b\na,1,2\nb,3,4\n")
    write(f"{name}.csv", f"{corner},a,b\na,1,2\nb,3,4\n")
    with pytest.raises(InputError, match=r"speaks of (seconds|miles)"):
        load_city(".")


@pytest.mark.parametrize("name", ["fare.csv", "demand_per_hour.csv"])
def test_a_city_of_whole_tables_opens_whatever_else_its_folder_holds(name, caplog):
    write("zones.csv", "zone\na\n")
    write("travel.csv", "origin,destination,seconds\na,a,60\n")
    write("pickup.csv", "car_zone,rider_zone,seconds\na,a,0\n")
    write(name, "base,per_km\n3,1.5\n")
    city = load_city(".")
    assert (city.fare, city.demand_per_hour) == (None, None)
    assert "is no matrix, so it is not read" in caplog.text


def test_a_matrix_in_an_older_city_is_read_once_the_advice_is_followed(caplog):
    folder(
        zones="zone\na\nb\n",
        travel="origin,destination,seconds\na,b,60\nb,a,60\n",
        pickup="car_zone,rider_zone,seconds\na,a,0\n",
        fare=",a,b,Total\na,0,7,7\nb,9,0,9\n",
    )
    write("town/city.toml", "version = 2")
    assert load_city("town").fare is None
    assert "write version = 3 in city.toml" in caplog.text
    write("town/city.toml", "version = 3")
    assert_same(load_city("town").fare, [[NAN, 7], [9, NAN]])
    assert caplog.text.count("'Total' is left out") == 1


def test_a_table_of_pairs_by_the_minute_is_told_to_convert():
    pairs = pd.DataFrame({"origin": [1], "destination": [1], "rate": [2]})
    with pytest.raises(InputError, match="multiply its figures by 60"):
        load_city({"demand_per_minute": pairs, "travel_minutes": 5})
