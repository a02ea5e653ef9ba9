"""Choose the axes and smooth them, given a summary of the data and its noise level."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from samlib import priors
from samlib._checks import Array
from samlib._fitting.families import families
from samlib._fitting.models import NestedModels, WaveletModels
from samlib.averaging._least_squares import Design
from samlib.averaging._summary import Summary
from samlib.estimators._map import best_support
from samlib.estimators._support import support_posterior

AUTO = ("polynomial", "cosine", "fourier")
_BATCH = 2**15  # levels worked on together: few enough to stay in the cache


class Solution:
    """Axes that are alike form a batch, and are worked on together. Results are by axis.

    An axis with one level has no model, and does not count in the price of selection.
    """

    def __init__(
        self,
        data: Summary,
        tau: float,
        bases: Sequence[str],
        method: str,
        gamma: float,
        q: float,
    ) -> None:
        self._data, self._tau, self._gamma, self._q = data, tau, gamma, q
        batches = defaultdict(list)
        for j, (factor, basis) in enumerate(zip(data.factors, bases, strict=True)):
            if (n := len(factor.levels)) > 1:
                alike = data.design is None and factor.evenly_spaced
                batches[n, basis, factor.kind == "label", -1 if alike else j].append(j)
        self._axes, self._models = [], []
        for (n, basis, *_), axes in batches.items():
            step = max(_BATCH // n, 1)
            for start in range(0, len(axes), step):
                self._axes.append(axes[start : start + step])
                self._models.append(self._batch(self._axes[-1], basis))
        self._live = np.array([len(factor.levels) > 1 for factor in data.factors])

        self.active = np.zeros(len(bases), dtype=bool)
        if method == "average":
            self.active = self.inclusion > 0.5
        elif self._models:
            scores = self._scatter(m.scores for m in self._models)[self._live]
            penalty = priors.support_penalty(len(scores), 1.0, gamma=gamma, q=q)
            self.active[self._live] = best_support(scores, penalty)
        self._fitted = [
            self.active[axes, None]
            * (m.mode() if method == "map" else self.inclusion[axes, None] * m.mean())
            for axes, m in zip(self._axes, self._models, strict=True)
        ]
        if data.design is not None and self.active.any():
            self._refit(data.design)
        self.components = self._vectors(self._fitted)
        self.sizes = self._scatter((m.sizes for m in self._models), int) * self.active
        self.bases = self._scatter((m.bases for m in self._models), object)
        self.bases[~self.active] = None

    @cached_property
    def log_factors(self) -> Array:
        """The log of each axis's own Bayes factor."""
        return self._scatter(m.log_factors() for m in self._models)

    @cached_property
    def inclusion(self) -> Array:
        result = self.log_factors.copy()
        if self._models:
            result[self._live] = support_posterior(result[self._live], self._q)[0]
        return result

    @cached_property
    def errors(self) -> list[Array]:
        """The root mean squared distance from each component to the mixture, at each level."""
        design, errors = self._data.design, []
        for axes, models, fitted in zip(self._axes, self._models, self._fitted, strict=True):
            n, p = fitted.shape[-1], self.inclusion[axes, None]
            unsmoothed = np.full(n, n - 1.0) if design is None else design.level_variances(axes[0])
            inside = models.variance(unsmoothed) + (models.mean() - fitted) ** 2
            errors.append(np.sqrt(np.maximum(p * inside + (1 - p) * fitted**2, 0)))
        return self._vectors(errors)

    def _refit(self, design: Design) -> None:
        """Move the components by what a joint least-squares fit of the chosen models gains.

        Each axis was estimated beside all the others, unsmoothed. Where axes are correlated,
        the noise dropped from one of them is also an error in the rest.
        """
        gaps = [effect / self._tau for effect in self._data.effects]
        projections: list[Callable[[Array], Array]] = [np.zeros_like] * len(gaps)
        for (j,), models in zip(self._axes, self._models, strict=True):
            if self.active[j] and isinstance(models, NestedModels):
                gaps[j], projections[j] = gaps[j] - models.mode()[0], models.projection()
        steps = design.refit(gaps, projections)
        for (j,), fitted in zip(self._axes, self._fitted, strict=True):
            fitted += steps[j]
            fitted -= fitted.mean()

    def _batch(self, axes: list[int], basis: str) -> NestedModels | WaveletModels:
        data, j = self._data, axes[0]
        effects = np.array([data.effects[axis] for axis in axes]) / self._tau
        precision = None if data.design is None else partial(data.design.precision, j)
        if basis == "wavelet" and data.factors[j].kind != "label":
            try:
                if precision is not None or not data.factors[j].evenly_spaced:
                    raise ValueError(
                        "basis='wavelet' needs evenly spaced levels and a balanced design"
                    )
                return WaveletModels(effects, self._gamma, self._q)
            except ValueError as error:
                raise ValueError(f"axis {data.names[j]!r}: {error}") from None
        names = AUTO if basis == "auto" else (basis,)
        options = [f for name in names for f in families(name, effects, data.factors[j], precision)]
        return NestedModels(effects, options, precision, self._gamma, self._q)

    def _scatter(self, parts: Iterable[np.ndarray], dtype: Any = float) -> np.ndarray:
        result = np.zeros(len(self._live), dtype=dtype)
        for axes, part in zip(self._axes, parts, strict=True):
            result[axes] = part
        return result

    def _vectors(self, parts: Iterable[Array]) -> list[Array]:
        result = [np.zeros(1)] * len(self._live)
        for axes, part in zip(self._axes, parts, strict=True):
            for j, row in zip(axes, part * self._tau + 0.0, strict=True):  # + 0.0 clears -0.0
                result[j] = row
        return result
