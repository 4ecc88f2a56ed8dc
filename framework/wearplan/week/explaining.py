"""Why a plan falls short, and the smallest cure. A cause is named only once its cure has been solved."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Sequence

from wearplan.errors import Interrupted
from wearplan.files.text import PathLike
from wearplan.logs import warn
from wearplan.planning.options import SolveOptions
from wearplan.plugins.base import Plugin
from wearplan.plugins.values import Remedy
from wearplan.results.files import Result, stored_spec, versions
from wearplan.results.loading import as_result
from wearplan.results.plan import Plan
from wearplan.results.week import Cause, Explanation, Shortfall
from wearplan.solvers.cores import cores
from wearplan.spec.loading import load
from wearplan.spec.overlay import parse_setting
from wearplan.spec.schema import context_of
from wearplan.week.remedies import remedies
from wearplan.week.trials import CureTrial, CureTrials, cure_of, shortfalls_of

HELPS = 0.99
SURELY_HELPS = 0.75
PRECISION = 0.02
MOST_STEPS = 12
MOST_WARNINGS = 3


def explain(
    plan: Result | PathLike,
    *,
    time_limit: float = 30,
    threads: int | None = None,
    seed: int = 0,
    plugins: Iterable[type[Plugin]] = (),
) -> Explanation:
    """For each shortage or late order, the cause that binds and the smallest cure found, as values for `set`.

    Where one cure is not enough, that of the next cause includes it. `plugins` are those that are not installed.
    """
    began = time.monotonic()
    given = as_result(plan, Plan)
    spec = load(stored_spec(given).to_dict(), plugins=plugins)
    trials = CureTrials(spec, SolveOptions(time_limit, 1e-3, cores() if threads is None else threads, seed=seed))
    left = shortfalls_of(given)
    causes: list[Cause] = []
    stopped = False
    try:
        for named, trial in _Inquiry(trials, CureTrial([], given, sum(row.amount for row in left))).findings():
            assert trial.plan
            mended, left = _mended(left, shortfalls_of(trial.plan), trials.trace)
            found = {"cure": trial.cure, "shortage_left": round(trial.left, 6)}
            causes += [
                Cause(**row.model_dump(), kind=kind, name=name, **found) for row in mended for kind, name in named
            ]
    except KeyboardInterrupt:
        stopped = True
    why = "No cure that was tried mends" if trials.have_time() else "The time ran out before a cure was found for"
    warnings = trials.warnings[:MOST_WARNINGS]
    if left:
        warnings.append(f"{why} {sum(row.amount for row in left):.6g} of what is short or late.")
    result = Explanation(
        causes=causes,
        unexplained=left,
        trials=len(trials.done),
        seconds=time.monotonic() - began,
        plan=given,
        spec=given.spec,
        warnings=warn(warnings),
        versions=versions(context_of(spec).registry, "highs"),
    )
    if stopped:
        raise Interrupted(result)
    return result


def _mended(before: list[Shortfall], after: list[Shortfall], trace: float) -> tuple[list[Shortfall], list[Shortfall]]:
    """What is gone and what is left. A state's shortage that has only moved to another period is not gone."""
    gone = []
    left = []
    spare: dict[tuple[str, str | None], float] = {}
    now = {(row.state, row.order, row.period): row.amount for row in after}
    was = {(row.state, row.order, row.period): row.amount for row in before}
    for (state, order, period), amount in now.items():
        spare[state, order] = spare.get((state, order), 0) + max(0, amount - was.get((state, order, period), 0))
    for row in before:
        less = max(0, row.amount - now.get((row.state, row.order, row.period), 0))
        moved = min(less, spare.get((row.state, row.order), 0))
        spare[row.state, row.order] = spare.get((row.state, row.order), 0) - moved
        gone += [row.model_copy(update={"amount": less - moved})] * (less - moved > trace)
        left += [row.model_copy(update={"amount": row.amount - less + moved})] * (row.amount - less + moved > trace)
    return gone, left


