"""The same seed gives the rides that it has always given."""

import json

import pytest

import ridesim
from tests.engine.recorded_runs import FILE, POLICIES, fingerprint, keys_of, libraries, needs_solver

RECORDED = json.loads(FILE.read_text())


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize("policy", range(len(POLICIES)), ids=POLICIES)
def test_the_rides_are_the_recorded_ones(policy, engine):
    if libraries()["numpy"] != RECORDED["numpy"]:
        pytest.skip("this numpy draws other random numbers")
    runs = dict(list(enumerate(RECORDED["runs"].split()))[policy :: len(POLICIES)])
    if libraries()["scipy"] != RECORDED["scipy"]:
        runs = {number: run for number, run in runs.items() if not needs_solver(keys_of(number))}
    if not runs:
        pytest.skip("this scipy may choose otherwise among equally good answers")
    assert {n: fingerprint(ridesim.simulate(**keys_of(n), engine=engine)) for n in runs} == runs
