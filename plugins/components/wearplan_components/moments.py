"""The moments at which a component can add to stock or take from it: the scheduled steps, and the periods after."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from wearplan import PlanModel


def later_periods(model: PlanModel) -> pd.Index:
    """The last scheduled one, which stands for the schedule's end, and the planned ones."""
    return model.plant.periods[model.spec.time.scheduled - 1 :]


def earliness(model: PlanModel, times: pd.Index) -> xr.DataArray:
    """By step or by period: from 2 at time 0 down to 1 at the horizon's end."""
    import xarray as xr

    length = model.plant.period_steps
    steps = times.values * (length if times.name == "period" else 1)
    return xr.DataArray(2 - steps / (len(model.plant.periods) * length), [times])
