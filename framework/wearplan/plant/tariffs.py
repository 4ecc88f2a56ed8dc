"""What scheduled jobs pay for the resources that they hold."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wearplan.plant.jobs import Charge, Job, JobKind
from wearplan.plant.plant import Plant


class Tariffs:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant

    @cached_property
    def prices(self) -> np.ndarray:
        """By tariff and by each step that a scheduled job can reach, for one amount."""
        steps = self.plant.last_reached
        own = (np.array(tariff.prices[:steps], dtype=float) for tariff in self.plant.declared.tariffs)
        padded = [np.pad(prices, (0, steps - len(prices)), "edge") for prices in own]
        return np.reshape(padded, (-1, steps)) * self.plant.spec.time.step

    def price(self, kind: JobKind, charge: Charge, begin: np.ndarray | int, steps: int) -> np.ndarray:
        """Of one amount, for work or a setup of so many steps that begins then."""
        worked = kind.after(np.atleast_1d(begin), np.arange(1, 1 + min(charge.steps, steps))[:, None]) - 1
        return self.prices[charge.tariff].take(worked, mode="clip").sum(axis=0)

    def least(self, kind: JobKind) -> tuple[float, float]:
        """For a batch at any time, and for each amount of its size."""
        found = np.zeros(2)
        for charge in kind.charges:
            lengths = (0, self.plant.last_reached) if charge.in_setup else (kind.least_work, kind.work_steps)
            price = min(self.prices[charge.tariff].min() * min(charge.steps, steps) for steps in lengths)
            found += price * np.array([charge.amount, charge.per_size])
        return float(found[0]), float(found[1])

    def bills(self, jobs: list[Job]) -> Iterator[tuple[int, float]]:
        """Each with the step at which its batch or setup begins."""
        for job, setup in zip(jobs, self.plant.setups(jobs), strict=True):
            kind = self.plant.kinds[job.kind]
            for charge in (charge for charge in kind.charges if setup or not charge.in_setup):
                begin = job.start - job.lead * charge.in_setup
                steps = setup[0] if setup and charge.in_setup else job.work or kind.work_steps
                yield (
                    begin,
                    self.price(kind, charge, begin, steps).item() * (charge.amount + charge.per_size * job.size),
                )
