"""A scenario that is fitted to a service's records, step by step, and checked against them."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ridesim.cities.build import build_city
from ridesim.common.errors import InputError
from ridesim.dispatch.catalogue import make_policy
from ridesim.files.settings import as_list, merged
from ridesim.model.city import City
from ridesim.model.clock import MINUTE
from ridesim.results.facts import CalibrationFacts, Role
from ridesim.results.findings import Advice, Finding
from ridesim.scenario.experiment import Experiment
from ridesim.scenario.file import load_scenario, preset_keys
from ridesim.scenario.keys.scenario import MACHINERY, Scenario
from ridesim.scenario.keys.today import Basis, Today
from ridesim.scenario.loader import Loader
from ridesim.study.calibration import roster
from ridesim.study.calibration.asking import NEEDS_CARS, Asked
from ridesim.study.calibration.figures import PATTERNS, Side, comparison, for_today, totals
from ridesim.study.calibration.fitting import Choice, Response, Target, fit_waits
from ridesim.study.calibration.service_log import COARSE_S, FEWEST_WAITS, records_of
from ridesim.study.calibration.trials import Trials
from ridesim.study.drawings import some_of
from ridesim.trips.keys import Reading
from ridesim.trips.places import centres_of

_TODAYS_POLICY = "nearest"
_AHEAD_S = 0, 120
_MARGIN_FOR_ZONES = 0.25  # whose waits hardly follow the idle cars, and so predict less well
# A shorter horizon moves only the cars that are soon needed, and leaves the others where they are.
_MOVES = [
    *({"rule": "forecast", "horizon_minutes": minutes} for minutes in (60, 25, 20)),
    {"rule": "roam", "horizon_minutes": 60},
    {"rule": "none"},
]
_STEADY_RIDERS = 10_000  # short of which a record is played several times, to even out chance
_MOST_PLAYS = 5
_NEARLY_ALL = 0.995  # of the waits
_FEWEST_OCCUPIED = 0.15
_MOST_RIDERS = 500_000  # of the days that are played in each round, beyond the first day's
_MOST_DAYS = 7
_OF_THE_SOURCE = {*Reading.model_fields, "city", "start", "hours", "preset", "reps", "seed"}
_WAITS = "mean_wait_s", "median_wait_s", "p90_wait_s"
_CHOSEN_BY = "served", *_WAITS, "wait_by_zone", "median_empty_s", "p90_empty_s"
_OF_THE_CARS = "duty_hours", "occupied_share", "boarding_share", "pickup_share", "idle_share"


class Model:
    """A calibration. Making one does all its work.

    Attributes:
        source: The scenario's keys that say what is replayed, and where.
        settings: Its other keys, by how they came to be.
        built: The city, unless one was given.
        table: That of `Study.calibration`.
    """

    def __init__(self, asked: Asked) -> None:
        self._asked = asked
        self._off_duty_s = asked.options.off_duty_minutes * MINUTE
        self.loader = Loader(keeps_records=True)
        self.notes = list[Finding]()
        self._fitted_with = set[str]()  # the keys that were fitted, or tried with other values
        self.built = None if asked.city else _built_city(asked)
        self._read(asked.has_waits)
        has_waits = asked.has_waits and not self._records.are_waits_zero
        is_short = "warmup" not in asked.keys and self._is_mostly_warmup()
        if is_short or has_waits != asked.has_waits:
            self._read(has_waits, {"warmup": 0} if is_short else {})

        experiment = self._experiment
        self._duty = roster.duty_of(self._records.log, self._off_duty_s)
        last_fitted = (asked.fitted_dates or "9999").rpartition("..")[2]
        dates = experiment.dates if asked.fitted_dates else [""]
        fitted = [at for at, date in enumerate(dates) if date <= last_fitted]
        left_out = [at for at, date in enumerate(dates) if date > last_fitted]
        if not fitted:
            raise InputError(f"{asked.fitted_dates} has no usable trips to fit to. Choose --date.")

        self._settle_cars(fitted)
        self._longest_pickup_s = self._settle_longest_pickup(fitted)
        fitting = self._trials(fitted)
        sides = {"fitted": (fitting.observed, self._settle_times(fitting))}
        if left_out:
            checking = self._trials(left_out)
            sides["left out"] = (
                checking.observed,
                checking.play({}, "Checking on the days left out"),
            )
        zones = experiment.city.zones.index
        tables = {
            days: comparison(*both, self._roles(days == "left out"), zones, asked.options.wait)
            for days, both in sides.items()
        }
        self.table = pd.concat(tables, names=["days"]).reset_index("days").reset_index(drop=True)
        self.today = self._today(list(sides.values()))
        self.facts = CalibrationFacts(
            bases={key: basis for basis, keys in self.settings.items() for key in keys},
            fitted_days=[dates[at] for at in self._played(fitted)] if left_out else [],
            left_out_days=[dates[at] for at in self._played(left_out)],
            vehicles=self._duty.vehicles if self._duty else 0,
            off_duty_minutes=asked.options.off_duty_minutes,
            lead_s=self._duty.lead_s if self._duty else 0,
            occupancy=asked.options.occupancy,
            longest_pickup_s=self._longest_pickup_s,
            given_wait_s=asked.options.wait,
        )
        self._note_records(has_waits)
        self._check_occupancy(*sides["fitted"])

    def scenario(self, **more: Any) -> Scenario:
        """As it stands."""
        keys = self.source
        for own in self.settings.values():
            keys = merged(keys, own)
        machinery = {key: self._asked.keys[key] for key in MACHINERY & self._asked.keys.keys()}
        return load_scenario(None, keys | machinery | more)

    def _read(self, has_waits: bool, assumed: dict[str, Any] | None = None) -> None:
        """Begin from the preset, and read the records of its window."""
        self.source = _source_keys(self._asked, self.built, has_waits)
        self.settings = _first_settings(self._asked, self.source["preset"])
        self._settle("assumed", assumed or {})
        self._experiment = experiment = Experiment(self.scenario(), self.loader, {})
        assert experiment.replay
        assert experiment.replay.records
        recorded = experiment.replay.records
        self._windows = recorded.windows
        spread_times = experiment.scenario.spread_times
        self._records = records_of(recorded, experiment.city, self._off_duty_s, spread_times)

    def _is_mostly_warmup(self) -> bool:
        asked_s = self._records.log["asked_s"]
        early = sum(asked_s.between(w.begin_s, w.start_s, "left").sum() for w in self._windows)
        measured = sum(window.measures(asked_s).sum() for window in self._windows)
        return "start" not in self.source and early > measured

    def _basis(self, key: str) -> Basis:
        bases = (basis for basis, keys in self.settings.items() if key in keys)
        return next(bases, "assumed")

    def _settle(self, basis: Basis, keys: dict[str, Any]) -> None:
        """Take some keys in place of those that were assumed."""
        for key in keys:
            self.settings["assumed"].pop(key, None)
        self.settings.setdefault(basis, {}).update(keys)

    def _settle_cars(self, fitted: list[int]) -> None:
        options = self._asked.options
        log = self._records.log
        windows = [self._windows[at] for at in fitted]
        if self._experiment.scenario.days == "separate":  # whose warm-up is part of the day before
            windows = [replace(window, begin_s=window.start_s) for window in windows]
        if options.occupancy:
            cars = roster.occupied_cars(log, windows) / options.occupancy
            self._settle("assumed", roster.roster_of(cars).keys())
        elif self._duty and not self._asked.keys.get("shifts"):
            counted = roster.roster_of(roster.counted_cars(log, self._duty, windows))
            is_flat = "shifts" in self._asked.keys
            self._settle("counted", {"fleet": counted.fleet} if is_flat else counted.keys())
        elif not options.fleet:
            raise InputError(
                "The vehicle ids cannot tell who was on duty: most trips have none, or follow no "
                f"other trip of their vehicle. {NEEDS_CARS}"
            )
        if options.fleet:
            self.settings.get("counted", {}).pop("fleet", None)
            self._settle("given", {"fleet": options.fleet})

    def _settle_longest_pickup(self, fitted: list[int]) -> float | None:
        """Let cars come from as far as the real ones did, if that is beyond the usual limit."""
        log = self._records.log
        is_fitted = np.any([self._windows[at].measures(log["asked_s"]) for at in fitted], axis=0)
        longest_s = log["wait_s"][is_fitted].quantile(_NEARLY_ALL)
        scenario = self.scenario()
        if scenario.waiting.longest_pickup_seconds or not longest_s > scenario.longest_pickup_s:
            return None
        longest_s = math.ceil(longest_s / MINUTE) * MINUTE
        self.settings.setdefault("measured", {})["waiting"] = {"longest_pickup_seconds": longest_s}
        return longest_s

    def _played(self, days: list[int]) -> list[int]:
        """Those of some days that are played: all, or as many as do not take long."""
        most = min(
            max(int(_MOST_RIDERS / self._experiment.replications.usual_requests), 1), _MOST_DAYS
        )
        return some_of(days, min(most, len(days))) if days else []

    def _trials(self, days: list[int]) -> Trials:
        played = self._played(days)
        if "reps" not in self.source:
            riders = self._experiment.replications.usual_requests * len(played)
            self.source["reps"] = min(math.ceil(_STEADY_RIDERS / riders), _MOST_PLAYS)
        terms = self._records, self._duty, self._off_duty_s
        return Trials(
            self.scenario(), self.loader, {at: self._windows[at] for at in played}, *terms
        )

    def _settle_times(self, trials: Trials) -> Side:
        """Measure the boarding, and fit the response. Gives the runs with both."""
        log = trials.observed.log
        wait_s = self._asked.options.wait
        has_waits = log["wait_s"].count() >= FEWEST_WAITS
        times = dict[str, Any]()
        if has_waits and self._basis("boarding_seconds") != "given":
            boarding_s = log["boarding_s"].mean() if self._records.boarding_s is not None else 0
            times["boarding_seconds"] = round(np.nan_to_num(boarding_s))
            self._settle("assumed" if self._records.boarding_s is None else "measured", times)
        if self._basis("response_seconds") == "given":
            if wait_s:
                raise InputError("--wait fits response_seconds. Leave one of them out.")
            return trials.play(times, "Playing the records")
        if not (has_waits or wait_s):
            return trials.play(times, "Playing the records")

        by_rides = has_waits and not wait_s
        fits_spread = by_rides and self._basis("response_spread") != "given"
        target = Target(wait_s or log["wait_s"].mean(), log if by_rides else None, fits_spread)
        scenario = self.scenario()
        first = Response(round(target.mean_s / 2), scenario.response_spread)
        choices = self._choices(scenario) if by_rides else {}
        fit = fit_waits(trials, target, first, times, choices)
        self._fitted_with = {"response_seconds", *choices}
        if fits_spread:
            self._fitted_with.add("response_spread")
        for key in filter(self._fitted_with.__contains__, fit.keys):
            is_open = key in choices and key not in fit.settled
            self._settle("assumed" if is_open else "fitted", {key: fit.keys[key]})
        if not fit.keys["response_seconds"]:
            self.notes.append(Finding("no_response_left"))
        return fit.side

    def _choices(self, scenario: Scenario) -> dict[str, Choice]:
        """The keys that the records may tell, each with the preset's value first."""
        given = self._asked.keys.keys()
        choices = {}
        if scenario.positions == "streets" and "positions" not in given:
            choices["positions"] = Choice(["streets", "zones"], _MARGIN_FOR_ZONES)
        if not given & {"reposition", "policy"} and len(self._experiment.city.zones) > 1:
            usual = self.settings["assumed"]["reposition"]
            others = [usual | moves for moves in _MOVES if usual | moves != usual]
            choices["reposition"] = Choice([usual, *others])
        if self._duty and "ahead_seconds" not in given:
            choices["ahead_seconds"] = Choice(
                sorted(_AHEAD_S, key=lambda s: s != scenario.ahead_seconds)
            )
        return choices

    def _roles(self, is_left_out: bool) -> dict[str, Role]:
        """What each figure's agreement is worth, in the order of the table."""
        roles: dict[str, Role] = dict.fromkeys(["served", *_WAITS, *PATTERNS], "check")
        roles |= dict.fromkeys([*_OF_THE_CARS, "trips_per_car_hour", "mean_empty_s"], "follows")
        roles |= dict.fromkeys(["median_empty_s", "p90_empty_s", "mean_drive_s"], "check")
        if not self.scenario().times.boarding_s:
            del roles["boarding_share"]
        if is_left_out:
            return dict.fromkeys(roles, "check")
        used = {
            "response_seconds": ["mean_wait_s"],
            "response_spread": _WAITS,
            **dict.fromkeys(["reposition", "ahead_seconds", "positions"], _CHOSEN_BY),
        }
        roles |= {name: "fitted" for key in self._fitted_with for name in used[key]}
        if self.built:
            roles["mean_drive_s"] = "fitted"
        if self._basis("fleet") == "counted":
            roles["duty_hours"] = "fitted"
        return roles

    def _today(self, sides: list[tuple[Side, Side]]) -> Today:
        scenario = self.scenario()
        experiment = self._experiment
        assert experiment.replay
        observed, modelled = (Side.joined(each) for each in zip(*sides, strict=True))
        fleet = int(scenario.fleet[0])
        cars = self._basis("fleet")
        checked = self.table[self.table["days"] == self.table["days"].iloc[-1]]
        off = checked[checked["agrees"].eq(False).fillna(False)]
        return Today(
            window=str(experiment.window),
            trips=experiment.replay.account["kept"],
            policy=make_policy(scenario.policy[0], {}).label,
            cars=cars,
            waits=self._basis("response_seconds"),
            off=off["figure"].unique().tolist(),
            recorded=for_today(observed, fleet if cars == "counted" else None),
            modelled=for_today(modelled, fleet),
        )

    def _check_occupancy(self, observed: Side, modelled: Side) -> None:
        cars = self._basis("fleet")
        side = observed if cars == "counted" else modelled
        share = totals(side, has_ids=False)["occupied_share"]
        if cars == "counted" and share > 1:
            raise InputError(
                f"The vehicles have a rider for {share:.0%} of their time, so their rides overlap. "
                "Check columns.vehicle and columns.pickup_time, or give --fleet N."
            )
        if cars == "given" and share < _FEWEST_OCCUPIED:
            self.notes.append(Finding("fleet_given_is_idle", {"share": share}))

    def _note_records(self, has_waits: bool) -> None:
        records = self._records
        if "preset" not in self._asked.keys:
            other = "taxi" if self.source["preset"] == "ride-hail" else "ride-hail"
            values = {"preset": self.source["preset"], "has_waits": other == "taxi"}
            values["has_none"] = other != "taxi"
            self.notes.insert(
                0, Finding("preset_chosen", values, [Advice("or_try", {"preset": other})])
            )
        if self._asked.has_waits and records.step_s >= COARSE_S:
            self.notes.append(Finding("waits_too_coarse", {"minutes": records.step_s / MINUTE}))
            return
        if self._asked.has_waits and not has_waits:
            self.notes.append(Finding("waits_all_zero"))
            return
        if has_waits and not records.log["wait_s"].count():
            self.notes.append(Finding("too_few_waits", {"fewest": FEWEST_WAITS}))
            return
        if records.booked:
            values = {"rides": records.booked, "negative": records.negative}
            self.notes.append(
                Finding("booked", values | {"minutes": self.source["max_wait_minutes"]})
            )
        if records.without_arrival:
            values = {"rides": records.without_arrival, "boarding_s": records.boarding_s}
            self.notes.append(Finding("no_arrival_time", values))
        elif has_waits and records.boarding_s is None:
            self.notes.append(Finding("waits_to_pickup"))


