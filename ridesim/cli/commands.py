"""The commands. Each imports what it needs when it runs, so that help is instant."""

import atexit
import gc
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

import ridesim
from ridesim.cli import flags
from ridesim.common.errors import OUT_OF_MEMORY, InputError, is_out_of_memory
from ridesim.common.garbage import collecting_seldom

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
        atexit.register(gc.freeze)  # or Python would sweep all that was imported, on its way out
        with collecting_seldom():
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
@flags.takes(*flags.CALIBRATE)
def calibrate(files: list[Path], out: Path, fresh: bool, **given: Any) -> None:
    """Fit a scenario to your trip records, and check the model against them."""
    from ridesim.cli import studies

    keys = flags.keys(given)
    by = given["by"] or []
    studies.check_breakdowns(by, studies.OF_A_CALIBRATION)
    with studies.working(None):
        study = ridesim.calibrate(files, out=out, fresh=fresh, **keys)
    studies.show_calibration(study, given["json"], by)


@app.command()
@flags.takes(*flags.RUN)
def run(**given: Any) -> None:
    """Simulate every policy, fleet and replication, and compare them."""
    _study(ridesim.run, **given)


@app.command()
@flags.takes(*flags.SIZE)
def size(**given: Any) -> None:
    """Find the smallest fleet that meets a target, the most profitable, shifts or plugs."""
    is_of_given_fleet = given["plugs"] or given["share_of"] or given["scenario"] or given["set"]
    if given["fleet"] and not is_of_given_fleet:
        raise InputError("size finds the fleet. Leave out --fleet, or add --plugs or --share-of.")
    _study(ridesim.size, **given)


def _study(
    make: Callable[..., Any], out: Path | None, fresh: bool, reuse: bool, **given: Any
) -> None:
    from ridesim.cli import studies

    keys = flags.keys(given)
    by = given["by"] or []
    studies.check_breakdowns(by)
    with studies.working(out):
        study = make(given["scenario"], out=out, fresh=fresh, reuse=reuse, **keys)
    studies.show(study, given["json"], by)


@app.command()
@flags.takes(*flags.BENCHMARK)
def benchmark(out: Path | None, fresh: bool, reuse: bool, json: bool, **given: Any) -> None:
    """Score your policies beside the built-in ones, on days that nothing was fitted to."""
    from ridesim.cli import studies

    keys = flags.keys(given)
    show = studies.leaderboard_printer("json" if json else given["format"])
    with studies.working(out):
        study = ridesim.benchmark(given["scenario"], out=out, fresh=fresh, reuse=reuse, **keys)
    show(study)


@app.command()
@flags.takes(*flags.PLAN)
def plan(scenario: str | None, out: Path | None, json: bool, **given: Any) -> None:
    """Show the static plan: best payoff, cars needed, shadow prices."""
    from ridesim.cli import plans, terminal

    with terminal.working():
        solved = ridesim.plan(scenario, out=out, **flags.keys(given))
    plans.show(solved, json)


@app.command()
@flags.takes(*flags.REPORT)
def report(
    folder: Path, zones: Path | None, out: Path | None, charts: str | None, geojson: Path | None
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
            page = out or folder / PAGE
            write_page(study, page, zones, charts)
            written += [folder / "charts", page] if charts else [page]
            if not out:
                written.append(ridesim.write_report(study, folder / WORKBOOK))
    for path in written:
        terminal.say(f"Wrote {path}")


@app.command()
@flags.takes(*flags.READ_TRIPS)
def trips(files: list[Path], out: Path | None, json: bool, **given: Any) -> None:
    """Read trip files, and say what was kept and dropped."""
    from ridesim.cli import records, terminal

    with terminal.working():
        record = ridesim.read_trips(files, out=out, **flags.keys(given))
    records.show_trips(record, out, json)


@city_app.command()
@flags.takes(*flags.BUILD_CITY)
def build(files: list[Path], out: Path, **given: Any) -> None:
    """Fit demand, travel times, fares and pickup times to trips."""
    from ridesim.cli import records, terminal

    with terminal.working():
        city = ridesim.build_city(files, out=out, **flags.keys(given))
    records.show_city(city, out)


@app.command()
@flags.takes(*flags.FETCH)
def fetch(what: str, which: list[str] | None, mirror: str | None, refresh: bool) -> None:
    """Download trips, zone shapes or streets, and print their path."""
    from ridesim.cli import terminal

    if not which or what.lower() == "streets":  # a place's name may be several words
        which = [" ".join(which or [])]
    for each in which:
        with terminal.working():
            path = ridesim.fetch(what, each, mirror=mirror, refresh=refresh)
        terminal.say(str(path))


@app.command("list")
def list_bundled() -> None:
    """List the bundled presets, scenarios, cities and policies."""
    from ridesim.cli import records

    records.show_bundled()
