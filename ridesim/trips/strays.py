"""Which of a file's dates are slips of a meter's clock, and which days it really covers."""

import re
from collections.abc import Mapping

import numpy as np

_PLAUSIBLE_DAYS = (3653, 47_482)  # 1980 to 2100
_EARLIEST_DAY = -25_570  # where spreadsheets begin to count
_FEW = 100  # rows
_THIN_SHARE = 0.02


def stray_days(rows_by_day: Mapping[int, int], file_name: str, tlc: bool) -> set[int]:
    """The days, counted from 1970, whose rows do not belong in this file.

    TLC's own file names say which month they hold. Elsewhere a day is stray if it has few rows
    and is either a year away from the bulk, or thin and apart from the ordinary days.
    """
    if not rows_by_day:
        return set()
    days = np.array(sorted(rows_by_day))
    rows = np.array([rows_by_day[day] for day in days])
    usual = np.quantile(rows, 0.5, weights=rows, method="inverted_cdf")
    if month := re.search(r"_tripdata_(\d{4}-(0[1-9]|1[0-2]))(?!-\d)", file_name):
        inside = days.astype("M8[D]").astype("M8[M]") == np.datetime64(month[1])
        if inside.any():
            return set(days[~inside & (rows < max(_FEW, 0.1 * usual))].tolist())

    plausible = (days >= _PLAUSIBLE_DAYS[0]) & (days < _PLAUSIBLE_DAYS[1])
    # A simulator with no calendar of its own begins in 1970.
    early = (days >= _EARLIEST_DAY) & (days < _PLAUSIBLE_DAYS[0])
    plausible = early if rows[early].sum() > 9 * rows[plausible].sum() else plausible
    if not plausible.any():
        return set(days.tolist())
    weights = rows * plausible
    low, high = np.quantile(days, [0.25, 0.76], weights=weights, method="inverted_cdf")
    reach = 365 + 2 * (high - low)
    far = (days < low - reach) | (days > high + reach)
    far &= rows < max(_FEW, _THIN_SHARE * rows.sum())
    thin = rows < min(_FEW, _THIN_SHARE * usual)
    ordinary = days[plausible & ~far & ~thin]

    # A thin day among ordinary ones is a blizzard or a holiday. A user's own list may also run
    # a little past midnight, while TLC cuts its files there.
    margin = 0 if tlc else 1
    within = (days >= ordinary[0] - margin) & (days <= ordinary[-1] + margin)
    near = np.searchsorted(ordinary, days + 7, "right") > np.searchsorted(ordinary, days - 7)
    return set(days[~(within & near)].tolist())
