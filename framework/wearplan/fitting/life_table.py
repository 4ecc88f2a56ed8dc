"""Lives from a table, as a maintenance system exports it: ages or dates, and whether each ended in a failure."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from wearplan.errors import InputError, require
from wearplan.files.dates import known_unit, seconds_in
from wearplan.files.names import fold, list_rows, unit_in, without_unit
from wearplan.files.tables import MISSING, Table, TableSource, read_table
from wearplan.files.times import Clock

COUNTED_IN = r"hours|hrs|days|weeks|months|years|cycles|batches|shots|starts|km|miles"
REMOVAL = r"remov(al|ed)|replace(d|ment)|retired|de ?installed|decommissioned|end|out of service|ausbau"
DAY = r"( (date|on|at|time))?"
HEADERS = {
    "asset": r"(asset|equipment|unit|machine|tag|serial|part|component|item)( (id|no|nr|number|name|tag))?|id",
    "entry": r"entry( age| date| time)?|age at (entry|start)|(start|initial) age|(observed|recorded) (from|since)",
    "age": rf"(age|life|(service|useful) life|life ?time|ttf|run ?time|alter"
    rf"|((run|running|operating|service) )?({COUNTED_IN})"
    rf"|(running|operating) time|time|duration)( (in |at |to )?(failure|removal|end|service|run|{COUNTED_IN}))*",
    "fitted": rf"(date (of )?)?(install(ed|ation)?|fitt(ed|ing)|commission(ed|ing)|mounted|start|einbau){DAY}"
    r"|in service (date|since|from)|einbaudatum",
    "failure date": r"date (of failure|failed)|fail(ure|ed) (date|on|at|time)",
    "removed": rf"(date (of )?)?({REMOVAL}){DAY}|ausbaudatum",
    "failed": r"((has|is) )?fail(ed|ure)( (flag|indicator|y n|yes no))?|broken?|event|f s|ausfall|ausgefallen",
    "spared": r"(is |right )?censored|suspen(ded|sion)|(still )?(working|running|in service)|survived|preventive",
    "outcome": rf"status|state|outcome|result|(({REMOVAL}) )?(reason|cause|type)|reason for ({REMOVAL})",
    "count": r"count|quantity|qty|number in state|frequency",
    "condition": "condition",
}
ENDINGS = ("failed", "spared", "outcome", "failure date")
YES = r"1([.,]0+)?|true|t|yes|y|x|ja|j|oui|s[ií]|wahr|vrai"
NO = r"0([.,]0+)?|false|no|n|nein|non|falsch|faux"
FAILED = r"fail(ed|ure).*|broke.*|breakdown|corrective.*|cm|unplanned.*|unscheduled.*|defect.*|worn out|dead|ausfall"
SPARED = (
    r"s|c|susp.*|(right )?censored|(still )?(running|working|operating|in (service|use|operation))|active|installed|ok"
    r"|alive|not? fail.*|prevent.*|pm|planned.*|scheduled.*|(replaced|removed)( early| preventively)?|retired|survived"
)
DAYS_IN = {"year": 365.25, "yr": 365.25, "y": 365.25, "month": 365.25 / 12}
OLDEST = 1e15


@dataclass
class LifeTable:
    """`rows` has `asset`, `condition`, `entry`, `age`, `failed` and `count`, with ages in `unit`."""

    source: str
    rows: pd.DataFrame
    unit: str | None
    is_from_dates: bool
    warnings: list[str] = field(default_factory=list)


def meaning_of(header: str) -> str | None:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_unit(header))
    plain = " ".join(re.findall(r"[^\W_]+", fold(words)))
    return next((name for name, pattern in HEADERS.items() if re.fullmatch(pattern, plain)), None)


def is_header_of_lives(cells: list[str]) -> bool:
    """Readings too may have a time and a status, but they have further columns."""
    meanings = {meaning_of(cell) for cell in cells if cell.strip()}
    has_time = any(fold(without_unit(cell)) == "time" for cell in cells)
    if None in meanings and (has_time or not meanings.intersection(ENDINGS)):
        return False
    return bool(meanings & {"age", "fitted"}) and (bool(meanings.intersection(ENDINGS)) or not has_time)


def read_lives(source: TableSource, columns: Mapping[str, str], clock: Clock, as_of: str | None) -> LifeTable:
    """`columns` names headers that would not be understood. The ages are in the clock's unit, if it has one."""
    named = {fold(header): column for column, header in columns.items()}

    def headers(cells: list[str]) -> list[str]:
        meanings = [named.get(fold(cell)) or meaning_of(cell) for cell in cells]
        meanings = [
            None if own in columns and fold(cell) not in named else own
            for cell, own in zip(cells, meanings, strict=True)
        ]
        return [_renamed(cell, own, meanings[:at]) for at, (cell, own) in enumerate(zip(cells, meanings, strict=True))]

    table = read_table(source, ["age or fitted"], headers, sheet="lives")
    require(len(table.cells), f"{table.source}: has no rows below its header")
    is_from_dates = not table.header("age")
    require(is_from_dates or as_of is None, f"{table.source}: has ages, so --as-of has no use; leave it out")
    lives = LifeTable(table.source, pd.DataFrame(), clock.unit, is_from_dates)
    rows = _from_dates(table, clock, as_of, lives) if is_from_dates else _from_ages(table, lives)
    rows["failed"] = _failed(table)
    rows["count"] = table.numbers("count") if table.header("count") else 1.0
    rows["asset"] = table.labels("asset")
    rows["condition"] = table.labels("condition").replace("", "all")
    _check(table, rows)
    if (unseen := rows.age == rows.entry).any() and (lost := rows.index[unseen & rows.failed]).size:
        cause = "failed as soon as the record began, which says nothing of wear, so left out"
        lives.warnings.append(f"{table.source}, {list_rows(lost)}: {cause}.")
    repeated = rows.duplicated() & (rows.asset != "")
    if is_from_dates and (twice := table.cells.duplicated() & repeated).any():
        lives.warnings.append(
            f"{table.source}, {list_rows(rows.index[twice])}: the same as a row above, so counted once."
        )
        unseen |= twice
    lives.rows = rows[~unseen & (rows["count"] > 0)]
    return lives


