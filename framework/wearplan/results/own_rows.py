"""The rows that components store in a plan: in the user's units, and on the clock of a rolling run."""

from __future__ import annotations

from wearplan.errors import PluginError
from wearplan.plugins.values import OwnRows, Row
from wearplan.results.plan import ROW_TABLES, Plan
from wearplan.results.roll import Roll
from wearplan.spec.scales import Scales
from wearplan.spec.schema import Spec, context_of

# A table becomes a field of a result file and a sheet of a workbook, which have these already.
TAKEN_NAMES = {*Plan.model_fields, *Roll.model_fields, ROW_TABLES, "schedule"}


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


def of_first_period(rows: OwnRows) -> OwnRows:
    return {table: [row for row in own if row.get("period") == 1] for table, own in rows.items()}


def carried_on(earlier: OwnRows, rows: OwnRows, periods: int, period: float) -> OwnRows:
    """A rolling run's rows after so many `periods` of this length, and then those of the next plan's first."""
    carried = {table: list(own) for table, own in earlier.items()}
    for table, own in of_first_period(rows).items():
        carried.setdefault(table, [])
        for row in own:
            time = {"time": round(row["time"] + periods * period, 9)} if "time" in row else {}
            carried[table].append(row | time | {"period": periods + 1})
    return carried
