"""The annealer's LP against HiGHS, through chains of changes that are kept or taken back."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from wearplan.search import _native
from wearplan.search.program import ints, lines


class Drawn:
    """Whole-number entries make it degenerate, as a plant's balances are."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        rows = rng.integers(3, 40)
        columns = rng.integers(5, 80)
        entries = rng.integers(-3, 4, (rows, columns)) if seed % 2 else rng.normal(size=(rows, columns))
        self.matrix = np.hstack([entries * (rng.random((rows, columns)) < 4 / rows), np.eye(rows)])
        self.cost = np.append(rng.integers(-5, 6, columns), np.zeros(rows))
        self.bounds = np.column_stack([-rng.integers(0, 3, rows + columns), rng.integers(0, 9, rows + columns)]) * 1.0
        self.lp = _native.Simplex(lines(sparse.csr_array(self.matrix.T)), self.cost, ints(columns + np.arange(rows)))
        for variable, bounds in enumerate(self.bounds):
            self.lp.set_bounds(variable, *bounds)

    def change(self):
        bounds = self.bounds.copy()
        for variable in self.rng.choice(len(bounds), 3):
            bounds[variable] = np.sort(self.rng.integers(-2, 7, 2))
            self.lp.set_bounds(variable, *bounds[variable])
        return bounds

    def by_highs(self, bounds):
        return linprog(self.cost, A_eq=self.matrix, b_eq=np.zeros(len(self.matrix)), bounds=bounds).fun

    def assert_solves(self, bounds, best):
        values = self.lp.values()
        assert self.lp.objective == pytest.approx(best, abs=1e-4) == self.cost @ values
        assert np.abs(self.matrix @ values).max() < 1e-5
        assert (bounds[:, 0] - 1e-5 <= values).all() and (values <= bounds[:, 1] + 1e-5).all()


@pytest.mark.parametrize("seed", range(12))
def test_every_change_is_priced_as_highs_prices_it(seed):
    drawn = Drawn(seed)
    solved = 0
    assert drawn.lp.solve_anew()
    kept = drawn.by_highs(drawn.bounds)
    for _ in range(60):
        drawn.assert_solves(drawn.bounds, kept)
        bounds = drawn.change()
        best = drawn.by_highs(bounds)
        cutoff = kept + drawn.rng.choice([0.37, 7.77, 1e9])
        accepted = drawn.lp.solve(cutoff, 1000)
        assert accepted == (best is not None and best <= cutoff)
        if accepted:
            drawn.assert_solves(bounds, best)
            solved += 1
        if accepted and drawn.rng.random() < 0.6:
            drawn.lp.keep()
            drawn.bounds = bounds
            kept = best
        else:
            drawn.lp.undo()
    assert solved


def test_a_fault_in_the_arrays_reaches_python():
    with pytest.raises(ValueError, match="past its width"):
        _native.Sparse(ints(np.array([0, 1])), ints(np.array([5])), np.ones(1), 2)
    with pytest.raises(ValueError, match="variable is unknown"):
        Drawn(0).lp.set_bounds(10_000, 0, 1)
    with pytest.raises(TypeError):
        _native.Sparse("starts", ints(np.array([5])), np.ones(1), 2)
