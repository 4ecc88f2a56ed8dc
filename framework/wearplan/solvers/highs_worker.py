"""Runs HiGHS in a `Worker`, so that the caller can end it at any moment. It imports nothing of wearplan."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

CUT_ROUNDS = 8


def run(request: dict[str, Any], send: Callable[..., None], offers: list[np.ndarray]) -> None:
    highs = highspy.Highs()
    highs.silent()
    for option, value in {"threads": 1, **request["options"]}.items():
        highs.setOptionValue(option, value)
    cost, lower, upper, row_lower, row_upper, starts, columns, entries, integer = request["arrays"]
    sizes = len(cost), len(row_lower), len(entries)
    rowwise = int(highspy.MatrixFormat.kRowwise)
    minimise = int(highspy.ObjSense.kMinimize)
    matrix = starts, columns, entries
    highs.passModel(
        *sizes, rowwise, minimise, request["offset"], cost, lower, upper, row_lower, row_upper, *matrix, integer
    )
    if request["start"] is not None:
        highs.setSolution(len(cost), np.arange(len(cost), dtype=np.int32), request["start"])
    if request["watch"]:
        watch(highs, send, offers)
    highs.run()
    added = add_violated(highs, send, *request["pool"]) if request["pool"] else None
    info = highs.getInfo()
    solution = highs.getSolution()
    status = highs.getModelStatus().name
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    exact = info.objective_function_value if status == "kOptimal" else -np.inf
    duals = None
    if added is not None and solution.dual_valid:
        duals = np.zeros(len(row_lower) + len(request["pool"][0]))
        duals[np.append(np.arange(len(row_lower)), len(row_lower) + added)] = solution.row_dual
    values = np.array(solution.col_value) if found else None
    send("done", status, values, info.mip_dual_bound if integer.any() else exact, duals)
    highspy.Highs.resetGlobalScheduler(True)  # or the next request could not ask for another number of threads


def add_violated(
    highs: highspy.Highs,
    send: Callable[..., None],
    lower: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    entries: np.ndarray,
) -> np.ndarray:
    """Add the pool's violated rows to a solved LP and solve on from its basis, in rounds. Returns which were added."""
    added = np.zeros(0, dtype=int)
    lengths = np.diff(starts)
    row_of = np.repeat(np.arange(len(lower)), lengths)
    norms = np.sqrt(np.bincount(row_of, entries**2, len(lower))) + 1e-9
    for _ in range(CUT_ROUNDS):
        if highs.getModelStatus().name != "kOptimal":
            break
        send("bound", highs.getInfo().objective_function_value)
        values = np.array(highs.getSolution().col_value)
        depth = (lower - np.bincount(row_of, entries * values[columns], len(lower))) / norms
        new = np.argsort(-depth)[: len(values) // 15 + 20]
        new = np.sort(new[depth[new] > 1e-3])
        if not len(new):
            break
        taken = np.isin(row_of, new)
        begins = np.cumsum(lengths[new]) - lengths[new]
        highs.addRows(
            len(new), lower[new], np.full(len(new), np.inf), taken.sum(), begins, columns[taken], entries[taken]
        )
        added = np.append(added, new)
        highs.run()
    return added


def watch(highs: highspy.Highs, send: Callable[..., None], offers: list[np.ndarray]) -> None:
    """Report solutions and bounds as they come, and take up the solutions that the parent offers."""
    reported = [0.0]

    def on_solution(event: Any) -> None:
        send("solution", np.array(event.data_out.mip_solution))

    def on_tick(event: Any) -> None:
        if event.data_out.running_time > reported[0] + 0.05:
            reported[0] = event.data_out.running_time
            send("bound", event.data_out.mip_dual_bound)

    def on_ask(event: Any) -> None:
        if offers:
            event.data_in.setSolution(offers.pop())
            offers.clear()

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_tick)
    highs.cbMipUserSolution.subscribe(on_ask)
