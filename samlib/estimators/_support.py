r"""The posterior over supports, under the geometric prior on their size.

Let item j have Bayes factor :math:`B_j`, and a support S of size h have prior weight
:math:`q^h / \binom{d}{h}`. Because :math:`1/\binom{d}{h} = (d+1)\int_0^1 p^h (1-p)^{d-h} dp`,
the sum over all :math:`2^d` supports is a single integral:

.. math:: \sum_S q^h \binom{d}{h}^{-1} \prod_{j \in S} B_j
    = (d+1) \int_0^1 \prod_j (1 - p + p\,q B_j)\, dp.

The integrand is a polynomial of degree d, which Gauss-Legendre quadrature integrates exactly
on d/2 + 1 nodes. It is also log-concave, so for large d a fixed number of nodes placed around
its one peak reaches rounding error, and the cost is linear in d.
"""

from functools import cache

import numpy as np
from scipy.special import expit, logsumexp

from samlib._checks import Array

_MOST_NODES = 64
_NEGLIGIBLE = 40.0  # the integrand is ignored this far, in logs, below its peak


def support_posterior(log_factors: Array, q: float) -> tuple[Array, Array]:
    """Return each item's inclusion probability, and the log of the sum over supports.

    ``log_factors`` has shape (..., d). The empty support is included, with weight 1.
    """
    d = log_factors.shape[-1]
    log_odds = log_factors + np.log(q)
    inside, outside = expit(log_odds), expit(-log_odds)
    nodes, weights = _quadrature(min(d // 2 + 1, _MOST_NODES))

    def factors(p: Array) -> Array:
        return p[..., None] * inside + (1 - p[..., None]) * outside

    low, high = np.zeros(log_odds.shape[:-1]), np.ones(log_odds.shape[:-1])
    while True:
        p = low + np.multiply.outer(nodes, high - low)
        log_height = np.array([np.log(factors(row)).sum(axis=-1) for row in p])
        if 2 * len(nodes) > d:
            break
        matters = log_height > log_height.max(axis=0) - _NEGLIGIBLE
        fenced = np.concatenate([low[None], p, high[None]])
        first, last = matters.argmax(axis=0), len(nodes) + 1 - matters[::-1].argmax(axis=0)
        new_low, new_high = np.take_along_axis(fenced, np.array([first, last]), axis=0)
        if (new_high - new_low > 0.8 * (high - low)).all():
            break
        low, high = new_low, new_high

    log_mass = log_height + np.log(np.multiply.outer(weights, high - low))
    log_integral = logsumexp(log_mass, axis=0)
    inclusion = np.zeros(log_odds.shape)
    for row, mass in zip(p, np.exp(log_mass - log_integral), strict=True):
        inclusion += (mass * row)[..., None] * inside / factors(row)
    log_sum = np.log(d + 1) + log_integral + np.logaddexp(0, log_odds).sum(axis=-1)
    return np.minimum(inclusion, 1), log_sum


@cache
def _quadrature(count: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
