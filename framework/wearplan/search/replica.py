"""One run of the annealer on one group of units, with the prices at which it may break the soft rules."""

from __future__ import annotations

import numpy as np

from wearplan.search import _native
from wearplan.search.compiled import Compiled
from wearplan.search.program import ints
from wearplan.search.settings import Settings

TRACE = 1e-5


class Replica:
    """Starts from `decisions` that keep to the rules. It is `short` if a spell ended with a soft rule broken."""

    def __init__(self, compiled: Compiled, settings: Settings, decisions: np.ndarray, seed: int) -> None:
        self.compiled, self.soft, self.settings, self.short = compiled, compiled.soft, settings, False
        finite = compiled.penalty[np.isfinite(compiled.penalty)]
        per_amount = compiled.batch_cost / compiled.batch_size
        self.ceiling = np.where(
            np.isinf(compiled.penalty), 100 * finite.max(initial=1e3 * per_amount), compiled.penalty
        )
        steps = compiled.matrices.plant.period_steps
        self.opening = (
            settings.opening_price * per_amount * np.where(compiled.by_step, min(1, settings.opening_steps / steps), 1)
        )
        self.prices = self.ceiling
        parameters = _native.Parameters()
        for name, value in settings.moves.items():
            if name in parameters.weights:
                parameters.weights |= {name: value}
            else:
                setattr(parameters, name, value)
        self.annealer = _native.Annealer(
            compiled.plant, parameters, ints(decisions), self.soft, self.prices, self._discounted(), seed
        )
        # Copies, which other lanes may read while this one runs.
        self.best, self.best_cost = ints(decisions), self.annealer.best_cost + compiled.program.offset

    def adopt(self, decisions: np.ndarray) -> None:
        self.annealer.adopt(ints(decisions))

    def loosen(self) -> None:
        """Make shortage, overflow and backlog cheap, so that the plan can pass through them."""
        self._set_prices(np.minimum(self.opening, self.ceiling))

    def run(self, trials: int, seconds: float, temperature: float, hurried: bool) -> int:
        """One spell at one temperature. If it is `hurried`, time has a price while the schedule falls short.

        Returns how many trials it made.
        """
        settings, periods = self.settings, self.compiled.rules.counts.shape[1]
        weight = settings.schedule_weight * self.compiled.matrices.plant.spec.time.scheduled
        share, time_price = weight / (weight + periods), 0.0
        if self._in_use()[self.compiled.in_schedule].any():
            share = max(share, settings.schedule_share_when_short)
            time_price = settings.haste * self.compiled.batch_cost / self.compiled.batch_steps * hurried
        made = self.annealer.run(
            trials=trials, seconds=seconds, temperature=temperature, schedule_share=share, time_price=time_price
        )
        in_use = self._in_use()
        self.short = bool(in_use.any())
        if (self.prices < self.ceiling).any():
            rise = np.where(in_use, settings.rise_in_use, settings.rise)
            self._set_prices(np.minimum(self.prices * rise, self.ceiling))
        if (cost := self.annealer.best_cost + self.compiled.program.offset) < self.best_cost:
            self.best, self.best_cost = self.annealer.best_values(), cost
        return made

    def tighten(self) -> None:
        """Make everything cost what it truly does."""
        if (self.prices < self.ceiling).any():
            self._set_prices(self.ceiling)

    def _in_use(self) -> np.ndarray:
        return self.annealer.amounts()[self.soft] > TRACE

    def _discounted(self) -> np.ndarray:
        return ints(self.prices < self.compiled.penalty)

    def _set_prices(self, prices: np.ndarray) -> None:
        self.prices = prices
        self.annealer.set_prices(self.soft, prices, self._discounted())
