"""The changes to wear that might cure a shortfall. `operations` are those that it depends on, by their number."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from wearplan.plugins.values import Remedy
from wearplan.spec.operations import Operation
from wearplan.spec.schema import Spec
from wearplan.week.cures import in_toml

Overrides = dict[tuple[str | int, ...], object]

MOST = 10  # lives more, at full strength


def units_behind(spec: Spec, operations: Mapping[int, Operation]) -> list[str]:
    """The wearing units whose maintenance these operations call for, or are stopped by."""
    needed = {unit for operation in operations.values() for unit in operation.taken}
    needed |= {unit for operation in operations.values() for unit, _ in operation.wear_limits()}
    stopping = {unit for unit in spec.wearing if needed.intersection(spec.stopped_to_maintain(unit))}
    worn = {other for unit in stopping for other in spec.wearing[unit][1].wears}
    return [unit for unit in spec.wearing if unit in stopping | worn]


def longer_lives(spec: Spec, operations: Mapping[int, Operation], busiest: Sequence[str]) -> Iterator[Remedy]:
    """A higher threshold or, for a gauge that falls, more to wear away."""

    def settings(unit: str, strength: float) -> Overrides:
        gauge = spec.gauge(unit)
        batches = (operation.wear_on(unit).wear_mean for operation in spec.operations_taking(unit))
        horizon = spec.ageing(unit) * spec.time.period * spec.time.periods
        more = strength * MOST * max(gauge.threshold, gauge.initial, gauge.reset, horizon, *batches)
        keys = ("reset", "initial") if gauge.falls else ("threshold",)
        return {("units", unit, "wear", key): getattr(gauge, key) + more for key in keys}

    def in_words(unit: str, strength: float) -> str:
        level = in_toml(next(iter(settings(unit, strength).values())))
        return (
            f"have {unit} read {level} when it is new" if spec.gauge(unit).falls else f"let {unit} wear up to {level}"
        )

    units = units_behind(spec, operations)
    for unit in dict.fromkeys([*(unit for unit in busiest if unit in units), *units]):
        yield Remedy("wear", unit, partial(settings, unit), words=partial(in_words, unit))


def later_bands(spec: Spec, operations: Mapping[int, Operation]) -> Iterator[Remedy]:
    """A unit stays fit for longer."""
    levels: dict[str, dict[tuple[str | int, ...], float]] = {}
    for number, operation in operations.items():
        for place, band in enumerate(operation.worn):
            levels.setdefault(band.unit or operation.unit, {})["operations", number, "worn", place, "above"] = (
                band.above
            )

    def more(unit: str, strength: float) -> float:
        gauge = spec.gauge(unit)
        return strength * (MOST + 1) * max(gauge.threshold, gauge.initial, gauge.reset)

    def settings(unit: str, strength: float) -> Overrides:
        return {key: above + more(unit, strength) for key, above in levels[unit].items()}

    def in_words(unit: str, strength: float) -> str:
        return f"have {unit} reach its bands only after {in_toml(more(unit, strength))} more wear"

    for unit in levels:
        yield Remedy("wear", unit, partial(settings, unit), words=partial(in_words, unit))
