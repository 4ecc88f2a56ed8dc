"""Good times for maintenance in any model, judged by its LP alone.

An LP maintains a little at every cheap moment, and a solver's own heuristics round that to none. So the maintenances
are placed one after another in time, and then moved about. Each trial is one warm run of the dual simplex.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import highspy
import numpy as np

# The LP has begun a maintenance at the first share of one, is due for it at the second, and needs it at the third.
BEGUN = 0.02
DUE = (0.1, 0.5)
NEEDED = 0.6
# How often each move is tried. Otherwise a maintenance is added.
SHIFT = 0.55
SWAP = 0.3
DROP = 0.05
LONGEST_SHIFT = 30
NEIGHBOURS = 4
FAILURES_EACH = 40  # in a row, for each maintenance, before the search ends
ATTEMPTS = 10
TIE = 1e-7


@dataclass
class MaintenanceTimes:
    """`lp` is minimised, and `columns` are its maintenance starts by unit and step. In `starts`, NaN is left open."""

    lp: highspy.Highs
    columns: np.ndarray
    durations: np.ndarray
    crews: float
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self.allowed = np.array(self.lp.getLp().col_upper_)[self.columns] > 0.5

    def search(self, until: float, gap: float) -> np.ndarray | None:
        """The best starts by that time, or the first within `gap` of the LP's bound."""
        open_ = np.where(self.allowed, np.nan, 0)
        for _ in range(ATTEMPTS):
            if math.isfinite(bound := self._cost(open_, until)) and (starts := self._placed(open_, until)) is not None:
                return self._improved(starts, until, bound + gap * abs(bound))
        return None

    def _cost(self, starts: np.ndarray, until: float, cutoff: float = math.inf) -> float:
        """Infinite where that has no solution or none below `cutoff`, and once the time is up."""
        lp = self.lp
        lower = np.nan_to_num(starts)
        upper = np.nan_to_num(starts, nan=1)
        if time.monotonic() > until:
            return math.inf
        lp.changeColsBounds(self.columns.size, self.columns.ravel(), lower.ravel(), upper.ravel())
        lp.setOptionValue("objective_bound", cutoff)
        lp.setOptionValue("time_limit", lp.getRunTime() + max(0.0, until - time.monotonic()))
        lp.run()
        is_solved = lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return float(lp.getInfo().objective_function_value) if is_solved else math.inf

    def _busy(self, starts: np.ndarray) -> np.ndarray:
        busy = np.zeros(starts.shape, dtype=int)
        for unit, step in np.argwhere(starts > 0):
            busy[unit, step : step + self.durations[unit]] += 1
        return busy

    def _fits(self, starts: np.ndarray) -> bool:
        busy = self._busy(starts)
        return bool(busy.max() <= 1 and busy.sum(axis=0).max() <= self.crews and self.allowed[starts > 0].all())

    def _shares(self) -> np.ndarray:
        return np.array(self.lp.getSolution().col_value)[self.columns]

    def _placed(self, starts: np.ndarray, until: float) -> np.ndarray | None:
        """From the LP that was last solved, the maintenance that is due first is made whole, again and again."""
        shares = self._shares()
        due = self.rng.uniform(*DUE)
        steps = starts.shape[1]
        while (totals := (so_far := (shares * np.isnan(starts)).cumsum(axis=1))[:, -1]).max() >= BEGUN:
            when = (so_far >= np.minimum(due, 0.99 * totals)[:, None]).argmax(axis=1)
            unit = int(np.where(totals < BEGUN, np.inf, when + steps * (totals < due)).argmin())
            best = math.inf
            chosen = None
            for step, is_likely in self._candidates(starts, unit, so_far[unit], int(when[unit])):
                if (chosen is not None and not is_likely) or time.monotonic() > until:
                    break
                trial = self._with(starts, unit, step)
                if (cost := self._cost(trial, until, best)) < best:
                    best = cost
                    chosen = trial
                    shares = self._shares()
            if chosen is None:
                return None
            starts = chosen
        return np.nan_to_num(starts)

    def _with(self, starts: np.ndarray, unit: int, step: int) -> np.ndarray:
        """The unit's next maintenance is at this step. Past the last, it has no more."""
        trial = starts.copy()
        stop = step + self.durations[unit]
        trial[unit, :stop] = np.nan_to_num(trial[unit, :stop])
        trial[unit, step : step + 1] = 1
        return trial

    def _candidates(self, starts: np.ndarray, unit: int, so_far: np.ndarray, due: int) -> Iterator[tuple[int, bool]]:
        """The likely steps, and then all the others in case those have no solution."""
        steps = starts.shape[1]
        length = int(self.durations[unit])
        begun = int((so_far >= BEGUN).argmax())
        no_crew = np.convolve(self._busy(starts).sum(axis=0) >= self.crews, np.ones(length))[length - 1 :]
        free = np.flatnonzero(np.isnan(starts[unit]) & (no_crew == 0))
        heaviest = int(np.diff(so_far[: due + 1], prepend=0).argmax())
        wishes = [due, begun, heaviest, due + length, begun - length, begun - 3 * length] if len(free) else []
        likely = [int(free[np.abs(free - wish).argmin()]) for wish in wishes] + [steps] * bool(so_far[-1] < NEEDED)
        yield from ((step, True) for step in dict.fromkeys(likely))
        yield from ((int(step), False) for step in [*free[np.argsort(np.abs(free - begun))], steps])

    def _improved(self, starts: np.ndarray, until: float, enough: float) -> np.ndarray:
        best = self._cost(starts, until)
        failures = 0.0
        while best > enough and failures < FAILURES_EACH * (2 + starts.sum()) and time.monotonic() < until:
            trial = self._moved(starts)
            tie = TIE * abs(best)
            if not self._fits(trial):
                failures += 0.1  # it took next to no time
                continue
            cost = self._cost(trial, until, best + 10 * tie)
            failures = 0 if cost < best - 10 * tie else failures + 1
            if cost <= best + tie:
                best = cost
                starts = trial
        return starts

    def _moved(self, starts: np.ndarray) -> np.ndarray:
        rng = self.rng
        trial = starts.copy()
        jobs = np.argwhere(starts)
        draw = self.rng.random()
        if not len(jobs) or draw >= SHIFT + SWAP + DROP:
            trial[tuple(rng.integers(starts.shape))] = 1
            return trial
        unit, step = rng.choice(jobs)
        trial[unit, step] = 0
        if draw < SHIFT:
            shift = rng.choice([-1, 1]) * round(LONGEST_SHIFT ** rng.random())
            trial[unit, np.clip(step + shift, 0, starts.shape[1] - 1)] = 1
        elif draw < SHIFT + SWAP:
            other, then = rng.choice(jobs[np.argsort(np.abs(jobs[:, 1] - step))[: NEIGHBOURS + 1]])
            trial[other, then] = 0
            trial[other, step] = trial[unit, then] = 1
        return trial
