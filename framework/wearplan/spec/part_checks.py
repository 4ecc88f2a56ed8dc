"""Checks of the keys for tools, parts and bands of wear. Like the others, they read the raw data."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from wearplan.files.documents import Place
from wearplan.plugins.values import Problem
from wearplan.spec.operations import BAND_FIGURES
from wearplan.spec.raw import Data, number, rows, table, unknown


def part_problems(data: Data) -> Iterator[Problem]:
    units = table(data, "units")
    for name, unit in units.items():
        yield from _whole(units, name)
        yield from _maintenance(units, name, table(unit, "maintenance"))
    for index, row in rows(data, "operations"):
        for name in table(row, "uses"):
            place = ("operations", index, "uses", name)
            yield from unknown(place, name, units, "unit")
            if name == row.get("unit"):
                yield Problem(place, "is the operation's own unit; give its wear as the operation's wear_mean")
        yield from _bands(units, row, ("operations", index, "worn"))


def _whole_of(units: Data, name: str) -> Any:
    unit = units.get(name)
    return unit.get("part_of") if isinstance(unit, dict) else None


def _whole(units: Data, name: str) -> Iterator[Problem]:
    place = ("units", name, "part_of")
    yield from unknown(place, whole := _whole_of(units, name), units, "unit")
    seen = set()
    while isinstance(whole, str) and whole != name and whole not in seen:
        seen.add(whole)
        whole = _whole_of(units, whole)
    if whole == name:
        yield Problem(place, f'makes "{name}" a part of itself; name the unit that stops while it is maintained')


def _maintenance(units: Data, name: str, upkeep: Data) -> Iterator[Problem]:
    place = ("units", name, "maintenance")
    renews = upkeep.get("renews")
    named: list[tuple[Place, Any]] = [((*place, "wears", other), other) for other in table(upkeep, "wears")]
    named += [((*place, "renews", at), other) for at, other in enumerate(renews if isinstance(renews, list) else ())]
    seen = set()
    for where, other in (entry for entry in named if isinstance(entry[1], str)):
        yield from unknown(where, other, units, "unit")
        if other == name:
            yield Problem(where, "is the unit that is maintained, whose wear goes to its `reset`; remove it here")
        elif other in seen:
            yield Problem(where, f'names "{other}" again; a maintenance renews a unit or wears it, once')
        seen.add(other)


def _bands(units: Data, operation: Data, place: Place) -> Iterator[Problem]:
    highest: dict[str, float] = {}
    for index, band in rows(operation, "worn"):
        unit = band.get("unit") or operation.get("unit")
        yield from unknown((*place, index, "unit"), band.get("unit"), units, "unit")
        if isinstance(unit, str) and unit in units and not table(units[unit], "wear"):
            cure = "give it one, or name the tool or part that wears as the band's `unit`"
            yield Problem((*place, index), f'goes by the wear of "{unit}", which has no `wear` table; {cure}')
        if number(band, "above") <= highest.get(str(unit), -1):
            yield Problem((*place, index, "above"), f"must be above the {highest[str(unit)]:g} of the band before it")
        highest[str(unit)] = number(band, "above")
        for key in BAND_FIGURES:
            own = band.get(key)
            usual = operation.get(key, 0)
            if isinstance(own, int | float) and isinstance(usual, int | float) and own < usual:
                cure = "a worn unit does no better than a fresh one, so raise it"
                yield Problem((*place, index, key), f"is below the operation's {usual:g}; {cure}")
