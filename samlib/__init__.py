"""Sparse additive regression on a lattice."""

from samlib import bases, estimators, priors, simulate

__version__ = "0.1.0"

__all__ = ["bases", "estimators", "priors", "simulate"]
