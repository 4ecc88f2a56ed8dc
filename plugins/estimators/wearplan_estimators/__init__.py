"""The built-in estimators."""

from wearplan import hookimpl

from wearplan_estimators.bridge import Bridge
from wearplan_estimators.chernoff import Chernoff
from wearplan_estimators.exact import Exact
from wearplan_estimators.frequency import Frequency
from wearplan_estimators.markov import Markov
from wearplan_estimators.monte_carlo import MonteCarlo


@hookimpl
def wearplan_plugins() -> list[type]:
    return [Bridge, Chernoff, Exact, Frequency, Markov, MonteCarlo]
