"""What a real plant adds to a textbook one."""

from wearplan import hookimpl

from wearplan_components.changeovers import Changeovers
from wearplan_components.crews import Crews
from wearplan_components.deliveries import Deliveries
from wearplan_components.downtime import Downtime


@hookimpl
def wearplan_plugins() -> list[type]:
    return [Changeovers, Crews, Deliveries, Downtime]
