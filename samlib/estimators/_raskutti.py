"""The M-estimator of Raskutti, Wainwright and Yu (2012), in the Fourier domain."""

from numpy.typing import ArrayLike

from samlib import _checks
from samlib._checks import Array
from samlib.estimators._shrinkage import (
    Shrinkage,
    Spectrum,
    shorten,
    smooth,
    sobolev_weights,
    strength,
)


def raskutti(xi: ArrayLike, *, s: ArrayLike, lam1: ArrayLike, lam2: ArrayLike) -> Array:
    r"""Penalise size and roughness in two separate terms.

    On each axis it minimises

    .. math:: \|\xi - c\|^2 + \lambda_1 \|c\|
        + \lambda_2 \Bigl(\sum_i k_i^{2s} c_i^2\Bigr)^{1/2},

    where :math:`k_i` is the frequency of coordinate i. The minimiser is that of the last
    penalty alone, shortened by :math:`\lambda_1 / 2`.

    Parameters
    ----------
    xi : array, shape (..., d, n - 1)
        Noisy coefficients. Leading axes are replications.
    s : float, or an array with one value for each axis
        The smoothness assumed.
    lam1, lam2 : float, or arrays with one value for each replication
        The strengths of the penalties on size and on roughness. :func:`tune` chooses them.

    Examples
    --------
    >>> raskutti([[3.0, 4.0, 1.0, 1.0], [0.6, 0.3, 1.0, 1.0]], s=1, lam1=2.0, lam2=1.0).round(2)
    array([[2.14, 2.85, 0.56, 0.56],
           [0.  , 0.  , 0.  , 0.  ]])
    """
    xi = _checks.coefficients(xi)
    lam1, lam2 = strength(lam1, "lam1", xi), strength(lam2, "lam2", xi)
    return shrinkage(Spectrum.of(xi), sobolev_weights(s, xi), lam1, lam2).apply(xi)


def shrinkage(spectrum: Spectrum, weights: Array, lam1: Array, lam2: Array) -> Shrinkage:
    return shorten(spectrum, smooth(spectrum, weights, lam2 / 2), lam1 / 2)
