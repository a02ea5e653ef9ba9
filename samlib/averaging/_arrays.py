"""Summarise a lattice held as an array: NumPy, memory-mapped, Dask, xarray or a wide table."""

import math
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from samlib import _checks
from samlib._checks import Array
from samlib.averaging import _incomplete
from samlib.averaging._columns import coordinate_factor
from samlib.averaging._complete import Additive, additive_fit
from samlib.averaging._factors import Factor, index_factor
from samlib.averaging._least_squares import Design, refine
from samlib.averaging._summary import Summary, axis_names, rounding, safe_unit
from samlib.averaging._tiles import is_dask


def summarise_array(y: Any, names: Any = None, *, allow_missing: bool = True) -> Summary:
    y, own_names, coordinates = _unwrap(y)
    names = axis_names(own_names if names is None else names, y.ndim)
    factors = []
    for j, (name, n) in enumerate(zip(names, y.shape, strict=True)):
        factors.append(
            coordinate_factor(coordinates[j], f"axis {name!r} of y")
            if j in coordinates
            else index_factor(n)
        )
    size, unit = math.prod(y.shape), 1.0
    whole = additive_fit(y)
    if whole is None or not _safely_squared(whole):
        survey = _incomplete.survey(y)
        if survey.largest == np.inf:
            raise ValueError("y contains infinite values")
        unit, count = safe_unit(survey.largest), int(survey.counts[0].sum())
        if count < size:
            if not allow_missing:
                raise ValueError("y contains NaN or masked cells, which only samlib.fit accepts")
            return _summarise_incomplete(y, names, factors, survey, unit)
        whole = additive_fit(y, unit)
    assert whole is not None
    mean = whole.pivot + whole.offset
    return Summary(names, factors, whole.effects, mean, unit, rounding(y.dtype), size, whole.rss)


def _safely_squared(fit: Additive) -> bool:
    largest = max(abs(fit.pivot), math.sqrt(fit.rss), np.abs(np.concatenate(fit.effects)).max())
    return largest > 0 and safe_unit(largest) == 1


def _summarise_incomplete(
    y: Any,
    names: tuple[Hashable, ...],
    factors: list[Factor],
    survey: _incomplete.Survey,
    unit: float,
) -> Summary:
    count = int(survey.counts[0].sum())
    if count == 0:
        raise ValueError("y has no observations: every cell is NaN or masked")
    seen = [np.flatnonzero(c) for c in survey.counts]
    for name, kept, n in zip(names, seen, y.shape, strict=True):
        if len(kept) < n:
            warnings.warn(
                f"y has no observations at {n - len(kept)} of the levels of axis {name!r}; "
                "they are left out of the fit's levels and components",
                stacklevel=4,
            )
    pairs = _incomplete.pair_counts(y)

    def pair_counts(j: int, k: int) -> Array:
        return (pairs[j, k] if j < k else pairs[k, j].T)[np.ix_(seen[j], seen[k])]

    def residuals(mean: float, effects: Sequence[Array]) -> tuple[list[Array], float]:
        padded = [np.zeros(n) for n in y.shape]
        for full, kept, effect in zip(padded, seen, effects, strict=True):
            full[kept] = effect
        sums, rss = _incomplete.residuals(y, unit, mean, padded)
        return [s[kept] for s, kept in zip(sums, seen, strict=True)], rss

    design = Design([c[c > 0] for c in survey.counts], pair_counts, names)
    mean, effects, rss = refine(residuals, survey.typical / unit, design.counts, design.solve)
    factors = [factor.take(kept) for factor, kept in zip(factors, seen, strict=True)]
    balanced = all(np.ptp(c) == 0 for c in [*design.counts, *(pair_counts(*p) for p in pairs)])
    return Summary(
        names,
        factors,
        effects,
        mean,
        unit,
        rounding(y.dtype),
        count,
        rss,
        dropped=math.prod(y.shape) - count,
        design=None if balanced else design,
    )


def _unwrap(y: Any) -> tuple[Any, Any, dict[int, Any]]:
    """Return the bare array, its axes' names, and the coordinates of those that have any."""
    names, coordinates = None, {}
    if hasattr(y, "data_vars"):
        raise TypeError("y is an xarray Dataset; pass one of its variables")
    if hasattr(y, "dims") and hasattr(y, "coords"):
        coordinates = {j: y.indexes[dim] for j, dim in enumerate(y.dims) if dim in y.indexes}
        names, y = y.dims, y.data
    elif hasattr(y, "axes") and hasattr(y, "iloc"):
        if any(index.nlevels > 1 for index in y.axes):
            raise TypeError("y has a MultiIndex; pass y.reset_index() to samlib.fit_table instead")
        coordinates = dict(enumerate(y.axes))
        names = [f"x{j}" if index.name is None else index.name for j, index in coordinates.items()]
        y = y.to_numpy(na_value=np.nan) if y.isna().to_numpy().any() else y.to_numpy()
    elif _checks.holds_masks(y):
        y = _stack_masked(y)
    if is_dask(y) or isinstance(y, np.ma.MaskedArray):
        _checks.require_real(y.dtype, "y")
    else:
        y = _checks.numeric(y, "y")
    if math.isnan(sum(y.shape)):
        raise ValueError("y has chunks of unknown size; call y.compute_chunk_sizes() first")
    if y.ndim == 0:
        raise ValueError("y is a single number; it needs one dimension for each axis")
    if 0 in y.shape:
        raise ValueError(f"y is empty: its shape is {y.shape}")
    return y, names, coordinates


def _stack_masked(y: Any) -> Any:
    return np.ma.stack(list(map(_stack_masked, y))) if isinstance(y, list | tuple) else y
