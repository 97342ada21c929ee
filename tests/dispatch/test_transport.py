import numpy as np
import pytest

from ridesim.dispatch.moving import transport


@pytest.mark.parametrize("seed", range(30))
def test_both_solvers_move_as_many_cars_with_as_little_driving(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    spare = rng.integers(-5, 6, 9).astype(float)
    seconds = np.where(rng.random((9, 9)) < 0.6, rng.integers(60, 900, (9, 9)), np.inf)
    answers = []
    for most in 0, 10**6:
        monkeypatch.setattr(transport, "_MOST_ASSIGNED", most)
        one, other = transport.transport(spare, -spare, seconds)
        assert (np.bincount(one, minlength=9) <= np.maximum(spare, 0)).all()
        assert (np.bincount(other, minlength=9) <= np.maximum(-spare, 0)).all()
        answers.append((len(one), seconds[one, other].sum()))
    assert answers[0] == answers[1]
    assert 0 < answers[0][1] < np.inf
