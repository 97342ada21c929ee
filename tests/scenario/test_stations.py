"""Lists of stations as people have them: what is read, what is left out, and where each stands."""

import csv
import io
import json
import pickle
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import ridesim
from ridesim import InputError
from ridesim.cities.save import save_city
from ridesim.geo.route_tables import routes_of
from ridesim.scenario.file import load_scenario, variants
from ridesim.scenario.loader import Loader
from ridesim.scenario.stations.fleetpy import charging_units
from ridesim.scenario.stations.reading import read_stations
from tests.towns import listed, on_grid, tables, town, write
from tests.trips.test_fuzz import cells, fuzzed

DOWNLOAD = (
    "Fuel Type Code,Station Name,Plus4,Status Code,EV Level1 EVSE Num,EV Level2 EVSE Num,"
    "EV DC Fast Count,Latitude,Longitude,ID,Access Code\n"
)
API = (
    "fuel_type_code,station_name,plus4,status_code,ev_level1_evse_num,ev_level2_evse_num,"
    "ev_dc_fast_num,latitude,longitude,id,access_code\n"
)
AFDC_ROWS = """\
CNG,Gas Works,,E,,,,not known,,1,public
ELEC,Mill Yard,1234,E,,4,2,50.005,10.005,2,public
ELEC,Next Year,,P,,8,,50.005,10.005,3,public
ELEC,Broken,,T,,8,,50.005,10.005,4,public
ELEC,Staff Only,,E,,8,,50.005,10.005,5,private
ELEC,Inn,,E,1,,,50.005,10.03,6,public
ELEC,Inn,,E,1,,,50.005,10.03,6,public
ELEC,Nowhere,,E,,2,,,,7,public
ELEC,Empty,,E,,,,50.005,10.005,8,public
ELEC,Next Town,,E,,3,1,50.1,10.2,9,public
"""
HIVE = "station_id,lat,lon,charger_count,charger_id,on_shift_access\n"
CHARGERS = "charger_id,energy_type,rate,units\n"
FLEETPY = "charging_station_id,charging_units,node_index\n"
OWN = "name,lon,lat,plugs,kw\n"


def two_zones(outlines, shift=(0, 0)):
    """A narrow zone and a wide one, side by side. `shift` moves them from 10° E, 50° N."""
    made = tables({(a, b): (600, 10) for a in "ab" for b in "ab"})
    boxes = [shapely.box(10, 50, 10.01, 50.01), shapely.box(10.01, 50, 10.05, 50.01)]
    boxes = shapely.transform(boxes, lambda points: points + shift)
    centres = shapely.get_coordinates(shapely.centroid(boxes))
    made["zones"] = made["zones"].assign(lon=centres[:, 0], lat=centres[:, 1])
    if outlines:
        drawn = pd.DataFrame({"zone": ["a", "b"], "wkt": shapely.to_wkt(boxes)})
        made["outlines"] = drawn[drawn["zone"].isin(list(outlines))]
    return ridesim.load_city(made)


CITY = two_zones("ab")
WITHOUT_OUTLINES = two_zones("")


def place(stations, city=CITY, on_streets=False, **keys):
    keys = {f"charging.{key}": value for key, value in keys.items()}
    keys |= {"charging.stations": stations, "city": city}
    scenario = load_scenario(None, keys | {"positions": "streets" if on_streets else "zones"})
    streets, _ = Loader().streets(scenario)
    return scenario.charging.placed(city, routes_of(streets) if streets else None)


def rows(placed, columns=("name", "zone", "plugs", "kw")):
    return placed.table[list(columns)].to_numpy().tolist()


def at_points(**points):
    return [
        {"name": name, "lon": lon, "lat": lat, "plugs": 1, "kw": 7}
        for name, (lon, lat) in points.items()
    ]


@pytest.mark.parametrize("header", [DOWNLOAD, API])
def test_every_row_of_the_department_of_energys_list_is_used_or_counted(header):
    placed = place(write("list.csv", header + AFDC_ROWS, "utf-8-sig"))
    assert rows(placed) == [
        ["Mill Yard", "a", 4, 7.2],
        ["Mill Yard", "a", 2, 50],
        ["Inn", "b", 1, 1.9],
    ]
    left_out, outside, assumed = placed.notes
    for count in (
        "1 row of other fuels (CNG)",
        "2 rows not open",
        "1 row with private access",
        "1 row with the ID of an earlier row",
        "1 row with no coordinates",
        "1 row with no plugs",
    ):
        assert count in left_out
    assert f"1 station (4 plugs) outside {CITY.name}: Next Town." in outside
    assert "7.2 kW for 4 level_2 plugs, 50 kW for 2 dcfc plugs" in assumed
    assert "--set charging.plug_kw.dcfc=" in assumed


