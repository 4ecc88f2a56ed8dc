from bisect import bisect
from collections import defaultdict
from typing import Any

import numpy as np
from wearplan import SequenceEstimator, UnitHistory

from wearplan_estimators.classifying import odds_by_demand

IDLE = -1


class Markov(SequenceEstimator):
    """Draws what a unit does next, an operation or an idle step, given what it did last and the period's demand."""

    name = "markov"
    priority = 10

    def draw(
        self, history: UnitHistory, demand: np.ndarray, count: int, classifier: Any, rng: np.random.Generator
    ) -> list[list[list[int]]]:
        moves: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for row, sequence in enumerate(history.sequences):
            # Each period is read as a loop, so that every state has a successor and keeps its share of the time.
            states = list(sequence) or [IDLE]
            for before, after in zip([states[-1], *states], states, strict=False):
                moves[before].append((row, after))
        chain = {}
        for before, seen in moves.items():
            rows, outcomes = zip(*seen, strict=True)
            following, odds = odds_by_demand(classifier, history.demand[list(rows)], outcomes, demand)
            chain[before] = following.tolist(), odds.cumsum(axis=1)[:, :-1].tolist()
        starts = [sequence[-1] if len(sequence) else IDLE for sequence in history.sequences]

        def future(state: int) -> list[list[int]]:
            periods: list[list[int]] = [[] for _ in demand]
            step = 0
            draws = iter(rng.random(history.period * len(demand)).tolist())
            while (period := step // history.period) < len(demand):
                following, odds = chain[state]
                state = following[bisect(odds[period], next(draws))]
                periods[period].append(state)
                step += 1 if state == IDLE else history.durations[state]
            return periods

        return [future(int(state)) for state in rng.choice(starts, count)]
