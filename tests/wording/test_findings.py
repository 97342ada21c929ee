"""Findings are worded from their codes and values, with no simulation."""

import re
import string
from pathlib import Path

import pytest

import ridesim
from ridesim.results.facts import policy_facts
from ridesim.results.findings import Advice, Finding, Subject, quoted
from ridesim.wording.columns import cell
from ridesim.wording.findings import ADVICE, MENDS, NOTES, WARNINGS, If, worded
from ridesim.wording.formatter import Names, PlainFormatter
from ridesim.wording.policies import meaning

ROOT = Path(__file__).parents[2]
SOURCE = {file: file.read_text("utf-8") for file in (ROOT / "ridesim").rglob("*.py")}
OF_FORMAT = {
    "list": ["a"],
    "policies": ["mbp"],
    "fleets": [[1, {"seed": 0}]],
    "rounded": {"hour": 2},
}


def test_the_guide_lists_every_warnings_code():
    guide = (ROOT / "docs/guides/warnings.md").read_text("utf-8")
    assert re.findall(r"(?m)^\| `(\w+)` \|", guide) == list(WARNINGS)


def test_the_codes_that_are_given_are_those_that_have_words():
    source = "".join(SOURCE.values())
    given = set(re.findall(r'(?:Finding|concern)\(\s*"(\w+)"', source))
    assert given == {*WARNINGS, *NOTES}
    assert set(re.findall(r'Advice\(\s*"(\w+)"', source)) == {*ADVICE, *MENDS}


@pytest.mark.parametrize("code", [*WARNINGS, *NOTES])
def test_every_template_makes_whole_sentences(code):
    values = {}
    for part in (WARNINGS | NOTES)[code]:
        if isinstance(part, If):
            values[part.name] = 2
        template = part.template if isinstance(part, If) else part
        fields = string.Formatter().parse(template)
        values |= {name: OF_FORMAT.get(form, 2) for _, name, form, _ in fields if name}
    text = str(worded(Finding(code, values, subject=Subject("mbp", 2, {})), Names()))
    assert text.endswith(".")
    assert not re.search(r"[{}]|  |--\w", text)  # flags belong in the advice


@pytest.mark.parametrize(
    ("advice", "in_shell", "in_python"),
    [
        (Advice("try", {"hours": 24, "best": True}), "--hours 24 --best", "hours=24, best=True"),
        (Advice("try", {"shift_hours": 8}), "--shift-hours 8", "shift_hours=8"),
        (Advice("try", {"spread_times": False}), "--set spread_times=false", "spread_times=False"),
        (
            Advice("try", {"waiting.patience_seconds": 300.0, "waiting.order": "nearest"}),
            "--set waiting.patience_seconds=300 --set waiting.order=nearest",
            "waiting=dict(patience_seconds=300.0, order='nearest')",
        ),
        (Advice("try", {"start": None, "hours": None}), "--start and --hours", "start and hours"),
        (Advice("try", {"reps": [1, "N"]}), "--reps 1 or --reps N", "reps=1 or reps=N"),
        (Advice("try", command="city build"), "`ridesim city build`", "`ridesim.build_city()`"),
    ],
)
def test_advice_is_spelled_for_the_shell_and_for_python(advice, in_shell, in_python):
    assert Names().typed(advice) == in_shell
    assert Names(in_python=True).typed(advice) == in_python


def test_a_policy_keeps_its_label_in_the_report():
    keys = {"city": "three-zones", "policy": "random", "fleet": 5, "hours": 0.1, "reps": 1}
    plain = PlainFormatter(ridesim.run(**keys, cases={"random": {}, "other": {}}))
    subject = Subject("random", 5, {"case": "random"})
    warning = Finding("drivers_decline", {"lost": 0.5}, subject=subject)
    assert "Under random with 5 cars (case random), 50%" in str(worded(warning, plain))
    assert str(worded(quoted("streets", "They come at random."), plain)) == "They come at random."
    assert plain.base("random") == "random"


@pytest.mark.parametrize(
    ("entry", "moves"),
    [
        ({"scale": 2, "reposition": "prices"}, "short of them"),
        ({"reposition": True}, "drift by themselves"),
        ({"reposition": False}, "stay where they are"),
        ({"reposition": {"rule": "fluid", "every_minutes": 1}}, "by a plan"),
        ({"label": "nearest", "reposition": "mine.py:Rule"}, "the author's own"),
    ],
)
def test_a_policy_is_explained_from_its_entry_and_not_its_label(entry, moves):
    policy = policy_facts({"name": "mbp", **entry}, {"reposition": {"rule": "drift"}})
    assert moves in meaning(policy)


@pytest.mark.parametrize(
    ("seconds", "shown"), [(None, "-"), (26, "26 s"), (1500, "25 minutes"), (46_090, "13 hours")]
)
def test_a_long_wait_for_a_plug_is_not_in_seconds(seconds, shown):
    assert cell("charger_wait_s", {"charger_wait_s": seconds}) == shown
