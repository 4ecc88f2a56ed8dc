"""A result's batches in the pieces that a chart or a list shows."""

from __future__ import annotations

from wearplan.results.plan import Batch, Outcome, Phase
from wearplan.spec.schema import Spec


def working_spans(outcome: Outcome, spec: Spec) -> list[Batch]:
    """Each batch between its pauses, those that were under way at time 0 too."""
    pauses: dict[str, list[Phase]] = {unit: [] for unit in spec.units}
    for phase in sorted(outcome.phases, key=lambda phase: phase.start):
        pauses[phase.unit] += [phase] * (phase.kind == "pause")
    found = []
    for batch in (*outcome.batches, *_under_way(spec, pauses)):
        start = batch.start
        for pause in (pause for pause in pauses[batch.unit] if batch.start <= pause.start < batch.end):
            found += [batch.model_copy(update={"start": start, "end": pause.start})] * (start < pause.start)
            start = pause.end
        found.append(batch.model_copy(update={"start": start}))
    return found


def phases_of(outcome: Outcome, spec: Spec) -> list[Phase]:
    """A result of release 1 or 2 has none, and then only cleaning can follow a batch."""
    if outcome.phases:
        return outcome.phases
    cleanings = ((own, spec.operation_of(own).cleaning) for own in working_spans(outcome, spec))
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


def _under_way(spec: Spec, pauses: dict[str, list[Phase]]) -> list[Batch]:
    found = []
    for work in (work for work in spec.running if work.is_batch and not work.waiting):
        end = spec.time.rounded(work.remaining if work.end is None else work.end)
        for pause in pauses[work.unit]:
            end += pause.end - pause.start if pause.start < end - 1e-9 else 0
        names = work.model_dump(include={"unit", "task", "mode", "band"})
        found.append(Batch(**names, start=0, end=end, size=work.size or 0))
    return found
