"""Trip files, built cities and the bundled things on the terminal."""

import json
import shlex
from pathlib import Path
from typing import Any

import pandas as pd

from ridesim.api.trips import TripRecord
from ridesim.cities import made_up
from ridesim.cli.terminal import say, table
from ridesim.common.errors import listed
from ridesim.dispatch.catalogue import BUILT_IN, LEADING
from ridesim.files import bundled
from ridesim.files.settings import read_toml
from ridesim.model.city import City
from ridesim.model.streets import Streets
from ridesim.trips.ledger import share_in_words, unknown_in_words


def show_trips(record: TripRecord, out: Path | None, as_json: bool) -> None:
    """Print what was kept and dropped."""
    kept = len(record.table)
    times = record.table["time"]
    first, last = (_iso(times.iloc[at]) if kept else None for at in (0, -1))
    fares = record.table["fare"]
    total_fare = round(float(fares.sum()), 2) if fares.notna().any() or not kept else None
    if as_json:
        counts: dict[str, Any] = {"rows": record.rows, "kept": kept, "dropped": record.dropped}
        counts["dropped_fare_share"] = record.dropped_fare_share
        figures = {"first": first, "last": last, "total_fare": total_fare}
        how = {"unknown": record.unknown, "timezone": record.timezone, "columns": record.columns}
        print(json.dumps(counts | figures | how, indent=2))
        return
    say(f"Kept {kept:,} of {record.rows:,} rows" + (f", from {first} to {last}." if kept else "."))
    say("The trips have no fares." if total_fare is None else f"Fares: {total_fare:,.2f}")
    if record.timezone:
        say(f"Times are on the clock of {record.timezone}, {record.timezone_reason}.")
    if unknown := unknown_in_words(record.unknown):
        say(unknown)
    for alike in record.columns:
        title = f"column of {listed(alike['files'], 1)}" if len(record.columns) > 1 else "column"
        rows = ([each["column"], each["meaning"], each["unit"]] for each in alike["read"])
        table([title, "read as", "in"], rows, left=(0, 1, 2))
        say(f"Not read: {', '.join(alike['left']) or 'no column'}.")
    if record.dropped:
        shares = {why: share_in_words(each) for why, each in record.dropped_fare_share.items()}
        rows = (
            [why, f"{count:,}", shares.get(why, ""), record.examples[why]]
            for why, count in record.dropped.items()
        )
        table(["dropped as", "rows", "of the fares" if shares else "", "first at"], rows, (0, 3))
    if out:
        say(f"Wrote {out}")


def show_city(city: City, out: Path) -> None:
    """Print what was built, and how to use it."""
    say(city.source)
    if (scenario := out / "scenario.toml").is_file():
        say(f"Wrote {out}: {len(city.zones):,} zones, some episodes, and a scenario to play them.")
        say(f"Try it: ridesim run {shlex.quote(str(scenario))} --policy mbp-auto")
        return
    daily = city.demand().mean * len(city.zones) ** 2 * 24
    say(f"Wrote {out}: {len(city.zones):,} zones, {daily:,.0f} requests a day.")
    say(f"Its clock is that of {city.timezone}. --set timezone=NAME builds it on another.")
    if city.fare and city.currency:
        say(f"Its fares are taken to be in {city.currency}. --set currency=CODE names another.")
    elif city.fare:
        say("Its fares have no currency. --set currency=CODE names one.")
    payoff = "" if city.fare else " --payoff minutes"
    say(f"Try it: ridesim run --city {shlex.quote(str(out))}{payoff}")
    if isinstance(city.streets, Streets):
        say(f"Add --positions streets to drive between its {len(city.streets):,} junctions.")


def show_bundled() -> None:
    """Print the presets, scenarios, cities and policies that can be named."""
    scenarios = ([n, read_toml(p).get("description", "")] for n, p in bundled.scenarios().items())
    cities = [[n, read_toml(p / "city.toml")["source"]] for n, p in bundled.cities().items()]
    cities += [[n, f"Made up. {make.__doc__}"] for n, make in made_up.CITIES.items()]
    policies = {n: [n, (kind.__doc__ or "").splitlines()[0]] for n, kind in BUILT_IN.items()}
    leading = [policies.pop(name) for name in LEADING]
    presets = ([n, read_toml(p)["description"]] for n, p in bundled.presets().items())
    table(["preset", ""], presets, left=(0, 1))
    table(["scenario", ""], scenarios, left=(0, 1))
    table(["city", ""], cities, left=(0, 1))
    table(["policy", ""], leading, left=(0, 1))
    table(["for research", ""], policies.values(), left=(0, 1))


def _iso(time: Any) -> str:
    """Wall-clock time; for a list without dates, the time of day."""
    if isinstance(time, pd.Timedelta):
        return (pd.Timestamp(0) + time).time().isoformat()
    return time.tz_localize(None).isoformat()
