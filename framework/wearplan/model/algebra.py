"""Sums of linopy variables, kept as plain arrays until they become a constraint or a cost.

linopy aligns and copies a dataset at every `+` and `*`, which for a whole model takes seconds. And its `groupby`,
`rolling` and `shift` leave absent entries, which under its strict semantics drop a whole constraint. A `Sum` is as
strict about labels, gives zeros where nothing is, and can take a different width or lag for each row.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import linopy
import numpy as np
import pandas as pd
import xarray as xr

Indexes = dict[str, pd.Index]


class Sum:
    """Variable labels and their coefficients, by the dimensions in `indexes` and then by term. -1 is no variable."""

    def __init__(self, model: linopy.Model, labels: np.ndarray, coefficients: np.ndarray, indexes: Indexes) -> None:
        self.model = model
        self.labels = labels
        self.coefficients = coefficients
        self.indexes = indexes

    def __add__(self, other: Expression) -> Sum:
        parts = self, terms(other)
        indexes = _joined(*(part.indexes for part in parts))
        labels = np.concatenate([_spread(part.labels, part.indexes, indexes) for part in parts], axis=-1)
        coefficients = np.concatenate([_spread(part.coefficients, part.indexes, indexes) for part in parts], axis=-1)
        return Sum(self.model, labels, coefficients, indexes)

    def __sub__(self, other: Expression) -> Sum:
        return self + terms(other) * -1

    def __mul__(self, factor: xr.DataArray | float) -> Sum:
        indexes = _joined(self.indexes, _indexes_of(factor))
        scale = _spread(np.asarray(factor)[..., None], _indexes_of(factor), indexes)
        labels, coefficients = (_spread(array, self.indexes, indexes) for array in (self.labels, self.coefficients))
        return Sum(self.model, labels, coefficients * scale, indexes)

    def __le__(self, other: Any) -> linopy.Constraint:
        return self.compared("<=", other)

    def __ge__(self, other: Any) -> linopy.Constraint:
        return self.compared(">=", other)

    def __eq__(self, other: Any) -> linopy.Constraint:
        return self.compared("=", other)

    def sum(self, dim: str) -> Sum:
        labels, coefficients, rest = self._leading(dim)
        return self._packed(np.moveaxis(labels, 0, -2), np.moveaxis(coefficients, 0, -2), rest)

    def last(self, dim: str) -> Sum:
        labels, coefficients, rest = self._leading(dim)
        return Sum(self.model, labels[-1], coefficients[-1], rest)

    def combine(self, dim: str, index: pd.Index, rows: Any, members: Any, weights: Any = 1.0) -> Sum:
        """Replace `dim` by `index`: entry `rows[i]` gets `weights[i]` times the entry at position `members[i]`."""
        labels, coefficients, rest = self._leading(dim)
        rows = np.asarray(rows, dtype=int)
        order = np.argsort(rows, kind="stable")
        slot = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
        chosen = np.full((len(index), slot.max(initial=0) + 1), -1)
        weight = np.zeros(chosen.shape)
        chosen[rows[order], slot] = np.asarray(members)[order]
        weight[rows[order], slot] = np.broadcast_to(weights, rows.shape)[order]
        labels, coefficients = (
            np.concatenate([a, np.zeros((1, *a.shape[1:]), a.dtype)])[chosen] for a in (labels, coefficients)
        )
        coefficients = coefficients * weight.reshape(weight.shape + (1,) * (coefficients.ndim - 2))
        return self._packed(np.moveaxis(labels, 1, -2), np.moveaxis(coefficients, 1, -2), {index.name: index, **rest})

    def grouped(self, groups: xr.DataArray, index: pd.Index) -> Sum:
        """Sum over the dimension of `groups`, into the entries of `index` that it names."""
        _joined(self.indexes, _indexes_of(groups))
        rows = index.get_indexer(groups.values)
        return self.combine(groups.dims[0], index, rows[rows >= 0], np.flatnonzero(rows >= 0))

    def onto(self, index: pd.Index) -> Sum:
        """The same entries on a longer or shorter index, with 0 where there is none."""
        return self.grouped(xr.DataArray(self.indexes[index.name]), index)

    def previous(self, dim: str) -> Sum:
        """The entry before along `dim`, and 0 for the first."""
        later = np.arange(1, len(self.indexes[dim]))
        return self.combine(dim, self.indexes[dim], later, later - 1)

    def lasting(self, steps: xr.DataArray, dim: str = "step") -> Sum:
        """At each step, the sum of the starts that are still under way, given how many `steps` each row lasts."""
        lags = np.arange(steps.values.max(initial=1))
        return self._lagged(steps, np.where(lags < steps.values[:, None], lags, len(self.indexes[dim])), dim)

    def delayed(self, steps: xr.DataArray) -> Sum:
        """Each row moved later by its own number of `steps`."""
        return self._lagged(steps, steps.values[:, None], "step")

    def to_linopy(self) -> linopy.LinearExpression:
        return linopy.LinearExpression(self._dataset(const=np.zeros(self.labels.shape[:-1])), self.model)

    def compared(self, sign: str, other: Any) -> linopy.Constraint:
        if isinstance(other, Sum | linopy.Variable):
            return (self - other).compared(sign, 0)
        _joined(self.indexes, _indexes_of(other))
        limit = _spread(np.asarray(other, dtype=float)[..., None], _indexes_of(other), self.indexes)[..., 0].copy()
        data = self._dataset(sign=np.full(limit.shape, sign), rhs=limit, scaling=np.ones(limit.shape))
        return linopy.Constraint(data, self.model, skip_broadcast=True)

    def _dataset(self, **more: np.ndarray) -> xr.Dataset:
        packed = self._packed(self.labels[..., None], self.coefficients[..., None], self.indexes)
        dims = [*self.indexes]
        data = {"vars": ([*dims, "_term"], packed.labels), "coeffs": ([*dims, "_term"], packed.coefficients)}
        return xr.Dataset(data | {name: (dims, array) for name, array in more.items()}, self.indexes)

    def _lagged(self, rows: xr.DataArray, lags: np.ndarray, dim: str) -> Sum:
        labels, coefficients, rest = self._leading(rows.dims[0], dim)
        source = np.arange(labels.shape[1])[None, :, None] - lags[:, None, :]
        picked = np.arange(len(labels))[:, None, None], np.maximum(source, 0)
        indexes = _joined(_indexes_of(rows), {dim: self.indexes[dim]}, rest, self.indexes)
        return self._packed(labels[picked], coefficients[picked] * (source >= 0)[..., None], indexes)

    def _leading(self, *dims: str) -> tuple[np.ndarray, np.ndarray, Indexes]:
        """The arrays with `dims` first, and the indexes of the other dimensions."""
        axes = [list(self.indexes).index(dim) for dim in dims]
        front = range(len(dims))
        rest = {dim: index for dim, index in self.indexes.items() if dim not in dims}
        return np.moveaxis(self.labels, axes, front), np.moveaxis(self.coefficients, axes, front), rest

    def _packed(self, labels: np.ndarray, coefficients: np.ndarray, indexes: Indexes) -> Sum:
        """Join the last two axes and drop the empty terms, so that padding does not multiply from sum to sum."""
        shape = (*labels.shape[:-2], labels.shape[-2] * labels.shape[-1])
        labels = labels.reshape(shape)
        coefficients = coefficients.reshape(shape)
        absent = (labels < 0) | (coefficients == 0)
        order = np.argsort(absent, axis=-1, kind="stable")[..., : max(1, (~absent).sum(axis=-1).max(initial=0))]
        arrays = np.where(absent, -1, labels), np.where(absent, 0.0, coefficients)
        labels, coefficients = (np.take_along_axis(array, order, axis=-1) for array in arrays)
        return Sum(self.model, labels, coefficients, indexes)


class Entries:
    """A `Sum` over two dimensions, gathered term by term."""

    def __init__(self, model: linopy.Model, rows: pd.Index, columns: pd.Index) -> None:
        self.model = model
        self.rows = rows
        self.columns = columns
        self._parts = [(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))]

    def add(self, row: Any, column: Any, labels: Any, coefficients: Any = 1.0) -> None:
        """`row` and `column` are positions. The four are broadcast, and a term outside the columns is left out."""
        row, column, labels, coefficients = np.broadcast_arrays(row, column, labels, coefficients)
        is_real = (column >= 0) & (column < len(self.columns)) & (labels >= 0) & (coefficients != 0)
        self._parts.append((row[is_real] * len(self.columns) + column[is_real], labels[is_real], coefficients[is_real]))

    def sum(self) -> Sum:
        cells, labels, coefficients = map(np.concatenate, zip(*self._parts, strict=True))
        order = np.argsort(cells, kind="stable")
        cells = cells[order]
        slots = np.arange(len(cells)) - np.searchsorted(cells, cells)
        shape = len(self.rows), len(self.columns), slots.max(initial=0) + 1
        packed = Sum(
            self.model, np.full(shape, -1), np.zeros(shape), {own.name: own for own in (self.rows, self.columns)}
        )
        place = (*np.divmod(cells, max(len(self.columns), 1)), slots)
        packed.labels[place] = labels[order]
        packed.coefficients[place] = coefficients[order]
        return packed


Expression: TypeAlias = Sum | linopy.Variable | linopy.LinearExpression


def terms(expression: Expression) -> Sum:
    """A linopy variable, or an expression without a constant, as a `Sum`."""
    if isinstance(expression, Sum):
        return expression
    if isinstance(expression, linopy.Variable):
        labels = expression.labels.values[..., None]
        return Sum(expression.model, labels, np.ones(labels.shape), _indexes_of(expression.labels))
    if np.any(np.nan_to_num(expression.const.values)):
        raise ValueError("add constants after summing or shifting, not before")
    labels = expression.vars.transpose(..., "_term")
    return Sum(expression.model, labels.values, expression.coeffs.transpose(*labels.dims).values, _indexes_of(labels))


def listed(model: linopy.Model, index: pd.Index, rows: Sequence[Mapping[int, float]]) -> Sum:
    """For sums that follow no pattern: each row gives its variables' labels and their coefficients."""
    labels = np.full((len(rows), max(map(len, rows), default=0) + 1), -1)
    coefficients = np.zeros(labels.shape)
    for number, row in enumerate(rows):
        labels[number, : len(row)] = [*row]
        coefficients[number, : len(row)] = [*row.values()]
    return Sum(model, labels, coefficients, {index.name: index})


