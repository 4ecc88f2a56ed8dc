"""What a real plant adds to a textbook one."""

from wearplan import hookimpl

from wearplan_components.calendars import Calendars
from wearplan_components.changeovers import Changeovers
from wearplan_components.crews import Crews
from wearplan_components.deliveries import Deliveries
from wearplan_components.downtime import Downtime
from wearplan_components.fixed import Fixed
from wearplan_components.orders import Orders
from wearplan_components.purchases import Purchases
from wearplan_components.quarantine import Quarantine
from wearplan_components.resources import Resources
from wearplan_components.safety_stock import SafetyStock
from wearplan_components.shelf_life import ShelfLife
from wearplan_components.stores import Stores


@hookimpl
def wearplan_plugins() -> list[type]:
    return [
        Calendars,
        Changeovers,
        Crews,
        Deliveries,
        Downtime,
        Fixed,
        Orders,
        Purchases,
        Quarantine,
        Resources,
        SafetyStock,
        ShelfLife,
        Stores,
    ]
