"""Write the model as an LP or MPS file, for another solver or for reading."""

from __future__ import annotations

import errno
import os
import re
from pathlib import Path
from typing import Any

import highspy
import linopy
import numpy as np

from wearplan.solvers.milp import Milp


def write_model(model: linopy.Model, milp: Milp, path: Path) -> None:
    """Each name is the variable's or constraint's, and its position along each dimension, as in `batch_start_3_17`."""
    built = model.matrices
    write_milp(milp, path, (_names(model.variables, built.vlabels), _names(model.constraints, built.clabels)))


def write_milp(milp: Milp, path: Path, names: tuple[list[str], list[str]] | None = None) -> None:
    """Without `names` for the columns and the rows, they are c0, c1, ... and r0, r1, ... Raises `OSError`."""
    lp = highspy.HighsLp()
    matrix = milp.matrix.tocsc()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = milp.cost
    lp.col_lower_ = milp.lower
    lp.col_upper_ = milp.upper
    lp.row_lower_ = milp.row_lower
    lp.row_upper_ = milp.row_upper
    lp.a_matrix_.start_ = matrix.indptr
    lp.a_matrix_.index_ = matrix.indices
    lp.a_matrix_.value_ = matrix.data
    lp.integrality_ = [highspy.HighsVarType(int(whole)) for whole in milp.integer]
    if names:
        lp.col_names_, lp.row_names_ = names
    highs = highspy.Highs()
    highs.silent()
    highs.passModel(lp)
    lower_case = path.with_suffix(path.suffix.lower())  # HiGHS picks the format by the ending
    try:
        if highs.writeModel(str(lower_case)) == highspy.HighsStatus.kError or not _is_whole(lower_case):
            raise OSError(errno.EIO, "only a part of the model could be written, as when the disk is full")
        lower_case.replace(path)
    finally:
        if not (path.exists() and lower_case.exists() and path.samefile(lower_case)):
            lower_case.unlink(missing_ok=True)


def _is_whole(path: Path) -> bool:
    """HiGHS does not report a write that fails."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
        file.seek(max(0, path.stat().st_size - 16))
        return file.read().lower().endswith((b"\nend\n", b"\nendata\n", b"\nend\r\n", b"\nendata\r\n"))


def _names(family: Any, order: np.ndarray) -> list[str]:
    names = {}
    for name, member in family.items():
        # In an LP file, a name that begins with a digit or an "e" may be read as part of a number.
        stem = re.sub(r"^(?=[\deE]|inf|nan)", "_", re.sub(r"[^A-Za-z0-9]", "_", name))
        for position, label in np.ndenumerate(member.labels.values):
            names[int(label)] = "_".join([stem, *map(str, position)])
    return [names[label] for label in order.tolist()]
