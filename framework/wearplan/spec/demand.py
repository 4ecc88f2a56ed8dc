"""Demand from a table: periods or dates down or across, and states in columns or in rows."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wearplan.errors import InputError, did_you_mean
from wearplan.files.dates import NEEDS_CLOCK
from wearplan.files.layout import is_total
from wearplan.files.measures import check_measures, measure_header
from wearplan.files.names import headers_for, match_name, without_unit
from wearplan.files.tables import Table, TableSource, read_table
from wearplan.files.times import clock_in, in_unit
from wearplan.spec.accounts import Account
from wearplan.spec.raw import number
from wearplan.spec.row_statuses import without_closed_rows

MOST_PERIODS = 100_000
NUMBERED = r"(?i)^(?:period|week|wk|day|month|[pwdm])[ _.]?(?=\d+$)"
ACROSS = "\0across"  # the header of the states' column, where periods go across


def _demand_table(source: TableSource, states: Sequence[str]) -> Table:
    def headers(cells: list[str]) -> list[str]:
        rest = [cell.strip() for cell in cells[1:] if cell.strip() and not is_total(cell)]
        timed = all(re.search(r"\d", cell) and not _state(cell, states) for cell in rest)
        if rest and timed and not headers_for("period", cells) and not _state(cells[0], states):
            return [f"period ({ACROSS})", *cells[1:]]
        return cells

    return read_table(source, ["period"], headers, sheet="demand")


def without_first_period(source: TableSource, states: Sequence[str], time: Mapping[str, Any]) -> Table:
    """The table in its own layout, one period on. Dates stay, and the numbers of periods go down by one."""
    table = _demand_table(source, states)
    is_across = table.unit("period") == ACROSS
    cells = table.cells.drop(columns=[header for header in table.cells.columns if is_across and is_total(header)])
    header = table.header("period") or ""
    labels = pd.Series(cells.columns[1:], dtype=object) if is_across else cells[header]
    periods = _periods(
        Table(table.source, labels.to_frame("period" if is_across else header), table.separator), time, False
    )
    if labels.replace(NUMBERED, "", regex=True).str.fullmatch(r"\d{1,4}([.,]0)?").all():
        labels = labels.str.replace(r"\d+", lambda found: str(int(found[0]) - 1), n=1, regex=True)
    is_left = (periods > 1).to_numpy()
    if is_across:
        cells = cells.set_axis(["state", *labels], axis=1).loc[:, [True, *is_left]]
    else:
        cells = cells.assign(**{header: labels})[is_left]
    return Table(table.source, cells, table.separator)


def read_demand(
    source: TableSource, states: Sequence[str], time: Mapping[str, Any], account: Account | None = None
) -> dict[str, list[float]]:
    """`time` is the spec's, by which a date counts in the period that it falls in. An `account` is filled in."""
    account = account or Account("", "demand")
    table = _demand_table(source, states)
    account.note_layout(table.title, table.skipped)
    if table.cells.empty:
        raise InputError(f"{table.source}: has no row under its header; add one for each period")
    if table.unit("period") == ACROSS:
        rows = _across(table, states, time, account)
    elif table.header("state") and not _state(table.header("state") or "", states):
        rows = _long(table, states, time, account)
    else:
        rows = _wide(table, states, time, account)
    if (rows.amount < 0).any():
        raise table.refuse(rows.index[rows.amount < 0][0], "an amount is negative; demand is 0 or more")
    if rows.period.max() > MOST_PERIODS:
        raise table.refuse(
            rows.index[rows.period.argmax()], f"lies past the limit of {MOST_PERIODS:,} periods; check it"
        )
    account.rows = rows.index.nunique()
    account.unused_columns = [
        header for header in table.cells.columns if header not in account.columns and ACROSS not in header
    ]
    if past := int((rows.period < 1).sum()):
        account.warnings.append(f"{table.source}: {past} amount(s) are dated before time.start, and left out.")
    last = max(0, int(rows.period.max()))
    rows = rows[rows.period >= 1]
    return {
        str(state): np.bincount(own.period.astype(int) - 1, own.amount, last).tolist()
        for state, own in rows.groupby("state", sort=False)
    }


def _state(header: str, states: Sequence[str]) -> str | None:
    return match_name(header.strip(), states) or match_name(without_unit(header), states)


