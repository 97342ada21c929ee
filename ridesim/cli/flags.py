"""The flags, each described once. A flag's parameter is named after the scenario key it sets."""

from collections.abc import Callable
from inspect import Parameter, Signature
from pathlib import Path
from typing import Any, TypeVar

import typer

from ridesim.common.errors import InputError

Command = TypeVar("Command", bound=Callable[..., None])


def takes(*flags: Parameter) -> Callable[[Command], Command]:
    """Give a command its flags, in the order of its help. Typer reads them from the signature."""

    def declare(command: Command) -> Command:
        command.__signature__ = Signature(flags)  # type: ignore[attr-defined]
        command.__annotations__ = {flag.name: flag.annotation for flag in flags}
        return command

    return declare


def _flag(name: str, kind: Any, metavar: str, text: str, default: Any = None) -> Parameter:
    """A default of `...` makes it required."""
    flag = "--" + name.replace("_", "-")
    option = typer.Option(default, flag, metavar=metavar, help=text, show_default=False)
    return Parameter(name, Parameter.KEYWORD_ONLY, default=option, annotation=kind)


def _switch(name: str, text: str, default: bool | None = False) -> Parameter:
    option = typer.Option(default, f"--{name}", help=text)
    return Parameter(name, Parameter.KEYWORD_ONLY, default=option, annotation=bool)


def _argument(name: str, kind: Any, metavar: str, text: str, default: Any = ...) -> Parameter:
    argument = typer.Argument(default, metavar=metavar, help=text, show_default=False)
    return Parameter(name, Parameter.KEYWORD_ONLY, default=argument, annotation=kind)


SCENARIO = _argument(
    "scenario",
    str,
    "SCENARIO",
    "A TOML file or a bundled scenario. Left out, a Manhattan morning.",
    None,
)
FILES = _argument("files", list[Path], "FILE...", "Trip files, or folders.")
CITY = _flag("city", str, "NAME|DIR", "manhattan, nyc, or a folder of tables.")
PRESET = _flag("preset", str, "NAME", "ride-hail or taxi: the keys of a real service.")
POSITIONS = _flag("positions", str, "KIND", "zones (default) or streets.")
TRIPS = _flag("trips", list[Path], "FILE", "Replay these trips. Repeatable.")
ZONES = _flag("zones", Path, "FILE", "Zone shapes, for trips with coordinates.")
DAYS = _flag("days", str, "KIND", "continuous (default), or separate runs.")
DATES = (
    _flag("date", str, "DAY", "2024-01-15, or 2024-01-15..2024-01-19."),
    _flag("weekday", list[str], "DAYS", "tue, sat,sun or mon-fri."),
)
WINDOW = (
    _flag("start", str, "HH:MM", "When measuring starts."),
    _flag("hours", float, "H", "How long it lasts."),
    _flag("warmup", float, "H", "Unmeasured hours before it."),
)
POLICY = _flag(
    "policy", list[str], "NAME", "A built-in or file.py:Class; add ,option=value. Repeatable."
)
FLEET = _flag(
    "fleet", list[str], "N", "5000, 3000:8000:500, or 1.05x the fluid requirement. Repeatable."
)
WITHIN = _flag("within", float, "SECONDS", "A pickup this soon is on time.")
PAYOFF = _flag("payoff", str, "KIND", "fare (default), minutes or rides.")
REPLICATIONS = (
    _flag("reps", int, "N", "Replications: 5, or 1 in a replay."),
    _flag("seed", int, "N", "The same seed gives the same rides."),
    _flag("jobs", int, "N", "Processes; all cores by default."),
    _flag("scheduler", str, "ADDRESS", "Run on this Dask cluster."),
)
SET = _flag("set", list[str], "KEY=VALUE", "Any other key. Repeatable.")
JSON = _switch("json", "Print JSON alone on standard output.")
SAVING = (
    _flag("out", Path, "DIR", "Save the study here, or resume it."),
    _switch("fresh", "Reuse nothing in --out; replace its study."),
    _switch("reuse", "Reuse the runs of your own code there too."),
)


def _study(*before: Parameter, after_policy: tuple[Parameter, ...] = ()) -> tuple[Parameter, ...]:
    """The flags that `run` and `size` share, with a command's own among them."""
    return (
        *(SCENARIO, *before, PRESET, CITY, POSITIONS, TRIPS, ZONES, *DATES, DAYS, *WINDOW),
        *(POLICY, *after_policy, PAYOFF),
        _flag("bound", str, "KIND", "auto, steady, hindsight, optimum or none."),
        *REPLICATIONS,
        _flag("engine", str, "NAME", "auto (default), simpy or compiled."),
        SET,
        _flag("by", list[str], "WHAT", "zone, borough, day, hour or station."),
        *(*SAVING, JSON),
    )