def test_a_key_gives_the_power_of_a_type_or_leaves_it_out():
    file = write("list.csv", DOWNLOAD + AFDC_ROWS)
    placed = place(file, **{"plug_kw.DCFC": 150, "plug_kw.level_1": 0})
    assert rows(placed, ["plugs", "kw"]) == [[4, 7.2], [2, 150]]
    assert "Left out 1 plug of type level_1" in placed.notes[1]
    assert "assumed: 7.2 kW for 4 level_2 plugs." in placed.notes[-1]
    with pytest.raises(InputError, match=r"type 'level2'\. Did you mean 'level_2'"):
        place(file, plug_kw={"level2": 11})
    with pytest.raises(InputError, match="is 0 for every plug"):
        place(file, plug_kw={"level_1": 0, "level_2": 0, "dcfc": 0})


def test_a_sweep_and_a_worker_keep_what_is_known_of_the_file():
    keys = {"charging.stations": write("list.csv", DOWNLOAD + AFDC_ROWS)}
    scenario = load_scenario(None, keys | {"sweep": {"charging.plug_kw.dcfc": [100, 350]}})
    for (_, variant), kw in zip(variants(scenario), [100, 350], strict=True):
        placed = pickle.loads(pickle.dumps(variant)).charging.placed(CITY, None)
        assert placed.table["kw"].max() == kw
        assert "list.csv: left out 1 row of other fuels" in placed.notes[0]


def test_hive_has_its_own_defaults_and_chargers_for_cars_off_shift():
    text = "s1,50.005,10.005,3,DCFC,true\ns1,50.005,10.005,9,GAS_PUMP,true\n"
    text += "s2,50.005,10.03,2,LEVEL_1,TRUE\nhome,50.005,10.03,1,LEVEL_2,false\n"
    placed = place(write("hive.csv", HIVE + text))
    assert rows(placed) == [["s1", "a", 3, 50], ["s2", "b", 2, 3.3]]
    assert "1 row of other fuels (gas_pump); 1 row for cars that are off shift" in placed.notes[0]
    assert "50 kW for dcfc (HIVE's default)" in placed.notes[1]


@pytest.mark.parametrize("chargers", ["stations/chargers.csv", "chargers/mine.csv"])
def test_hive_takes_power_from_its_table_of_chargers(chargers):
    for folder in "stations", "chargers":
        Path(folder).mkdir()
    text = "s1,50.005,10.005,3,Rapid,true\ns2,50.005,10.03,2,DCFC,true\ns3,50,10,1,H2,true\n"
    file = write("stations/all_chargers.csv", HIVE + text)
    with pytest.raises(InputError, match=r"all_chargers.csv, row 2: .*charging.plug_kw.rapid="):
        place(file)
    text = "Rapid,electric,120,kilowatts\nDCFC,electric,75,kilowatts\nH2,hydrogen,1,kg_per_second\n"
    write(chargers, CHARGERS + text)
    assert rows(place(file), ["kw"]) == [[120], [75]]
    assert rows(place(file, plug_kw={"rapid": 90}), ["kw"]) == [[90], [75]]
    write(chargers.replace(".csv", "2.csv"), CHARGERS + "DCFC,electric,60,kilowatts\n")
    with pytest.raises(InputError, match=r"row 3 and .*row 2 differ on the charger 'dcfc'"):
        place(file)
    write(chargers, CHARGERS + "Rapid,electric,120000,watts\n")
    with pytest.raises(InputError, match="row 2: units 'watts' must be kilowatts"):
        place(file)


