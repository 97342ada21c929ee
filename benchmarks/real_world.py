"""The presets and `calibrate`, beside what real cabs and Uber's cars were seen to do."""

import time
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

import ridesim
from benchmarks import tools

_OBSERVED = tools.DATA / "observed"
_UBERS_OCCUPIED_SHARE = 0.55  # in 2023, by TLC's count
_WITH_LONG_GAPS = 67 / 57  # more cabs are on duty, if gaps of up to an hour count, not half
_WAITS = ["mean_wait_s", "median_wait_s", "p90_wait_s"]
_FITTED = "response_seconds", "response_spread", "boarding_seconds", "reposition", "positions"
_BOARDING_S = 60  # as in the preset
_BUSY_ZONE = 200  # riders


def main() -> None:
    """Print each comparison."""
    if not tools.has_data():
        return
    _chicago()
    _two_parts()
    built: dict[str, Any] = {"borough": "Manhattan", "without": 194, "streets": tools.STREETS}
    city = ridesim.build_city(tools.DAY, zones=tools.ZONES, **built)
    day = {"trips": tools.DAY, "zones": tools.ZONES, "city": city, "positions": "streets"}
    day["estimates.trips"] = [*map(tools.weekday, "bcd")]
    occupied = _occupied_cabs(day)
    seen = pd.read_csv(_OBSERVED / "yellow_2013_midweek_by_hour.csv", index_col="hour")
    _yellow_cabs(day, occupied / seen["occupied_share"].to_numpy())
    bundled = {"trips": tools.DAY, "zones": tools.ZONES}
    with_boarding = _occupied_cabs(day, _BOARDING_S)
    _ubers_waits(bundled, day, with_boarding, occupied)
    _what_waits_follow(bundled, with_boarding)


def _totals(study: ridesim.Study) -> pd.DataFrame:
    return study.calibration.dropna(subset="role").set_index("figure")


def _chicago() -> None:
    trips = tools.DATA / "trips/chicago_taxi_2022-04-01.parquet"
    zones = tools.DATA / "zones/chicago_community_areas.geojson"
    rows = []
    cases: dict[str, dict[str, Any]] = {
        "`taxi`": {},
        "off duty after 30 minutes": {"off_duty_minutes": 30},
        "off duty after 120 minutes": {"off_duty_minutes": 120},
        "drivers who `drift`": {"reposition.rule": "drift"},
        "moves to the `forecast`": {"reposition.rule": "forecast"},
        "cars that never move empty": {"reposition.rule": "none"},
    }
    for name, keys in cases.items():
        began = time.perf_counter()
        study = ridesim.calibrate(trips, zones=zones, preset="taxi", **keys)
        row = study.results.iloc[0]
        figures = f"{row['fleet']:,}", f"{row['served_share']:.1%}", f"{row['mean_wait_s']:.0f} s"
        rows.append([name, *figures, f"{time.perf_counter() - began:.0f}"])
    tools.table(["Chicago", "cars at the peak", "served", "mean wait", "seconds taken"], rows)


def _two_parts() -> None:
    """Fit to one part of the ride-hail file, and play the other with what was fitted."""
    trips = pd.read_csv(tools.DATA / "trips/fhvhv_2020-05_first_hours.csv.gz")
    is_early = trips["request_datetime"] < "2020-04-30 20:00"
    is_drawn = np.random.default_rng(0).random(len(trips)) < 0.5
    common: dict[str, Any] = {"zones": tools.ZONES, "occupancy": _UBERS_OCCUPIED_SHARE}
    rows = []
    for name, is_fitted in ("until 20:00, and after", is_early), ("random halves", is_drawn):
        city = ridesim.build_city(trips[is_fitted], zones=tools.ZONES)
        keys = ridesim.calibrate(trips[is_fitted], city=city, **common).about["scenario"]
        fitted = {key: keys[key] for key in _FITTED}
        warmup = 0.25 if is_fitted is is_early else 1
        study = ridesim.calibrate(trips[~is_fitted], city=city, warmup=warmup, **common, **fitted)
        waits = _totals(study).loc[_WAITS].itertuples()
        cells = (f"{w.modelled:.0f} s against {w.observed:.0f} ({w.gap:+.0%})" for w in waits)
        rows.append([name, f"{keys['response_seconds']:.0f} s", *cells])
    tools.table(["parts", "response", "mean wait", "median", "9 in 10 within"], rows)


def _occupied_cabs(day: dict[str, Any], boarding_s: float = 0) -> Any:
    """The mean number of trips under way in each hour, of those with an end in Manhattan."""
    every = ridesim.read_trips(day["trips"], zones=day["zones"]).table
    zones = day["city"].zones.index
    trips = every[every["origin"].isin(zones) | every["destination"].isin(zones)].dropna()
    begin_h = (trips["time"] - trips["time"].dt.normalize()).dt.total_seconds().to_numpy() / 3600
    end_h = begin_h + (trips["seconds"].to_numpy() + boarding_s) / 3600
    return np.array([(end_h.clip(h, h + 1) - begin_h.clip(h, h + 1)).sum() for h in range(24)])


def _on_duty(cars: Any) -> dict[str, Any]:
    shifts = {f"{hour:02}:00": float(share) for hour, share in enumerate(cars / cars.max())}
    return {"fleet": round(cars.max()), "shifts": shifts}


