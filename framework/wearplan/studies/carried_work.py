"""A rolling run's batches and their phases, which a later window may still add to."""

from __future__ import annotations

from wearplan.replay.ledger import Ledger
from wearplan.results.plan import Batch, Phase
from wearplan.results.roll import Run


def carried_batches(run: Run, ledger: Ledger, phases: list[Phase]) -> list[Batch]:
    """With this window's first period added. It says when the batches that were under way are emptied.

    `phases` are the run's, with this window's.
    """
    period = ledger.spec.time.period
    offset = len(run.windows) * period
    batches = list(run.batches)
    last = {batch.unit: place for place, batch in enumerate(batches)}
    for row in (row for row in ledger.plan.under_way if row.unit in last):
        batch = batches[last[row.unit]]
        emptied = round(row.emptied + offset, 9)
        batches[last[row.unit]] = batch.model_copy(update={"emptied": emptied if emptied > batch.end else None})
    for batch in (batch.moved(offset) for batch in ledger.plan.batches if batch.start < period * (1 - 1e-12)):
        since = batches[last[batch.unit]].start if batch.unit in last else 0
        last[batch.unit] = len(batches)
        batches.append(batch if batch.setup_start is not None else _with_earlier_setup(batch, since, phases, ledger))
    return batches


def _with_earlier_setup(batch: Batch, since: float, phases: list[Phase], ledger: Ledger) -> Batch:
    """Its setup may have begun in an earlier window, after its unit's batch before started."""
    if not ledger.spec.operation_of(batch).setup:
        return batch
    own = (row for row in phases if (row.unit, row.task, row.kind) == (batch.unit, batch.task, "setup"))
    spans = [row for row in own if since <= row.start < batch.start]
    return batch.model_copy(update={"setup_start": spans[0].start, "setup_end": spans[-1].end}) if spans else batch


def carried_phases(run: Run, ledger: Ledger) -> list[Phase]:
    """Those of the work that has begun. Each window knows best what is still to come of that."""
    spec = ledger.spec
    period = spec.time.period
    offset = len(run.windows) * period
    past = [row.model_copy(update={"end": min(row.end, offset)}) for row in run.phases if row.start < offset - 1e-9]
    later_work: dict[str, float] = {}
    for batch in ledger.plan.batches[::-1]:
        begins = batch.start if batch.setup_start is None else batch.setup_start
        if batch.start >= period * (1 - 1e-12):
            later_work[batch.unit] = begins if begins >= period * (1 - 1e-12) else batch.start
    begun = (row for row in ledger.plan.phases if row.start < later_work.get(row.unit, row.end))
    return past + [row.moved(offset) for row in begun]
