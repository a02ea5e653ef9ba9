"""A straight line through measurements, with the uncertainty that they pass on to it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from samlib import _checks


@dataclass(frozen=True)
class Slope:
    """A least-squares line.

    Attributes
    ----------
    slope : float
    intercept : float
    stderr : float
        The Monte Carlo standard error of the slope. It says nothing about curvature.
    r_squared : float
        The share of the variation that the line explains. It is 1 if there is none.

    Examples
    --------
    >>> fit_slope([0, 1, 2], [1, 3, 5], [0, 0, 0])
    Slope(slope=2.0, intercept=1.0, stderr=0.0, r_squared=1.0)
    """

    slope: float
    intercept: float
    stderr: float
    r_squared: float


def fit_slope(x: ArrayLike, y: ArrayLike, stderr: ArrayLike, *, log: bool = False) -> Slope:
    """Fit a line to independent measurements ``y``, whose standard errors are ``stderr``.

    All points weigh the same, so the slope estimated does not depend on how the replications
    were shared out. With ``log=True`` the line is fitted to ``ln y`` against ``ln x``, and its
    slope is the exponent of a power law.

    Examples
    --------
    >>> line = fit_slope([1, 10, 100], [1, 0.1, 0.01], [0.05, 0.005, 0.0005], log=True)
    >>> round(line.slope, 3), round(line.stderr, 3)
    (-1.0, 0.015)
    """
    x, y = _checks.real_array(x, "x"), _checks.real_array(y, "y")
    stderr = _checks.real_array(stderr, "stderr")
    if x.ndim != 1 or not x.shape == y.shape == stderr.shape:
        raise ValueError(
            "x, y and stderr must be vectors of one length; "
            f"their shapes are {x.shape}, {y.shape} and {stderr.shape}"
        )
    if (stderr < 0).any():
        raise ValueError("stderr must not be negative")
    if log:
        if min(x.min(), y.min()) <= 0:
            raise ValueError("x and y must be positive when log=True")
        x, y, stderr = np.log(x), np.log(y), stderr / y
    if np.ptp(x) == 0:
        raise ValueError("x must hold at least two different values")
    across, up = x - x.mean(), y - y.mean()
    leverage = across / (across @ across)
    slope = float(leverage @ up)
    unexplained = ((up - slope * across) ** 2).sum() / (up @ up) if np.ptp(y) else 0.0
    intercept = float(y.mean() - slope * x.mean())
    return Slope(slope, intercept, float(np.linalg.norm(leverage * stderr)), float(1 - unexplained))
