"""Figures that are valid, but that nobody is likely to have meant."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from wearplan.spec.accounts import listed
from wearplan.spec.raw import rows
from wearplan.spec.schema import Spec, context_of

MOST_OF_A_KIND = 5
PERCENTS = (50, 110)  # shares that add up to so much may be percentages
AMPLE = 10  # times all that is ever wanted of a state, which no one batch should give


class Amount(NamedTuple):
    where: str
    state: str
    amount: float


def slips(spec: Spec) -> list[str]:
    kinds = (_repeated_rows, _lost_thousands, _percentages)
    return [warning for kind in kinds for warning in islice(kind(spec), MOST_OF_A_KIND)]


def _rows_of_goods(spec: Spec) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The key, the place in words and the keys of each row that gives an amount of a state, such as an order."""
    origins = context_of(spec).origins
    for key in spec.model_extra or {}:
        for index, row in rows(spec.model_extra or {}, key):
            if isinstance(row.get("amount"), int | float) and row["amount"] and str(row.get("state")) in spec.states:
                yield key, origins.get((key, index)) or f"{key}[{index}]", row


def _repeated_rows(spec: Spec) -> Iterator[str]:
    alike = defaultdict[str, list[str]](list)
    for key, where, row in _rows_of_goods(spec):
        alike[repr((key, sorted(row.items())))].append(where)
    for first, *others in (places for places in alike.values() if len(places) > 1):
        yield f"{listed(others)}: the same as {first}, and counted again. If it was entered twice, remove one."


def _amounts(spec: Spec) -> list[Amount]:
    found = [Amount(where, row["state"], row["amount"]) for _, where, row in _rows_of_goods(spec)]
    for state, demand in spec.demand.items():
        amounts = dict.fromkeys(demand[: spec.time.periods] if isinstance(demand, list) else [demand])
        found += [Amount("demand", state, amount) for amount in amounts]
    return found


def _lost_thousands(spec: Spec) -> Iterator[str]:
    """1.200 is read as 1.2. Beside the state's other amounts, or a batch of it, that is next to nothing."""
    amounts = _amounts(spec)
    largest = defaultdict[str, float](float)
    for _, state, amount in amounts:
        largest[state] = max(largest[state], amount)
    batches = _full_batches(spec, "outputs")
    for where, state, amount in amounts:
        usual = (
            max(largest[state], batches[state]) / 100 if amount % 1 else largest[state] / 300 * (largest[state] >= 1000)
        )
        if 1 <= amount < min(usual, 1000) and round(amount, 3) == amount:
            yield (
                f"{where}: {amount:g} of {state} is tiny for this plant. "
                f"If {amount:.3f} stood for {1000 * amount:.0f}, write it with no point."
            )


def _percentages(spec: Spec) -> Iterator[str]:
    """A share of 98 is right where a kilogram fills 98 jars, but then jars are wanted by the batch."""
    wanted = _full_batches(spec, "inputs")
    for _, state, amount in _amounts(spec):
        wanted[state] += amount
    at_hand = _full_batches(spec, "outputs")
    for name, stocked in spec.stocked.items():
        at_hand[name] += float(stocked.initial)
    sizes = {operation.task: spec.batch_limits(operation)[1] for operation in spec.operations}
    for name, task in spec.tasks.items():
        for side, shares, others, usual in (
            ("outputs", task.outputs, task.inputs, wanted),
            ("inputs", task.inputs, task.outputs, at_hand),
        ):
            state = max(shares, key=lambda state: shares[state], default="")
            is_lopsided = PERCENTS[0] < sum(shares.values()) <= PERCENTS[1] and sum(others.values()) <= 2
            if is_lopsided and (amount := shares[state] * sizes.get(name, 0)) > AMPLE * usual[state]:
                yield (
                    f"tasks.{name}.{side}: a batch of {sizes[name]:g} {'gives' if side == 'outputs' else 'takes'} "
                    f"{amount:,.6g} of {state}. If {shares[state]:g} is a percentage, write {shares[state] / 100:g}."
                )


def _full_batches(spec: Spec, side: str) -> defaultdict[str, float]:
    """By state, the most that one batch has among its "inputs" or its "outputs"."""
    found = defaultdict[str, float](float)
    for operation in spec.operations:
        for state, share in getattr(spec.tasks[operation.task], side).items():
            found[state] = max(found[state], share * spec.batch_limits(operation)[1])
    return found
