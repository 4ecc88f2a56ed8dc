"""A result's batches in the pieces that a chart or a list shows."""

from __future__ import annotations

from wearplan.results.facts import with_running_ends
from wearplan.results.plan import Batch, Maintenance, Outcome, Phase
from wearplan.spec.schema import Spec


def working_spans(outcome: Outcome, spec: Spec) -> list[tuple[int | None, Batch]]:
    """Each batch between its pauses, with its place in the list. Those that were under way at time 0 have none."""
    pauses = _pauses(outcome, spec)
    found: list[tuple[int | None, Batch]] = []
    for place, batch in (*enumerate(outcome.batches), *((None, own) for own in under_way(outcome, spec))):
        start = batch.start
        for pause in (pause for pause in pauses[batch.unit] if batch.start <= pause.start < batch.end):
            found += [(place, batch.model_copy(update={"start": start, "end": pause.start}))] * (start < pause.start)
            start = pause.end
        found.append((place, batch.model_copy(update={"start": start})))
    return found


def _pauses(outcome: Outcome, spec: Spec) -> dict[str, list[Phase]]:
    pauses: dict[str, list[Phase]] = {unit: [] for unit in spec.units}
    for phase in sorted(outcome.phases, key=lambda phase: phase.start):
        pauses[phase.unit] += [phase] * (phase.kind == "pause")
    return pauses


def repairs_of(outcome: Outcome, spec: Spec) -> list[Maintenance]:
    """Those that were under way at time 0 too."""
    running = (work for work in with_running_ends(spec, outcome).running if work.maintenance)
    begun = [Maintenance(unit=work.unit, start=0, end=spec.time.at(spec.busy_until(work))) for work in running]
    return begun + outcome.maintenance


def phases_of(outcome: Outcome, spec: Spec) -> list[Phase]:
    """A result of release 1 or 2 has none, and then only cleaning can follow a batch."""
    if outcome.phases:
        return outcome.phases
    cleanings = ((own, spec.operation_of(own).cleaning) for _, own in working_spans(outcome, spec))
    return [
        Phase(
            unit=batch.unit, task=batch.task, kind="cleaning", start=batch.end, end=batch.end + spec.time.rounded(time)
        )
        for batch, time in cleanings
        if time
    ]


def setups_and_waits(outcome: Outcome) -> list[tuple[Phase, str]]:
    """Each with its words in a work list. A setup that pauses is there once for each of its pieces."""
    words = {"setup": "setup for {}", "wait": "{} waits to be drawn"}
    return [(phase, words[phase.kind].format(phase.task)) for phase in outcome.phases if phase.kind in words]


def under_way(outcome: Outcome, spec: Spec) -> list[Batch]:
    """What is left of the batches that were running at time 0."""
    pauses = _pauses(outcome, spec)
    found = []
    for work in (work for work in with_running_ends(spec, outcome).running if work.is_batch and not work.waiting):
        end = spec.time.rounded(work.remaining if work.end is None else work.end)
        for pause in pauses[work.unit] if work.end is None else ():
            end += pause.end - pause.start if pause.start < end - 1e-9 else 0
        names = work.model_dump(include={"unit", "task", "mode", "band"})
        found.append(Batch(**names, start=0, end=end, size=work.size or 0))
    return found
