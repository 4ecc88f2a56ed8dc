import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

import numpy as np
from wearplan import Tuner

EVEN_POINTS = 4


class Ax(Tuner):
    """Bayesian optimisation through Ax, after four even points."""

    name = "ax"
    priority = 20

    @classmethod
    def unavailable(cls) -> str | None:
        if find_spec("ax") is None:
            return 'the tuner "ax" needs the extra [ax]: run pip install ".[ax]" in wearplan\'s folder'
        return None

    def propose(
        self, bounds: np.ndarray, points: np.ndarray, values: np.ndarray, budget: int, seed: int
    ) -> list[float]:
        low, high = bounds.T
        if len(points) < EVEN_POINTS:
            return np.linspace(low, high, EVEN_POINTS)[len(points)].tolist()
        import torch
        from ax.api.client import Client
        from ax.api.configs import RangeParameterConfig

        # A new client is told every trial each time, so that a proposal depends on nothing but the arguments.
        seed = int(np.random.default_rng([seed, len(points)]).integers(2**31))
        with _quietly(), torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            names = [f"x{axis}" for axis in range(len(bounds))]
            client = Client(random_seed=seed)
            client.configure_experiment([RangeParameterConfig(name, (0.0, 1.0), "float") for name in names])
            client.configure_optimization(objective="-value")
            client.configure_generation_strategy(
                initialization_budget=2,
                initialization_random_seed=seed,
                initialize_with_center=False,
                use_existing_trials_for_initialization=True,
            )
            for point, value in zip(np.clip((points - low) / (high - low), 0, 1).tolist(), _tamed(values), strict=True):
                trial = client.attach_trial(dict(zip(names, point, strict=True)))
                if np.isfinite(value):
                    client.complete_trial(trial, {"value": float(value)})
                else:
                    client.mark_trial_failed(trial)
            (proposal,) = client.get_next_trials(1).values()
        return np.clip(low + (high - low) * [proposal[name] for name in names], low, high).tolist()


def _tamed(values: np.ndarray) -> np.ndarray:
    """One trial with a shortage can cost a hundred times the others, which would flatten the model of the rest.

    So what lies above the median is put on a log scale. A failed trial counts as the worst, to steer away from it.
    """
    good = values[np.isfinite(values)]
    if len(good) < 2 or np.median(good) == good.min():
        return values
    scaled = (np.where(np.isfinite(values), values, good.max()) - good.min()) / (np.median(good) - good.min())
    return np.where(scaled > 1, 1 + np.log(np.maximum(scaled, 1)), scaled)


@contextmanager
def _quietly() -> Iterator[None]:
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)
