"""The search for the smallest fleet that meets a target."""

import math
from collections.abc import Generator
from functools import partial

import numpy as np

from ridesim.results.findings import Finding
from ridesim.study.sizing.best import SMALL_FLEET, placement_noise
from ridesim.study.sizing.target import Standing

_TOLERANCE = 0.002  # of the fleet: finer than this, the runs' noise decides
_PEAK_TOLERANCE = 0.05
_GROWTH = 1.3  # of the first step; each later one is larger
_APART = 0.03  # of the fleet
_STRADDLE = 0.2  # of the fleets that are still in question
_NEAR_TOLERANCE = 0.01
_NEAR_GROWTH = 1.15


class Search:
    """A search that grows the fleet until the target is met, and then closes in.

    It tries none of over `most` cars, and only those `above` some number. If the guess
    `is_near`, its steps are shorter, and it settles for a rougher answer.

    Attributes:
        trying: The fleet to simulate next; None once the search is over.
        beside: Another that is worth simulating at the same time, if the search goes `in_pairs`.
        answer: The smallest fleet found to meet the target; None if none does.
    """

    def __init__(
        self, guess: int, most: int, above: int = 0, is_near: bool = False, in_pairs: bool = False
    ) -> None:
        self.beside: int | None = None
        self._in_pairs = in_pairs
        self._tried: dict[int, Standing] = {}
        self.answer: int | None = None
        self._most = most
        self._above = above
        self._is_near = is_near
        self._steps = self._search(min(guess, most))
        self.trying: int | None = next(self._steps)

    def tell(self, *standings: Standing) -> None:
        """Take the result for the fleet being tried, and for any beside it."""
        fleets = filter(None, [self.trying, self.beside])
        self._tried.update(zip(fleets, standings, strict=True))
        self.beside = None
        self.trying = next(self._steps, None)

    @property
    def closest(self) -> int:
        """The answer; else the quickest fleet that serves enough, or the one that serves most."""
        if self.answer:
            return self.answer
        enough = [fleet for fleet in sorted(self._tried) if self._margin(fleet, whole=False) >= 0]
        return max(enough or sorted(self._tried), key=partial(self._margin, whole=bool(enough)))

    def note(self, within_s: float | None = None) -> Finding | None:
        """Why no fleet meets the target."""
        if self.answer:
            return None
        best = self._tried[self.closest]
        values = {"most": max(self._tried), "tried": len(self._tried), "closest": self.closest}
        if best.service.mean < 0:
            missed = "serves_too_few" if within_s is None else "too_few_on_time"
            share = (
                np.floor(best.share * 1e4 + 1e-6) / 1e4
            )  # rounded down, to stay below the target
            return Finding(
                "no_fleet", {**values, missed: True, "share": share, "within_s": within_s}
            )
        serve = best.share - best.service.mean
        met = "serves_enough" if serve > 1e-9 else "has_no_share_to_serve"
        return Finding(
            "no_fleet", {**values, **best.shortfall, met: True, "serve_percent": 100 * serve}
        )

    def interval(self) -> tuple[float, float]:
        """The fleets at which the upper and lower ends of the runs' intervals meet the target."""
        if not self.answer or math.isnan(self._margin(self.answer, "low")):
            return math.nan, math.nan
        other = min(self._apart() or self._tried, key=lambda fleet: abs(fleet - (self.answer or 0)))
        rise = self._margin(other) - self._margin(self.answer)
        if other == self.answer or not (slope := rise / (other - self.answer)) > 0:
            return math.nan, math.nan
        low = self.answer - self._margin(self.answer, "high") / slope
        high = self.answer - self._margin(self.answer, "low") / slope
        # Where the curve is nearly flat, the fleets that were tried say more than its slope.
        misses = (f + 1 for f in self._tried if f < self.answer and self._margin(f, "high") < 0)
        meets = (f for f in self._tried if f >= self.answer and self._margin(f, "low") >= 0)
        low = max(1, math.ceil(low), *misses)
        high = min([math.ceil(high), *meets])
        if high - low > self.answer + 1:  # a slope says nothing of fleets that far off
            return math.nan, math.nan
        return min(self.answer, low), max(self.answer, high)

    def _search(self, guess: int) -> Generator[int, None, None]:
        # Serving comes first: under MBP, waits can lengthen as the fleet grows.
        enough = yield from self._smallest(self._above, guess, whole=False)
        self.answer = enough
        if enough and self._margin(enough) < 0:
            self.answer = yield from self._smallest(enough, math.ceil(enough * _GROWTH), whole=True)
        if self.answer and not (self._is_near or self._apart()):
            yield from self._try_apart(self.answer)
        if enough and enough <= SMALL_FLEET and not self._above:
            yield from self._each_smaller(min(self.answer or self._most, SMALL_FLEET))

    def _apart(self) -> list[int]:
        """The fleets that are far enough from the answer for noise not to hide the slope."""
        assert self.answer
        return [f for f in self._tried if abs(f - self.answer) >= max(1, _APART * self.answer)]

    def _try_apart(self, answer: int) -> Generator[int, None, None]:
        """After a lucky guess, every fleet that was tried is too near to give an interval."""
        smaller = math.floor(answer * (1 - 2 * _APART))
        if smaller > self._above:
            yield smaller
            if self._margin(smaller) >= 0:
                self.answer = yield from self._close_in(self._above, smaller, whole=True)

    def _each_smaller(self, fleet: int) -> Generator[int, None, None]:
        """A small fleet may meet a target that the next misses. Go down until noise cannot help."""
        for each in range(fleet, 0, -1):
            if each not in self._tried:
                yield each
            standing = self._tried[each]
            if standing.whole.mean >= 0:
                self.answer = each
            elif standing.service.mean + standing.share * placement_noise(each) < 0:
                return

    def _smallest(self, low: int, high: int, whole: bool) -> Generator[int, None, int | None]:
        """The smallest fleet above `low` that meets the target, starting from the guess `high`."""
        growth = _NEAR_GROWTH if self._is_near else _GROWTH
        high = min(high, self._most)
        while self._is_near and low < high / growth:
            if high not in self._tried:
                yield high
            if self._margin(high, whole=whole) < 0 or high <= SMALL_FLEET:
                break
            high = math.ceil(high / growth)
        while True:
            larger = min(math.ceil(high * growth), self._most)
            yield from self._try(high, larger)
            yield from self._climb_peak(low, high, whole)
            if meeting := [f for f in self._tried if f > low and self._margin(f, whole=whole) >= 0]:
                below = max(f for f in (low, *self._tried) if f < min(meeting))
                return (yield from self._close_in(below, min(meeting), whole))
            if high == self._most:
                return None
            high = larger
            growth = growth * _GROWTH**0.5

    def _try(self, fleet: int, beside: int) -> Generator[int, None, None]:
        if fleet not in self._tried:
            is_new = self._in_pairs and beside != fleet and beside not in self._tried
            self.beside = beside if is_new else None
            yield fleet

    def _climb_peak(self, low: int, high: int, whole: bool) -> Generator[int, None, None]:
        """More cars can do worse. Where they did, look on both sides of the best fleet so far."""
        margin = partial(self._margin, whole=whole)
        while True:
            fleets = sorted(fleet for fleet in self._tried if low <= fleet <= high)
            best = max(fleets, key=margin)
            if margin(best) >= 0 or margin(best) <= margin(high):
                return
            at = fleets.index(best)
            least = low + 1 if self._above else low
            left = fleets[at - 1] if at else max(least, best // 2, 1)
            one, other = max((left, best), (best, fleets[at + 1]), key=lambda f: f[1] / f[0])
            if other - one < max(2, _PEAK_TOLERANCE * other):
                return
            yield min(max(round(math.sqrt(one * other)), one + 1), other - 1)

    def _close_in(self, low: int, high: int, whole: bool) -> Generator[int, None, int]:
        """Where the target is first met, between a fleet that misses it and one that meets it."""
        widths = [math.inf, math.inf]
        tolerance = _NEAR_TOLERANCE if self._is_near else _TOLERANCE
        while high - low > (step := max(1, int(tolerance * high))):
            below = (
                self._margin(low, whole=whole)
                if low in self._tried
                else self._margin(high, whole=False) - self._tried[high].share
            )
            share = below / (below - self._margin(high, whole=whole)) if below else 0.5
            # Interpolate, but bisect when that has been creeping up on the answer from one side.
            if not 0 < share < 1 or high - low > widths[-2] / 2:
                share = 0.5
            widths.append(high - low)
            middle = min(max(round(low + share * (high - low)), low + step), high - 1)
            middle = min(middle, max(high - step, low + 1))
            # A curve that flattens crosses the target sooner than its chord does.
            lower = max(middle - max(step, round(_STRADDLE * (high - low))), low + 1)
            yield from self._try(middle, lower)
            for fleet in sorted(
                {lower, middle} & self._tried.keys() if self._in_pairs else {middle}
            ):
                if self._margin(fleet, whole=whole) >= 0:
                    high = fleet
                    break
                low = fleet
        return high

    def _margin(self, fleet: int, end: str = "mean", whole: bool = True) -> float:
        """How far a fleet is above the target, by the mean or by one end of its interval."""
        standing = self._tried[fleet]
        return getattr(standing.whole if whole else standing.service, end)
