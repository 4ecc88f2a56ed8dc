"""Export a spec's model as LP or MPS, and a result as a workbook or a folder of CSV files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from wearplan.errors import require
from wearplan.files.text import PathLike, check_writable, make_folder, replacing, write_text
from wearplan.reporting.sheets import tables_of
from wearplan.reporting.workbook import spelled, write_workbook
from wearplan.results.files import Result
from wearplan.spec.arguments import check_spec
from wearplan.spec.schema import Spec, context_of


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
        return write_workbook(tables_of(source), path)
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


def _as_text(cell: Any) -> Any:
    from wearplan.files.tables import as_text

    return as_text(spelled(cell) if isinstance(cell, dict | tuple | list) else cell)
