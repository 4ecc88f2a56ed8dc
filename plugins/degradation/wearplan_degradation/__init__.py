"""The built-in degradation processes."""

from wearplan import hookimpl

from wearplan_degradation.empirical import Empirical
from wearplan_degradation.gamma import Gamma
from wearplan_degradation.wiener import Wiener


@hookimpl
def wearplan_plugins() -> list[type]:
    return [Empirical, Gamma, Wiener]
