"""Export a spec's model as LP or MPS, and a result as a workbook or a folder of CSV files."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearplan.errors import InputError, require
from wearplan.files.dates import date_at
from wearplan.files.text import PathLike, check_writable, make_folder, replacing, write_text
from wearplan.results.files import Result, stored_spec
from wearplan.results.learning import Tuning
from wearplan.results.loading import as_result
from wearplan.results.plan import Outcome, Plan
from wearplan.results.stops import has_shared_stops, stops_of
from wearplan.results.week import Evaluation
from wearplan.spec.arguments import check_spec
from wearplan.spec.clock import Time
from wearplan.spec.schema import Spec, context_of

if TYPE_CHECKING:
    import pandas as pd

TIME_COLUMNS = (
    "start",
    "start_before",
    "end",
    "time",
    "order_by",
    "reset_at",
    "due",
    "shipped_by",
    "setup_start",
    "setup_end",
    "emptied",
)
MOST_SHEET_ROWS = 1_048_575


def export(source: Spec | Result, path: PathLike, *, formulation: str | None = None) -> None:
    """Write a spec's model to an .lp or .mps file, or a result's tables to an .xlsx file or a folder."""
    suffix = Path(path).suffix.lower()
    if suffix in (".lp", ".mps"):
        require(isinstance(source, Spec), f"{path}: a model is exported from a spec, not from a result")
        assert isinstance(source, Spec)
        return _export_model(source, path, formulation)
    require(isinstance(source, Result), f"{path}: a spec is exported to .lp or .mps; solve it first to export a plan")
    assert isinstance(source, Result)
    if suffix == ".xlsx":
        return _export_workbook(tables_of(source), path)
    is_folder = not suffix or Path(path).is_dir() or str(path).endswith(("/", "\\"))
    require(is_folder, f"{path}: a result is exported to an .xlsx file or to a folder, such as plan.xlsx or plan/")
    files = {Path(path) / f"{name}.csv": table for name, table in tables_of(source).items()}
    make_folder(path)
    for file in files:
        check_writable(file)
    for file, table in files.items():
        # The byte-order mark makes Excel read accents right.
        write_text(
            file, "\ufeff" + table.map(_as_text).rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n")
        )


def _export_model(spec: Spec, path: PathLike, formulation: str | None) -> None:
    """Columns and rows are numbered, so that no name of the user's can break the file."""
    from wearplan.model.building import build_model
    from wearplan.model.health.upkeep import choose_formulation
    from wearplan.model.matrices import Matrices
    from wearplan.solvers.model_file import write_model
    from wearplan.spec.regions import regions_of

    check_spec(spec)
    check_writable(path, context_of(spec).path)
    regions = regions_of(spec)
    model = build_model(spec, regions, choose_formulation(regions, formulation))
    with replacing(path) as scratch:
        write_model(model.linopy, Matrices(model).milp, scratch)


def tables_of(result: Result) -> dict[str, pd.DataFrame]:
    """The result's tables, with the schedule first and with real dates where the spec allows."""
    import pandas as pd

    summary = [(name, value) for name, value in result if isinstance(value, str | int | float)]
    tables = {
        "summary": pd.DataFrame(summary + [("warning", text) for text in result.warnings], columns=["name", "value"])
    }
    tables |= {name: table for name, table in result.tables.items() if len(table.columns)}
    if isinstance(result, Outcome):
        jobs = [row.model_dump() for row in result.batches] + [
            row.model_dump() | {"task": "maintenance"} for row in result.maintenance
        ]
        timing = [name for name in ("setup_start", "setup_end", "emptied", "band") if any(name in job for job in jobs)]
        schedule = pd.DataFrame(jobs, columns=["unit", "task", "mode", "start", "end", "size", *timing])
        tables = {"schedule": schedule.sort_values(["start", "unit"], kind="stable")} | tables
        if result.spec and has_shared_stops(spec := stored_spec(result)):
            stops = [(*stop[:3], "; ".join(job.unit for job in stop.jobs)) for stop in stops_of(spec, result)]
            tables.setdefault("stops", pd.DataFrame(stops, columns=["unit", "start", "end", "maintained"]))
    if isinstance(result, Tuning | Evaluation) and result.plan:
        tables |= {f"plan_{name}": table for name, table in tables_of(as_result(result, Plan)).items()}
    time = (
        stored_spec(result).time
        if result.spec and result.kind in ("plan", "roll", "risk", "estimate", "comparison")
        else None
    )
    return {name: _dated(table, time) for name, table in tables.items()} if time and has_dates(time) else tables


def has_dates(time: Time) -> bool:
    return bool(time.start and time.unit)


def _dated(table: pd.DataFrame, time: Time) -> pd.DataFrame:
    import pandas as pd

    def dates(column: pd.Series) -> list[Any]:
        return [
            None if pd.isna(value) else date_at(time.start or "", time.unit or "", value).replace(tzinfo=None)
            for value in column
        ]

    table = table.assign(
        **{name: pd.Series(dates(table[name]), table.index, object) for name in TIME_COLUMNS if name in table}
    )
    if "period" in table:
        table.insert(
            list(table).index("period") + 1,
            "period_start",
            pd.Series(dates((table.period - 1) * time.period), table.index, object),
        )
    return table


def _as_text(cell: Any) -> Any:
    from wearplan.files.tables import as_text

    return as_text(_spelled(cell) if isinstance(cell, dict | tuple | list) else cell)


def _spelled(cell: Any) -> str:
    return "; ".join(f"{key}: {value}" for key, value in cell.items()) if isinstance(cell, dict) else str(list(cell))


def _export_workbook(tables: dict[str, pd.DataFrame], path: PathLike) -> None:
    import openpyxl
    import pandas as pd
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in tables.items():
        if len(table) > MOST_SHEET_ROWS:
            raise InputError(f"{path}: {name} has more rows than a sheet holds; export to a folder instead")
        sheet = book.create_sheet(name)
        widths = [10] * len(table.columns)
        for row, values in enumerate([table.columns, *table.itertuples(index=False)], 1):
            for column, value in enumerate(values):
                value = _spelled(value) if isinstance(value, dict | tuple | list) else None if pd.isna(value) else value
                if isinstance(value, str):
                    value = re.sub("[\x00-\x08\x0b-\x1f\ufffe\uffff]", "\ufffd", value)  # XML cannot hold these
                cell = sheet.cell(row, column + 1, value)
                if isinstance(value, str):
                    cell.data_type = "s"  # or a name that begins with = would be a formula
                if row == 1:
                    cell.font = Font(bold=True)
                widths[column] = max(widths[column], 0 if isinstance(value, float) else min(60, len(str(value)) + 2))
        for column, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(column)].width = width
        sheet.freeze_panes = "A2"
    with replacing(path) as scratch:
        book.save(scratch)
