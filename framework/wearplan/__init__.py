"""Plan production and maintenance together for a batch plant whose equipment wears.

The names here are the whole public API. Each is imported on first use, so that the command line starts at once.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "errors": "WearplanError InputError PluginError NoPlanError Interrupted",
    "plugins.base": "Settings Moment hookimpl",
    "plugins.process": "DegradationProcess",
    "plugins.contracts": "UncertaintySet Estimator SequenceEstimator Tuner Component",
    "plugins.values": "Problem Remedy Closure UnitWear Region Stretch Cycle CycleRisk UnitHistory",
    "spec.schema": "Spec",
    "spec.loading": "load",
    "spec.describing": "schema init",
    "plant.rules": "PlantRules",
    "model.plan_model": "PlanModel",
    "replay.replay": "Replay",
    "results.loading": "load_result",
    "results.plan": "Plan",
    "results.roll": "Roll",
    "results.risk": "Risk Estimate",
    "results.learning": "Fit Update History Tuning",
    "results.week": "Evaluation Explanation Comparison Advance",
    "week.evaluating": "evaluate",
    "week.explaining": "explain",
    "week.comparing": "compare",
    "week.advancing": "advance",
    "attaching.health": "attach Health",
    "planning.checking": "check",
    "planning.solve": "solve",
    "failure.risk": "risk",
    "studies.rolling": "roll",
    "fitting.fit": "fit",
    "fitting.update": "update",
    "studies.training": "train",
    "studies.estimating": "estimate",
    "studies.tuning": "tune",
    "conformance.check": "check_plugin",
    "reporting.charts": "charts",
    "reporting.page": "report",
    "reporting.exporting": "export",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
