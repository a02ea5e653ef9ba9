"""All that fitting needs to know of the data, whatever form they came in."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from samlib import _checks
from samlib._checks import Array
from samlib.averaging._columns import coordinate_factor
from samlib.averaging._factors import Factor, index_factor
from samlib.averaging._least_squares import Design

EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Summary:
    """The unsmoothed additive fit. Responses are in multiples of ``unit``."""

    names: tuple[Hashable, ...]
    factors: Sequence[Factor]
    effects: Sequence[Array]  # each sums to zero over its levels
    mean: float
    unit: float
    epsilon: float  # the relative rounding error of the input
    count: int = 0  # of observations; 0 when only marginal means were given
    rss: float = 0.0
    dropped: int = 0
    design: Design | None = None  # only when unbalanced

    @property
    def residual_df(self) -> int:
        return self.count - 1 - sum(len(e) - 1 for e in self.effects) if self.count else 0

    def variance(self, vectors: Sequence[Array]) -> float:
        """The variance over the observations of a sum of centred vectors, one for each axis."""
        if self.design is None:
            return float(sum(v @ v / len(v) for v in vectors))
        return self.design.variance(vectors)

    def axis_variance(self, j: int, vector: Array) -> float:
        """The variance over the observations of a function of axis j alone."""
        counts = None if self.design is None else self.design.counts[j]
        return float(np.average((vector - np.average(vector, weights=counts)) ** 2, weights=counts))


def summarise_marginals(means: Any, names: Any) -> Summary:
    """Summarise marginal means that the user has already taken."""
    if np.iterable(means) and not hasattr(means, "__len__"):
        means = list(means)
    vectors = _checks.vectors(means, "means")
    dtypes = {getattr(vector, "dtype", None) for vector in means}
    unit = safe_unit(float(np.abs(np.concatenate(vectors)).max()))
    effects, centres = [], []
    for vector in vectors:
        shifted = vector / unit - vector[0] / unit
        centre = shifted.sum() / len(shifted)
        effects.append(shifted - centre)
        centres.append(vector[0] / unit + centre)
    factors, own_names = [], list(axis_names(None, len(vectors)))
    for j, given in enumerate(means):
        if hasattr(given, "iloc"):  # a pandas Series, as from groupby
            factors.append(coordinate_factor(given.index, f"means[{j}]"))
            own_names[j] = own_names[j] if given.index.name is None else given.index.name
        else:
            factors.append(index_factor(len(given)))
    return Summary(
        axis_names(own_names if names is None else names, len(vectors)),
        factors,
        effects,
        float(centres[0] + np.mean(np.subtract(centres, centres[0]))),
        unit,
        4 * max(map(rounding, dtypes)),  # the user's own averaging has rounded too
    )


def axis_names(names: Any, d: int) -> tuple[Hashable, ...]:
    if names is None:
        return tuple(f"x{j}" for j in range(d))
    if isinstance(names, str | set) or not np.iterable(names):
        raise TypeError(f"names must be a list with one name for each axis, got {names!r}")
    names = tuple(names)
    if len(names) != d:
        raise ValueError(f"names has {len(names)} entries, but the data have {d} axes")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"names must differ, but {repeated[0]!r} is repeated")
    return names


def rounding(dtype: Any) -> float:
    """The relative rounding error of values stored in ``dtype`` and then read as float64."""
    if getattr(dtype, "kind", "") != "f":
        return EPSILON
    return max(float(np.finfo(getattr(dtype, "numpy_dtype", dtype)).eps), EPSILON)


def safe_unit(largest: float) -> float:
    """A power of two to divide by, so that squares neither overflow nor underflow."""
    if largest == 0 or 1e-100 < largest < 1e100:
        return 1.0
    return math.ldexp(1.0, math.frexp(largest)[1] - 1)
