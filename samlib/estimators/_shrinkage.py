r"""The two steps from which every penalty on size is built (chapter 7).

Both multiply the coefficients of one frequency by a common factor, and see the data only
through the energy at each frequency. So they work on arrays of shape (..., d, n // 2). Each also
gives its divergence :math:`\sum_i \partial \hat c_i / \partial \xi_i`, which SURE needs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from samlib import _checks, bases
from samlib._checks import Array
from samlib.estimators._map import squares

_HEAVIEST = 1e100  # a weight that can still multiply any coefficient without overflow
_ROOT_TOLERANCE = 1e-13


class Spectrum(NamedTuple):
    """The sum of squares at each frequency, and the number of coefficients that it has."""

    energy: Array
    counts: Array

    @classmethod
    def of(cls, xi: Array) -> "Spectrum":
        return cls(by_frequency(squares(xi)), by_frequency(np.ones(xi.shape[-1])))


class Shrinkage(NamedTuple):
    """The factor of each frequency, and the divergence of each axis."""

    factor: Array
    divergence: Array

    def apply(self, xi: Array) -> Array:
        factor = self.factor[..., bases.frequencies(xi.shape[-1] + 1) - 1]
        return np.where(factor > 0, factor * xi, 0.0)


class Smoother(NamedTuple):
    """A rule whose Jacobian is ``diag(factor) + g g'``, with ``g`` a multiple of ``xi``.

    The multiple is positive and depends on the frequency. ``pull`` is the energy of ``g``.
    """

    factor: Array
    pull: Array

    def shrinkage(self, spectrum: Spectrum) -> Shrinkage:
        return Shrinkage(self.factor, self.factor @ spectrum.counts + self.pull.sum(axis=-1))


def smooth(spectrum: Spectrum, weights: Array, mu: Array) -> Smoother:
    r"""Minimise :math:`\|\xi - c\|^2 + 2\mu (\sum_i w_i c_i^2)^{1/2}` on each axis.

    The minimiser is zero if :math:`\sum_i \xi_i^2 / w_i \le \mu^2`. Otherwise it is
    :math:`c_i = \xi_i\, t / (t + \mu w_i)`, with t from :func:`_root`.
    """
    energy = spectrum.energy
    mu = np.broadcast_to(mu, energy.shape[:-1])
    factor, pull = np.zeros(energy.shape), np.zeros(energy.shape)
    factor[mu == 0] = 1
    alive = (mu > 0) & (np.sqrt(_dot(energy, 1 / weights)) > mu)
    w = np.broadcast_to(weights, energy.shape)[alive]
    size, drag = np.sqrt(w) * np.sqrt(energy[alive]), mu[alive][:, None] * w
    t = _root(size, drag)[:, None]
    total = t + drag
    slope = (size / total) ** 2 / total
    factor[alive] = t / total
    pull[alive] = drag / total * (slope / slope.sum(axis=-1, keepdims=True))
    return Smoother(factor, pull)


def _root(size: Array, drag: Array) -> Array:
    """Solve ``norm(size / (t + drag)) = 1`` for t, in each row.

    The reciprocal of the norm is concave and increasing in t, so Newton's method climbs to the
    root from any point on its left. It starts where the largest single term is 1.
    """
    t = np.maximum((size - drag).max(axis=-1), 0)
    rows = np.arange(len(t))
    while rows.size:
        total = t[rows, None] + drag
        terms = (size / total) ** 2
        square = terms.sum(axis=-1)
        excess = np.maximum(np.sqrt(square) - 1, 0)
        t[rows] += excess * square / (terms / total).sum(axis=-1)
        if not (unfinished := excess > _ROOT_TOLERANCE).all():
            rows, size, drag = rows[unfinished], size[unfinished], drag[unfinished]
    return t


def shorten(spectrum: Spectrum, first: Smoother, by: Array) -> Shrinkage:
    """Apply ``first``, then take ``by`` off the length of each axis's vector."""
    kept = first.factor**2 * spectrum.energy
    square = kept.sum(axis=-1)
    scale = soft_factor(np.sqrt(square), by)
    # The chain rule needs the Jacobian of the first step in the direction of its own result.
    along = _dot(kept, first.factor) + np.sqrt(kept * first.pull).sum(axis=-1) ** 2
    along = np.divide(along, square, out=np.zeros(square.shape), where=(scale > 0) & (square > 0))
    divergence = scale * first.shrinkage(spectrum).divergence + (1 - scale) * along
    return Shrinkage(scale[..., None] * first.factor, divergence)


def soft_factor(length: Array, by: Array) -> Array:
    """Return ``max(1 - by / length, 0)``. Taking nothing off a length of zero gives 1."""
    longer = length > by
    return np.where(longer, 1 - by / np.where(longer, length, np.inf), by == 0)


def by_frequency(values: Array) -> Array:
    """Add up the cosine's and the sine's entry at each frequency."""
    pooled = values[..., 0::2].copy()
    pooled[..., : values.shape[-1] // 2] += values[..., 1::2]
    return pooled


def sobolev_weights(s: ArrayLike, xi: Array) -> Array:
    """Return ``k ** (2 s)``, for one smoothness or for one on each axis."""
    s, d, highest = _checks.real_array(s, "s"), xi.shape[-2], (xi.shape[-1] + 1) // 2
    if s.shape not in {(), (d,)}:
        raise ValueError(
            f"s must be one number, or one for each of {d} axes; its shape is {s.shape}"
        )
    if (s < 0).any():
        raise ValueError(f"s must not be negative, got {s.min():g}")
    if s.max() * np.log(highest) > np.log(_HEAVIEST) / 2:
        raise ValueError(f"s is too large: {highest}^(2s) exceeds {_HEAVIEST:g} at s = {s.max():g}")
    return np.arange(1, highest + 1) ** (2 * s[..., None])


def strength(value: ArrayLike, name: str, xi: Array) -> Array:
    """Return a tuning parameter, one number or one for each replication, with an axis for j."""
    return _checks.per_replication(value, name, xi.shape[:-2])[..., None]


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("...k,...k->...", first, second)
