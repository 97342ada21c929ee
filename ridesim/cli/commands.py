"""The commands. Each imports what it needs when it runs, so that help is instant."""

import sys
from contextlib import ExitStack
from typing import Annotated, NoReturn

import typer

import ridesim
from ridesim.cli import flags
from ridesim.common.errors import OUT_OF_MEMORY, InputError, is_out_of_memory

app = typer.Typer(
    help="Replay ride-hailing demand, size a fleet, and benchmark dispatchers.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
city_app = typer.Typer(help="Make a city from trip records.", no_args_is_help=True)
app.add_typer(city_app, name="city")


def main() -> None:
    """Run the command line. A user's mistake exits 2 with a short message."""
    try:
        app(prog_name="ridesim")
    except Exception as error:
        if is_out_of_memory(error):
            _fail(OUT_OF_MEMORY)
        if isinstance(error, InputError):
            _fail(str(error))
        if not isinstance(error, OSError):
            raise
        if error.filename is None:
            _fail(f"The system refused: {error.strerror or error}. Check the disk's free space.")
        _fail(f"Cannot use {error.filename}: {error.strerror}. Check the path and its permissions.")


def _fail(message: str) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(2)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ridesim {ridesim.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    scenario: flags.Scenario = None,
    city: flags.City = None,
    positions: flags.Positions = None,
    trips: flags.Trips = None,
    zones: flags.Zones = None,
    date: flags.Date = None,
    weekday: flags.Weekday = None,
    days: flags.Days = None,
    start: flags.Start = None,
    hours: flags.Hours = None,
    warmup: flags.Warmup = None,
    policy: flags.Policy = None,
    fleet: flags.Fleet = None,
    within: flags.Within = None,
    payoff: flags.Payoff = None,
    bound: flags.Bound = None,
    reps: flags.Reps = None,
    seed: flags.Seed = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    engine: flags.Engine = None,
    settings: flags.Set = None,
    by: flags.By = None,
    out: flags.StudyOut = None,
    fresh: flags.Fresh = False,
    reuse: flags.Reuse = False,
    as_json: flags.Json = False,
) -> None:
    """Simulate every policy, fleet and replication, and compare them."""
    keys = flags.keys(locals())
    from ridesim.cli import studies

    studies.check_breakdowns(by or [])
    with studies.working(out):
        study = ridesim.run(scenario, out=out, fresh=fresh, reuse=reuse, **keys)
    studies.show(study, as_json, by or ())


@app.command()
def size(
    scenario: flags.Scenario = None,
    serve: flags.Serve = None,
    within: flags.Within = None,
    wait: flags.Wait = None,
    zone_floor: flags.ZoneFloor = None,
    on_days: flags.OnDays = None,
    best: flags.Best = None,
    pay: flags.Pay = None,
    shift_hours: flags.ShiftHours = None,
    city: flags.City = None,
    positions: flags.Positions = None,
    trips: flags.Trips = None,
    zones: flags.Zones = None,
    date: flags.Date = None,
    weekday: flags.Weekday = None,
    days: flags.Days = None,
    start: flags.Start = None,
    hours: flags.Hours = None,
    warmup: flags.Warmup = None,
    policy: flags.Policy = None,
    payoff: flags.Payoff = None,
    bound: flags.Bound = None,
    reps: flags.Reps = None,
    seed: flags.Seed = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    engine: flags.Engine = None,
    settings: flags.Set = None,
    by: flags.By = None,
    out: flags.StudyOut = None,
    fresh: flags.Fresh = False,
    reuse: flags.Reuse = False,
    as_json: flags.Json = False,
) -> None:
    """Find the smallest fleet that meets a target, the most profitable, or its shifts."""
    keys = flags.keys(locals())
    from ridesim.cli import studies

    studies.check_breakdowns(by or [])
    with studies.working(out):
        study = ridesim.size(scenario, out=out, fresh=fresh, reuse=reuse, **keys)
    studies.show(study, as_json, by or ())


@app.command()
def benchmark(
    fit: flags.Fit = None,
    score: flags.Score = None,
    policy: flags.Policy = None,
    fleet: flags.Fleet = None,
    tune: flags.Tune = False,
    city: flags.City = None,
    positions: flags.Positions = None,
    zones: flags.Zones = None,
    date: flags.Date = None,
    weekday: flags.Weekday = None,
    start: flags.Start = None,
    hours: flags.Hours = None,
    warmup: flags.Warmup = None,
    reps: flags.Reps = None,
    seed: flags.Seed = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    settings: flags.Set = None,
    form: flags.Format = "text",
    out: flags.StudyOut = None,
    fresh: flags.Fresh = False,
    reuse: flags.Reuse = False,
    as_json: flags.Json = False,
) -> None:
    """Score your policies beside the built-in ones, on days that nothing was fitted to."""
    keys = flags.keys(locals())
    from ridesim.cli import studies

    show = studies.leaderboard_printer("json" if as_json else form)
    with studies.working(out):
        study = ridesim.benchmark(out=out, fresh=fresh, reuse=reuse, **keys)
    show(study)


@app.command()
def plan(
    scenario: flags.Scenario = None,
    city: flags.City = None,
    trips: flags.Trips = None,
    zones: flags.Zones = None,
    date: flags.Date = None,
    weekday: flags.Weekday = None,
    start: flags.Start = None,
    hours: flags.Hours = None,
    warmup: flags.Warmup = None,
    fleet: flags.Fleet = None,
    payoff: flags.Payoff = None,
    settings: flags.Set = None,
    out: flags.PlanOut = None,
    as_json: flags.Json = False,
) -> None:
    """Show the static plan: best payoff, cars needed, shadow prices."""
    keys = flags.keys(locals())
    from ridesim.cli import plans, terminal

    with terminal.working():
        solved = ridesim.plan(scenario, out=out, **keys)
    plans.show(solved, as_json)


@app.command()
def report(
    folder: flags.Folder,
    zones: flags.MapZones = None,
    out: flags.PageOut = None,
    charts: flags.Charts = None,
    geojson: flags.GeoJson = None,
) -> None:
    """Write a saved study's report again: the page, and the Excel workbook."""
    from ridesim.cli import terminal
    from ridesim.report.saving import PAGE, WORKBOOK, write_page
    from ridesim.study.store import locked

    with terminal.working(), ExitStack() as lock:
        if (charts or not out) and (folder / "study.json").is_file():
            lock.enter_context(locked(folder))
        study = ridesim.load_study(folder)
        written = [ridesim.write_geojson(study, geojson, zones=zones)] if geojson else []
        if out and out.suffix.lower() == ".xlsx" and not charts:
            written.append(ridesim.write_report(study, out))
        else:
            write_page(study, page := out or folder / PAGE, zones, charts)
            written += [*[folder / "charts"] * bool(charts), page]
            written += [] if out else [ridesim.write_report(study, folder / WORKBOOK)]
    for path in written:
        terminal.say(f"Wrote {path}")


@app.command()
def trips(
    files: flags.Files,
    zones: flags.Zones = None,
    city: flags.City = None,
    date: flags.Date = None,
    weekday: flags.Weekday = None,
    settings: flags.Set = None,
    out: flags.TableOut = None,
    as_json: flags.Json = False,
) -> None:
    """Read trip files, and say what was kept and dropped."""
    keys = flags.keys(locals())
    from ridesim.cli import records, terminal

    with terminal.working():
        record = ridesim.read_trips(files, out=out, **keys)
    records.show_trips(record, out, as_json)


@city_app.command()
def build(
    files: flags.Files,
    out: flags.CityOut,
    zones: flags.Zones = None,
    borough: flags.Borough = None,
    without: flags.Without = None,
    regions: flags.Regions = None,
    streets: flags.Streets = None,
    date: flags.Date = None,
    weekday: flags.Weekday = None,
    settings: flags.Set = None,
) -> None:
    """Fit demand, travel times, fares and pickup times to trips."""
    keys = flags.keys(locals())
    from ridesim.cli import records, terminal

    with terminal.working():
        city = ridesim.build_city(files, out=out, **keys)
    records.show_city(city, out)


@app.command()
def fetch(
    what: flags.What,
    which: flags.Which = None,
    mirror: flags.Mirror = None,
    refresh: flags.Refresh = False,
) -> None:
    """Download trips, zone shapes or streets, and print their path."""
    from ridesim.cli import terminal

    for each in which if which and what.lower() != "streets" else [" ".join(which or [])]:
        with terminal.working():
            path = ridesim.fetch(what, each, mirror=mirror, refresh=refresh)
        terminal.say(str(path))


@app.command("list")
def list_bundled() -> None:
    """List the bundled scenarios, cities and policies."""
    from ridesim.cli import records

    records.show_bundled()
