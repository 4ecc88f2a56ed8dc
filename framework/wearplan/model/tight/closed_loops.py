"""Find the stocks and tanks that can bring each other to a standstill. In a Petri net they are called siphons."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wearplan.plant.jobs import JobKind

MOST_PLACES = 100  # in loops that hang together, since the time to tell them apart grows with the cube


class Place(NamedTuple):
    """A state's stock, or the free room in its tank. A batch takes room with an output, and gives it with an input."""

    state: int
    is_room: bool


class Gift(NamedTuple):
    """An operation gives to a place, but only once it has taken from all that it `needs`: so much for each amount."""

    operation: int
    place: Place
    needs: dict[Place, float]


class ClosedLoop(NamedTuple):
    """Each of the `gifts` to its `places` needs one of them. So once all have run out, they stay so."""

    places: frozenset[Place]
    gifts: list[Gift]


def closed_loops(kinds: Sequence[JobKind], places: Collection[Place]) -> list[ClosedLoop]:
    """For each of these places that lies on one, a loop with no place to spare. Only batches may add to them."""
    gifts = defaultdict[Place, list[Gift]](list)
    for gift in _gifts(kinds, places):
        gifts[gift.place].append(gift)
    found: list[frozenset[Place]] = []
    for group in _circles(gifts):
        whole = _closed_part(group, gifts)
        for place in sorted(whole) if len(whole) <= MOST_PLACES else ():
            if not any(place in loop for loop in found) and (loop := _least(whole, place, gifts)) not in found:
                found.append(loop)
    loops = (ClosedLoop(loop, [gift for place in sorted(loop) for gift in gifts[place]]) for loop in found)
    return [loop for loop in loops if not _turns_at_one_instant(loop)]


def _gifts(kinds: Sequence[JobKind], places: Collection[Place]) -> Iterator[Gift]:
    """A state's own room is left out of what it needs, and the other way round: those two never run out together."""
    for number, kind in enumerate(kinds):
        for given in kind.transfers:
            place = Place(given.state, is_room=given.share < 0)
            if place in places:
                earlier = (taken for taken in kind.transfers if taken.delay <= given.delay)
                needs = {Place(taken.state, is_room=taken.share > 0): abs(taken.share) for taken in earlier}
                needs.pop(Place(place.state, not place.is_room))
                yield Gift(number, place, {need: share for need, share in needs.items() if need in places})


def _circles(gifts: dict[Place, list[Gift]]) -> list[set[Place]]:
    """The groups of places that all depend on each other."""
    number = {place: at for at, place in enumerate(gifts)}
    needs = ((need, place) for place, own in gifts.items() for gift in own for need in gift.needs)
    arcs = [(number[need], number[place]) for need, place in needs if need in number]
    if not arcs:
        return []
    graph = sparse.coo_array((np.ones(len(arcs)), np.transpose(arcs)), (len(number), len(number)))
    groups = defaultdict[int, set[Place]](set)
    for place, group in zip(number, connected_components(graph, connection="strong")[1].tolist(), strict=True):
        groups[group].add(place)
    return list(groups.values())


def _closed_part(places: Collection[Place], gifts: dict[Place, list[Gift]]) -> frozenset[Place]:
    """Those that cannot be filled from outside, not even by way of each other."""
    left = set(places)
    dependents = defaultdict[Place, list[Gift]](list)
    doubtful = [gift for place in left for gift in gifts[place]]
    for gift in doubtful:
        for need in gift.needs:
            dependents[need].append(gift)
    while doubtful:
        gift = doubtful.pop()
        if gift.place in left and left.isdisjoint(gift.needs):
            left.remove(gift.place)
            doubtful += dependents[gift.place]
    return frozenset(left)


def _least(whole: frozenset[Place], kept: Place, gifts: dict[Place, list[Gift]]) -> frozenset[Place]:
    """A closed part with no smaller one in it. It has the `kept` place if it can."""
    for must_keep in (True, False):
        for place in sorted(whole):
            smaller = _closed_part(whole - {place}, gifts) if place in whole else whole
            if kept in smaller or (smaller and not must_keep):
                whole = smaller
    return whole


def _turns_at_one_instant(loop: ClosedLoop) -> bool:
    """Batches that end and batches that start can hand over to each other then, with no stock and no room."""
    order = TopologicalSorter[Place]()
    for gift in loop.gifts:
        at_once = (need for need in gift.needs if need.is_room != gift.place.is_room)
        order.add(gift.place, *loop.places.intersection(at_once))
    try:
        order.prepare()
    except CycleError:
        return True
    return False