def _built_city(asked: Asked) -> City:
    """From the days that are fitted to, and named after the first file."""
    keys = asked.building | {"date": asked.fitted_dates or asked.dates or asked.keys.get("date")}
    keys["currency"] = asked.keys.get("currency")
    city = build_city(**{key: value for key, value in keys.items() if value is not None})
    first = as_list(keys["trips"])[0]
    name = "" if isinstance(first, pd.DataFrame) else Path(first).name.partition(".")[0]
    return replace(city, name=name or city.name)


def _source_keys(asked: Asked, built: City | None, has_waits: bool) -> dict[str, Any]:
    preset = "ride-hail" if has_waits or asked.options.wait else "taxi"
    keys: dict[str, Any] = {"preset": preset, "city": built}
    keys |= {key: value for key, value in asked.keys.items() if key in _OF_THE_SOURCE}
    if asked.dates:
        keys["date"] = asked.dates
    if asked.fitted_dates:
        keys["days"] = "separate"
    if "estimates" not in asked.keys:
        days = {"date": asked.fitted_dates or keys.get("date"), "weekday": keys.get("weekday")}
        keys["estimates"] = {"trips": keys["trips"]} | {k: v for k, v in days.items() if v}
    return keys


def _first_settings(asked: Asked, preset: str) -> dict[Basis, dict[str, Any]]:
    """The user's keys, and the preset's with one plain policy."""
    given = {k: v for k, v in asked.keys.items() if k not in _OF_THE_SOURCE | MACHINERY}
    if len(as_list(given.get("policy"))) > 1:
        raise InputError("One policy stands for today's service. Compare others with `run`.")
    usual: dict[str, Any] = preset_keys(preset) | {"policy": _TODAYS_POLICY}
    usual.pop("baseline", None)
    city = asked.city
    if city and city.streets is None and np.isnan(centres_of(city.zones)).any():
        usual["positions"] = "zones"
    assumed = {key: value for key, value in usual.items() if key not in given}
    for key in given.keys() & usual.keys():
        if isinstance(given[key], dict) and isinstance(usual[key], dict):
            assumed[key] = {k: v for k, v in usual[key].items() if k not in given[key]}
    return {
        "assumed": {key: value for key, value in assumed.items() if value != {}},
        "given": given,
    }
