from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np
from pydantic import AfterValidator
from wearplan import Problem, Region, Spec, UncertaintySet, UnitWear


def _in_range(alpha: float) -> float:
    if not 1e-12 <= alpha <= 0.5:
        hint = f"; it is a share, so for {alpha:g}% type {alpha / 100:g}" if 1 <= alpha <= 50 else ""
        raise ValueError(f"must be above 0 and at most 0.5, not {alpha:g}{hint}")
    return alpha


Alpha = Annotated[float, AfterValidator(_in_range)]


class Box(UncertaintySet):
    """Each operation's wear lies between its alpha and 1 - alpha quantiles."""

    name = "box"
    tunable: ClassVar = {"alpha": (0.02, 0.5)}

    alpha: Alpha | dict[str, Alpha] = 0.5
    """The chance that a batch wears more than is planned for, in (0, 0.5]. Or one for each unit that wears."""

    def check(self, spec: Spec) -> Iterator[Problem]:
        if isinstance(self.alpha, dict):
            for unit in self.alpha:
                yield from Problem.unknown(("alpha", unit), unit, spec.wearing, "wearing unit")
            for unit in spec.wearing:
                if unit not in self.alpha:
                    yield Problem(("alpha", unit), "is missing; give an alpha for every unit that wears")

    def region(self, unit: UnitWear) -> Region:
        alpha = self.alpha[unit.name] if isinstance(self.alpha, dict) else self.alpha

        def edge(probability: float) -> np.ndarray:
            pairs = zip(unit.mean, unit.sd, strict=True)
            return np.array([unit.process.quantile(m, sd, probability) if sd and alpha < 0.5 else m for m, sd in pairs])

        return Region(lower=np.clip(edge(alpha), 0, unit.mean), upper=np.maximum(edge(1 - alpha), unit.mean))
