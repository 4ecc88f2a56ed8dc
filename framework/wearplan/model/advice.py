"""What a user should know about a valid spec before trusting its plan."""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import timedelta

from wearplan.files.dates import date_at, zone_named
from wearplan.spec.operations import BAND_FIGURES, Operation
from wearplan.spec.regions import (
    Regions,
    fit_warnings,
    least_shares,
    limits_to_start,
    unavoidable_ageing,
    wear_at_start,
    worst_case_wear,
)
from wearplan.spec.scales import wear_tolerance
from wearplan.spec.schema import Spec, context_of, wear_of

ROUNDED_SHARE = 1e-4


def advice(spec: Spec, regions: Regions) -> list[str]:
    own = [warning for component in context_of(spec).components for warning in component.give_advice(spec)]
    return [
        *_rounding(spec),
        *dict(too_harsh(spec, regions)).values(),
        *_units(spec),
        *_rounded_shares(spec),
        *_timing(spec),
        *_bands(spec),
        *_clock_changes(spec),
        *fit_warnings(spec),
        *own,
    ]


def _clock_changes(spec: Spec) -> Iterator[str]:
    time = spec.time
    if not (time.timezone and time.start and time.unit):
        return
    start, end = (date_at(time.start, time.unit, at) for at in (0, time.scheduled * time.period))
    before, after = (zone_named(time.timezone).utcoffset(date) or timedelta() for date in (start, end))
    if before != after:
        has = "less" if after > before else "more"
        yield f"The clocks change within this schedule. Work through that night has an hour {has} than it seems."


def _label(operation: Operation) -> str:
    return f"{operation.task} on {operation.unit}" + ("" if operation.mode == "default" else f" ({operation.mode})")


def _rounding(spec: Spec) -> Iterator[str]:
    durations = [(f"maintenance of {unit}", upkeep.duration) for unit, (_, upkeep) in spec.wearing.items()]
    for operation in spec.operations:
        label = _label(operation)
        durations += [(label, operation.duration)] * (not operation.duration_per_size)
        bands = ((band, row.duration) for band, row in enumerate(operation.worn, 1) if not operation.duration_per_size)
        durations += [(f"{label} in band {band}", duration) for band, duration in bands if duration is not None]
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
        limits = f"threshold {spec.gauge(unit).threshold:g}, reset {spec.gauge(unit).reset:g}" + (
            f", margin {margin:.4g}" if margin else ""
        )
        left = wear.threshold - margin - wear_at_start(spec, unit, regions[unit])[0]
        least = worst_case_wear(regions[unit]) * least_shares(spec, unit)
        for operation, worst in zip(spec.operations_taking(unit), least, strict=True):
            if worst > max(headroom, left) + wear_tolerance(wear.threshold):
                whose = "" if unit == operation.unit else f" on {unit}"
                numbers = f"one batch may wear by {worst:.4g}{whose}, and a fresh unit has room for only {headroom:.4g}"
                yield operation.key, f"{_label(operation)} is never run: {numbers} ({limits})."
    for operation in (operation for operation in spec.operations if operation.worn):
        for unit, most in limits_to_start(spec, operation.in_band(operation.open_bands()[-1])).items():
            if most < min(wear_of(spec, unit)[0].reset, wear_at_start(spec, unit, regions[unit])[0]):
                yield operation.key, f"{_label(operation)} is never run: even a fresh {unit} is in a barred band."


def _rounded_shares(spec: Spec) -> Iterator[str]:
    """A share that is typed to a few digits can make a batch need a trace more than its feeder's gives."""
    gives = defaultdict[str, dict[float, str]](dict)
    for operation in spec.operations:
        for state, share in spec.tasks[operation.task].outputs.items():
            gives[state][share * spec.batch_limits(operation)[1]] = operation.task
    found = {}
    stocked = spec.stocked
    for operation in spec.operations:
        for state, share in spec.tasks[operation.task].inputs.items():
            for size in dict.fromkeys(spec.batch_limits(operation)) if state in stocked else ():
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
    stocked = spec.stocked
    for operation in (own for own in spec.operations if own.hold or own.setup):
        label = _label(operation)
        timing = spec.timing(operation)
        outputs = [state for state in spec.tasks[operation.task].outputs if state in stocked]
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


def _bands(spec: Spec) -> Iterator[str]:
    found = []
    for operation in spec.operations:
        for band, row in enumerate(operation.worn, 1):
            unit = row.unit or operation.unit
            if spec.gauge(unit).counted_band(row.above) >= (threshold := wear_of(spec, unit)[0].threshold):
                counted = f", which is {threshold:g} of wear from its reset" * spec.gauge(unit).falls
                found.append(
                    f"Band {band} of {_label(operation)} is never reached: its `above` of {row.above:g} is not below "
                    f"the threshold of {unit}{counted}."
                )
        for earlier, later in itertools.pairwise(map(operation.in_band, operation.open_bands()[1:])):
            better = [name for name in BAND_FIGURES if getattr(later, name) < getattr(earlier, name)]
            for name in [*better, *["yield"] * (later.yield_share > earlier.yield_share)][:1]:
                found.append(
                    f"Band {later.band} of {_label(operation)} has a better {name} than band {earlier.band}. "
                    "A figure that a band leaves out is the operation's, so repeat it there."
                )
    yield from found[:5]


def _units(spec: Spec) -> Iterator[str]:
    work_on = Counter(unit for work in spec.running for unit in spec.taken_by(work))
    renewed = {unit for work in spec.running if work.maintenance for unit in spec.renewed_with(work.unit)}
    worn_by_upkeep = {unit for _, upkeep in spec.wearing.values() for unit, wear in upkeep.wears.items() if wear}
    for name, unit in spec.units.items():
        uses = (operation.wear_on(name) for operation in spec.operations_taking(name))
        wears = any(use.wear_mean or use.wear_sd for use in uses) or name in worn_by_upkeep
        if work_on[name] > 1:
            yield f"{name} has {work_on[name]} entries in `running`, but does one thing at a time, so no plan exists."
        if unit.wear is None:
            if wears or unit.maintenance:
                yield f"{name} has no `wear` table, so its wear and maintenance figures are ignored."
            continue
        if not (wears or unit.wear.ageing):
            by = (
                "none of its operations has a wear_mean"
                if spec.operations_on(name)
                else "no operation `uses` and wears it"
            )
            yield f"{name} has a `wear` table, but {by}."
        wear = wear_of(spec, name)[0]
        numbers = f"wear {unit.wear.initial:g}, threshold {unit.wear.threshold:g}"
        if name not in renewed and wear.initial + unavoidable_ageing(spec, name) > wear.threshold:
            side = "below" if unit.wear.falls else "above"
            state = f"begins {side}" if wear.initial > wear.threshold else "is kept busy until it has aged past"
            yield f"{name} {state} its threshold ({numbers}), so it is maintained before any new batch."
        if unit.wear.idle_sd and context_of(spec).processes[name].monotone:
            yield f'{name} ignores its idle_sd, since an idle unit does not wear under "{unit.wear.process}".'
