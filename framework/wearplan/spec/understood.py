"""What a spec was taken to say, in a few lines for `check`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from wearplan.spec.accounts import listed
from wearplan.spec.schema import Spec, context_of


def understood(spec: Spec) -> Iterator[str]:
    time = spec.time
    unit = f" {time.unit}" * bool(time.unit)
    scheduled = time.scheduled * time.period
    yield (
        f"Time: from {time.show(0)} to {time.show(time.periods * time.period)}. "
        f"Start times, in steps of {time.step:g}{unit}, until {time.show(scheduled)}."
    )
    for hours, units in list(_open_time(spec).items())[:8]:
        names = "every unit" if len(units) == len(spec.units) else listed(units)
        yield f"Open until then: {hours:g} of {scheduled:g}{unit} on {names}."
    yield f"Wear: {listed(list(spec.wearing)) or 'none'}."
    if totals := {
        state: sum(spec.demand_in(state, p) for p in range(1, time.periods + 1)) for state in list(spec.demand)[:9]
    }:
        amounts = [f"{totals.get(state, 0):,.10g} of {state}" for state in spec.demand]
        yield f"Demand over all periods: {listed(amounts)}."
    lists = {"running": spec.running} | (spec.model_extra or {})
    if counts := [f"{len(rows):,} of {key}" for key, rows in lists.items() if isinstance(rows, list) and rows]:
        yield f"Rows: {', '.join(counts)}."
    for account in context_of(spec).accounts:
        yield from account.lines()


def _open_time(spec: Spec) -> dict[float, list[str]]:
    """The units by how long they are open in the schedule, if any is ever closed."""
    closures = context_of(spec).closures
    steps = spec.time.scheduled_steps
    found = defaultdict[float, list[str]](list)
    for unit in spec.units if closures.by_kind else ():
        found[spec.time.at(steps - int(closures.mask(unit, "batches")[:steps].sum()))].append(unit)
    return found
