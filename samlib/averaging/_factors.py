"""The levels of an axis: what kind they are, and where new points lie among them."""

import datetime
import numbers
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from samlib import _checks
from samlib._checks import Array

Codes = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Factor:
    """``kind`` is "number", "time", "rank" (ordered labels) or "label" (unordered)."""

    kind: str
    levels: np.ndarray
    positions: Array  # where the levels lie on a line; meaningless for "label"

    @cached_property
    def evenly_spaced(self) -> bool:
        gaps = np.diff(self.positions)
        return len(gaps) < 2 or bool(np.ptp(gaps) <= 1e-4 * np.abs(gaps).min())

    def take(self, index: np.ndarray) -> "Factor":
        return Factor(self.kind, self.levels[index], self.positions[index])

    def evaluate(self, values: Array, points: Any, name: Hashable) -> Array:
        """Read a function, given by its ``values`` at the levels, at new points."""
        what = f"points on axis {name!r}"
        if self.kind in ("rank", "label"):
            import pandas as pd

            labels = pd.Index(points, dtype=object)
            codes = pd.Index(self.levels, dtype=object).get_indexer(labels)
            if (codes < 0).any():
                raise ValueError(f"{what} include {labels[codes.argmin()]!r}, an unseen label")
            return values[codes]
        x = self._positions_of(points, what)
        order = np.argsort(self.positions)
        known = self.positions[order]
        gaps = np.diff(known)[[0, -1]] if len(known) > 1 else np.full(2, np.inf)
        below, above = np.minimum(1e-7 * np.abs(known).max(), 1e-4 * gaps)  # rounding error
        if (outside := (x < known[0] - below) | (x > known[-1] + above)).any():
            raise ValueError(
                f"{what} include {np.asarray(points)[outside.argmax()]}, outside the range of "
                f"the levels, {self.levels[order[0]]} to {self.levels[order[-1]]}"
            )
        return np.interp(x, known, values[order])

    def _positions_of(self, points: Any, what: str) -> Array:
        if self.kind == "time":
            import pandas as pd

            known = pd.Index(self.levels)
            try:
                points = time_offsets(_as_times(pd.Index(points), known), known[0])
            except (TypeError, ValueError) as error:
                raise TypeError(f"{what} must be times like {known[0]}: {error}") from error
            points = points + self.positions[0]
        return _checks.real_array(points, what, allow_empty=True)


@lru_cache(maxsize=64)
def index_factor(n: int) -> Factor:
    """The levels of an array's axis: its indices."""
    return Factor("number", np.arange(n), np.arange(n, dtype=float))


def _as_times(points: Any, known: Any) -> Any:
    import pandas as pd

    if any(isinstance(p, numbers.Real) for p in points[:1]):
        raise TypeError("got plain numbers")
    if isinstance(known, pd.PeriodIndex):
        return pd.PeriodIndex(points, freq=known.freq)
    if known.dtype.kind == "m":
        return pd.to_timedelta([str(p) if isinstance(p, datetime.time) else p for p in points])
    return pd.to_datetime(points, format="ISO8601")  # never guess between 01/02 and 02/01


def time_offsets(times: Any, origin: Any) -> Array:
    import pandas as pd

    if isinstance(times, pd.PeriodIndex):
        return np.where(times.isna(), np.nan, times.asi8.astype(float) - origin.ordinal)
    return np.asarray((times - origin) / pd.Timedelta(seconds=1), dtype=float)
