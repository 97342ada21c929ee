"""Small cities, trips and shapes for tests to stand on."""

import itertools
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import ridesim

WEST, SOUTH, STEP = -74.0, 40.7, 0.01


def tables(travel, pickup=None, demand=None, capacity=None, dropoff=None):
    """From {(origin, destination): (seconds, fare)}, {(car, rider): seconds} and the like."""
    zones = sorted({zone for pair in [*travel, *(pickup or ())] for zone in pair})
    pickup = pickup or {(zone, zone): 0 for zone in zones}

    def rows(pairs, *columns):
        return pd.DataFrame([(*k, *np.atleast_1d(v)) for k, v in pairs.items()], columns=columns)

    made = {
        "zones": pd.DataFrame({"zone": zones} | ({"capacity": capacity} if capacity else {})),
        "travel": rows(travel, "origin", "destination", "seconds", "fare"),
        "pickup": rows(pickup, "car_zone", "rider_zone", "seconds"),
    }
    if demand:
        made["demand"] = rows(demand, "origin", "destination", "per_hour")
    if dropoff:
        made["dropoff"] = rows(dropoff, "destination", "dropoff_zone", "discount")
    return made


def town(*args, **kwargs):
    return ridesim.load_city(tables(*args, **kwargs))


def one_zone(per_hour=60):
    """2 minutes of pickup and 18 of travel, for a fare of 10."""
    pair = "a", "a"
    return town({pair: (1080, 10)}, {pair: 120}, {pair: per_hour})


def random_tables(seed, zones=4, delays=True, **more):
    rng = np.random.default_rng(seed)
    pairs = list(itertools.product("abcdefgh"[:zones], repeat=2))
    travel = {p: (delays * rng.integers(1, 10) * 60, rng.integers(1, 20)) for p in pairs}
    near = [p for p in pairs if p[0] == p[1] or rng.random() < 0.4]
    pickup = {p: delays * (60 if p[0] == p[1] else rng.integers(1, 5) * 60) for p in near}
    made = tables(travel, pickup, {p: rng.exponential(8) for p in pairs}, **more)
    made["travel"]["km"] = made["travel"]["seconds"] / 180
    return made


def random_town(seed, zones=4, delays=True, **more):
    return ridesim.load_city(random_tables(seed, zones, delays, **more))


def saved(made, folder="town"):
    Path(folder).mkdir()
    for name, table in made.items():
        table.to_csv(f"{folder}/{name}.csv", index=False)
    return folder


def listed(*trips):
    """Trips from (seconds after 08:00, origin, destination) and perhaps (seconds, fare)."""
    columns = ["time", "origin", "destination", "seconds", "fare"]
    frame = pd.DataFrame(trips, columns=columns[: len(trips[0])])
    return frame.assign(time=pd.Timestamp("2024-01-15 08:00") + pd.to_timedelta(frame["time"], "s"))


def erlang_served(cars, load):
    """One less Erlang's loss formula."""
    lost = 1.0
    for n in range(1, cars + 1):
        lost = load * lost / (n + load * lost)
    return 1 - lost


def squares(columns=3, rows=1, path="zones.geojson", crs="EPSG:4326", id_name="zone"):
    """A grid of square zones, numbered from 1 along each row."""
    corners = [(WEST + x * STEP, SOUTH + y * STEP) for y in range(rows) for x in range(columns)]
    boxes = [shapely.box(x, y, x + STEP, y + STEP) for x, y in corners]
    frame = gpd.GeoDataFrame({id_name: range(1, len(boxes) + 1)}, geometry=boxes, crs="EPSG:4326")
    frame.to_crs(crs).to_file(path)
    return path


def write(name, text, encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


LINE = town(
    {(a, b): (600, 10) for a in "abc" for b in "abc"},
    {("a", "a"): 60, ("b", "b"): 60, ("c", "c"): 60, ("a", "b"): 200, ("c", "b"): 100},
)


EIGHT = 8 * 3600


def play(trips, cars, policy="nearest", **keys):
    start = {"fleet": sum(cars.values()), "first_positions": cars}
    return ridesim.simulate(**{"city": LINE} | keys, trips=listed(*trips), policy=policy, **start)


def grid_tables(columns, rows, zone_side=99, seconds=60, per_hour=20):
    """Two-way streets of 250 m. Junctions are numbered column by column, and so are zones."""
    x, y = np.divmod(node := np.arange(columns * rows), rows)
    zone = x // zone_side * -(-rows // zone_side) + y // zone_side
    one, other = np.append(node[x > 0], node[y > 0]), np.append(node[x > 0] - rows, node[y > 0] - 1)
    pairs = list(itertools.product(range(zone.max() + 1), repeat=2))
    figures = (600, 10), 120, per_hour / len(pairs)
    return tables(*(dict.fromkeys(pairs, figure) for figure in figures)) | {
        "nodes": pd.DataFrame(
            {"node": node, "lon": 30 + x * 250 / 111_320, "lat": y * 250 / 110_574, "zone": zone}
        ),
        "streets": pd.DataFrame(
            {
                "from_node": np.append(one, other),
                "to_node": np.append(other, one),
                "seconds": seconds,
            }
        ),
    }


def on_grid(*args, **kwargs):
    return ridesim.load_city(grid_tables(*args, **kwargs))


def town_with_streets(seed, zones, delays, capacity):
    made, rng = random_tables(seed, zones, delays, capacity=capacity), np.random.default_rng(seed)
    nodes, streets = (grid_tables(4, 4, zone_side=2)[name] for name in ("nodes", "streets"))
    made["nodes"] = nodes.assign(zone=np.array(list("abcd"))[nodes["zone"]])
    made["streets"] = streets.assign(seconds=delays * rng.integers(1, 7, len(streets)) * 30)
    made["traffic"] = pd.DataFrame({"zone": "a", "start": ["06:00", "08:00"], "factor": [0.5, 2]})
    return ridesim.load_city(made)


def point_trips(made, trips):
    """Trips with coordinates, from (seconds after 08:00, one junction, another)."""
    frame = listed(*trips)
    for end in "origin", "destination":
        points = made["nodes"].loc[frame.pop(end), ["lon", "lat"]]
        frame[[f"{end}_lon", f"{end}_lat"]] = points.to_numpy()
    return frame
