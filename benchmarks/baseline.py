"""The baseline: the paper's equations, handed to HiGHS as they are.

Two things differ, so that costs compare with wearplan's. Run-over time is counted exactly, and the planned periods
may fall short at the same penalty as the first. It covers what the paper's plants use, and shares no code with
wearplan's model.
"""

import time
from statistics import NormalDist
from typing import Any

import highspy
import wearplan

BIG = 10_000


class PaperModel:
    def __init__(self, spec: wearplan.Spec) -> None:
        self.spec, self.highs = spec, highspy.Highs()
        self.highs.silent()
        self.steps, self.periods = spec.time.steps_per_period, range(2, spec.time.periods + 1)
        self.length = {op.key: spec.time.steps(op.duration) for op in spec.operations}
        self.flows: dict[tuple[str, str, int], list[Any]] = {}
        for unit in spec.units:
            self.unit(unit)
        for state in spec.stocked:
            self.stock(state)

    def transfer(self, task: str, amount: Any, taken: tuple[str, int], given: tuple[str, int]) -> None:
        for state, share in self.spec.tasks[task].inputs.items():
            self.flows.setdefault((state, *taken), []).append(-share * amount)
        for state, share in self.spec.tasks[task].outputs.items():
            self.flows.setdefault((state, *given), []).append(share * amount)

    def unit(self, name: str) -> None:
        spec, h, steps, length = self.spec, self.highs, self.steps, self.length
        wear, maintenance = spec.wearing[name]
        ops, repair, drop = spec.operations_on(name), spec.time.steps(maintenance.duration), wear.threshold - wear.reset
        z = NormalDist().inv_cdf(1 - spec.to_dict()["uncertainty"]["alpha"])
        worst = {op.key: op.wear_mean + z * op.wear_sd for op in ops}
        least, most = spec.batch_limits(ops[0])
        w = {(op.key, t): h.addBinary() for op in ops for t in range(steps)}
        m = [h.addBinary(obj=maintenance.cost) for _ in range(steps)]
        level = h.addVariable(wear.initial, wear.initial)
        for t in range(steps):
            running = [w[op.key, s] for op in ops for s in range(max(0, t - length[op.key] + 1), t + 1)]
            h.addConstr(h.qsum(running + m[max(0, t - repair + 1) : t + 1]) <= 1)
            for op in ops:
                size, end = h.addVariable(), t + length[op.key]
                h.addConstrs(size <= most * w[op.key, t], size >= least * w[op.key, t])
                self.transfer(op.task, size, ("step", t), ("step", end) if end <= steps else ("period", 2))
            grown, level = level + h.qsum(worst[op.key] * w[op.key, t] for op in ops), h.addVariable()
            h.addConstrs(level >= wear.reset * m[t], level <= wear.threshold - drop * m[t])
            h.addConstrs(level >= grown - drop * m[t], level <= grown)
        over = [max(0, t + length[key] - steps) * start for (key, t), start in w.items()]
        over += [max(0, t + repair - steps) * m[t] for t in range(steps)]
        for p in self.periods:
            n, repaired = {op.key: h.addIntegral() for op in ops}, h.addBinary(obj=maintenance.cost)
            mode = {name: h.addBinary() for name in dict.fromkeys(op.mode for op in ops)}
            h.addConstr(
                h.qsum([length[key] * n[key] for key in n] + (over if p == 2 else [])) + repair * repaired <= steps
            )
            h.addConstr(h.qsum(mode.values()) == 1)
            h.addConstrs(n[op.key] <= BIG * mode[op.mode] for op in ops)
            for task in dict.fromkeys(op.task for op in ops):
                amount, count = h.addVariable(), h.qsum(n[op.key] for op in ops if op.task == task)
                h.addConstrs(amount <= most * count, amount >= least * count)
                self.transfer(task, amount, ("period", p), ("period", p))
            grown, level = level + h.qsum(worst[key] * n[key] for key in n), h.addVariable(0, wear.threshold)
            h.addConstrs(level >= grown - drop * repaired, level <= grown)
        h.changeColCost(level.index, maintenance.cost / wear.threshold)

    def stock(self, name: str) -> None:
        spec, h, state = self.spec, self.highs, self.spec.states[name]
        capacity = h.inf if state.capacity is None else state.capacity
        level = h.addVariable(float(state.initial), float(state.initial))
        for t in range(self.steps):
            arrived, level = h.qsum([level, *self.flows.get((name, "step", t), [])]), h.addVariable()
            h.addConstr(level == arrived)
            if state.capacity is not None:
                h.addConstr(level - h.addVariable(obj=spec.penalties.overflow) <= capacity)
        for p in (1, *self.periods):
            flows = self.flows.get((name, "step", self.steps) if p == 1 else (name, "period", p), [])
            arrived, demand = h.qsum([level, *flows]), spec.demand_in(name, p)
            level = h.addVariable(0, capacity, obj=state.storage_cost)
            h.addConstr(level == arrived - demand + h.addVariable(0, demand, obj=spec.penalties.shortage))


def solve_baseline(spec: wearplan.Spec, seconds: float) -> dict[str, Any]:
    """The cost against time, and the proved bound, on one thread."""
    began, progress = time.monotonic(), []
    highs = PaperModel(spec).highs
    for option, value in {"time_limit": float(seconds), "mip_rel_gap": 0.0, "threads": 1}.items():
        highs.setOptionValue(option, value)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: progress.append((time.monotonic() - began, event.data_out.objective_function_value))
    )
    highs.run()
    info = highs.getInfo()
    return {"progress": progress, "objective": info.objective_function_value, "bound": info.mip_dual_bound}
