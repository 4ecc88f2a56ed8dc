"""The adapters for GLPK and CBC, which are programs.

Through linopy they could not be stopped, CBC's plan would be lost at a time limit, and GLPK's cut to six digits.
"""

from __future__ import annotations

import math
import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from wearplan.errors import InputError, WearplanError
from wearplan.solvers.highs import Answer
from wearplan.solvers.milp import Milp
from wearplan.solvers.model_file import write_milp
from wearplan.solvers.process import child

PROGRAMS = ("glpk", "cbc")
MODEL = "model.mps"
SOLUTION = "solution.txt"
NUMBER = r"(-?[\d.]+(?:e[-+]?\d+)?)"


def run_program(solver: str, milp: Milp, seconds: float, gap: float, threads: int, stop: Callable[[], bool]) -> Answer:
    if solver == "glpk":
        # Its limit is in whole seconds, and starts again after the first LP.
        limit = max(1, math.floor(0.9 * seconds))
        command = f"glpsol --freemps {MODEL} --tmlim {limit} --mipgap {gap} --write {SOLUTION}"
    else:
        options = f"-timeMode elapsed -sec {0.9 * seconds} -ratioGap {gap} -threads {threads * (threads > 1)}"
        command = f"cbc {MODEL} {options} -solve -solution {SOLUTION}"
    with tempfile.TemporaryDirectory(prefix="wearplan-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        try:
            write_milp(milp, folder / MODEL)
        except OSError as error:
            raise InputError(f"{folder.parent}: {error.strerror}; make room there, or set TMPDIR") from None
        with (
            open(folder / "log", "wb") as file,
            child(command.split(), cwd=folder, stdin=subprocess.DEVNULL, stdout=file, stderr=file) as process,
        ):
            while process.poll() is None:
                if stop():
                    process.kill()
                    return Answer()
                time.sleep(0.02)
        log = (folder / "log").read_text(errors="replace")
        if not (folder / SOLUTION).exists():
            raise WearplanError(f'the solver "{solver}" failed ({" ".join(log.split()[-30:])})')
        lines = (folder / SOLUTION).read_text(errors="replace").splitlines()
    return (_from_glpk if solver == "glpk" else _from_cbc)(lines, log, milp)


def _from_glpk(lines: list[str], log: str, milp: Milp) -> Answer:
    """The line "s mip" ends in a status and the cost. Each line "j" has a column's number, from 1, and its value."""
    rows = [line.split() for line in lines]
    status = next(row[4] for row in rows if row[0] == "s")
    if status not in "of":
        return Answer("infeasible" if status == "n" else "stopped" if "TIME LIMIT" in log else "doubtful")
    values = np.array([row[2] for row in rows if row[0] == "j"], dtype=float)
    bounds = re.findall(rf">= +{NUMBER} ", log)
    return Answer("stopped", values, milp.objective(values) if status == "o" else _printed(bounds, 0))


def _from_cbc(lines: list[str], log: str, milp: Milp) -> Answer:
    """The first line is the status. When its time ends early on, CBC may call a feasible model infeasible."""
    status = lines[0]
    values = np.zeros(len(milp.cost))
    if not status.startswith(("Optimal", "Stopped")):
        return Answer("doubtful")
    if "no integer solution" in status:
        return Answer()
    for name, value in re.findall(rf"\bc(\d+) +{NUMBER}", "\n".join(lines[1:])):
        values[int(name)] = float(value)
    is_optimal = status.startswith("Optimal -")
    bounds = re.findall(rf"Lower bound: +{NUMBER}", log)
    return Answer("stopped", values, milp.objective(values) if is_optimal else _printed(bounds, 1e-3))


def _printed(bounds: list[str], last_place: float) -> float:
    """The last bound in a log, less what printing may have added."""
    return float(bounds[-1]) - last_place - 1e-9 * abs(float(bounds[-1])) if bounds else -math.inf
