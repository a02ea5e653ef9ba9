"""The coordinates of a batch of axes in one basis, with independent noise of variance 1.

Evenly spaced levels in a balanced design use the fast transforms. Otherwise the same functions
are evaluated at the real levels and made orthonormal for the precision of the estimated
effects, which whitens the noise exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from samlib import priors
from samlib._checks import Array
from samlib.averaging._factors import Factor
from samlib.bases import _polynomial
from samlib.bases._transforms import COMPLETE

Precision = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Family:
    """Nested models: the first D coordinates, for each D in ``sizes``."""

    name: str
    sizes: np.ndarray  # all under n - 1; the model that keeps everything belongs to no basis
    coordinates: Array  # shape (axes, m)
    beyond: Array  # each axis's energy outside the span of those m functions
    functions: Array | None = None  # shape (m, n); None where there is a fast transform

    def values(self, coordinates: Array) -> Array:
        if self.functions is None:
            return COMPLETE[self.name].backward(coordinates)
        return coordinates @ self.functions

    def variance(self, weights: Array) -> Array:
        """The noise variance at each level, if each coordinate is kept with this probability."""
        if self.functions is None:
            return COMPLETE[self.name].variance(weights)
        return weights @ self.functions**2


def family(name: str, effects: Array, factor: Factor, precision: Precision | None) -> Family:
    """Express ``effects``, of shape (axes, n) and in units of tau, in the named basis."""
    n = effects.shape[-1]
    if factor.kind == "label" or n == 2:  # there is nothing to smooth
        nothing = np.zeros((len(effects), 0))
        return Family(name, np.zeros(0, int), nothing, np.zeros(len(effects)), np.zeros((0, n)))
    sizes = priors.model_sizes(n)[:-1] if name == "fourier" else np.arange(1, n - 1)
    if precision is None and factor.evenly_spaced:
        if name in COMPLETE:
            return Family(name, sizes, COMPLETE[name].forward(effects), np.zeros(len(effects)))
        functions = _polynomial.functions(n)
    else:
        functions = _orthonormal(_evaluate(name, factor.positions), precision)
    coordinates = weigh(effects, precision) @ functions.T
    beyond = energy(effects - coordinates @ functions, precision)
    return Family(name, sizes[sizes <= len(functions)], coordinates, beyond, functions)


def weigh(vectors: Array, precision: Precision | None) -> Array:
    return vectors / vectors.shape[-1] if precision is None else precision(vectors)


def energy(vectors: Array, precision: Precision | None) -> Array:
    return np.maximum(np.vecdot(weigh(vectors, precision), vectors), 0)


def _evaluate(name: str, positions: Array) -> Array:
    """The constant and then the basis functions, in rows, at any distinct positions."""
    n = len(positions)
    x = (positions - positions.min()) / np.ptp(positions)
    if name == "polynomial":
        return np.polynomial.legendre.legvander(2 * x - 1, min(n - 1, _polynomial.MAX_DEGREE)).T
    most = int(np.clip(np.sqrt(2e8 / n), 64, 512))  # the cost is n times the square of this
    i = np.arange(min(n, most + 1))[:, None]
    gap = np.median(np.diff(np.sort(x)))  # the period is the range and one more step
    if name == "cosine":
        return np.cos(np.pi * i * (x + gap / 2) / (1 + gap))
    is_sine = (i > 0) & (i % 2 == 0)
    return np.cos(2 * np.pi * ((i + 1) // 2) * x / (1 + gap) - is_sine * np.pi / 2)


def _orthonormal(rows: Array, precision: Precision | None) -> Array:
    """Orthonormalise in order, stopping at a function that the levels cannot resolve."""
    q, r = np.linalg.qr(rows.T)
    resolved = np.abs(np.diag(r)) > 1e-6 * np.abs(r[0, 0])
    functions = q.T[1 : np.r_[resolved, False].argmin()]
    if not len(functions):
        return functions
    return np.linalg.solve(np.linalg.cholesky(weigh(functions, precision) @ functions.T), functions)