@pytest.mark.parametrize("network", ["infra/mine/town", "networks/town/base"])
def test_fleetpys_nodes_are_found_in_its_own_network(network):
    """UTM zone 32 has its middle at 9° E, where x is 500 km; and y is 0 on the equator."""
    for folder in "infra/mine/town", "networks/town/base":
        Path(folder).mkdir(parents=True)
    file = write("infra/mine/town/public.csv", FLEETPY + "0,11.0:4;50:2;22:0,7\n1,,3\n")
    with pytest.raises(InputError, match=r"put the nodes\.csv and crs\.info"):
        read_stations(file)
    write(
        f"{network}/nodes.csv", "node_index,is_stop_only,pos_x,pos_y\n3,False,1,1\n7,False,5e5,0\n"
    )
    with pytest.raises(InputError, match=r"crs\.info does not exist"):
        read_stations(file)
    for wrong, said in ("Munich", "holds 'Munich'"), ("EPSG:4326", "row 2: .* is off the map"):
        write(f"{network}/crs.info", wrong)
        with pytest.raises(InputError, match=said):
            read_stations(file)
    write(f"{network}/crs.info", "epsg:32632\n")
    stations = read_stations(file)
    assert [(s.lon, s.lat, s.plugs, s.kw) for s in stations] == [(9, 0, 4, 11), (9, 0, 2, 50)]
    assert "1 row with no plugs" in stations.notes[0]
    write(file, FLEETPY + "0,11:4,8\n")
    with pytest.raises(InputError, match="row 2: node_index '8' is not in"):
        read_stations(file)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            DOWNLOAD + "CNG,a,,E,,,,,,1,\nELEC,b,,E,,two,,50,10,2,",
            "row 3: EV Level2 EVSE Num 'two'",
        ),
        (API + "ELEC,a,,E,,,1.5,50,10,1,", "row 2: ev_dc_fast_num '1.5' must be a whole"),
        (DOWNLOAD + "ELEC,a,,X,,2,,50,10,1,", "row 2: Status Code 'X' must be E"),
        (DOWNLOAD + "ELEC,a,,E,,2,,-104,39,1,", "row 2: Latitude '-104' .* swapped"),
        (DOWNLOAD + "LPG,a,,E,,,,50,10,1,", "no station that cars can use: .* other fuels"),
        ("Fuel Type Code,Plus4,Latitude,Longitude\nELEC,1,50,10", "does not count plugs"),
        (HIVE + "s,50,10,2,DCFC,maybe", "row 2: on_shift_access 'maybe'"),
        (HIVE + "s,50,10,2,,true", r"row 2: charger_id \(empty\)"),
        (FLEETPY + "0,11:4,1\n1,11 kW,1", "row 3: charging_units '11 kW' must be kW:plugs"),
        ("zone,plugs,kw\na,1,7\nx,1,7", "row 3: .* has no zone 'x'"),
        ("zone,lon,lat,plugs,kw\na,,,1,7\n,10,,1,7", r"row 3: zone \(empty\) must be given"),
        ("zone,plugs,kw,type\na,1,,", r"row 2: type \(empty\) must be given"),
        ("zone,plugs,kw\na,1e9,7", "row 2: plugs '1e9' must be at most"),
        ("zone,plugs,kw\na,1,0", "row 2: kw '0' must be above 0"),
        ("zone,plugs\na,1", "needs a column kw"),
        (OWN + "x,50.005,10.005,1,7", "row 2: .* none is inside. Their lon and lat look swapped"),
        (OWN + "x,-170,-50,1,7", "row 2: .* none is inside. Check that lon and lat are not"),
    ],
)
def test_an_error_names_its_file_and_row(text, said):
    with pytest.raises(InputError, match=rf"^(charging: )?list\.csv.*{said}"):
        place(write("list.csv", text + "\n"))


@pytest.mark.parametrize(
    ("outlines", "zones"),
    [
        ("ab", {"wide": "b", "kerb": "a"}),
        ("", {"wide": "a", "kerb": "a", "over_the_river": "a"}),
        ("a", {"wide": "b", "kerb": "a", "over_the_river": "b"}),
    ],
)
def test_outlines_tell_the_zone_and_what_is_outside(outlines, zones):
    """`wide` is in b, but nearer a's centre. `kerb` is 110 m from a, and the next 1.1 km."""
    stations = at_points(
        wide=(10.015, 50.005),
        kerb=(10.005, 50.011),
        over_the_river=(10.005, 50.02),
        swapped=(50.005, 10.005),
        antipode=(-170, -50),
    )
    placed = place(stations, two_zones(outlines))
    assert dict(rows(placed, ["name", "zone"])) == zones
    assert f"left out {5 - len(zones)} stations" in placed.notes[0]
    assert "look swapped for swapped." in placed.notes[1]


def test_on_streets_a_station_stands_at_the_nearest_junction():
    """The junctions are 250 m apart. The outline holds the westernmost, and fields to the west."""
    city = on_grid(5, 1)
    step = 250 / 111_320
    stations = at_points(
        last=(30 + 3.6 * step, 0), off=(30 + 6 * step, 0), field=(30 - 8 * step, 0)
    )
    placed = place(stations, city, on_streets=True)
    assert rows(placed, ["name", "place"]) == [["last", 4], ["off", 4]]
    outline = shapely.box(30 - 9 * step, -step, 30 + step, step)
    placed = place(stations, replace(city, outlines={"0": outline.wkt}), on_streets=True)
    assert rows(placed, ["name", "place"]) == [["last", 4], ["field", 0]]
    assert (
        "moved 1 station (1 plug) over 1,000 m, to the nearest junction: field" in placed.notes[1]
    )


def test_a_station_in_a_zone_is_enough_and_a_point_needs_a_map():
    stations = [*at_points(far=(11, 51)), {"zone": "b", "plugs": 2, "type": "DCFC"}]
    assert rows(place(stations)) == [["", "b", 2, 50]]
    with pytest.raises(InputError, match="Give the station a zone"):
        place(stations, town({("b", "b"): (600, 10)}))


