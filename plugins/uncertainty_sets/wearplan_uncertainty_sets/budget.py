from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from wearplan import Region, UnitWear

from wearplan_uncertainty_sets.box import Box


class Budget(Box):
    """The box, but only so many of a unit's operations are at their worst at once."""

    name = "budget"
    tunable: ClassVar = {**Box.tunable, "budget": (0.0, 5.0)}

    budget: Annotated[float, Field(ge=0, le=1e9)]
    """The most that a unit's deviations from the mean add up to, each as a share of the way to the box's edge."""

    def region(self, unit: UnitWear) -> Region:
        # Wear below the mean uses budget and harms no plan, so that half of the box can be left out.
        upper = super().region(unit).upper
        share = np.divide(1, upper - unit.mean, out=np.zeros(len(upper)), where=upper - unit.mean > 1e-9 * upper)
        return Region(
            unit.mean, np.where(share, upper, unit.mean), share[None, :], np.array([self.budget + share @ unit.mean])
        )