def _periods(table: Table, time: Mapping[str, Any], each_once: bool) -> pd.Series:
    header = table.header("period") or ""
    table = Table(table.source, table.cells[[header]].replace(NUMBERED, "", regex=True), table.separator)
    table.cells.columns = [column := without_unit(header)]
    clock = clock_in(time)
    values = clock.read(table, column)
    if clock.kind == "numbers":
        _check_numbering(table, values, each_once)
        return values
    if not clock.start:
        raise table.refuse(values.index[0], f"{column} {NEEDS_CLOCK}")
    # A day with no hour belongs where most of it lies, also if periods begin at 06:00.
    day = in_unit("d", clock.unit)
    length = number(time, "period")
    since_midnight = (pd.Timestamp(clock.start) - pd.Timestamp(clock.start).normalize()) / pd.Timedelta(days=1)
    whole_days = length >= day and np.allclose((values / day + since_midnight + 0.5) % 1, 0.5)
    if not length > 0:
        raise InputError(f"{table.source}: its dates need a time.period above 0; correct that first")
    return (values + whole_days * day / 2) / length // (1 - 1e-12) + 1


def _check_numbering(table: Table, periods: pd.Series, each_once: bool) -> None:
    ordered = periods.sort_values(kind="stable")
    for expected, (row, period) in enumerate(ordered.items(), 1):
        if each_once and period != expected:
            raise table.refuse(row, f"period {period:g} where {expected} should be; give each period once, from 1")
        if period < 1 or period % 1:
            raise table.refuse(row, f"period {period:g} is not one of 1, 2, 3 and so on; correct it")
    if ordered.iloc[0] > 1:
        cure = "number them from 1, with an amount of 0 if need be, or give dates"
        raise table.refuse(
            ordered.index[0], f"the first period is {ordered.iloc[0]:g}, which may be a calendar's; {cure}"
        )


def _long(table: Table, states: Sequence[str], time: Mapping[str, Any], account: Account) -> pd.DataFrame:
    """Rows of one state and period add up, as the lines of orders do."""
    column = next((name for name in ("amount", "reading") if table.header(name)), None)
    if column is None:
        raise InputError(f'{table.source}: has a column of states, so it needs one called "amount"; rename that column')
    account.columns = {table.header(key) or "": key.replace("reading", "amount") for key in ("state", "period", column)}
    table = without_closed_rows(table, account, has_amounts=True)
    if table.cells.empty:
        raise InputError(f"{table.source}: has no row that is still open; add one, or remove `demand` from the spec")
    names = table.names("state", states)
    if measures := measure_header(table):
        account.columns[measures] = "unit of measure"
        account.warnings += check_measures(table, measures, names)
    periods = _periods(table, time, each_once=False)
    return pd.DataFrame({"state": names, "period": periods, "amount": table.numbers(column)})


def _wide(table: Table, states: Sequence[str], time: Mapping[str, Any], account: Account) -> pd.DataFrame:
    periods = _periods(table, time, each_once=True)
    account.columns[table.header("period") or ""] = "period"
    parts = {}
    for header in (header for header in table.cells.columns if header != table.header("period")):
        state = _state(header, states)
        aside = is_total(header) or headers_for("period", [header])
        if state is None and (aside or not any(cell[:1].isdigit() for cell in table.text(header))):
            continue  # totals or remarks
        if state is None:
            raise InputError(f'{table.source}: the column "{header}" is not a state{did_you_mean(header, states)}')
        if state in parts:
            raise InputError(f'{table.source}: more than one column is for "{state}"; keep one')
        account.columns[header] = state
        parts[state] = pd.DataFrame({"state": state, "period": periods, "amount": table.numbers(header)})
    if not parts:
        raise InputError(f"{table.source}: has no column for a state; add one beside period")
    return pd.concat(parts.values())


def _across(table: Table, states: Sequence[str], time: Mapping[str, Any], account: Account) -> pd.DataFrame:
    first, *headers = (header for header in table.cells.columns if not is_total(header))
    if len(set(headers)) < len(headers):
        raise InputError(f"{table.source}: two columns have the same period; keep one")
    heads = pd.DataFrame(
        {"period": headers}, [f"of the header, column {k + 2}" for k in range(len(headers))], dtype=object
    )
    periods = _periods(Table(table.source, heads, table.separator), time, each_once=True)
    account.columns = {header: f"period {period:g}" for header, period in zip(headers, periods, strict=True)}
    names = table.cells[first].map(lambda cell: _state(cell, states) or cell).to_frame("state")
    names = Table(table.source, names).names("state", states)
    cells = table.cells[headers].stack().droplevel(1).to_frame("amount")
    amounts = Table(table.source, cells, table.separator).numbers("amount")
    return amounts.to_frame().assign(state=np.repeat(names.values, len(headers)), period=np.tile(periods, len(names)))