def test_the_real_list_of_massachusetts_against_pandas(shared):
    file = shared / "data/stations/afdc_massachusetts.csv"
    listing = pd.read_csv(file, low_memory=False)
    usable = listing[(listing["Fuel Type Code"] == "ELEC") & (listing["Access Code"] == "public")]
    # Back Bay, and 200 m around it.
    city = two_zones("ab", shift=(-81.1, -7.655))
    east_m = (usable["Longitude"].clip(-71.1, -71.05) - usable["Longitude"]) * 82_400
    north_m = (usable["Latitude"].clip(42.345, 42.355) - usable["Latitude"]) * 111_080
    inside = usable[east_m**2 + north_m**2 <= 200**2]
    placed = place(file, city)
    plugs = placed.table.groupby("kw")["plugs"].sum()
    assert len(inside) > 50
    assert plugs[7.2] == inside["EV Level2 EVSE Num"].sum()
    assert plugs[50] == inside["EV DC Fast Count"].sum()
    assert "27 rows of other fuels" in placed.notes[0]
    assert f"left out {len(usable) - len(inside):,} stations" in placed.notes[1]
    assert rows(place(listing, city)) == rows(placed)


def test_the_notes_reach_the_reader_and_a_saved_study_repeats(cli, caplog):
    save_city(CITY, Path("city"))
    listed((0, "a", "b"), (900, "b", "a")).to_csv("trips.csv", index=False)
    charging = {"kwh_per_km": 0, "kwh_per_hour": 6, "first_charge": 0.21}
    charging["stations"] = write("list.csv", DOWNLOAD + AFDC_ROWS)
    keys = {"city": "city", "trips": "trips.csv", "policy": "nearest", "fleet": 1, "hours": 2}
    ridesim.simulate(**keys, charging=charging)
    study = ridesim.run(**keys, charging=charging, out="saved")
    Path("list.csv").unlink()
    for text in caplog.text, Path("saved/report.html").read_text(), json.dumps(study.about):
        for said in "1 row of other fuels", "Next Town", "50 kW for 2 dcfc plugs":
            assert said in text
    again = ridesim.run("saved/scenario.toml")
    assert study.results["kwh_charged"].item() > 0
    pd.testing.assert_frame_equal(again.by_station, study.by_station)
    _, *printed = cli("run", "saved/scenario.toml", "--set", "charging.plug_kw.level_2=11")
    assert "assumed: 1.9 kW for 1 level_1 plug, 50 kW" in " ".join("".join(printed).split())


@fuzzed
@given(st.lists(st.tuples(st.integers(1, 3500), st.integers(0, 99)), max_size=4), cells)
def test_any_charging_units(units, noise):
    text = ";".join(f"{tenths / 10}:{plugs}" for tenths, plugs in units)
    assert charging_units(text) == [(tenths / 10, plugs) for tenths, plugs in units]
    assert all(kw > 0 or not plugs for kw, plugs in charging_units(text + noise) or [])


_GOOD_ROWS = {
    DOWNLOAD: "ELEC,Mill,,E,1,4,2,50.005,10.005,,public",
    HIVE: "s1,50.005,10.005,3,DCFC,true",
    "charging_station_id,charging_units,lon,lat\n": "0,11:4;50:2,10.005,50.005",
    "name,zone,lon,lat,plugs,kw,type\n": "Mill,a,10.005,50.005,4,11,dcfc",
}


@fuzzed
@given(
    st.sampled_from(list(_GOOD_ROWS)),
    st.lists(st.dictionaries(st.integers(0, 10), cells, max_size=3), min_size=1, max_size=3),
)
def test_any_cells_give_stations_or_an_error_that_names_the_file(header, changes):
    good = _GOOD_ROWS[header].split(",")
    body = [[change.get(at, cell) for at, cell in enumerate(good)] for change in changes]
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(body)
    Path("list.csv").write_bytes((header + text.getvalue()).encode("utf-8", "replace"))
    try:
        stations = read_stations("list.csv")
        table = place(stations, WITHOUT_OUTLINES).table
    except InputError as error:
        message = str(error)
    else:
        assert (table[["plugs", "kw"]] > 0).all(axis=None)
        filled = sum(bool("".join(row).strip()) for row in body)
        assert len(set(stations.rows)) == filled or "left out" in stations.notes[0]
        return
    assert "list.csv" in message


def test_plugs_that_were_added_to_the_departments_list_keep_its_filters():
    rows = ["CNG,E,2", "ELEC,P,3", "ELEC,E,4"]
    lines = ["Fuel Type Code,Status Code,plugs,kw,Longitude,Latitude"]
    path = write("list.csv", "\n".join(lines + [f"{row},50,10,50" for row in rows]))
    assert [station.plugs for station in read_stations(path)] == [4]
