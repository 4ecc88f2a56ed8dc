"""One run of the annealer, with the prices at which it may break the soft rules."""

from __future__ import annotations

import numpy as np

from wearplan.plant.solution import Sketch
from wearplan.search import _native
from wearplan.search.native_plant import NativePlant
from wearplan.search.program import ints
from wearplan.search.settings import SearchSettings
from wearplan.search.typical import Typical

LEAST_BREACH = 1e-5


class AnnealingRun:
    """Call `begin` first. It is `short` if its last spell ended with a soft rule broken."""

    def __init__(self, plant: NativePlant, typical: Typical, settings: SearchSettings, seed: int) -> None:
        self.plant = plant
        self.typical = typical
        self.settings = settings
        self.short = False
        per_amount = max(typical.cost, typical.order_cost()) / typical.size
        dearest = plant.penalty[np.isfinite(plant.penalty)].max(initial=1e3 * per_amount)
        self.ceiling = np.where(np.isinf(plant.penalty), 100 * dearest, plant.penalty)
        counts = min(
            plant.plant.period_steps, np.inf if plant.matrices.by_step else plant.balances.spare.max(initial=1)
        )
        share = np.where(plant.within_periods, min(1, settings.opening_steps / counts), 1)
        self.opening = settings.opening_price * per_amount * share
        self.annealer = _native.Annealer(plant.native, _parameters(settings), seed)
        self._set_prices(self.ceiling)

    @property
    def best_cost(self) -> float:
        return self.annealer.best_cost + self.plant.program.offset

    def begin(self, sketch: Sketch) -> bool:
        """False if the sketch breaks a rule other than those on stock. The run is then of no use."""
        return self.annealer.begin(*self.plant.start_of(sketch))

    def adopt(self, sketch: Sketch) -> None:
        """Go on from as much of another plan as the rules allow."""
        self.annealer.adopt(*self.plant.start_of(sketch))

    def loosen(self) -> None:
        """Make shortage, overflow and backlog cheap, so that the plan can pass through them."""
        self._set_prices(np.minimum(self.opening, self.ceiling))

    def tighten(self) -> None:
        """Make everything cost what it truly does."""
        if (self.prices < self.ceiling).any():
            self._set_prices(self.ceiling)

    def run(self, trials: int, seconds: float, temperature: float, hurried: bool) -> int:
        """One spell at one temperature. If it is `hurried`, time has a price while the schedule falls short.

        Returns how many trials it made.
        """
        settings = self.settings
        plant = self.plant.plant
        weight = settings.schedule_weight * plant.spec.time.scheduled
        share = weight / (weight + plant.planned_periods)
        time_price = 0.0
        if self._in_use()[self.plant.in_schedule].any():
            share = max(share, settings.schedule_share_when_short)
            time_price = settings.haste * self.typical.cost / self.typical.steps * hurried
        made = self.annealer.run(
            trials=trials, seconds=seconds, temperature=temperature, schedule_share=share, time_price=time_price
        )
        in_use = self._in_use()
        self.short = bool(in_use.any())
        if (self.prices < self.ceiling).any():
            rise = np.where(in_use, settings.rise_in_use, settings.rise)
            self._set_prices(np.minimum(self.prices * rise, self.ceiling))
        return made

    def lacks_stock(self) -> bool:
        """Whether its plan breaks a rule that no penalty can pay for."""
        return bool((self._in_use() & np.isinf(self.plant.penalty)).any())

    def _in_use(self) -> np.ndarray:
        return self.annealer.amounts()[self.plant.soft] > LEAST_BREACH

    def _set_prices(self, prices: np.ndarray) -> None:
        self.prices = prices
        self.annealer.set_prices(self.plant.soft, prices, ints(prices < self.plant.penalty))


def _parameters(settings: SearchSettings) -> _native.Parameters:
    parameters = _native.Parameters()
    for name, value in settings.moves.items():
        if name in parameters.weights:
            parameters.weights |= {name: value}
        else:
            setattr(parameters, name, value)
    return parameters
