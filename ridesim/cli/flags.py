"""The flags, each described once. A flag's parameter is named after the scenario key it sets."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ridesim.common.errors import InputError


def _flag(name: str, metavar: str, help_text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help_text, show_default=False)


Scenario = Annotated[
    str | None,
    typer.Argument(
        metavar="SCENARIO",
        help="A TOML file or a bundled scenario. Left out, a Manhattan morning.",
        show_default=False,
    ),
]
Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Trip files, or folders.")]

City = Annotated[str | None, _flag("--city", "NAME|DIR", "manhattan, nyc, or a folder of tables.")]
Positions = Annotated[str | None, _flag("--positions", "KIND", "zones (default) or streets.")]
Trips = Annotated[list[Path] | None, _flag("--trips", "FILE", "Replay these trips. Repeatable.")]
Zones = Annotated[Path | None, _flag("--zones", "FILE", "Zone shapes, for trips with coordinates.")]
Date = Annotated[str | None, _flag("--date", "DAY", "2024-01-15, or 2024-01-15..2024-01-19.")]
Weekday = Annotated[list[str] | None, _flag("--weekday", "DAYS", "tue, sat,sun or mon-fri.")]
Start = Annotated[str | None, _flag("--start", "HH:MM", "When measuring starts.")]
Hours = Annotated[float | None, _flag("--hours", "H", "How long it lasts.")]
Warmup = Annotated[float | None, _flag("--warmup", "H", "Unmeasured hours before it.")]
Policy = Annotated[
    list[str] | None,
    _flag("--policy", "NAME", "A built-in or file.py:Class; add ,option=value. Repeatable."),
]
Fleet = Annotated[
    list[str] | None,
    _flag("--fleet", "N", "5000, 3000:8000:500, or 1.05x the fluid requirement. Repeatable."),
]
Payoff = Annotated[str | None, _flag("--payoff", "KIND", "fare (default), minutes or rides.")]
Bound = Annotated[str | None, _flag("--bound", "KIND", "auto, steady, hindsight, optimum or none.")]
Serve = Annotated[str | None, _flag("--serve", "SHARE", "The share of requests to serve.")]
Wait = Annotated[float | None, _flag("--wait", "SECONDS", "The longest mean wait.")]
Within = Annotated[float | None, _flag("--within", "SECONDS", "A pickup this soon is on time.")]
Days = Annotated[str | None, _flag("--days", "KIND", "continuous (default), or separate runs.")]
OnDays = Annotated[
    str | None, _flag("--on-days", "SHARE", "Meet the target on this share of days.")
]
ZoneFloor = Annotated[str | None, _flag("--zone-floor", "SHARE", "The least share in any zone.")]
Best = Annotated[bool | None, typer.Option("--best", help="Find the most profitable fleet.")]
Pay = Annotated[float | None, _flag("--pay", "AMOUNT", "The largest fleet that pays this an hour.")]
ShiftHours = Annotated[int | None, _flag("--shift-hours", "H", "Plan shifts of this length.")]
By = Annotated[list[str] | None, _flag("--by", "WHAT", "zone, borough, day, hour or station.")]
Reps = Annotated[int | None, _flag("--reps", "N", "Replications: 5, or 1 in a replay.")]
Seed = Annotated[int | None, _flag("--seed", "N", "The same seed gives the same rides.")]
Jobs = Annotated[int | None, _flag("--jobs", "N", "Processes; all cores by default.")]
Scheduler = Annotated[str | None, _flag("--scheduler", "ADDRESS", "Run on this Dask cluster.")]
Engine = Annotated[str | None, _flag("--engine", "NAME", "auto (default), simpy or compiled.")]
Set = Annotated[list[str] | None, _flag("--set", "KEY=VALUE", "Any other key. Repeatable.")]
StudyOut = Annotated[Path | None, _flag("--out", "DIR", "Save the study here, or resume it.")]
Fresh = Annotated[bool, typer.Option("--fresh", help="Reuse nothing in --out; replace its study.")]
Reuse = Annotated[bool, typer.Option("--reuse", help="Reuse the runs of your own code there too.")]
Fit = Annotated[
    list[Path] | None, _flag("--fit", "FILE", "Past days, for the forecast. Repeatable.")
]
Score = Annotated[
    list[Path] | None, _flag("--score", "FILE", "Other days, to score on. Repeatable.")
]
Tune = Annotated[bool, typer.Option("--tune", help="Tune the built-in policies on the past days.")]
Format = Annotated[str, _flag("--format", "KIND", "text (default), markdown or latex.")]
PlanOut = Annotated[Path | None, _flag("--out", "DIR", "Write the plan's tables to a new folder.")]
TableOut = Annotated[Path | None, _flag("--out", "FILE", "Write the kept trips: .parquet or .csv.")]
CityOut = Annotated[Path, _flag("--out", "DIR", "The folder to write the city to.")]
Borough = Annotated[list[str] | None, _flag("--borough", "NAME", "Keep this borough. Repeatable.")]
Without = Annotated[list[str] | None, _flag("--without", "ZONE", "Leave this out. Repeatable.")]
Regions = Annotated[
    str | None,
    _flag("--regions", "N|FILE", "Make or merge into so many zones, or by a zone,region table."),
]
Streets = Annotated[
    str | None, _flag("--streets", "FILE|PLACE", "A file of streets, or a place to download.")
]
What = Annotated[
    str, typer.Argument(metavar="WHAT", help="yellow, green, fhv, fhvhv, zones or streets.")
]
Which = Annotated[
    list[str] | None, typer.Argument(metavar="MONTH...|PLACE", help="2024-01, or a place's name.")
]
Mirror = Annotated[str | None, _flag("--mirror", "URL", "Ask here, and not the usual host.")]
Refresh = Annotated[bool, typer.Option("--refresh", help="Download it even if it is cached.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A study that --out saved.")]
MapZones = Annotated[Path | None, _flag("--zones", "FILE", "Zone shapes, for filled maps.")]
PageOut = Annotated[Path | None, _flag("--out", "FILE", "Write just this: .html or .xlsx.")]
Charts = Annotated[str | None, _flag("--charts", "KIND", "Save each chart too: png, svg or pdf.")]
GeoJson = Annotated[Path | None, _flag("--geojson", "FILE", "Save the results by zone too.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]

_NOT_KEYS = ("scenario", "files", "out", "fresh", "reuse", "as_json", "settings", "by", "form")


def keys(parameters: dict[str, Any]) -> dict[str, Any]:
    """The keys that a command's flags and `--set` give."""
    from ridesim.files.settings import typed_value

    found: dict[str, Any] = {}
    for setting in parameters["settings"] or ():
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or key in (*_NOT_KEYS, ""):
            raise InputError(f"--set {setting} is not a key and a value. Write --set seed=1, say.")
        # A column's name is text, whatever it looks like.
        found[key] = text.strip("\"'") if key.startswith("columns.") else typed_value(text)
    return found | {
        k: v for k, v in parameters.items() if k not in _NOT_KEYS and v not in (None, [], ())
    }
