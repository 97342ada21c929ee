"""`size --plugs`: the fewest with which a fleet meets its target and stays as charged."""

import json
import math

import numpy as np
import pandas as pd

from ridesim.geo.route_tables import routes_of
from ridesim.results.findings import Advice, Finding
from ridesim.scenario.experiment import Trial
from ridesim.scenario.stations.placing import middle_of
from ridesim.study.explaining.diagnoses import LONG_QUEUE_S, MUCH_QUEUEING
from ridesim.study.sizing.plug_plan import PlugPlanner
from ridesim.study.sizing.question import Answer, Question, Steps
from ridesim.study.sizing.target import Margin, Standing
from ridesim.study.tables import Group

_SHOWN = "first_charge", "last_charge", "charger_wait_s"
_AMPLE = -1  # as a size: a plug for every car, at every site
_USUAL_USE = 0.6  # of a plug's time
_QUEUE_WEIGHT = 0.05  # puts the queues on the scale of the other margins, which are shares
_SLACK = 0.01  # of a battery, by which a fleet may end lower
_MOST_DRIFT = 0.05  # likewise, if it does so with ample plugs too: the hour then sets the charge


class PlugQuestion(Question):
    """The size is the number of plugs in all."""

    def group(self, size: int) -> Group:
        """The runs with so many, placed where they serve best."""
        fleet = self._experiment.fleets[0]
        terms = self._experiment.replications.charging
        assert terms
        plugs = (fleet,) * len(terms.stations) if size == _AMPLE else self._planner.plugs(size)
        return Group(self._at, fleet, self._policy, Trial(plugs=plugs))

    def steps(self) -> Steps:
        """Learn where cars would charge, and then take plugs away."""
        yield [ample := self.group(_AMPLE)]
        if why_not := self._why_none_would_do(ample):
            return Answer(ample, False, note=why_not, figures={"plugs": math.nan})
        terms = self._experiment.replications.charging
        assert terms
        kwh = self._tables.detail(ample, "by_station")["kwh_charged"].to_numpy()
        self._planner = PlugPlanner(terms, kwh)
        self._most = ample.fleet + len(terms.stations)
        in_use = self._planner.plug_hours / self._experiment.window.hours
        search = yield from self._smallest(max(1, math.ceil(in_use / _USUAL_USE)))
        group = self.group(search.closest)
        tried = pd.DataFrame([self._row(size) for size in sorted(self._tried)])
        if not search.answer:
            note = Finding("no_plug_plan", {"most": self._most})
            return Answer(group, False, note=note, figures={"plugs": math.nan}, search=tried)
        low, high = search.interval()
        figures = {"plugs": search.answer, "plugs_low": low, "plugs_high": high}
        figures["sites"] = sum(map(bool, group.trial.plugs))
        return Answer(group, figures=figures | {"scenario_keys": self._keys(group)}, search=tried)

    def _standing(self, size: int) -> Standing:
        service = super()._standing(size)
        allowed = _SLACK + max(-self._charge_gained(_AMPLE).mean, 0)
        charge = Margin(*(end + allowed for end in self._charge_gained(size)))
        whole = Margin(*np.fmin(np.fmin(service.whole, charge), self._short_queues(size)))
        return Standing(whole, whole, service.share)

    def _short_queues(self, size: int) -> Margin:
        """Cars that stand in line keep their charge, which would hide a shortage of plugs."""
        runs = self._tables.replications(self.group(size))
        wait = runs["charger_wait_s"].fillna(0) / LONG_QUEUE_S
        queueing = runs["queueing_hours"] / runs["duty_hours"] / MUCH_QUEUEING
        spare = _QUEUE_WEIGHT * (1 - np.fmax(wait, queueing).clip(upper=2))
        return Margin(*self._tables.summary(spare.to_frame("spare"), clipped=False).values())

    def _charge_gained(self, size: int) -> Margin:
        runs = self._tables.replications(self.group(size))
        gained = (runs["last_charge"] - runs["first_charge"]).to_frame("gained")
        return Margin(*self._tables.summary(gained, clipped=False).values())

    def _why_none_would_do(self, ample: Group) -> Finding | None:
        service = super()._standing(_AMPLE)
        if service.whole.mean < 0:
            values = {"fleet": ample.fleet, "share": service.share}
            return Finding("no_plugs_serve", values, [Advice("more_cars", {"fleet": None})])
        gained = self._charge_gained(_AMPLE)
        if np.fmax(gained.mean, gained.high) < -_MOST_DRIFT:
            means = self._tables.replications(ample).mean()
            values = {"first": means["first_charge"], "last": means["last_charge"]}
            return Finding("no_plugs_refill", values, [Advice("warm_up", {"warmup": 24})])
        return None

    def _row(self, size: int) -> dict[str, float]:
        service = super()._standing(size).service
        shares = np.clip(np.add(service, self._scenario.serve or 0), 0, 1).tolist()
        return {
            "plugs": size,
            **dict(zip(["share", "share_low", "share_high"], shares, strict=True)),
            **{name: self._tried[size][name] for name in _SHOWN},
        }

    def _keys(self, group: Group) -> str:
        """The stations, as a scenario has them."""
        terms = self._experiment.replications.charging
        assert terms
        routes = routes_of(self._experiment.streets) if self._experiment.streets else None
        lines = []
        for site in (
            terms.with_plugs(group.trial.plugs).stations.query("plugs > 0").to_dict("records")
        ):
            place = site["place"]
            keys = {"zone": site["zone"]}
            if routes and place != middle_of(routes.zone[place], routes):
                keys = {"lon": float(routes.lon[place]), "lat": float(routes.lat[place])}
            keys |= {name: site[name] for name in ("plugs", "kw", "name") if site[name]}
            pairs = (
                f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items()
            )
            lines.append(f"    {{ {', '.join(pairs)} }},")
        return "\n".join([f"fleet = {group.fleet}", "[charging]", "stations = [", *lines, "]"])
