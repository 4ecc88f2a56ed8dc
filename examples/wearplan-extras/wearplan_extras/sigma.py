from typing import Annotated, ClassVar

from pydantic import Field
from wearplan import Region, UncertaintySet, UnitWear


class Sigma(UncertaintySet):
    """Each batch wears at most so many standard deviations above its mean."""

    name = "sigma"
    tunable: ClassVar = {"sigmas": (0.0, 3.0)}

    sigmas: Annotated[float, Field(ge=0)] = 1
    """How many standard deviations to plan for."""

    def region(self, unit: UnitWear) -> Region:
        return Region(lower=unit.mean, upper=unit.mean + self.sigmas * unit.sd)