def _yellow_cabs(day: dict[str, Any], cabs: Any) -> None:
    row = ridesim.run(**day, **_on_duty(cabs), preset="taxi").results.iloc[0]
    figures = f"{row['served_share']:.1%}", f"{row['mean_wait_s']:.0f} s"
    tools.table(
        ["Manhattan", "cars at the peak", "served", "mean wait"],
        [["`taxi`", f"{row['fleet']:,}", *figures]],
    )

    questions: dict[str, dict[str, Any]] = {
        "every trip with no wait, knowing all": {"policy": "hindsight"},
        "90% of trips, `nearest` with moves": {
            "policy": "nearest,reposition=forecast",
            "serve": 0.9,
        },
    }
    rows = []
    peaks = cabs.max(), cabs.max() * _WITH_LONG_GAPS
    for name, keys in questions.items():
        fleet = ridesim.size(**day, **keys, outside_trips="keep").results["fleet"].iloc[0]
        rows.append([name, f"{fleet:,}", *(f"{1 - fleet / peak:.0%}" for peak in peaks)])
    tools.table(["", "cars", *(f"fewer than {peak:,.0f}" for peak in peaks)], rows)


def _ride_hail(day: dict[str, Any], cars: Any, **keys: Any) -> pd.DataFrame:
    """The served riders who were picked up in Manhattan, with the cars' idle time for each."""
    keys = {"preset": "ride-hail", "policy": "nearest", **day, **_on_duty(cars), **keys}
    rides = ridesim.simulate(**keys).rides.query("measured and served")
    busy_s = (rides["dropoff_s"] - rides["sent_s"]).sum()
    idle_s = (cars[1:].sum() * 3600 - busy_s) / len(rides)
    return rides[rides["outside"] != "origin"].assign(idle_s=idle_s)


def _ubers_waits(
    day: dict[str, Any], on_real_streets: dict[str, Any], occupied: Any, under_way: Any
) -> None:
    """Each hour has the cars that its trips would keep occupied for Uber's share of their time."""
    trips = pd.read_csv(_OBSERVED / "uber_lyft_2023_sample.csv")
    zones = ridesim.load_city("nyc").zones
    trips = trips[trips["pickup_location"].astype(str).map(zones["borough"]) == "Manhattan"]
    cars = occupied / _UBERS_OCCUPIED_SHARE
    waits = {
        "Uber, 2023": trips["request_to_pickup"] - trips["on_scene_to_pickup"],
        "`ride-hail`, `nearest`": _ride_hail(day, cars)["wait_s"],
        "`ride-hail`, `mbp-auto`": _ride_hail(day, cars, policy="mbp-auto")["wait_s"],
        "`nearest`, on real streets with a forecast of 2016": _ride_hail(on_real_streets, cars)[
            "wait_s"
        ],
        "`nearest`, if boarding does not count as occupied": _ride_hail(
            day, under_way / _UBERS_OCCUPIED_SHARE
        )["wait_s"],
        "`nearest` with no response time": _ride_hail(day, cars, response_seconds=0)["wait_s"],
    }
    rows = [
        [name, *(f"{s:.0f} s" for s in (each.mean(), *each.quantile([0.5, 0.9])))]
        for name, each in waits.items()
    ]
    tools.table(["until the car came", "mean", "median", "9 in 10 within"], rows)


def _what_waits_follow(day: dict[str, Any], occupied: Any) -> None:
    """Log-log slopes: of a zone's median wait on its trips a km², and of the mean on idle time."""
    area = gpd.read_file(tools.ZONES).dissolve("LocationID").area
    seen = pd.read_csv(_OBSERVED / "manhattan_waits_by_zone_2026-05.csv", index_col="zone")
    density = (seen["trips_measured"] / area).dropna()
    rows = [["observed", _slope(density, seen["median_wait_min"][density.index]), "-0.36", ""]]
    cases: dict[str, dict[str, Any]] = {
        "`ride-hail`": {},
        "no response time": {"response_seconds": 0},
        "drivers accept 1 offer in 4, and respond in 60 s": {
            "drivers.accept": 0.25,
            "response_seconds": 60,
        },
    }
    for name, keys in cases.items():
        runs = [_ride_hail(day, occupied / share, **keys) for share in (0.5, 0.55, 0.6)]
        zones = runs[1].groupby("origin", observed=True)["wait_s"].agg(["size", "median"])
        zones = zones[zones["size"] >= _BUSY_ZONE].rename(index=int)
        by_zone = _slope(zones["size"] / area[zones.index].to_numpy(), zones["median"])
        means = pd.DataFrame([run[["idle_s", "wait_s"]].mean() for run in runs])
        by_idle = _slope(means["idle_s"], means["wait_s"])
        rows.append([name, by_zone, by_idle, f"{means['wait_s'][1]:.0f} s"])
    tools.table(["", "with a zone's density", "with idle time", "mean wait"], rows)


def _slope(x: pd.Series, y: pd.Series) -> str:
    if (y <= 0).any():  # a zone in which most riders have a car at their own junction
        return "-"
    return f"{np.polyfit(np.log(x.to_numpy()), np.log(y.to_numpy()), 1)[0]:+.2f}"
