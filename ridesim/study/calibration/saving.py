"""A calibration as a study: its scenario is run, and saved with its city and its checks."""

from pathlib import Path
from typing import Any

import pandas as pd

from ridesim.cities.save import check_replaceable, save_city
from ridesim.common.errors import InputError
from ridesim.common.progress import log
from ridesim.files.writing import write_table
from ridesim.results.study import Study
from ridesim.scenario.keys.scenario import plain
from ridesim.scenario.paths import anchored
from ridesim.study.calibration.asking import Asked
from ridesim.study.calibration.model import Model
from ridesim.study.calibration.scenario_text import scenario_text
from ridesim.study.comparing import groups_of
from ridesim.study.luggage import Luggage
from ridesim.study.runner import Runner, Saving
from ridesim.study.store import holds_edits_or_another_study

_CITY = "city"


def check_folder(folder: Path, asked: Asked, fresh: bool) -> None:
    """Refuse, before any work, a folder in which something would be lost."""
    if holds_edits_or_another_study(folder) and not fresh:
        raise InputError(
            f"{folder} holds another study, or a scenario that was edited. Choose another --out, "
            "or add --fresh to replace it."
        )
    if not isinstance(asked.keys.get("city"), str | Path):
        check_replaceable(folder / _CITY)


def open_runner(model: Model, folder: Path | None) -> Runner:
    """The runner of the calibrated scenario, which knows what its folder is to hold."""
    source = _saved_source(model, folder.resolve()) if folder else {}

    def text(luggage: Luggage) -> str:
        settings = luggage.as_saved(_written(model.settings))
        return scenario_text(
            luggage.as_saved(source), settings, plain(model.today), luggage.inputs()
        )

    scenario = model.scenario(today=model.today)
    if folder and not isinstance(scenario.policy[0]["name"], str):
        log.warning("scenario.toml cannot hold a policy object. Run it with --policy, or policy=.")
    runner = Runner("run", scenario, Saving(folder, fresh=True, scenario_text=text), model.loader)
    runner.facts.calibration = model.facts
    runner.facts.scenario |= source
    for note in model.notes:
        runner.note(note)
    return runner


def finished(runner: Runner, model: Model, folder: Path | None) -> Study:
    """Write what the scenario names, and run it."""
    groups = groups_of(runner)
    runner.open(groups)
    if folder:
        if city := _city_object(model):
            save_city(city, folder / _CITY)
        for name, frame in _frames(model).items():
            write_table(frame, folder / name)
    runner.make(groups)
    return runner.finish(runner.tables.results(groups), groups, calibration=model.table)


def _city_object(model: Model) -> Any:
    """The city, unless it has a name or a folder."""
    city = model.scenario().city
    return None if isinstance(city, str) else city


def _frames(model: Model) -> dict[str, pd.DataFrame]:
    """The trips that were given as DataFrames, by the names of their files."""
    sources = enumerate(model.scenario().trips, 1)
    return {f"trips-{at}.parquet": each for at, each in sources if isinstance(each, pd.DataFrame)}


def _written(keys: Any) -> Any:
    return anchored(plain(keys), Path.cwd())


def _saved_source(model: Model, folder: Path) -> dict[str, Any]:
    """The keys that name files. Those of the folder itself are named from `folder`."""
    source = _written(model.source)
    names = iter(_frames(model))
    source["trips"] = [
        str(folder / next(names)) if isinstance(each, pd.DataFrame) else str(each.absolute())
        for each in model.scenario().trips
    ]
    if "estimates" in model.source:
        source["estimates"]["trips"] = source["trips"]
    if _city_object(model):
        source["city"] = str(folder / _CITY)
    return source
