"""One plugin of each kind, written against wearplan's public API alone."""

from wearplan import hookimpl

from wearplan_extras.energy import EnergyCost
from wearplan_extras.halton import Halton
from wearplan_extras.inverse_gaussian import InverseGaussian
from wearplan_extras.normal_tail import NormalTail
from wearplan_extras.sigma import Sigma


@hookimpl
def wearplan_plugins() -> list[type]:
    return [EnergyCost, Halton, InverseGaussian, NormalTail, Sigma]