def _renamed(header: str, meaning: str | None, before: list[str | None]) -> str:
    """Of two columns of names or of outcomes, the first counts. Two of any other kind are an error."""
    if meaning is None or (meaning in before and meaning in ("asset", "outcome")):
        return f"{header}." if header.strip() else header
    unit = unit_in(header) or next(iter(re.findall(COUNTED_IN, fold(header))), None)
    return f"{meaning} ({unit})" if unit else meaning


def _from_ages(table: Table, lives: LifeTable) -> pd.DataFrame:
    own_unit = table.unit("age")
    lives.unit = (
        lives.unit if _seconds(own_unit) and _seconds(lives.unit) else known_unit(own_unit) or own_unit or lives.unit
    )

    def read(column: str, blanks: bool) -> pd.Series:
        theirs = _seconds(table.unit(column) or own_unit)
        ours = _seconds(lives.unit)
        return table.numbers(column, blanks=blanks) * (theirs / ours if theirs and ours else 1)

    return pd.DataFrame({"age": read("age", False), "entry": read("entry", True).fillna(0)})


def _seconds(unit: str | None) -> float | None:
    if days := DAYS_IN.get(fold(unit).removesuffix("s")):
        return days * seconds_in("d")
    return seconds_in(name) if (name := known_unit(unit)) else None


def _from_dates(table: Table, clock: Clock, as_of: str | None, lives: LifeTable) -> pd.DataFrame:
    """All dates are read as one column, so that any of them can settle whether the day comes first."""
    columns = [name for name in ("fitted", "failure date", "removed", "entry") if table.header(name)]
    require({"failure date", "removed"} & set(columns), f'{table.source}: has no column "removed"; add one, or ages')
    cells = pd.concat({name: table.text(name) for name in columns})
    cells = cells[~cells.str.lower().isin(MISSING) | (cells.index.get_level_values(0) == "fitted")]
    if as_of is not None:
        cells["as of", 0] = as_of
    labels = [f"{row}, {name}" if row else "none, --as-of" for name, row in cells.index]
    clock.day_numbers = True
    times = clock.read(Table(table.source, cells.set_axis(labels).to_frame("date"), table.separator), "date")
    times = times.set_axis(cells.index).unstack(0).reindex(columns=[*HEADERS, "as of"])
    today = times["as of"].max() if as_of is not None else times.max(axis=None)
    times = times.loc[table.cells.index]
    end = times["failure date"].fillna(times.removed)
    if as_of is None and end.isna().any():
        what = "still in place, and counted up to the table's latest date; --as-of gives the day of the export"
        lives.warnings.append(f"{table.source}, {list_rows(end.index[end.isna()])}: {what}.")
    lives.unit = clock.unit or (None if clock.kind == "numbers" else "h")
    return pd.DataFrame(
        {"age": end.fillna(today) - times.fitted, "entry": (times.entry - times.fitted).clip(lower=0).fillna(0)}
    )


def _failed(table: Table) -> pd.Series:
    column = next((name for name in ENDINGS if table.header(name)), None)
    if column is None:
        cure = "add one, with 1 for a failure and 0 for an asset that still works or was replaced early"
        raise InputError(f'{table.source}: has no column "failed"; {cure}')
    cells = table.text(column)
    if column == "failure date":
        return ~cells.str.lower().isin(MISSING)
    words = {cell: fold(cell).replace("-", " ").strip() for cell in cells.unique()}
    is_true_or_false = "t" in words.values()
    meant = {cell: _is_failure(word, column == "spared", is_true_or_false) for cell, word in words.items()}
    is_ticked = all(
        re.fullmatch(f"|{YES}" if column == "spared" else f"|{YES}|f|{FAILED}", word) for word in words.values()
    )
    failed = cells.map(meant).astype(object)
    is_blank = cells.map(words) == ""
    failed[is_blank & is_ticked] = column == "spared"
    if table.header("removed") and not table.header("age"):
        failed[is_blank & table.text("removed").str.lower().isin(MISSING)] = False
    if failed.isna().any():
        row = failed.isna().idxmax()
        raise table.refuse(row, f'cannot tell from "{cells[row]}" whether it failed; type "failed" or "not failed"')
    return failed.astype(bool)


def _is_failure(word: str, is_inverted: bool, is_true_or_false: bool) -> bool | None:
    """An F means false beside a T, and otherwise failed."""
    if re.fullmatch(YES, word):
        return not is_inverted
    if re.fullmatch(NO, word) or (word == "f" and is_true_or_false):
        return is_inverted
    if re.fullmatch(f"f|{FAILED}", word):
        return True
    return False if re.fullmatch(SPARED, word) else None


def _check(table: Table, rows: pd.DataFrame) -> None:
    faults = {
        "its life is below 0; correct its age or its dates": rows.age < 0,
        "its record begins after its life ends, or before 0; correct its entry": ~rows.entry.between(0, rows.age),
        f"its age is past the limit of {OLDEST:g}; rescale the column": rows.age > OLDEST,
        "count must be a whole number from 0 to a billion": ~rows["count"].between(0, 1e9) | (rows["count"] % 1 > 0),
    }
    for message, is_faulty in faults.items():
        if is_faulty.any():
            raise table.refuse(is_faulty.idxmax(), message)
