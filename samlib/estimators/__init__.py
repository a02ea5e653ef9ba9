"""Estimators, as pure functions of coefficients.

``xi`` is a real array of shape ``(..., d, n - 1)``: replications, axes, and the real Fourier
coordinates of :func:`samlib.bases.transform`. Every entry has noise variance ``noise_var``.
Any function ``(xi, noise_var) -> array of the same shape`` can go through :mod:`samlib.lab`.
"""

from samlib.estimators._map import Selection, map_rule, penalized_rule

__all__ = ["Selection", "map_rule", "penalized_rule"]
