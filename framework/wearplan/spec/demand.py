"""Demand from a table: a `period` column from 1, and a column for each state."""

from __future__ import annotations

from collections.abc import Sequence

from wearplan.errors import InputError, did_you_mean
from wearplan.files.tables import TableSource, match_name, read_table


def read_demand(source: TableSource, states: Sequence[str]) -> dict[str, list[float]]:
    table = read_table(source, ["period"])
    periods = table.numbers("period").sort_values(kind="stable")
    if periods.empty:
        raise InputError(f"{table.source}: has no row under its header; add one for each period")
    for expected, (row, period) in enumerate(periods.items(), 1):
        if period != expected:
            raise table.refuse(row, f"period {period:g} where {expected} should be; give each period once, from 1")
    demand = {}
    for header in table.cells.columns:
        if header == table.header("period"):
            continue
        state = match_name(header, states)
        if state is None and not any(cell[:1].isdigit() for cell in table.text(header)):
            continue  # a column of remarks
        if state is None:
            raise InputError(f'{table.source}: the column "{header}" is not a state{did_you_mean(header, states)}')
        if state in demand:
            raise InputError(f'{table.source}: more than one column is for "{state}"; keep one')
        amounts = table.numbers(header)[periods.index]
        if (amounts < 0).any():
            raise table.refuse(amounts.idxmin(), f"{header} is negative; demand is 0 or more")
        demand[state] = amounts.tolist()
    if not demand:
        raise InputError(f"{table.source}: has no column for a state; add one beside period")
    return demand
