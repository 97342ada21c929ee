"""The public functions that make a study."""

from pathlib import Path
from typing import Any

from ridesim.common.errors import InputError
from ridesim.files.settings import as_list
from ridesim.files.writing import write_text
from ridesim.report.saving import PAGE, WORKBOOK, write_report
from ridesim.results.study import Study
from ridesim.scenario.file import ScenarioSource, load_scenario, variants
from ridesim.study.benchmark.asking import entry_of
from ridesim.study.benchmark.scoring import run_benchmark
from ridesim.study.comparing import compare
from ridesim.study.runner import Out, Runner, Saving
from ridesim.study.sizing.answers import size_fleets
from ridesim.wording.leaderboard import as_latex, as_markdown


def run(
    scenario: ScenarioSource = None,
    *,
    out: Out = None,
    fresh: bool = False,
    reuse: bool = False,
    **keys: Any,
) -> Study:
    """Simulate every policy with every fleet, in every case, several times over.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        out: A folder to save the study in. The runs of this study that it holds are reused,
            but for those of your own code.
        fresh: Reuse nothing, and replace whatever study the folder holds.
        reuse: Reuse the runs of your own code too. Only you know that it has not changed.
        **keys: Scenario keys, which override the file's: `city`, `policy`, `fleet` and so on.

    Returns:
        A study whose `results` have a row for each policy and fleet.
    """
    with Runner("run", load_scenario(scenario, keys), Saving(out, fresh, reuse)) as runner:
        return _with_report(compare(runner))


def size(
    scenario: ScenarioSource = None,
    *,
    out: Out = None,
    fresh: bool = False,
    reuse: bool = False,
    **keys: Any,
) -> Study:
    """Search for each policy's smallest fleet that meets a target, or its most profitable one.

    Args:
        scenario: A TOML file, or the name of a bundled scenario.
        out: A folder to save the study in, as for `run`.
        fresh: As for `run`.
        reuse: As for `run`.
        **keys: Scenario keys: `serve` is the share of requests to serve, or with `within` to
            pick up in so many seconds. `wait`, `zone_floor` and `on_days` add to that target.
            `best` asks for the highest payoff, and `shift_hours` for a plan of shifts.
            Of a given `fleet`, `plugs` asks for the fewest plugs, and `share_of` for the share of
            one kind of vehicle. `sensitivity` also shows how the answer moves with each
            assumption.

    Returns:
        A study whose `results` have a row for each policy. `fleet` is the answer, `fleet_low` and
        `fleet_high` are its interval, and `note` says why there is none. The other tables cover
        every fleet that was tried; or with `shift_hours`, `plugs` or `share_of`, the answer.
    """
    loaded = load_scenario(scenario, keys)
    if any(each.shift_hours or each.plugs for _, each in variants(loaded)):
        keys["bound"] = "none"
        if not (loaded.trips or loaded.hours or "hours" in loaded.sweep):
            keys |= {"start": loaded.start or "00:00", "hours": 24}
        loaded = load_scenario(scenario, keys)
    with Runner("size", loaded, Saving(out, fresh, reuse)) as runner:
        return _with_report(size_fleets(runner))


def calibrate(
    trips: Any,
    *,
    out: Out = None,
    fresh: bool = False,
    fleet: int | None = None,
    occupancy: float | None = None,
    wait: float | None = None,
    **keys: Any,
) -> Study:
    """Fit a scenario to a service's records, and set the model beside them.

    Args:
        trips: A file, a folder, a DataFrame, or a list of them.
        out: A folder to write `scenario.toml` to, with the report and any city that is built.
        fresh: Replace whatever study the folder holds, or a scenario that was edited.
        fleet: The cars on duty, where the trips have no vehicle ids.
        occupancy: Or the share of the cars' time with a rider, which sets the cars of each hour.
        wait: The mean wait to fit, in seconds, where the trips have no request times.
        **keys: `city`, or `zones` and the other keys for building one; `preset`;
            `off_duty_minutes`; and scenario keys, which are then kept as given.

    Returns:
        A study of the scenario, whose `calibration` has each figure as observed and as modelled.
    """
    from ridesim.study.calibration import asking, model, saving

    folder = None if out is None else Path(out).expanduser()
    own = {"trips": trips, "fleet": fleet, "occupancy": occupancy, "wait": wait}
    asked = asking.asked_of(own | keys)
    if folder:
        saving.check_folder(folder, asked, fresh)
    fitted = model.Model(asked)
    with saving.open_runner(fitted, folder) as runner:
        return _with_report(saving.finished(runner, fitted, folder))


def benchmark(
    scenario: ScenarioSource = None,
    *,
    fit: Any = None,
    score: Any = None,
    rival: Any = None,
    tune: bool = False,
    out: Out = None,
    fresh: bool = False,
    reuse: bool = False,
    **keys: Any,
) -> Study:
    """Score your policies beside the built-in ones.

    Args:
        scenario: A TOML file or a bundled scenario. That of a saved benchmark repeats it.
        fit: The trips of past days, to which the forecast is fitted.
        score: The trips of other days, each of which is a replication. Without either, days are
            drawn at the city's rates, which the policies are told with an error.
        rival: The name of a built-in policy to play against, a list of them, or `all`. Unless
            given, all play where there are days or a city, and otherwise four.
            `mbp` always plays.
        tune: Try six settings of each rival on the fitting days, and enter the best.
            Otherwise they have the settings that did best on Manhattan.
        out: A folder to save the study in, as for `run`. The leaderboard is written there as
            Markdown and as LaTeX too.
        fresh: As for `run`.
        reuse: As for `run`.
        **keys: Scenario keys. `policy` names yours, and `fleet` the fleets.

    Returns:
        A study whose `leaderboard` is the answer.
    """
    if "trips" in keys:
        raise InputError("Give both --fit and --score, with different days; or neither.")
    keys |= {"trips": score, "estimates.trips": fit}
    saving = Saving(out, fresh, reuse)
    entry = entry_of(scenario, keys, [] if rival is None else as_list(rival))
    return run_benchmark(entry, tune, saving, _with_report)


def _with_report(study: Study) -> Study:
    """Give a saved study its page, while its folder is still locked."""
    if study.folder and not (study.folder / PAGE).exists():
        write_report(study, study.folder / WORKBOOK)
        if len(study.leaderboard):
            write_text(as_markdown(study), study.folder / "leaderboard.md")
            write_text(as_latex(study), study.folder / "leaderboard.tex")
        write_report(study)  # last, since it marks that the others are there
    return study
