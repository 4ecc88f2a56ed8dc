"""The rows that components store in a plan: in the user's units, and on the clock of a rolling run."""

from __future__ import annotations

from wearplan.errors import PluginError
from wearplan.plugins.values import ROW_MOMENTS, OwnRows, Row
from wearplan.results.plan import ROW_TABLES, Plan
from wearplan.results.roll import Roll
from wearplan.spec.scales import Scales
from wearplan.spec.schema import Spec, context_of

# A table becomes a field of a result file and a sheet of a workbook, which have these already.
TAKEN_NAMES = {*Plan.model_fields, *Roll.model_fields, ROW_TABLES, "schedule"}
STILL_DUE = "_due"


def check_table_name(name: str, owner: str) -> None:
    if name in TAKEN_NAMES:
        raise PluginError(f'the model component "{owner}" needs another name for its table: a result has "{name}"')


def rescaled(rows: OwnRows, spec: Spec, scales: Scales) -> OwnRows:
    """With each figure times the scales, to the powers that the components' `dimensions` give for "table.column"."""
    factors = {}
    for component in context_of(spec).components:
        for key, (amount, cost) in (component.dimensions or {}).items():
            factors[key] = scales.amount**amount * scales.cost**cost

    def scaled(table: str, row: Row) -> Row:
        return row | {name: row[name] * factors[f"{table}.{name}"] for name in row if f"{table}.{name}" in factors}

    return {table: [scaled(table, row) for row in own] for table, own in rows.items()}


def carried_on(earlier: OwnRows, rows: OwnRows, periods: int, period: float) -> OwnRows:
    """A rolling run's rows after so many `periods` of this length, and then those of the next plan's first.

    What has been settled for a time after the run's end is in a table of its own.
    """
    carried = dict(earlier)
    for table, own in rows.items():
        joined = carried.get(table, []) + carried.pop(table + STILL_DUE, [])
        for row in (row for row in own if row.get("period") == 1):
            times = {name: round(row[name] + periods * period, 9) for name in ROW_MOMENTS if name in row}
            joined.append(row | times | {"period": periods + 1})
        end = (periods + 1) * period * (1 + 1e-12)
        carried[table] = [row for row in joined if row.get("time", 0) <= end]
        if due := [row for row in joined if row.get("time", 0) > end]:
            carried[table + STILL_DUE] = due
    return carried
