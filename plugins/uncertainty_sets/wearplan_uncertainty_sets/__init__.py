"""The built-in uncertainty sets."""

from wearplan import hookimpl

from wearplan_uncertainty_sets.box import Box
from wearplan_uncertainty_sets.budget import Budget
from wearplan_uncertainty_sets.least_cost import LeastCost
from wearplan_uncertainty_sets.polyhedral import Polyhedral
from wearplan_uncertainty_sets.risk_limit import RiskLimit


@hookimpl
def wearplan_plugins() -> list[type]:
    return [Box, Budget, LeastCost, Polyhedral, RiskLimit]
