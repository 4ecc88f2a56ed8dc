"""What changeovers cost at the least: a unit must change to each family of tasks that it runs.

In each scheduled period, the unit's last task flows from family to family. The flow need not be one path, so this is
the assignment bound of a tour.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from wearplan.bounds.buckets import Buckets
from wearplan.plant.changeovers import Changeovers

MOST_CHANGES = 40_000  # columns, over all units and periods


@dataclass
class Setup:
    """One family's columns by scheduled period: whether it was the unit's last before it, and the changes to it."""

    carried: list[int] = field(default_factory=list)
    entered: list[int] = field(default_factory=list)


def add_setups(buckets: Buckets) -> dict[int, Setup]:
    """Returns, for each operation whose unit is followed, the setup of its family."""
    plant = buckets.plant
    found: dict[int, Setup] = {}
    room = MOST_CHANGES
    for unit, changeovers in enumerate(plant.least_changeovers):
        families = _families(changeovers) if changeovers.have_costs else []
        size = len(families) ** 2 * plant.spec.time.scheduled
        if 0 < size <= room:
            room -= size
            found |= _add_unit(buckets, unit, families)
    return found


def _families(changeovers: Changeovers) -> list[list[int]]:
    """The places of tasks that follow each other at no cost, and have the same costs with all others."""
    costs = changeovers.costs * ~np.eye(len(changeovers.tasks), dtype=bool)
    found = defaultdict[bytes, list[int]](list)
    for place in range(len(costs)):
        found[np.append(costs[place], costs[:, place]).tobytes()].append(place)
    return list(found.values())


def _add_unit(buckets: Buckets, unit: int, families: list[list[int]]) -> dict[int, Setup]:
    plant = buckets.plant
    builder = buckets.builder
    changeovers = plant.least_changeovers[unit]
    family_of = {changeovers.tasks[place]: number for number, own in enumerate(families) for place in own}
    operations = {
        number: family_of[task] for number in plant.kinds_on[unit] if (task := plant.kinds[number].task) is not None
    }
    started = defaultdict[tuple[int, int], list[tuple[int, float]]](list)
    for number, family in operations.items():
        for starts in buckets.starts[number]:
            started[family, starts.step // plant.period_steps].append((starts.number, 1))
    most = -(-plant.period_steps // min(plant.kinds[number].least_busy for number in operations))

    # The last row is from a unit that has run nothing yet.
    leaders = [own[0] for own in families]
    first_costs = [changeovers.first_costs[own].min() for own in families]
    costs = np.vstack([changeovers.costs[np.ix_(leaders, leaders)], first_costs]).tolist()
    setups = [Setup() for _ in families]
    carried = [*(builder.add_column(upper=0) for _ in families), builder.add_column(lower=1, upper=1)]
    for period in range(plant.spec.time.scheduled):
        left = [builder.add_column(upper=1) for _ in carried]
        balances = [
            builder.add_row([(before, 1), (after, -1)], 0, 0) for before, after in zip(carried, left, strict=True)
        ]
        for family, setup in enumerate(setups):
            entered = builder.add_column(upper=most)
            changes = builder.add_row([(entered, -1)], 0, 0)
            for earlier in (earlier for earlier in range(len(costs)) if earlier != family):
                change = builder.add_column(costs[earlier][family])
                builder.add_entry(changes, change, 1)
                builder.add_entry(balances[earlier], change, -1)
            builder.add_entry(balances[family], entered, 1)
            batches = started[family, period]
            builder.add_row([*batches, (entered, -1)], lower=0)
            set_up = [left[family]] if most == 1 else [carried[family], entered]
            builder.add_row([*batches, *((column, -most) for column in set_up)], upper=0)
            setup.carried.append(carried[family])
            setup.entered.append(entered)
        carried = left
    return {number: setups[family] for number, family in operations.items()}
