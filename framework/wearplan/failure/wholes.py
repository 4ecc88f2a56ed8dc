"""A whole fails when it does itself, or when any of its parts does. Under given work they wear independently."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping

import numpy as np

from wearplan.results.plan import LongRun, Point
from wearplan.results.risk import UnitRisk
from wearplan.spec.schema import Spec


def parts_by_whole(spec: Spec, units: Collection[str]) -> dict[str, list[str]]:
    """Those of these units that are in each whole, at any depth."""
    found = defaultdict[str, list[str]](list)
    for part in units:
        whole = spec.units[part].part_of
        while whole is not None:
            found[whole].append(part)
            whole = spec.units[whole].part_of
    return dict(found)


def risks_with_wholes(spec: Spec, risks: Mapping[str, UnitRisk]) -> dict[str, UnitRisk]:
    """From each unit's own. A whole keeps its own `cycles`."""
    found = dict(risks)
    for whole, parts in parts_by_whole(spec, risks).items():
        members = [risks[unit] for unit in (whole, *parts) if unit in risks]
        survivals = [1 - risk.probability for risk in members]
        squares = math.prod(survival**2 + risk.stderr**2 for survival, risk in zip(survivals, members, strict=True))
        own = risks.get(whole, UnitRisk(probability=0, estimator=members[0].estimator))
        figures = {
            "probability": 1 - math.prod(survivals),
            "stderr": math.sqrt(max(0, squares - math.prod(survival**2 for survival in survivals))),
            "over_time": _any_over_time([risk.over_time for risk in members]),
            "own_probability": own.probability,
            "parts": parts,
        }
        found[whole] = own.model_copy(update=figures)
    return {unit: found[unit] for unit in spec.units if unit in found}


def long_run_with_wholes(spec: Spec, failures: Mapping[str, LongRun]) -> dict[str, LongRun]:
    found = dict(failures)
    for whole, parts in parts_by_whole(spec, failures).items():
        members = [failures[unit] for unit in (whole, *parts) if unit in failures]
        found[whole] = LongRun(
            probability=1 - math.prod(1 - own.probability for own in members),
            expected_failures=sum(own.expected_failures for own in members),
        )
    return {unit: found[unit] for unit in spec.units if unit in found}


def _any_over_time(curves: list[list[Point]]) -> list[Point]:
    times = np.unique([point.time for curve in curves for point in curve])
    survival = np.ones(len(times))
    for curve in curves:
        values = {point.time: point.value for point in curve}
        survival *= 1 - np.interp(times, list(values), list(values.values()))
    return [Point(time=time, value=value) for time, value in zip(times.tolist(), (1 - survival).tolist(), strict=True)]