RUN = _study(after_policy=(FLEET, WITHIN))
SIZE = _study(
    _flag("serve", str, "SHARE", "The share of requests to serve."),
    WITHIN,
    _flag("wait", float, "SECONDS", "The longest mean wait."),
    _flag("zone_floor", str, "SHARE", "The least share in any zone."),
    _flag("on_days", str, "SHARE", "Meet the target on this share of days."),
    _switch("best", "Find the most profitable fleet.", None),
    _flag("pay", float, "AMOUNT", "The largest fleet that pays this an hour."),
    _flag("shift_hours", int, "H", "Plan shifts of this length."),
    _switch("plugs", "Find the fewest plugs for --fleet, and where.", None),
    _flag("share_of", str, "VEHICLE", "Find the share of --fleet that must be of this kind."),
    _flag("fleet", list[str], "N", "The cars, for --plugs or --share-of."),
    _switch("sensitivity", "Show how the answer moves with each assumption.", None),
)
BOROUGH = _flag("borough", list[str], "NAME", "Keep this borough. Repeatable.")
STREETS = _flag("streets", str, "FILE|PLACE", "A file of streets, or a place to download.")
REGIONS = _flag(
    "regions", str, "N|FILE", "Make or merge into so many zones, or by a zone,region table."
)
CALIBRATE = (
    FILES,
    _flag("out", Path, "DIR", "The folder for the scenario and its report.", ...),
    _flag("city", str, "NAME|DIR", "Use this city. Unless given, one is built from the trips."),
    _flag("zones", Path, "FILE", "Zone shapes, to build the city with."),
    *(BOROUGH, REGIONS, STREETS, PRESET),
    _flag("fleet", int, "N", "The cars on duty, if the trips have no vehicle ids."),
    _flag("occupancy", str, "SHARE", "Or the share of the cars' time with a rider."),
    _flag("wait", float, "SECONDS", "The mean wait, if the trips have no request times."),
    *(*DATES, *WINDOW, *REPLICATIONS[:3], SET),
    _flag("by", list[str], "WHAT", "hour or zone."),
    _switch("fresh", "Replace another study in --out, or an edited scenario."),
    JSON,
)
BENCHMARK = (
    SCENARIO,
    _flag("fit", list[Path], "FILE", "Past days, for the forecast. Repeatable."),
    _flag("score", list[Path], "FILE", "Other days, to score on. Repeatable."),
    *(POLICY, FLEET),
    _flag("rival", list[str], "NAME", "A built-in policy to play against, or all. Repeatable."),
    _switch("tune", "Tune the rivals on the past days."),
    *(PRESET, CITY, POSITIONS, ZONES, *DATES, *WINDOW, *REPLICATIONS, SET),
    _flag("format", str, "KIND", "text (default), markdown or latex.", "text"),
    *(*SAVING, JSON),
)
PLAN = (
    *(SCENARIO, PRESET, CITY, TRIPS, ZONES, *DATES, *WINDOW, FLEET, PAYOFF, SET),
    _flag("out", Path, "DIR", "Write the plan's tables to a new folder."),
    JSON,
)
REPORT = (
    _argument("folder", Path, "DIR", "A study that --out saved."),
    _flag("zones", Path, "FILE", "Zone shapes, for filled maps."),
    _flag("out", Path, "FILE", "Write just this: .html or .xlsx."),
    _flag("charts", str, "KIND", "Save each chart too: png, svg or pdf."),
    _flag("geojson", Path, "FILE", "Save the results by zone too."),
)
READ_TRIPS = (
    *(FILES, ZONES, CITY, *DATES, SET),
    _flag("out", Path, "FILE", "Write the kept trips: .parquet or .csv."),
    JSON,
)
BUILD_CITY = (
    FILES,
    _flag("out", Path, "DIR", "The folder to write the city to.", ...),
    ZONES,
    BOROUGH,
    _flag("without", list[str], "ZONE", "Leave this out. Repeatable."),
    REGIONS,
    STREETS,
    *(*DATES, SET),
)
FETCH = (
    _argument("what", str, "WHAT", "yellow, green, fhv, fhvhv, zones or streets."),
    _argument("which", list[str], "MONTH...|PLACE", "2024-01, or a place's name.", None),
    _flag("mirror", str, "URL", "Ask here, and not the usual host."),
    _switch("refresh", "Download it even if it is cached."),
)

_NOT_KEYS = ("scenario", "files", "out", "fresh", "reuse", "json", "set", "by", "format")


def keys(given: dict[str, Any]) -> dict[str, Any]:
    """The keys that a command's flags and `--set` give."""
    from ridesim.files.settings import typed_value

    found: dict[str, Any] = {}
    for setting in given["set"] or ():
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or key in (*_NOT_KEYS, ""):
            raise InputError(f"--set {setting} is not a key and a value. Write --set seed=1, say.")
        # A column's name is text, whatever it looks like.
        found[key] = text.strip("\"'") if key.startswith("columns.") else typed_value(text)
    # A switch that is on takes nothing away from its table's keys.
    if given.get("sensitivity") and any(key.startswith("sensitivity.") for key in found):
        given = given | {"sensitivity": None}
    flagged = {key: value for key, value in given.items() if value not in (None, [], ())}
    return found | {key: value for key, value in flagged.items() if key not in _NOT_KEYS}
