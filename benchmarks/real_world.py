"""The model beside what real cabs and Uber's cars were seen to do. Nothing is tuned toward them."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ridesim
from benchmarks import tools

_OBSERVED = tools.DATA / "observed"
_UBERS_OCCUPIED_SHARE = 0.55  # in 2023, by TLC's count
_WITH_LONG_GAPS = 67 / 57  # more cabs are on duty, if gaps of up to an hour count, not half
_PATIENT = {"waiting.patience_seconds": 300, "waiting.order": "nearest"}
_MOVING, _DRIFTING = "nearest,reposition=forecast", "nearest,reposition=drift"


def main() -> None:
    """Print three comparisons, on streets that are fitted to the day."""
    if not tools.has_data():
        return
    with tempfile.TemporaryDirectory() as folder:
        city = Path(folder, "city")
        day = {"trips": tools.DAY, "zones": tools.ZONES, "bound": "none"}
        day["estimates.trips"] = [*map(tools.weekday, "bcd")]
        built: dict[str, Any] = {"borough": "Manhattan", "without": 194, "streets": tools.STREETS}
        ridesim.build_city(tools.DAY, zones=tools.ZONES, out=city, **built)
        streets = day | {"city": city, "positions": "streets"}
        seen = pd.read_csv(_OBSERVED / "yellow_2013_midweek_by_hour.csv", index_col="hour")
        occupied = _occupied_cabs(day)
        cabs = occupied / seen["occupied_share"].to_numpy()
        _the_cabs_day(day, streets, cabs, occupied.sum() / cabs.sum())
        _ubers_waits(day, streets, occupied)
        _fewest_cars(streets, cabs)


def _occupied_cabs(day: dict[str, Any]) -> Any:
    """The mean number of the day's Manhattan trips that were under way, in each hour."""
    trips = ridesim.read_trips(day["trips"], zones=day["zones"], city="manhattan").table
    begin_h = (trips["time"] - trips["time"].dt.normalize()).dt.total_seconds().to_numpy() / 3600
    end_h = begin_h + trips["seconds"].to_numpy() / 3600
    return np.array([(end_h.clip(h, h + 1) - begin_h.clip(h, h + 1)).sum() for h in range(24)])


def _on_duty(cars: Any) -> dict[str, Any]:
    shifts = {f"{hour:02}:00": float(share) for hour, share in enumerate(cars / cars.max())}
    return {"fleet": round(cars.max()), "shifts": shifts}


def _result(keys: dict[str, Any], cars: Any, policy: str) -> Any:
    return ridesim.run(**keys, **_on_duty(cars), policy=policy).results.iloc[0]


def _the_cabs_day(day: dict[str, Any], streets: dict[str, Any], cabs: Any, occupied: float) -> None:
    print(f"About {cabs.max():,.0f} cabs at the peak, and {cabs.sum():,.0f} hours on duty.\n")
    rows = [["the real cabs", "100%", "", f"{occupied:.0%}", ""]]
    for name, keys, policy in [
        ("zones, `nearest`", day, "nearest"),
        ("zones, patient riders, moves to the forecast", day | _PATIENT, _MOVING),
        ("streets, `nearest`", streets, "nearest"),
        ("streets, drifting drivers", streets, _DRIFTING),
        ("streets, drifting drivers, patient riders", streets | _PATIENT, _DRIFTING),
        ("streets, moves to the forecast, patient riders", streets | _PATIENT, _MOVING),
    ]:
        row = _result(keys, cabs, policy)
        shares = row["occupied_share"], row["utilization"] - row["occupied_share"]
        served, wait = f"{row['served_share']:.1%}", f"{row['mean_wait_s']:.0f} s"
        rows.append([name, served, wait, *(f"{share:.0%}" for share in shares)])
    tools.table(["", "served", "mean wait", "time with a rider", "time driving empty"], rows)


def _ubers_waits(day: dict[str, Any], streets: dict[str, Any], occupied: Any) -> None:
    """Each hour has the cars that its trips would keep occupied for Uber's share of their time."""
    trips = pd.read_csv(_OBSERVED / "uber_lyft_2023_sample.csv")
    zones = ridesim.load_city("nyc").zones
    trips = trips[trips["pickup_location"].astype(str).map(zones["borough"]) == "Manhattan"]
    waits = {
        "Uber, until the car came": trips["request_to_pickup"] - trips["on_scene_to_pickup"],
        "Uber, until the rider was aboard": trips["request_to_pickup"],
    }
    rows = [
        [
            name,
            f"{_UBERS_OCCUPIED_SHARE:.0%}",
            "",
            *(f"{s:.0f} s" for s in (w.mean(), *w.quantile([0.5, 0.9]))),
        ]
        for name, w in waits.items()
    ]
    for name, keys, policy in [
        ("zones, drifting drivers", day, _DRIFTING),
        ("zones, moves to the forecast", day, _MOVING),
        ("streets, no moves", streets, "nearest"),
        ("streets, drifting drivers", streets, _DRIFTING),
        ("streets, moves to the forecast", streets, _MOVING),
    ]:
        row = _result(keys | _PATIENT, occupied / _UBERS_OCCUPIED_SHARE, policy)
        seconds = (f"{row[f'{kind}_wait_s']:.0f} s" for kind in ("mean", "median", "p90"))
        rows.append([name, f"{row['occupied_share']:.0%}", f"{row['served_share']:.1%}", *seconds])
    tools.table(["", "time with a rider", "served", "mean wait", "median", "9 in 10 within"], rows)


def _fewest_cars(streets: dict[str, Any], cabs: Any) -> None:
    questions: dict[str, dict[str, Any]] = {
        "every trip with no wait, knowing all": {"policy": "hindsight"},
        "90% of trips, `nearest` with moves": {"policy": _MOVING, "serve": 0.9},
        "90% of trips, `mbp`": {"policy": "mbp", "serve": 0.9},
    }
    rows, peaks = [], (cabs.max(), cabs.max() * _WITH_LONG_GAPS)
    for name, keys in questions.items():
        fleet = ridesim.size(**streets | keys).results["fleet"].iloc[0]
        rows.append([name, f"{fleet:,}", *(f"{1 - fleet / peak:.0%}" for peak in peaks)])
    tools.table(["", "cars", *(f"fewer than {peak:,.0f}" for peak in peaks)], rows)
