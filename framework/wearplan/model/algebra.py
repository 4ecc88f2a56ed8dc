"""Sums and shifts of linopy expressions whose size grows in step with the plant.

linopy's own `groupby`, `rolling` and `shift` leave absent entries behind, which under its strict semantics would
drop a whole constraint. These give zeros instead, and take a different width or lag for each row.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Variable

Expression = Variable | LinearExpression


def total(*terms: Expression | tuple[Any, Expression], over: str | None = None) -> LinearExpression:
    """The sum of expressions and (coefficient, expression) pairs, optionally also along the dimension `over`.

    It equals a chain of `+` and `*`, each link of which would take linopy as long as this takes in all.
    """
    pairs = [term if isinstance(term, tuple) else (1, term) for term in terms]
    parts = [(np.asarray(factor)[..., None], getattr(factor, "dims", ()), *_arrays(term)) for factor, term in pairs]
    indexes: dict[str, pd.Index] = {}
    factors = (_indexes(factor, factor.dims) for factor, _ in pairs if isinstance(factor, xr.DataArray))
    for index in itertools.chain(*(part[-1] for part in parts), *factors):
        if not indexes.setdefault(index.name, index).equals(index):
            raise ValueError(f"the labels of {index.name} differ between the terms of a sum")
    dims = sorted(indexes, key=lambda dim: dim == over)

    def spread(array: np.ndarray, own: Sequence[str]) -> np.ndarray:
        array = array.transpose(*(own.index(dim) for dim in dims if dim in own), -1)
        array = np.expand_dims(array, [axis for axis, dim in enumerate(dims) if dim not in own])
        return np.broadcast_to(array, (*(len(indexes[dim]) for dim in dims), array.shape[-1]))

    labels, coefficients = [], []
    for factor, factor_dims, own_labels, own_coefficients, coords in parts:
        own = [index.name for index in coords]
        labels.append(spread(own_labels, own))
        coefficients.append(spread(own_coefficients, own) * spread(factor, factor_dims))
    joined = (np.concatenate(arrays, axis=-1) for arrays in (labels, coefficients))
    all_labels, all_coefficients = joined if over else (array[..., None] for array in joined)
    return _build(pairs[0][1], all_labels, all_coefficients, [indexes[dim] for dim in dims if dim != over])


def total_by(expression: Expression, groups: xr.DataArray, index: pd.Index) -> LinearExpression:
    """Sum over the dimension of `groups`, into the entries of `index` that it names."""
    rows = index.get_indexer(groups.values)
    members = np.flatnonzero(rows >= 0)
    return combine(expression, groups.dims[0], index, rows[members], members, np.ones(len(members)))


def combine(expression: Expression, dim: str, index: pd.Index, rows: Any, members: Any, weights: Any) -> LinearExpression:
    """Replace `dim` by `index`: entry `rows[i]` gets `weights[i]` times the entry at position `members[i]`."""
    labels, coefficients, coords = _arrays(expression, dim)
    rows = np.asarray(rows, dtype=int)
    order = np.argsort(rows, kind="stable")
    slot = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
    chosen = np.full((len(index), slot.max(initial=0) + 1), -1)
    weight = np.zeros(chosen.shape)
    chosen[rows[order], slot], weight[rows[order], slot] = np.asarray(members)[order], np.asarray(weights)[order]
    labels, coefficients = _padded(labels, -1)[chosen], _padded(coefficients, 0)[chosen]
    coefficients = coefficients * weight.reshape(weight.shape + (1,) * (coefficients.ndim - 2))
    return _build(expression, np.moveaxis(labels, 1, -2), np.moveaxis(coefficients, 1, -2), [index, *coords[1:]])


def occupancy(starts: Expression, steps: xr.DataArray) -> LinearExpression:
    """At each step, the sum of the `starts` that are still under way, given how many `steps` each row lasts."""
    lags = np.arange(max(1, int(steps.values.max(initial=1))))
    return _lagged(starts, steps, np.where(lags < steps.values[:, None], lags, np.iinfo(np.int32).max))


def delayed(expression: Expression, steps: xr.DataArray) -> LinearExpression:
    """Each row moved later by its own number of `steps`."""
    return _lagged(expression, steps, steps.values[:, None])


def previous(expression: Expression, dim: str) -> LinearExpression:
    """The entry before along `dim`, and 0 for the first."""
    index = expression.indexes[dim]
    later = np.arange(1, len(index))
    return combine(expression, dim, index, later, later - 1, np.ones(len(later)))


def onto(expression: Expression, index: pd.Index) -> LinearExpression:
    """The same entries on a longer or shorter index, with 0 where there is none."""
    own = expression.indexes[index.name]
    return total_by(expression, xr.DataArray(own), index)


def last_of(index: pd.Index) -> xr.DataArray:
    """1 at the last entry of `index` and 0 elsewhere."""
    return xr.DataArray(np.asarray(index == index[-1], dtype=float), coords=[index])


def first_of(index: pd.Index) -> xr.DataArray:
    """1 at the first entry of `index` and 0 elsewhere."""
    return xr.DataArray((np.arange(len(index)) == 0).astype(float), coords=[index])


def _lagged(expression: Expression, rows: xr.DataArray, lags: np.ndarray) -> LinearExpression:
    labels, coefficients, coords = _arrays(expression, rows.dims[0], "step")
    if not coords[0].equals(rows.indexes[rows.dims[0]]):
        raise ValueError(f"the labels of {rows.dims[0]} differ between the expression and its steps")
    source = np.arange(labels.shape[1])[None, :, None] - lags[:, None, :]
    picked, real = (np.arange(len(labels))[:, None, None], np.maximum(source, 0)), (source >= 0)[..., None]
    return _build(expression, np.where(real, labels[picked], -1), np.where(real, coefficients[picked], 0), coords)


def _arrays(expression: Expression, *leading: str) -> tuple[np.ndarray, np.ndarray, list[pd.Index]]:
    """Variable labels and coefficients, with the `leading` dimensions first and the terms last."""
    if isinstance(expression, Variable):
        array = expression.labels.transpose(*leading, ...)
        labels = array.values[..., None]
        return labels, np.ones(labels.shape), _indexes(array, array.dims)
    if np.any(np.nan_to_num(expression.const.values)):
        raise ValueError("add constants after summing or shifting, not before")
    array = expression.vars.transpose(*leading, ..., "_term")
    return array.values, expression.coeffs.transpose(*array.dims).values, _indexes(array, array.dims[:-1])


def _indexes(array: xr.DataArray, dims: Iterable[str]) -> list[pd.Index]:
    return [array.indexes[dim] for dim in dims]


def _padded(array: np.ndarray, fill: float) -> np.ndarray:
    return np.concatenate([array, np.full((1, *array.shape[1:]), fill, dtype=array.dtype)])


def _build(like: Expression, labels: np.ndarray, coefficients: np.ndarray, coords: list[pd.Index]) -> LinearExpression:
    shape = (*labels.shape[:-2], labels.shape[-2] * labels.shape[-1])
    labels, coefficients = labels.reshape(shape), coefficients.reshape(shape)
    # Pack the real terms to the front, so that padding does not multiply from one sum to the next.
    absent = (labels < 0) | (coefficients == 0)
    order = np.argsort(absent, axis=-1, kind="stable")[..., : max(1, (~absent).sum(axis=-1).max(initial=0))]
    dims = [*(index.name for index in coords), "_term"]
    data = {
        "vars": (dims, np.take_along_axis(np.where(absent, -1, labels), order, axis=-1)),
        "coeffs": (dims, np.take_along_axis(np.where(absent, 0.0, coefficients), order, axis=-1)),
        "const": (dims[:-1], np.zeros(shape[:-1])),
    }
    return LinearExpression(xr.Dataset(data, coords={index.name: index for index in coords}), like.model)
