from typing import Any

import numpy as np
from wearplan import SequenceEstimator, UnitHistory

from wearplan_estimators.classifying import odds_by_demand


class Frequency(SequenceEstimator):
    """Draws how often each operation runs in a period, given its demand, and puts the batches in random order."""

    name = "frequency"

    def draw(
        self, history: UnitHistory, demand: np.ndarray, count: int, classifier: Any, rng: np.random.Generator
    ) -> list[list[list[int]]]:
        operations = np.arange(len(history.durations))
        batches = np.zeros((count, len(demand), len(operations)), dtype=int)
        for operation in operations:
            seen = [list(sequence).count(int(operation)) for sequence in history.sequences]
            counts, odds = odds_by_demand(classifier, history.demand, seen, demand)
            for period, row in enumerate(odds):
                batches[:, period, operation] = rng.choice(counts, count, p=row)

        def arranged(counts: np.ndarray) -> list[int]:
            idle = max(0, history.period - int(counts @ history.durations))
            return rng.permutation(np.append(np.repeat(operations, counts), np.full(idle, -1))).tolist()

        return [[arranged(counts) for counts in future] for future in batches]
