"""Rows of a table that their status takes out, such as cancelled orders."""

from __future__ import annotations

import re

import pandas as pd

from wearplan.files.names import fold, list_rows
from wearplan.files.tables import Table
from wearplan.spec.accounts import Account

STATUS_HEADER = r"(\w+ )?status"
CANCELLED = r"cancel.*|void.*|delet.*|withdrawn|rejected|obsolete|inactive|storniert|storno|annul.*"
FULFILLED = (
    r"(fully )?(shipped|d[ie]spatched|delivered|received|invoiced|fulfill?ed|complete[d]?)|closed|done|finished|sent"
    r"|geliefert|erledigt|versandt"
)
OPEN = (
    r"|open|new|firm(ed)?|confirmed|released|approved|accepted|active|planned|scheduled|booked|pending|ordered|due|late"
    r"|overdue|back ?order(ed)?|in (progress|production|transit)|started|not (yet )?\w+|ok|offen"
)
YES = r"yes|y|x|true|1(\.0)?|ja"


def without_closed_rows(table: Table, account: Account, has_amounts: bool) -> Table:
    """By a column of statuses, or one of ticks such as "Cancelled". Only goods can have been shipped or received."""
    closed = f"{CANCELLED}|{FULFILLED}" if has_amounts else CANCELLED
    for header in dict.fromkeys(table.cells.columns):
        if re.fullmatch(STATUS_HEADER, fold(header)):
            statuses = table.text(header)
        elif re.fullmatch(closed, fold(header).rstrip("?")) and _is_ticked(table.text(header)):
            statuses = table.text(header).map(
                lambda cell, name=header: name.rstrip("?") * bool(re.fullmatch(YES, fold(cell)))
            )
        else:
            continue
        account.columns[header] = "status"
        is_closed = statuses.map(lambda cell: bool(re.fullmatch(closed, fold(cell)))).astype(bool)
        is_open = statuses.map(lambda cell: bool(re.fullmatch(OPEN, fold(cell)))).astype(bool)
        if len(out := statuses[is_closed]):
            account.left_out.setdefault(_marked(out), []).extend(out.index)
            account.warnings.append(f"{table.source}, {list_rows(out.index)}: {_marked(out)}, and left out.")
        if len(unclear := statuses[~is_closed & ~is_open]):
            cure = "Remove a row that should not count" + ", and give only the amount that is left" * has_amounts
            account.warnings.append(
                f"{table.source}, {list_rows(unclear.index)}: {_marked(unclear)}, and counted in full. {cure}."
            )
        table = table.where(~is_closed)
    return table


def _is_ticked(cells: pd.Series) -> bool:
    return all(re.fullmatch(rf"{YES}|no?|nein|false|0(\.0)?|-|", fold(cell)) for cell in cells.unique())


def _marked(statuses: pd.Series) -> str:
    return "marked " + " or ".join(f'"{word}"' for word in statuses.unique()[:4])
