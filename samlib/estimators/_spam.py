"""SPAM, of Ravikumar, Lafferty, Liu and Wasserman (2009): on a lattice, the group lasso."""

import numpy as np
from numpy.typing import ArrayLike

from samlib import _checks
from samlib._checks import Array
from samlib.estimators._shrinkage import Shrinkage, Smoother, Spectrum, shorten, strength


def spam(xi: ArrayLike, *, cuts: ArrayLike, lam: ArrayLike) -> Array:
    r"""Truncate each axis at a given cut-point, then shrink what is left towards zero.

    .. math:: \hat c_j = \Bigl(1 - \frac{\lambda \sqrt{D_j}}{2 \|\tilde\xi_j\|}\Bigr)_+
        \tilde\xi_j,

    where :math:`\tilde\xi_j` keeps the :math:`D_j` coefficients up to the cut-point. Among such
    vectors it minimises :math:`\|\xi_j - c_j\|^2 + \lambda \sqrt{D_j} \|c_j\|`.

    Parameters
    ----------
    xi : array, shape (..., d, n - 1)
        Noisy coefficients. Leading axes are replications.
    cuts : integer, or integer array of shape (d,) or (..., d)
        The highest frequency kept, from 1 to ``n // 2``. The paper takes the MAP rule's, which
        :func:`penalized_rule` returns.
    lam : float, or an array with one value for each replication
        The strength of the penalty. :func:`tune` chooses it.

    Examples
    --------
    >>> spam([[3.0, 4.0, 1.0, 1.0], [0.6, 0.3, 1.0, 1.0]], cuts=1, lam=2**0.5)
    array([[2.4, 3.2, 0. , 0. ],
           [0. , 0. , 0. , 0. ]])
    """
    xi = _checks.coefficients(xi)
    return shrinkage(Spectrum.of(xi), truncation(cuts, xi), strength(lam, "lam", xi)).apply(xi)


def shrinkage(spectrum: Spectrum, kept: Array, lam: Array) -> Shrinkage:
    by = lam / 2 * np.sqrt(kept @ spectrum.counts)
    return shorten(spectrum, Smoother(kept, np.zeros(1)), by)


def truncation(cuts: ArrayLike, xi: Array) -> Array:
    """Return 1 at the frequencies that ``cuts`` keeps, and 0 at the others."""
    cuts, highest = _checks.real_array(cuts, "cuts"), (xi.shape[-1] + 1) // 2
    if cuts.shape not in {(), xi.shape[-2:-1], xi.shape[:-1]}:
        raise ValueError(
            f"cuts must be one number, or one for each axis (shape {xi.shape[:-1]}); "
            f"its shape is {cuts.shape}"
        )
    if (wrong := (cuts < 1) | (cuts > highest) | (cuts % 1 != 0)).any():
        raise ValueError(f"cuts must be whole numbers from 1 to {highest}, got {cuts[wrong][0]:g}")
    return (np.arange(1, highest + 1) <= cuts[..., None]).astype(float)
