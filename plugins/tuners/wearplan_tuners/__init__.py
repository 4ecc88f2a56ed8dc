"""The built-in tuners."""

from wearplan import hookimpl

from wearplan_tuners.bayesian import Ax
from wearplan_tuners.grid import Grid
from wearplan_tuners.random_search import Random


@hookimpl
def wearplan_plugins() -> list[type]:
    return [Ax, Grid, Random]
