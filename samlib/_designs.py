"""Orthogonal arrays of strength 2 (chapter 9)."""

import math

import numpy as np
from numpy.typing import NDArray

from samlib import _checks
from samlib._checks import Seed

_MOST_ENTRIES = 2**28  # 2 GB of 64-bit integers


def orthogonal_array(n: int, d: int, *, rng: Seed = None) -> NDArray[np.int64]:
    """Return a design in which every pair of levels of every pair of axes occurs equally often.

    This is the construction of Rao and Hamming. The runs are all the vectors of m digits in base
    n, and each axis is a different linear form in those digits, modulo n. It takes the least m
    with ``(n**m - 1) / (n - 1) >= d``, so ``n**2`` runs serve up to ``n + 1`` axes. Interactions
    are aliased with the axes' own effects.

    Parameters
    ----------
    n : int
        The number of levels of each axis. It must be prime, unless d is 1 or 2.
    d : int
        The number of axes.
    rng : seed or Generator, optional
        If given, the levels of each axis are permuted at random.

    Returns
    -------
    integer array, shape (runs, d)
        Levels from 0 to n - 1.

    Examples
    --------
    >>> orthogonal_array(2, 3)
    array([[0, 0, 0],
           [0, 1, 1],
           [1, 0, 1],
           [1, 1, 0]])
    >>> orthogonal_array(101, 50).shape
    (10201, 50)
    """
    n, d = _checks.integer(n, "n", least=2), _checks.integer(d, "d")
    m = 1
    while (n**m - 1) // (n - 1) < d:
        m += 1
    if n**m * d > _MOST_ENTRIES:
        raise ValueError(
            f"n and d are too large: the array would have about 10^{math.log10(n**m * d):.1f} "
            f"entries, and the limit is {_MOST_ENTRIES:,}"
        )
    if d > 2 and not _is_prime(n):
        below = next(p for p in range(n, 1, -1) if _is_prime(p))
        above = next(p for p in range(n, 2 * n) if _is_prime(p))
        raise ValueError(f"n must be prime, not {n}; the nearest that work are {below} and {above}")

    # A form is named by its digits, the first non-zero one being 1. Single digits come first,
    # so that the first m axes make a full grid.
    powers = [n**i for i in reversed(range(m))]
    mixed = [form for p in reversed(powers) for form in range(p + 1, min(2 * p, p + d))]
    forms = np.array((powers + mixed)[:d])[:, None] // powers % n
    design = np.indices((n,) * m, dtype=np.int64).reshape(m, -1).T @ forms.T
    design %= n
    if rng is not None:
        generator = np.random.default_rng(rng)
        for column in design.T:
            column[:] = generator.permutation(n)[column]
    return design


def _is_prime(n: int) -> bool:
    return all(n % divisor for divisor in range(2, math.isqrt(n) + 1))
