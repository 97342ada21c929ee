"""A discrete-event ride-hailing simulator.

The names here are the public API; every module below this one is private.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ridesim.api.dispatch_env import DispatchEnv as DispatchEnv
    from ridesim.api.plans import Plan, plan
    from ridesim.api.rebalance_env import RebalanceEnv as RebalanceEnv
    from ridesim.api.runs import simulate
    from ridesim.api.studies import benchmark, calibrate, run, size
    from ridesim.api.training import train
    from ridesim.api.trips import TripRecord, read_trips
    from ridesim.cities.build import build_city
    from ridesim.cities.load import load_city
    from ridesim.common.errors import InputError
    from ridesim.dispatch.cars import Cars
    from ridesim.dispatch.interface import Briefing, Dispatcher, Event, Offer, Policy
    from ridesim.dispatch.pooling.routes import Route
    from ridesim.dispatch.requests import Batch, Request
    from ridesim.download.fetch import fetch
    from ridesim.metrics.run import Run
    from ridesim.model.city import City
    from ridesim.report import charts
    from ridesim.report.saving import write_geojson, write_report
    from ridesim.results.study import Study
    from ridesim.study.store import load_study

# The two environments are public too, but need an extra, which `import *` should not.
__all__ = [
    "Batch",
    "Briefing",
    "Cars",
    "City",
    "Dispatcher",
    "Event",
    "InputError",
    "Offer",
    "Plan",
    "Policy",
    "Request",
    "Route",
    "Run",
    "Study",
    "TripRecord",
    "benchmark",
    "build_city",
    "calibrate",
    "charts",
    "fetch",
    "load_city",
    "load_study",
    "plan",
    "read_trips",
    "run",
    "simulate",
    "size",
    "train",
    "write_geojson",
    "write_report",
]

# Imported on first use, so that `ridesim --help` does not wait for pandas.
_HOMES = {
    "api.studies": ("benchmark", "calibrate", "run", "size"),
    "dispatch.interface": ("Briefing", "Dispatcher", "Event", "Offer", "Policy"),
    "dispatch.requests": ("Batch", "Request"),
    "dispatch.pooling.routes": ("Route",),
    "dispatch.cars": ("Cars",),
    "api.training": ("train",),
    "cities.build": ("build_city",),
    "cities.load": ("load_city",),
    "download.fetch": ("fetch",),
    "api.trips": ("TripRecord", "read_trips"),
    "model.city": ("City",),
    "common.errors": ("InputError",),
    "metrics.run": ("Run",),
    "report.saving": ("write_geojson", "write_report"),
    "api.dispatch_env": ("DispatchEnv",),
    "api.rebalance_env": ("RebalanceEnv",),
    "api.plans": ("Plan", "plan"),
    "results.study": ("Study",),
    "api.runs": ("simulate",),
    "study.store": ("load_study",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name == "charts":
        return import_module(f"{__name__}.report.charts")
    for module, names in _HOMES.items():
        if name in names:
            found = getattr(import_module(f"{__name__}.{module}"), name)
            _register_environments()
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def _register_environments() -> None:
    """Tell Gymnasium of them, if it is loaded. Loading it here would slow every start."""
    registry = getattr(sys.modules.get("gymnasium"), "registry", None)
    for name in "Dispatch", "Rebalance":
        if registry is not None and f"ridesim/{name}-v0" not in registry:
            sys.modules["gymnasium"].register(f"ridesim/{name}-v0", f"ridesim:{name}Env")


_register_environments()
