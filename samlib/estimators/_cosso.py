"""COSSO, of Lin and Zhang (2006), in the Fourier domain."""

import numpy as np
from numpy.typing import ArrayLike

from samlib import _checks
from samlib._checks import Array
from samlib.estimators._shrinkage import Shrinkage, Spectrum, smooth, sobolev_weights, strength


def cosso(xi: ArrayLike, *, s: ArrayLike, lam: ArrayLike) -> Array:
    r"""Smooth each axis like a spline, and penalise the sum of the smoothing parameters.

    On each axis it minimises, over c and :math:`\theta > 0`,

    .. math:: \|\xi - c\|^2 + \theta^{-1} \sum_i k_i^{2s} c_i^2 + \lambda \theta,

    where :math:`k_i` is the frequency of coordinate i. At the best :math:`\theta` the penalty is
    :math:`2 \sqrt\lambda\, (\sum_i k_i^{2s} c_i^2)^{1/2}`.

    Parameters
    ----------
    xi : array, shape (..., d, n - 1)
        Noisy coefficients. Leading axes are replications.
    s : float, or an array with one value for each axis
        The smoothness assumed.
    lam : float, or an array with one value for each replication
        The strength of the penalty, in squared units of ``xi``. :func:`tune` chooses it.

    Examples
    --------
    >>> cosso([[3.0, 4.0, 1.0, 1.0], [0.6, 0.3, 1.0, 1.0]], s=1, lam=1.0).round(2)
    array([[2.44, 3.25, 0.52, 0.52],
           [0.  , 0.  , 0.  , 0.  ]])
    """
    xi = _checks.coefficients(xi)
    return shrinkage(Spectrum.of(xi), sobolev_weights(s, xi), strength(lam, "lam", xi)).apply(xi)


def shrinkage(spectrum: Spectrum, weights: Array, lam: Array) -> Shrinkage:
    return smooth(spectrum, weights, np.sqrt(lam)).shrinkage(spectrum)
