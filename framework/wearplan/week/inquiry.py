"""Find the causes of a plan's shortfalls one after another, each with the weakest cure that a solve bears out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from wearplan.planning.blame import Blame, first_planned_want
from wearplan.plugins.values import Remedy
from wearplan.results.plan import Plan, late_amount
from wearplan.week.cures import advice_of, cure_of
from wearplan.week.remedies import remedies
from wearplan.week.trials import CureTrial, CureTrials, shortfalls_of

# A cure must leave less than this share. A small gain on a plan that is not settled may be the search's own.
HELPS = 0.99
SURELY_HELPS = 0.75
PRECISION = 0.02
MOST_STEPS = 12
TRIALS_TO_CONFIRM = 4  # time is kept for so many quick ones


class Finding(NamedTuple):
    """It `is_proved` if no schedule does better without the cure."""

    kind: str
    name: str
    advice: str
    trial: CureTrial
    is_proved: bool = False


class Inquiry:
    """`base` is the plan with the cures found so far, and `advice` says those in words."""

    def __init__(self, trials: CureTrials, plan: Plan) -> None:
        self.trials = trials
        self.given = plan
        frozen = None if plan.frozen_until is None else plan
        self.base = CureTrial([], plan, sum(row.amount for row in shortfalls_of(plan)), frozen=frozen)
        self.is_logged = any(job.actual for job in plan.batches) or bool(plan.stock_corrections or plan.wear_readings)
        self.advice: list[str] = []
        self.is_thorough = False  # until a quick trial has misled
        self.is_at_an_end = False

    def findings(self) -> Iterator[Finding]:
        if self.base.left:
            yield from self._of_the_solve()
        while self.base.left > self.trials.trace and self.trials.have_time() and not self.is_at_an_end:
            if group := self._best_group():
                yield from self._of_the_plant(group)
            elif self.base.frozen and not self.is_logged:  # a cure may need the frozen work to move
                self.base = replace(self.base, frozen=None)
                self.advice.append("plan without the freeze")
            else:
                yield from self._of_the_freeze() if self.base.frozen else ()
                return

    def _of_the_freeze(self) -> Iterator[Finding]:
        """A past that was logged cannot be undone, so it is named only for what no cure mends from now on."""
        until = self.trials.spec.time.show(self.given.frozen_until or 0)
        if self.is_logged:
            name, advice = (
                f"what happened until {until}",
                "nothing can mend this now; it would have had to go as planned",
            )
        else:
            name, advice = f"the freeze until {until}", "plan without the freeze"
        yield from self._solved_again("freeze", name, advice, thaws=True)

    def _of_the_solve(self) -> Iterator[Finding]:
        """What the plant as it stands can mend."""
        plan = self.given
        if plan.shortage_proved and not late_amount(plan):
            return
        if plan.is_evaluated:
            yield from self._solved_again("schedule", "the schedule that was given", "let wearplan make the schedule")
        else:
            yield from self._solved_again("search", "a longer search", "solve again with a longer --time-limit")
        if self.base.frozen and self.base.left and not self.is_logged:
            yield from self._of_the_freeze()
        elif self.base.left and not (plan.is_evaluated or self.base.frozen):
            yield from self._with_longer_schedule()

    def _solved_again(self, kind: str, name: str, advice: str, thaws: bool = False) -> Iterator[Finding]:
        base = replace(self.base, frozen=None) if thaws else self.base
        if self._helps(trial := self.trials.run([], base, 0, is_thorough=True)):
            yield self._found(kind, name, [advice], trial)

    def _with_longer_schedule(self) -> Iterator[Finding]:
        assert self.base.plan
        spec = self.trials.spec
        periods = first_planned_want(spec, self.base.plan)
        if periods and not self._is_unavoidable():
            trial = self.trials.run([f"time.scheduled={periods}"], self.base, 0, is_thorough=True)
            if self._helps(trial):
                yield self._found("search", "the roughly planned periods", [f"schedule {periods} periods"], trial)

    def _of_the_plant(self, group: list[Remedy]) -> Iterator[Finding]:
        """Of remedies that each help by themselves, only the first is taken now, so that each gets its own rows."""
        group = self._fewest(group, self._target(group))
        alone = (remedy for remedy in group if self._has_time() and self._helps(self._try([remedy], 1)))
        if len(group) > 1 and (first := next(alone, None)):
            group = [first]
        target = self._target(group)
        strength = self._weakest(group, target)
        trial = self.trials.run(cure_of(group, strength), self.base, target, is_thorough=True)
        if trial.left > target and not self.is_thorough and self._has_time():
            self.is_thorough = True
            return
        if not self._helps(trial):
            self.is_at_an_end = True
            return
        is_proved = self._is_unavoidable()
        kind = group[0].kind
        names = (remedy.name if remedy.kind == kind else f"{remedy.name} ({remedy.kind})" for remedy in group)
        name = " and ".join(dict.fromkeys(names))
        if not is_proved and any(remedy.kind == "unit" for remedy in group):
            kind = "search"
            name = f"none better was found; {name} may be the limit"
        yield self._found(kind, name, advice_of(group, strength), trial)._replace(is_proved=is_proved)

    def _found(self, kind: str, name: str, advice: list[str], trial: CureTrial) -> Finding:
        self.base = trial
        self.advice += advice
        return Finding(kind, name, "; ".join(self.advice), trial)

    def _is_unavoidable(self) -> bool:
        """Whether it is proved that no schedule does better than the base."""
        assert self.base.plan
        if self.is_logged:  # the proof knows only the spec
            return False
        blame = Blame(self.trials.cured(self.base.cure), self.trials.options.time_limit)
        return blame.is_unavoidable(self.base.plan, counting_late=True)

    def _has_time(self) -> bool:
        return self.trials.have_time(TRIALS_TO_CONFIRM)

    @property
    def _share(self) -> float:
        return HELPS if self.base.settled else SURELY_HELPS

    def _try(self, group: Sequence[Remedy], strength: float, to_beat: float | None = None) -> CureTrial:
        to_beat = to_beat or self._share * self.base.left
        return self.trials.run(cure_of(group, strength), self.base, to_beat, self.is_thorough)

    def _helps(self, trial: CureTrial) -> bool:
        return trial.left < self._share * self.base.left

    def _target(self, group: Sequence[Remedy]) -> float:
        """What the group leaves at full strength."""
        return self._try(group, 1).left * (1 + 1e-6) + self.trials.trace

    def _best_group(self) -> list[Remedy]:
        """The first that mends half or more, or else the one that mends most, or else all together."""
        assert self.base.plan
        groups = remedies(self.trials.cured(self.base.cure), self.base.plan, shortfalls_of(self.base.plan))
        least = self.base.left
        best: list[Remedy] = []
        for group in groups:
            if not self.trials.have_time() or least <= self.base.left / 2 or (best and best[0].is_passing):
                break
            if (left := self._try(group, 1, self._share * least).left) < self._share * least:
                least = left
                best = group
        together = [remedy for group in groups for remedy in group]
        return best or (together if self.trials.have_time() and self._helps(self._try(together, 1)) else [])

    def _fewest(self, group: list[Remedy], target: float) -> list[Remedy]:
        """Drop halves, then quarters and so on, from the back, for as long as the rest does as well."""
        if len(group) > 1 and self._has_time() and self._try(group[:1], 1, target).left <= target:
            return group[:1]
        size = len(group)
        while size > 1:
            size = (size + 1) // 2
            for dropped in [group[at : at + size] for at in range(0, len(group), size)][::-1]:
                rest = [remedy for remedy in group if remedy not in dropped]
                if rest and self._has_time() and self._try(rest, 1, target).left <= target:
                    group = rest
        return group

    def _weakest(self, group: list[Remedy], target: float) -> float:
        """Where less of the cure mends a part, the line through that part says how much mends all."""
        failed = [(0.0, self.base.left)]
        enough = 1.0
        for _ in range(MOST_STEPS):
            before, more = failed[max(-2, -len(failed))]
            low, left = failed[-1]
            if not self._has_time() or enough - low <= PRECISION * enough:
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
                if on_the_line and self._try(group, strength * (1 - PRECISION)).left > target:
                    break
        return enough
