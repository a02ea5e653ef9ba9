r"""Simulated data at each stage: raw lattice, marginal means, coefficients.

The last two take ``noise_var``, which is :math:`\sigma^2/N`, so that N itself is never formed.
``rng`` is a seed or a NumPy ``Generator``.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from samlib import _checks
from samlib._checks import Array, Seed

__all__ = ["coefficients", "lattice", "marginals", "paper_components"]

_MOST_CELLS = 2**32


def paper_components(n: int) -> Array:
    r"""Return the four test functions of Abramovich and Lahav at :math:`x = i/n`.

    With :math:`S = \sin 2\pi x` and :math:`C = \cos 2\pi x`, they are :math:`x`,
    :math:`(2x-1)^2`, :math:`S/(2-S)` and :math:`0.1S + 0.2C + 0.3S^2 + 0.4C^3 + 0.5S^3`. Each
    row is standardised to mean 0 and mean square 1. On two levels the third is constant, and
    is returned as zeros.

    Examples
    --------
    >>> f = paper_components(101)
    >>> f.shape, (f**2).mean(axis=1)
    ((4, 101), array([1., 1., 1., 1.]))
    """
    x = np.arange(_checks.integer(n, "n", least=2)) / n
    sin, cos = np.sin(2 * np.pi * x), np.cos(2 * np.pi * x)
    mixture = 0.1 * sin + 0.2 * cos + 0.3 * sin**2 + 0.4 * cos**3 + 0.5 * sin**3
    f = np.array([x, (2 * x - 1) ** 2, sin / (2 - sin), mixture])
    f -= f.mean(axis=1, keepdims=True)
    spread = f.std(axis=1, keepdims=True)
    return np.divide(f, spread, out=np.zeros_like(f), where=spread > 1e-12)


def lattice(
    components: Iterable[ArrayLike], sigma: float, *, intercept: float = 0.0, rng: Seed = None
) -> Array:
    """Return ``intercept + f_1 + ... + f_d`` on the whole lattice, plus normal noise.

    ``components`` holds one vector for each axis: zeros for an axis that does not matter.

    Examples
    --------
    >>> lattice([[-1, 1], [-10, 0, 10]], sigma=0, intercept=20)
    array([[ 9., 19., 29.],
           [11., 21., 31.]])
    """
    vectors = _checks.vectors(components, "components")
    sigma, intercept = _checks.nonnegative(sigma, "sigma"), _checks.number(intercept, "intercept")
    shape = [len(f) for f in vectors]
    if (log_cells := np.log10(shape).sum()) > np.log10(_MOST_CELLS):
        raise ValueError(
            f"components span a lattice of about 10^{log_cells:.0f} cells, too many to store; "
            "simulate its marginals or its coefficients instead"
        )
    y = np.random.default_rng(rng).normal(intercept, sigma, shape)
    for f in np.ix_(*vectors):
        y += f
    return y


def marginals(
    components: Iterable[ArrayLike], noise_var: float, *, intercept: float = 0.0, rng: Seed = None
) -> tuple[Array, ...]:
    r"""Return marginal means with exactly the joint distribution that a lattice would give.

    Each mean on axis j has variance :math:`n_j \sigma^2/N`. All axes share one grand mean, and
    are independent once it is taken away.

    Examples
    --------
    >>> first, second = marginals([[-1, 1], [-10, 0, 10]], noise_var=0.01, rng=0)
    >>> bool(np.isclose(first.mean(), second.mean()))
    True
    """
    vectors = _checks.vectors(components, "components")
    tau = np.sqrt(_checks.nonnegative(noise_var, "noise_var"))
    generator = np.random.default_rng(rng)
    level = _checks.number(intercept, "intercept") + sum(f.mean() for f in vectors)
    grand_mean = generator.normal(level, tau)
    noisy = (generator.normal(f, tau * np.sqrt(len(f))) for f in vectors)
    return tuple(values - values.mean() + grand_mean for values in noisy)


def coefficients(
    signal: ArrayLike, noise_var: float, *, replications: int | None = None, rng: Seed = None
) -> Array:
    """Return ``signal`` plus independent normal noise: the sequence model.

    With ``replications``, that many draws are stacked along a new first axis.

    Examples
    --------
    >>> coefficients(np.zeros((50, 100)), noise_var=0.01, replications=3, rng=0).shape
    (3, 50, 100)
    """
    signal = _checks.real_array(signal, "signal")
    tau = np.sqrt(_checks.nonnegative(noise_var, "noise_var"))
    leading = () if replications is None else (_checks.integer(replications, "replications"),)
    return signal + tau * np.random.default_rng(rng).standard_normal(leading + signal.shape)
