"""Units of measure in a table: durations in any unit of time, and amounts that must all be in one."""

from __future__ import annotations

import re

import pandas as pd

from wearplan.files.dates import known_unit, seconds_in
from wearplan.files.names import fold
from wearplan.files.tables import Table
from wearplan.files.times import in_unit

MEASURE_HEADERS = (
    r"(base |sales |order )?(uom|u/?m|u\.o\.m\.?|units? of measure(ment)?)|(amount|qty|quantity|time|duration) units?"
)
OTHER_MEASURE_HEADERS = r"units?|einheit|measure"  # where these do not name equipment
# A spreadsheet's duration of over a day comes with its days, or as a date in January 1900.
ON_A_CLOCK = r"(?:(\d+) days?,? |1900-01-(\d\d) )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
IN_WORDS = r"(\d+(?:[.,]\d{1,2})?)\s*([A-Za-z]+)\.?\s*"
NAMED_UNIT = (
    r"[(\[]\s*(?:in\s+)?([a-z]+)\.?\s*[)\]]|\bin\s+([a-z]+)|\b(seconds|minutes|hours|days|mins|hrs)\b|\b([a-z]+)$"
)
SAME_MEASURES = {
    "kg": r"kgs?|kilos?|kilogram(me)?s?",
    "t": r"t|to|mt|tonnes?|tons?",
    "g": r"g|gr|gram(me)?s?",
    "l": r"l|ltrs?|lit(re|er)s?",
    "pieces": r"pcs?|pce|pieces?|ea|each|st|stk|units?",
}
KINDS = ({"g", "kg", "t", "lb", "lbs"}, {"ml", "l", "hl", "m3", "gal"})


def measure_header(table: Table, has_equipment: bool = False) -> str | None:
    """That of a column which gives each row's unit of measure."""
    pattern = MEASURE_HEADERS + ("" if has_equipment else f"|{OTHER_MEASURE_HEADERS}")
    return next((header for header in table.cells.columns if re.fullmatch(pattern, fold(header))), None)


def check_measures(table: Table, header: str | None, states: pd.Series) -> list[str]:
    """Refuse a state whose amounts are in several units, since a spec does not say which is its own. Gives warnings."""
    firsts: dict[str, tuple[str, int]] = {}
    for row, cell in table.text(header).items() if header else ():
        measure = _measure(cell)
        other, other_row = firsts.setdefault(states[row], (measure, row)) if measure else (measure, row)
        if other != measure:
            clash = f'the column "{header}" gives {states[row]} in {cell}, but row {other_row} in {other}'
            raise table.refuse(row, f"{clash}; write all its amounts in the unit that the spec uses for it")
    by_measure = {measure: state for state, (measure, _) in firsts.items()}
    mixed = next((sorted(own) for kind in KINDS if len(own := kind & by_measure.keys()) > 1), [])
    listed = " and ".join(f"{by_measure[measure]} in {measure}" for measure in mixed)
    return [
        f'{table.source}: the column "{header}" gives {listed}. Nothing is converted, so the spec must do the same.'
    ] * bool(mixed)


def _measure(cell: str) -> str:
    word = fold(cell).rstrip(".")
    return next((name for name, spellings in SAME_MEASURES.items() if re.fullmatch(spellings, word)), word)


def time_unit_named(text: str) -> str | None:
    """As in "Changeover (min)" or "Times in minutes", but not in "Min changeover"."""
    words = (word for groups in re.findall(NAMED_UNIT, fold(text)) for word in groups)
    return next(filter(None, map(known_unit, words)), None)


def durations_in(table: Table, column: str, own_units: str | pd.Series | None, unit: str | None) -> pd.Series:
    """In `unit`, and NaN where blank. Plain numbers are in `own_units`, and cells such as 1:30 or 45 min in theirs."""
    cells = table.text(column)
    seconds = cells.map({cell: _seconds_in(cell) for cell in cells.unique()}).dropna().astype(float)
    if len(seconds) and not known_unit(unit):
        row = seconds.index[0]
        raise table.refuse(row, f'{column} "{cells[row]}" needs time.unit, such as "h"; add it, or type a plain number')
    values = table.where(~cells.index.isin(seconds.index)).numbers(column, blanks=True).reindex(cells.index)
    values *= (
        own_units.map(lambda own: in_unit(own, unit)) if isinstance(own_units, pd.Series) else in_unit(own_units, unit)
    )
    return values.fillna(seconds * in_unit("s", unit)).round(9)


def _seconds_in(cell: str) -> float | None:
    if clock := re.fullmatch(ON_A_CLOCK, cell):
        days, date, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return ((24 * (days + date) + hours) * 60 + minutes) * 60 + seconds
    parts = re.findall(IN_WORDS, cell) if re.fullmatch(f"(?:{IN_WORDS}){{1,3}}", cell[:60]) else []
    if parts and all(known_unit(word) for _, word in parts):
        return sum(float(count.replace(",", ".")) * seconds_in(word) for count, word in parts)
    return None
