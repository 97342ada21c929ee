"""Tables that change through the day."""

import numpy as np
import pytest

from ridesim.model.daily import period_at


@pytest.mark.parametrize("starts_s", [[0.0], [0, 3600.0, 7200], [3600.0, 80_000]])
def test_many_times_get_the_periods_that_each_would_alone(starts_s):
    starts_s, times_s = np.array(starts_s), np.arange(0, 200_000.0, 10)
    for clock_s in times_s % 86_400, times_s, times_s[::-1]:
        alone = [period_at(starts_s, each) for each in clock_s[::20]]
        assert period_at(starts_s, clock_s)[::20].tolist() == alone