class _Inquiry:
    """`base` is the plan with the cures found so far."""

    def __init__(self, trials: CureTrials, base: CureTrial) -> None:
        self.trials = trials
        self.base = base

    def findings(self) -> Iterator[tuple[list[tuple[str, str]], CureTrial]]:
        plan = self.base.plan
        assert plan
        unproved = not plan.shortage_proved or (plan.status != "optimal" and any(order.late for order in plan.orders))
        if self.base.left and unproved and self._helps(trial := self._try([], 1)):
            yield [("search", "a longer search")], trial
            self.base = trial
        while self.base.left > self.trials.trace and self.trials.have_time() and (group := self._best_group()):
            target = self._try(group, 1).left * (1 + 1e-6) + self.trials.trace
            group = self._fewest(group, target)
            trial = self._weakest(group, target)
            yield list(dict.fromkeys((remedy.kind, remedy.name) for remedy in group)), trial
            self.base = trial

    @property
    def _share(self) -> float:
        """A cure must leave less than this. A small gain on a plan that is not settled may be the search's own."""
        return HELPS if self.base.settled else SURELY_HELPS

    def _try(self, group: Sequence[Remedy], strength: float, to_beat: float | None = None) -> CureTrial:
        return self.trials.run(cure_of(group, strength), self.base, to_beat or self._share * self.base.left)

    def _helps(self, trial: CureTrial) -> bool:
        return trial.left < self._share * self.base.left

    def _best_group(self) -> list[Remedy]:
        """The first that mends half or more, or else the one that mends most, or else all together."""
        assert self.base.plan
        spec = load(self.trials.spec, set=dict(map(parse_setting, self.base.cure)))
        groups = remedies(spec, self.base.plan, shortfalls_of(self.base.plan))
        best = (self.base.left, list[Remedy]())
        for group in groups:
            if not self.trials.have_time() or best[0] <= self.base.left / 2:
                break
            if (left := self._try(group, 1, self._share * best[0]).left) < self._share * best[0]:
                best = left, group
        together = [remedy for group in groups for remedy in group]
        return best[1] or (together if self.trials.have_time() and self._helps(self._try(together, 1)) else [])

    def _fewest(self, group: list[Remedy], target: float) -> list[Remedy]:
        """Drop halves, then quarters and so on, from the back, for as long as the rest does as well."""
        if len(group) > 1 and self.trials.have_time() and self._try(group[:1], 1, target).left <= target:
            return group[:1]
        size = len(group)
        while size > 1:
            size = (size + 1) // 2
            for dropped in [group[at : at + size] for at in range(0, len(group), size)][::-1]:
                rest = [remedy for remedy in group if remedy not in dropped]
                if rest and self.trials.have_time() and self._try(rest, 1, target).left <= target:
                    group = rest
        return group

    def _weakest(self, group: list[Remedy], target: float) -> CureTrial:
        """Where less of the cure mends a part, the line through that part says how much mends all."""
        failed = [(0.0, self.base.left)]
        enough = 1.0
        best = self._try(group, 1)
        for _ in range(MOST_STEPS):
            before, more = failed[max(-2, -len(failed))]
            low, left = failed[-1]
            if not self.trials.have_time() or enough - low <= PRECISION * enough:
                break
            guess = (
                low + (low - before) * (left - target + self.trials.trace) / (more - left)
                if more > left + self.trials.trace
                else enough
            )
            on_the_line = low < guess < enough * (1 - PRECISION)
            strength = guess if on_the_line else (low + enough) / 2 if low else enough / 4
            if (trial := self._try(group, strength)).left > target:
                failed.append((strength, min(trial.left, self.base.left)))
            else:
                enough = strength
                best = trial
                if on_the_line and self._try(group, strength * (1 - PRECISION)).left > target:
                    break
        return best
