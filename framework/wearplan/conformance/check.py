"""One call that checks a plugin of any kind against its contract."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from wearplan.conformance import numerics
from wearplan.errors import PluginError, WearplanError
from wearplan.plugins.base import Plugin
from wearplan.plugins.contracts import (
    DegradationProcess,
    Estimator,
    SequenceEstimator,
    Tuner,
    UncertaintySet,
)
from wearplan.plugins.registry import installed
from wearplan.spec.describing import examples
from wearplan.spec.loading import load
from wearplan.spec.regions import unit_wear
from wearplan.spec.schema import Spec, context_of


def check_plugin(plugin: Plugin | type[Plugin], spec: Spec | None = None) -> None:
    """Raise `PluginError` with every way in which a plugin breaks its contract.

    Pass an instance if it has keys without defaults. A set or a component is tried on `spec`, by default the starter.
    """
    cls = plugin if isinstance(plugin, type) else type(plugin)
    installed().including([cls])
    faults: list[str] = []
    try:
        faults.extend(_faults(plugin() if isinstance(plugin, type) else plugin, spec))
    except WearplanError as error:
        faults.append(str(error))
    except Exception as error:
        raise PluginError(_report(cls, [*faults, f"it raised {type(error).__name__}: {error}"])) from error
    if faults:
        raise PluginError(_report(cls, faults))


def _report(plugin: type[Plugin], faults: list[str]) -> str:
    return "\n  ".join([f'the {plugin.kind} "{plugin.name}" breaks its contract:', *dict.fromkeys(faults)])


def _faults(plugin: Any, spec: Spec | None) -> Iterator[str]:
    keys = plugin.model_dump(mode="json", exclude_none=True)
    if type(plugin).model_validate(keys) != plugin:
        yield "its keys change when they are saved to JSON and read back"
    spec = spec or load(examples()["starter"], set={"time.periods": 3, "demand.Product": 250})
    if isinstance(plugin, DegradationProcess):
        yield from numerics.check_process(plugin)
    elif isinstance(plugin, UncertaintySet):
        yield from (f"on the test plant: {message}" for _, message in plugin.check(spec))
        for unit in spec.wearing:
            yield from numerics.check_set(plugin, unit_wear(spec, unit))
    elif isinstance(plugin, Estimator):
        classes = context_of(spec).registry.all(DegradationProcess)
        yield from numerics.check_estimator(
            plugin, [cls() for cls in classes if not any(f.is_required() for f in cls.model_fields.values())]
        )
    elif isinstance(plugin, SequenceEstimator):
        yield from numerics.check_sequence_estimator(plugin)
    elif isinstance(plugin, Tuner):
        yield from numerics.check_tuner(plugin)
    else:
        from wearplan.conformance.components import component_faults

        yield from component_faults(plugin, keys, spec)
