"""`size --share-of`: how much of a fleet must be of one kind, for the riders who need that kind."""

import math

import pandas as pd

from ridesim.common.errors import InputError
from ridesim.model.levers.kinds import LARGE_PARTY
from ridesim.results.findings import Advice, Finding
from ridesim.results.study import share_name
from ridesim.scenario.experiment import Trial
from ridesim.scenario.keys.kinds import sought_type
from ridesim.study.sizing.question import Answer, Question, Steps
from ridesim.study.sizing.target import Margin, Standing
from ridesim.study.tables import Group

_FIRST_SHARE = 0.1
_ENOUGH_RIDERS = 400  # with which a share of 90% is known to 3 points
_MORE_RUNS = Advice("more_replications", {"reps": None})
_ENDS = "", "_low", "_high"


class ShareQuestion(Question):
    """The size is the number of cars of that kind. The others keep their proportions."""

    def group(self, size: int) -> Group:
        """The runs with so many of them."""
        fleet = self._experiment.fleets[0]
        return Group(self._at, fleet, self._policy, Trial(cars_of_type=size))

    def steps(self) -> Steps:
        """See first whether a fleet of nothing else would do."""
        fleet = self._most = self._experiment.fleets[0]
        yield from self._simulate(fleet)
        cars = fleet
        ends = math.nan, math.nan
        if is_found := self._meets_target(fleet):
            search = yield from self._smallest(math.ceil(_FIRST_SHARE * fleet))
            cars = search.closest
            ends = self._interval(cars)
        worst = self._worst_need(cars)
        share = worst[share_name(self._scenario.within)]
        figures = {
            "vehicle": self._name,
            "need": worst["need"],
            "need_share": share,
            "vehicle_cars": cars if is_found else math.nan,
            "vehicle_share": cars / fleet if is_found else math.nan,
            "vehicle_share_low": ends[0] / fleet,
            "vehicle_share_high": ends[1] / fleet,
        }
        values = {"fleet": fleet, "name": self._name, "share": share}
        note: Finding | None = Finding("no_share", values, [Advice("more_cars", {"fleet": None})])
        if is_found:
            riders = round(worst["requests"] * self._experiment.replications.count)
            few = Finding("few_such_riders", {"riders": riders}, [_MORE_RUNS])
            note = few if riders < _ENOUGH_RIDERS else None
        tried = [{"vehicle_share": n / fleet, **self._shares(n)} for n in sorted(self._tried)]
        return Answer(
            self.group(cars),
            is_found,
            note=note,
            figures=figures,
            search=pd.DataFrame(tried),
        )

    @property
    def _name(self) -> str:
        return sought_type(self._scenario.share_of or "", self._scenario.vehicles).name

    def _interval(self, cars: int) -> tuple[float, float]:
        """The sizes tried between which the target is crossed, allowing for the runs' noise.

        The riders are few, so one size's own interval is often narrow by luck. All share one width.
        """
        tried = pd.DataFrame({size: self._shares(size) for size in self._tried}).T
        doubt = (tried["share"] - tried["share_low"]).mean()
        if math.isnan(doubt):
            return math.nan, math.nan
        margin = tried["share"] - (self._scenario.serve or 0)
        misses = tried.index[(margin < -doubt) & (tried.index < cars)]
        meets = tried.index[(margin >= doubt) & (tried.index >= cars)]
        return max(misses + 1, default=tried.index.min()), min(meets, default=self._most)

    def _standing(self, size: int) -> Standing:
        shares = self._shares(size)
        margin = Margin(*(share - (self._scenario.serve or 0) for share in shares.values()))
        return Standing(margin, margin, shares["share"])

    def _shares(self, size: int) -> dict[str, float]:
        worst = self._worst_need(size)
        return {f"share{end}": worst[share_name(self._scenario.within) + end] for end in _ENDS}

    def _worst_need(self, size: int) -> pd.Series:
        """Of those that this kind meets and some other does not, as a row of `by_need`."""
        types = self._scenario.kinds.types
        own = next(each for each in types if each.name == self._name)
        needs = [name for name in own.has if not all(name in each.has for each in types)]
        if not needs and own.seats > min(each.seats for each in types):
            needs = [LARGE_PARTY]
        rows = self._tables.detail(self.group(size), "by_need")
        if not len(rows := rows[rows["need"].isin(needs) & (rows["requests"] > 0)]):
            mend = "Give it a feature that some riders need, as in --set needs.wheelchair=0.003."
            if any(self._scenario.needs.get(name) for name in needs):
                mend = "Such riders are rare, so raise --hours or --reps."
            raise InputError(f"No rider needed a vehicle of the kind {own.name!r}. {mend}")
        return rows.loc[rows[share_name(self._scenario.within)].idxmin()]
