"""The estimator of Meier, van de Geer and Bühlmann (2009), in the Fourier domain."""

import numpy as np
from numpy.typing import ArrayLike

from samlib import _checks
from samlib._checks import Array
from samlib.estimators._shrinkage import Shrinkage, Spectrum, smooth, sobolev_weights, strength


def meier(xi: ArrayLike, *, s: ArrayLike, lam1: ArrayLike, lam2: ArrayLike) -> Array:
    r"""Penalise size and roughness together, under one square root.

    On each axis it minimises

    .. math:: \|\xi - c\|^2
        + \lambda_1 \Bigl(\|c\|^2 + \lambda_2 \sum_i k_i^{2s} c_i^2\Bigr)^{1/2},

    where :math:`k_i` is the frequency of coordinate i.

    Parameters
    ----------
    xi : array, shape (..., d, n - 1)
        Noisy coefficients. Leading axes are replications.
    s : float, or an array with one value for each axis
        The smoothness assumed.
    lam1, lam2 : float, or arrays with one value for each replication
        The strength of the penalty, and the weight of roughness in it. :func:`tune` chooses them.

    Examples
    --------
    >>> meier([[3.0, 4.0, 1.0, 1.0], [0.6, 0.3, 1.0, 1.0]], s=1, lam1=2.0, lam2=1.0).round(2)
    array([[2.19, 2.92, 0.52, 0.52],
           [0.  , 0.  , 0.  , 0.  ]])
    """
    xi = _checks.coefficients(xi)
    lam1, lam2 = strength(lam1, "lam1", xi), strength(lam2, "lam2", xi)
    return shrinkage(Spectrum.of(xi), sobolev_weights(s, xi), lam1, lam2).apply(xi)


def shrinkage(spectrum: Spectrum, weights: Array, lam1: Array, lam2: Array) -> Shrinkage:
    # With 1 + lam2 taken out of the root, the weights cannot overflow however large lam2 is.
    share = (lam2 / (1 + lam2))[..., None]
    mixed = 1 + share * (weights - 1)
    return smooth(spectrum, mixed, lam1 / 2 * np.sqrt(1 + lam2)).shrinkage(spectrum)
