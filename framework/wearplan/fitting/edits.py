"""What a fit changes in a spec."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from wearplan.errors import InputError, require
from wearplan.files.dates import known_unit
from wearplan.files.names import fold
from wearplan.files.times import in_unit
from wearplan.fitting.by_lives import about_lives
from wearplan.fitting.forecast import USUAL_SPREAD
from wearplan.fitting.self_test import about_the_test
from wearplan.results.files import source_of
from wearplan.results.learning import Fit, UnitFit
from wearplan.results.lives import LifeFit
from wearplan.spec.operations import Operation
from wearplan.spec.rewriting import Edits
from wearplan.spec.schema import Spec


def edits_by_operation(fit: Fit, spec: Spec, warnings: list[str]) -> Edits:
    operations = {
        (row.unit, row.task, row.mode, row.tool or row.unit): {"wear_mean": row.wear_mean, "wear_sd": row.wear_sd}
        for row in fit.operations
        if row.fitted
    }
    wear = {
        row.unit: _wear_edits(row, spec, row.unit, warnings)
        | ({} if row.idle_sd is None else {"idle_sd": row.idle_sd})
        | ageing_edits(spec, row.unit, row.idle_rate)
        for row in fit.units
        if row.unit in spec.wearing
    }
    for unit in wear.keys() & fit.lives.keys():
        wear[unit] = _edits_from_failures(fit, [fit.lives[unit]], unit, warnings)
    return Edits(operations, wear)


def edits_by_condition(fit: Fit, spec: Spec, units: Iterable[str], warnings: list[str]) -> Edits:
    """Rates per time unit are spread over each batch's duration."""
    theirs = fit.time_unit
    ours = spec.time.unit
    per_batch = fold(theirs) == "batches"
    comparable = (
        per_batch or None in (theirs, ours) or fold(theirs) == fold(ours) or (known_unit(theirs) and known_unit(ours))
    )
    cure = "fit again with the spec's --time-unit" + ', or head the ages "age (batches)"' * bool(fit.lives)
    require(comparable, f'{source_of(fit)}: its rates are per "{theirs}", but the spec counts in "{ours}"; {cure}')
    edits = Edits({}, {})
    for unit in units:
        conditions = {operation.key: _condition_for(fit, operation) for operation in spec.operations_taking(unit)}
        lives = [fit.lives[name] for name in conditions.values() if fit.lives]
        wear = spec.wearing[unit][0]
        room = wear.threshold - wear.reset if fit.lives else 1
        edits.wear[unit] = (
            _edits_from_failures(fit, lives, unit, warnings) if fit.lives else _wear_edits(fit, spec, unit, warnings)
        )
        for operation in spec.operations_taking(unit) if all(own.can_plan for own in lives) else ():
            rates = fit.conditions[conditions[operation.key]]
            duration = 1 if per_batch else spec.time.at(spec.timing(operation).full_work) * in_unit(ours, theirs)
            edits.operations[*operation.key, unit] = {
                "wear_mean": room * max(0, rates.mean_rate) * duration,
                "wear_sd": room * rates.sd_rate * duration**0.5,
            }
    return edits


def _condition_for(fit: Fit, operation: Operation) -> str:
    for name in (operation.mode, "all"):
        if name in fit.conditions:
            return name
    cure = "name the conditions after the modes, or remove that column"
    raise InputError(f'{source_of(fit)}: has no condition for the mode "{operation.mode}"; {cure}')


def ageing_edits(spec: Spec, unit: str, rate: float) -> dict[str, Any]:
    return {} if rate == spec.ageing(unit) else {"ageing": rate}


def _doubt_edits(forecast: float | None, warning: str | None) -> dict[str, Any]:
    """What was said of the old figures goes with them."""
    return {"rate_doubt": None, "forecast_doubt": forecast or None, "fit_warning": warning}


def _edits_from_failures(fit: Fit, lives: list[LifeFit], unit: str, warnings: list[str]) -> dict[str, Any]:
    """The threshold only sets the scale, so it stays."""
    warning = next(filter(None, map(about_lives, lives)), None)
    if not all(own.can_plan for own in lives):
        cure = " To run it to failure, remove its `wear`." * any(own.ageing == "none" for own in lives)
        warnings.append(f"{unit}: the spec's own wear figures are kept.{cure}")
        return {"fit_warning": f"its wear figures are not fitted: {warning or 'its failures come almost at random.'}"}
    doubt = USUAL_SPREAD if warning else None
    return {"process": fit.process, "idle_sd": 0} | _doubt_edits(doubt, warning)


def _wear_edits(found: Fit | UnitFit, spec: Spec, unit: str, warnings: list[str]) -> dict[str, Any]:
    test = found.self_test
    edits = {"process": found.process, **found.parameters} | _scale_edits(found, spec, unit, warnings)
    edits |= _falling_edits(found.reading_when_new, spec, unit, warnings)
    return edits | _doubt_edits(test.forecast_doubt if test else None, about_the_test(test))


def _scale_edits(found: Fit | UnitFit, spec: Spec, unit: str, warnings: list[str]) -> dict[str, Any]:
    """Wear that is even on a power of 0 or less never leaves 0, so it needs a reset level among the readings."""
    if found.power == 1 or not found.reference or not found.lowest_reading or spec.gauge(unit).falls:
        return {"even_scale": None}
    scale = found.model_dump(include={"power", "reference", "power_doubt"}, exclude_none=True)
    edits: dict[str, Any] = {"even_scale": scale}
    if found.power <= 0 and (reset := spec.gauge(unit).reset) < found.lowest_reading / 2:
        edits["reset"] = float(found.lowest_reading)
        warnings.append(
            f"{unit}: the fit cannot start from {reset:g}, so `reset` is now its lowest reading, {edits['reset']:.4g}."
        )
    return edits


def _falling_edits(when_new: float | None, spec: Spec, unit: str, warnings: list[str]) -> dict[str, Any]:
    """Readings that fall toward the spec's threshold mean a falling gauge, which lacks only its `reset`."""
    gauge = spec.gauge(unit)
    if when_new is None or gauge.falls or when_new <= gauge.threshold:
        return {}
    is_a_reading = gauge.initial > gauge.threshold
    initial = gauge.initial if is_a_reading else when_new - max(0, gauge.initial - gauge.reset)
    warnings.append(
        f"{unit}: its readings fall from {when_new:g}, so `reset` is now that, and it fails at a reading of "
        f"{gauge.threshold:g}. If the threshold meant a loss of so much, set it to {when_new - gauge.threshold:g}."
    )
    return {"reset": when_new, "initial": float(initial)}