def along(index: pd.Index, values: Iterable[Any], dtype: Any = float) -> xr.DataArray:
    return xr.DataArray(np.array(list(values), dtype=dtype), coords=[index])


def first_of(index: pd.Index) -> xr.DataArray:
    """1 at the first entry of `index` and 0 elsewhere."""
    return xr.DataArray((np.arange(len(index)) == 0).astype(float), coords=[index])


def _indexes_of(array: Any) -> Indexes:
    return {dim: array.get_index(dim) for dim in getattr(array, "dims", ()) if dim != "_term"}


def _joined(*all_indexes: Indexes) -> Indexes:
    joined: Indexes = {}
    for dim, index in (item for indexes in all_indexes for item in indexes.items()):
        if not joined.setdefault(dim, index).equals(index):
            raise ValueError(f"the labels of {dim} differ between the parts of an expression")
    return joined


def _spread(array: np.ndarray, dims: Sequence[str] | Indexes, indexes: Indexes) -> np.ndarray:
    """Broadcast an array over `dims` and a last axis to all of `indexes` and that axis."""
    array = array.transpose(*(list(dims).index(dim) for dim in indexes if dim in dims), -1)
    array = np.expand_dims(array, [axis for axis, dim in enumerate(indexes) if dim not in dims])
    return np.broadcast_to(array, (*map(len, indexes.values()), array.shape[-1]))
