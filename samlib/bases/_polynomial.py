"""Polynomials that are orthonormal on equally spaced levels."""

from functools import lru_cache

import numpy as np

from samlib._checks import Array

MAX_DEGREE = 20  # keeps time and memory linear in the number of levels


def functions(n: int) -> Array:
    """Return the polynomials of degree 1 to ``min(n - 1, MAX_DEGREE)``, one in each row."""
    return _remembered(n) if n <= 2**14 else _orthonormalise(n)


def _orthonormalise(n: int) -> Array:
    x = np.linspace(-1, 1, n)
    rows = np.ones((min(n, MAX_DEGREE + 1), n))
    for degree in range(1, len(rows)):
        row = x * rows[degree - 1]
        row -= (rows[:degree] @ row / n) @ rows[:degree]
        rows[degree] = row / np.sqrt(row @ row / n)
    rows.flags.writeable = False
    return rows[1:]


_remembered = lru_cache(maxsize=16)(_orthonormalise)
