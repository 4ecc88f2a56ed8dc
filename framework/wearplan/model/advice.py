"""What a user should know about a valid spec before trusting its plan."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from wearplan.spec.operations import Operation
from wearplan.spec.regions import Regions, least_shares, wear_at_start, worst_case_wear
from wearplan.spec.scales import wear_tolerance
from wearplan.spec.schema import Spec, context_of

ROUNDED_SHARE = 1e-4


def advice(spec: Spec, regions: Regions) -> list[str]:
    own = [warning for component in context_of(spec).components for warning in component.give_advice(spec)]
    return [
        *_rounding(spec),
        *dict(too_harsh(spec, regions)).values(),
        *_units(spec),
        *_rounded_shares(spec),
        *_timing(spec),
        *own,
    ]


def _label(operation: Operation) -> str:
    return f"{operation.task} on {operation.unit}" + ("" if operation.mode == "default" else f" ({operation.mode})")


def _rounding(spec: Spec) -> Iterator[str]:
    durations = [(f"maintenance of {unit}", upkeep.duration) for unit, (_, upkeep) in spec.wearing.items()]
    for operation in spec.operations:
        label = _label(operation)
        durations += [(label, operation.duration)] * (not operation.duration_per_size)
        durations += [(f"cleaning after {label}", operation.cleaning)]
        durations += [(f"setup of {label}", operation.setup.duration)] if operation.setup else []
        durations += [(f"release of {state} from {label}", time) for state, time in operation.release.items()]
    durations += [(f"work under way on {work.unit}", work.remaining) for work in spec.running]
    changed = [
        f"{what} from {time:g} to {spec.time.rounded(time):g}"
        for what, time in durations
        if abs(spec.time.rounded(time) - time) > 1e-9 * spec.time.step
    ]
    if changed:
        more = f"; and {len(changed) - 12} more" if len(changed) > 12 else ""
        yield f"Durations are rounded up to the step of {spec.time.step:g}: {'; '.join(changed[:12])}{more}."


def too_harsh(spec: Spec, regions: Regions) -> Iterator[tuple[tuple[str, str, str], str]]:
    for unit, (wear, _) in spec.wearing.items():
        margin = regions[unit].margin
        headroom = wear.threshold - wear.reset - margin
        limits = f"threshold {wear.threshold:g}, reset {wear.reset:g}" + (f", margin {margin:.4g}" if margin else "")
        left = wear.threshold - margin - wear_at_start(spec, unit, regions[unit])[0]
        least = worst_case_wear(regions[unit]) * least_shares(spec, unit)
        for operation, worst in zip(spec.operations_on(unit), least, strict=True):
            if worst > max(headroom, left) + wear_tolerance(wear.threshold):
                numbers = f"its worst-case wear of {worst:.4g} exceeds a fresh unit's headroom of {headroom:.4g}"
                yield operation.key, f"{_label(operation)} is never run: {numbers} ({limits})."


def _rounded_shares(spec: Spec) -> Iterator[str]:
    """A share that is typed to a few digits can make a batch need a trace more than its feeder's gives."""
    gives = defaultdict[str, dict[float, str]](dict)
    for operation in spec.operations:
        for state, share in spec.tasks[operation.task].outputs.items():
            gives[state][share * spec.batch_limits(operation)[1]] = operation.task
    found = {}
    for operation in spec.operations:
        for state, share in spec.tasks[operation.task].inputs.items():
            for size in dict.fromkeys(spec.batch_limits(operation)) if state in spec.stocked else ():
                for given, maker in gives[state].items():
                    if given and 1e-9 < share * size / given - 1 < ROUNDED_SHARE:
                        found[operation.task, state] = (
                            f"A batch of {size:g} of {operation.task} takes {share * size - given:.2g} more {state} "
                            f"than a full batch of {maker} gives, so it needs two. If its share of {share:g} is "
                            f"rounded, write {math.floor(given / size * 1e12) / 1e12:.12g}."
                        )
    yield from list(found.values())[:5]


def _timing(spec: Spec) -> Iterator[str]:
    time = spec.time
    for operation in spec.operations:
        label = _label(operation)
        timing = spec.timing(operation)
        outputs = [state for state in spec.tasks[operation.task].outputs if state in spec.stocked]
        if operation.hold and not timing.longest_wait:
            yield f"{label} never waits in its unit, since its hold of {operation.hold:g} is less than a step."
        elif operation.hold and not operation.cleaning and all(spec.states[own].capacity is None for own in outputs):
            yield f"{label} never waits in its unit, since its outputs have no capacity. Give 0 if there is no tank."
        if time.planned and operation.setup and not has_time_for_a_run(spec, operation):
            yield (
                f"A run of {label} is never set up: its min_run of {operation.setup.min_run:g} cannot start within "
                f"the {time.scheduled} scheduled period(s). Raise time.scheduled, or lower min_run."
            )


def has_time_for_a_run(spec: Spec, operation: Operation) -> bool:
    """Whether the batches of its `min_run` can all start within a schedule, if the unit is always open."""
    assert operation.setup
    own = [other for other in spec.operations_on(operation.unit) if other.task == operation.task]
    batches = math.ceil(operation.setup.min_run / max(spec.batch_limits(other)[1] for other in own) - 1e-9)
    quickest = min(timing.least_work + timing.cleaning for timing in map(spec.timing, own))
    return (batches - 1) * quickest < spec.time.scheduled_steps


def _units(spec: Spec) -> Iterator[str]:
    for name, unit in spec.units.items():
        wears = any(operation.wear_mean or operation.wear_sd for operation in spec.operations_on(name))
        work = [work for work in spec.running if work.unit == name]
        if len(work) > 1:
            yield f"{name} has {len(work)} entries in `running`, but does one thing at a time, so no plan exists."
        if unit.wear is None:
            if wears or unit.maintenance:
                yield f"{name} has no `wear` table, so its wear and maintenance figures are ignored."
            continue
        if not wears:
            yield f"{name} has a `wear` table, but none of its operations has a wear_mean."
        if unit.wear.initial > unit.wear.threshold and not any(entry.maintenance for entry in work):
            numbers = f"wear {unit.wear.initial:g}, threshold {unit.wear.threshold:g}"
            yield f"{name} begins above its threshold ({numbers}), so it is maintained before any new batch."
        if unit.wear.idle_sd and context_of(spec).processes[name].monotone:
            yield f'{name} ignores its idle_sd, since an idle unit does not wear under "{unit.wear.process}".'
