"""A batch that ran had its inputs. Where the books say otherwise, they are corrected, and the user is told."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from wearplan.past.under_way import lacks_now
from wearplan.replay.ledger import Ledger
from wearplan.results.facts import span_on_grid
from wearplan.results.plan import StockCorrection

NOTICEABLE = 1e-3  # of the scale of amounts


def lacks_on_the_way(ledger: Ledger) -> list[StockCorrection]:
    """A log's times are rough, so a batch may draw on all that was on its way as it started."""
    spec = ledger.spec
    changes = {state: defaultdict[int, float](float) for state in spec.states}
    coming = defaultdict[str, float](float)
    for state, _, amount in ledger.supplies:
        coming[state] += max(0, amount)
    for batch in ledger.plan.batches:
        step = span_on_grid(spec, ledger.plan, batch)[0]
        good = batch.size * (1 if batch.yield_share is None else batch.yield_share)
        for state, share, _ in spec.releases(spec.operation_of(batch)):
            coming[state] -= share * good
            changes[state][step] += share * good
        for state, share in spec.tasks[batch.task].inputs.items():
            changes[state][step] -= share * batch.size
    for row in ledger.plan.stock_corrections:
        coming[row.state] -= max(0, row.amount)
        changes[row.state][spec.time.steps(row.time)] += row.amount
    found = []
    for state, own in spec.stocked.items():
        level = float(own.initial) + coming[state]
        for step, change in sorted(changes[state].items()):
            level += change
            if level < -NOTICEABLE * spec.amount_scale:
                found.append(StockCorrection(state=state, time=spec.time.at(step), amount=-level, reason="lack"))
                level = 0
    return found


def corrections_now(ledger: Ledger, counted: Mapping[str, float]) -> list[StockCorrection]:
    """To the count where there is one, and otherwise up to 0."""
    spec = ledger.spec
    now = spec.time.at(ledger.now)
    found = []
    for state, lack in lacks_now(ledger).items():
        level = ledger.stock_now(state)
        if state in counted and abs(counted[state] - level) > 1e-9 * spec.amount_scale:
            found.append(StockCorrection(state=state, time=now, amount=counted[state] - level, reason="count"))
        elif lack > NOTICEABLE * spec.amount_scale:
            found.append(StockCorrection(state=state, time=now, amount=lack, reason="lack"))
    return found


def about_lacks(corrections: list[StockCorrection], counted: Mapping[str, float]) -> list[str]:
    """Of each state, those since it was last counted."""
    lacks = defaultdict[str, float](float)
    for row in sorted(corrections, key=lambda row: row.time):
        lacks[row.state] = 0 if row.reason == "count" else lacks[row.state] + row.amount * (row.reason == "lack")
    return [
        f"The batches that ran took {amount:.6g} more of {state} than there was; count it with --stock."
        for state, amount in lacks.items()
        if amount and state not in counted
    ]
