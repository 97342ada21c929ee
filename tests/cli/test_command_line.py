"""What the commands print, and what they say to a slip."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import ridesim
from ridesim.cli import flags, terminal
from ridesim.common.progress import log
from ridesim.files import bundled
from ridesim.wording.formatter import FLAGS
from tests.towns import listed, random_tables, saved, write

SMALL = "--city", "three-zones", "--fleet", "10", "--hours", "1"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run --fleet 0", "at least one car"),
        ("run --fleet 5:1:1", "from the smaller fleet"),
        ("run --fleet 3000000", "past the limit of 2,000,000"),
        ("run --hours 0", "hours cannot be 0"),
        ("run --hours 100000", "requests in a run is past the limit"),
        ("run --reps 1000000", "runs in a study is past the limit"),
        ("run --start 25:00", "no time of day"),
        ("run --policy mpb", "Did you mean 'mbp'?"),
        ("run --policy mbp --policy mbp", "listed twice"),
        ("run --policy mbp,scal=2", "Did you mean 'scale'?"),
        ("run --policy mbp,scale=-1", "scale cannot be -1"),
        ("run --policy mbp,congestion=lin", "Did you mean 'linear'?"),
        ("run --policy nearest,reposition=forcast", "nearest,reposition=forcast: reposition.rule"),
        ("run --set spread_times=maybe", "none of auto, true and false"),
        ("run --policy mine.py:Mine", "mine.py does not exist"),
        ("run --set flet=5", "Did you mean 'fleet'?"),
        ("run --set patience_seconds=5", "Did you mean 'waiting.patience_seconds'?"),
        ("run --set pricing.low=3", "must be below high"),
        ("run --set pricing.willingness=normal", "pricing.willingness cannot be 'normal'"),
        ("run --set shifts.06:00=5000", "share of the fleet"),
        ("run --set shifts.dawn=1", "no time of day"),
        ("run --set waiting.longest_pickup_seconds=5", "120 or more"),
        ("run --set baseline=udoa", "not among nearest, fluid, mbp"),
        ("run --city scrip --fleet 5 --set costs.per_km=1", "needs distances"),
        ("run --city scrip", "Give a number of cars"),
        ("run --city network:1", "2 to 500"),
        ("run --city atlantis", "does not exist"),
        ("run paper-exces", "Did you mean 'paper-excess'?"),
        ("run typo.toml", "typo.toml: Unknown key 'polcy'. Did you mean 'policy'?"),
        ("run broken.toml", "not valid TOML"),
        ("run empty.toml", "empty.toml is empty"),
        ("run future.toml", "Upgrade ridesim"),
        ("run trips.csv", "write --trips trips.csv"),
        ("run --trips nothing.csv", "nothing.csv does not exist"),
        ("run --trips points.csv", "needs the zone shapes. Add --zones"),
        ("run --trips trips.csv --date 2024-02-01", "It covers 2024-01-15"),
        ("run --trips trips.csv --start 12:00 --hours 1", "no usable trips in the window"),
        ("run --date 2024-01-15", "needs --trips"),
        ("run --out trips.csv", "not a ridesim study"),
        ("size", "--serve 0.95"),
        ("size --serve 95", "less than or equal to 1"),
        ("report .", "not a ridesim study"),
        ("city build trips.csv --out c", "ridesim fetch zones"),
    ],
)
def test_a_slip_gets_one_line_and_exit_2(cli, command, message):
    listed((0, 4, 79)).to_csv("trips.csv", index=False)
    write("points.csv", "time,start_lon,start_lat,end_lon,end_lat\n08:00,-74,40.7,-74,40.7\n")
    for name, text in (
        ("typo", "polcy = 'mbp'"),
        ("broken", "start = 8:00"),
        ("future", "version = 2"),
    ):
        write(f"{name}.toml", text)
    write("empty.toml", "")
    code, out, errors = cli(*command.split())
    assert (code, out, errors.count("\n")) == (2, "", 1)
    assert message in errors


def test_json_has_the_promised_keys(cli):
    code, out, _ = cli("run", *SMALL, "--policy", "nearest", "--policy", "mbp", "--json")
    nearest, mbp = json.loads(out)["results"]
    assert (code, nearest["policy"], mbp["fleet"], mbp["reps"]) == (0, "nearest", 10, 5)
    for name in "served_share", "payoff", "bound_share", "requests", "served":
        assert mbp["ci"][name][0] < mbp[name] < mbp["ci"][name][1]
    assert (mbp["mean_wait_s"], mbp["p90_wait_s"], mbp["utilization"]) == (0, 0, 0)
    plan = json.loads(cli("plan", "--city", "three-zones", "--json")[1])
    assert (plan["payoff_per_hour"], plan["fluid_fleet"]) == pytest.approx((1710, 0))


def test_a_replay_has_no_bound_unless_asked(cli):
    listed((0, 4, 79)).to_csv("trips.csv", index=False)
    (row,) = json.loads(cli("run", "--trips", "trips.csv", "--policy", "mbp", "--json")[1])[
        "results"
    ]
    assert (row["requests"], row["bound_share"], row["ci"]) == (1, None, {})


def test_the_table_says_which_bound_and_who_won(cli):
    out = cli("run", *SMALL, "--policy", "nearest", "--policy", "mbp-plain,label=[bold]mine")[1]
    assert "Bound: the steady-state plan" in out
    assert "With 10 cars, [bold]mine earns" in out


def test_a_flag_overrides_the_file_and_paths_are_the_files_own(cli):
    Path("work").mkdir()
    saved(random_tables(0), "work/town")
    write("work/s.toml", "city = 'town'\r\nfleet =\xa05\r\nreps = 2\r\nstart = 08:30:00", "utf-16")
    shown = json.loads(
        cli("run", "work/s.toml", "--fleet", "3:7:2", "--policy", "mbp", "--json")[1]
    )
    assert [(row["fleet"], row["reps"]) for row in shown["results"]] == [(3, 2), (5, 2), (7, 2)]
    assert "from 08:30" in shown["window"]


@pytest.mark.parametrize("name", bundled.scenarios())
def test_every_bundled_scenario_runs(name):
    study = ridesim.run(name, start="08:00", hours=0.1, warmup=0.05, reps=1, jobs=1)
    assert (study.results["served"] > 0).all()


def test_help_imports_nothing_heavy():
    script = "import sys, ridesim.cli; print(*{'pandas', 'numpy', 'simpy'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""


def test_advice_names_only_flags_that_there_are():
    assert {flag.name for flag in (*flags.RUN, *flags.SIZE)} >= FLAGS


def test_news_is_printed_as_no_warning(capsys):
    with terminal.working():
        log.info("Read 9 streets.")
        log.warning("One is odd.")
    assert capsys.readouterr().err == "Read 9 streets.\nwarning: One is odd.\n"
