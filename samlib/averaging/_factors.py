"""The levels of an axis: reading them from a column, and finding new points among them."""

import numbers
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from samlib import _checks
from samlib._checks import Array

Codes = NDArray[np.intp]

_SCATTER = np.arange(1024) * (np.sqrt(5) - 1) / 2 % 1  # evenly over (0, 1), with no period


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
        low, high = self.positions[order[[0, -1]]]
        slack = min(1e-7 * max(abs(low), abs(high)), 1e-4 * (high - low) / len(order) or np.inf)
        if (outside := (x < low - slack) | (x > high + slack)).any():
            raise ValueError(
                f"{what} include {np.asarray(points)[outside.argmax()]}, outside the range of "
                f"the levels, {self.levels[order[0]]} to {self.levels[order[-1]]}"
            )
        return np.interp(x, self.positions[order], values[order])

    def _positions_of(self, points: Any, what: str) -> Array:
        if self.kind == "time":
            import pandas as pd

            known = pd.Index(self.levels)
            try:
                points = _time_offsets(_as_times(pd.Index(points), known), known[0])
            except (TypeError, ValueError) as error:
                raise TypeError(f"{what} must be times like {known[0]}: {error}") from error
            points = points + self.positions[0]
        return _checks.real_array(points, what, allow_empty=True)


@lru_cache(maxsize=64)
def index_factor(n: int) -> Factor:
    """The levels of an array's axis: its indices."""
    return Factor("number", np.arange(n), np.arange(n, dtype=float))


def clean(column: Any) -> Any:
    """Return a pandas Series in which blank text is missing, and objects have their real type."""
    import pandas as pd

    categorical = isinstance(column.dtype, pd.CategoricalDtype)
    if column.dtype.kind != "O":
        return column
    labels = column.cat.categories if categorical else column.unique()
    if blanks := [label for label in labels if isinstance(label, str) and not label.strip()]:
        column = column.mask(column.isin(blanks))
    if column.dtype != object:
        return column
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind in ("integer", "floating", "mixed-integer-float", "decimal"):
        return pd.to_numeric(column)
    if kind in ("date", "datetime", "datetime64"):
        zones = {getattr(time, "tzinfo", None) for time in column.dropna().unique()}
        return pd.to_datetime(column, utc=len(zones) > 1)
    return column.infer_objects()


def encode(column: Any, what: str) -> tuple[Factor, Codes]:
    """Find the levels of a cleaned Series with no missing value, and the level of each row."""
    import pandas as pd

    if column.dtype.kind == "c":
        raise TypeError(f"{what} has complex values")
    codes, seen = _on_a_ruler(column) or pd.factorize(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        kind, positions = "rank" if column.dtype.ordered else "label", seen.codes.astype(float)
    elif column.dtype.kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        kind, positions = "time", _time_offsets(seen, seen.min())
    elif column.dtype.kind in "iuf":
        kind, positions = "number", _checks.real_array(seen.to_numpy(float), what)
        if column.dtype.kind != "f" and len(np.unique(positions)) < len(seen):
            raise ValueError(f"{what} has integers too large to tell apart: subtract an offset")
    else:
        texts = np.array([str(label) for label in seen])
        kind, positions = "label", texts.argsort().argsort().astype(float)
    order = np.argsort(positions)
    factor = Factor(kind, np.asarray(seen), positions).take(order)
    merged = np.arange(len(order))
    if column.dtype.kind == "f":
        factor, merged = _merge_fuzz(factor)
    elif kind in ("rank", "label"):
        _warn_of_twins(factor.levels, what)
    recode = merged[order.argsort()]
    return factor, codes if (recode == np.arange(len(recode))).all() else recode[codes]


def _on_a_ruler(column: Any) -> tuple[Codes, Any] | None:
    """Code evenly spaced numbers by arithmetic, which is several times quicker than hashing.

    The levels are guessed from a sample of the rows, and then checked on all of them.
    """
    import pandas as pd

    if not isinstance(column.dtype, np.dtype) or column.dtype.kind not in "iuf":
        return None
    x = column.to_numpy()
    levels = np.unique(x[(_SCATTER * len(x)).astype(np.intp)])
    low, high = float(levels[0]), float(levels[-1])
    if not 0 < high - low < np.inf:
        return None
    step, codes = (high - low) / (len(levels) - 1), np.empty(len(x), dtype=np.intp)
    with np.errstate(all="ignore"):
        for start in range(0, len(x), 2**15):
            part, out = x[start : start + 2**15], codes[start : start + 2**15]
            np.multiply(part - (low - step / 2), 1 / step, out=out, casting="unsafe")
            if out.min() < 0 or out.max() >= len(levels) or (levels[out] != part).any():
                return None
    return codes, pd.Index(levels)


def _merge_fuzz(factor: Factor) -> tuple[Factor, Codes]:
    """Join levels that differ by rounding error, under the one that is shortest to write."""
    x = factor.positions
    relative = max(2 * float(np.finfo(factor.levels.dtype).eps), 1e-12)
    fuzz = np.maximum(relative * np.abs(x[1:]), 2e-15 * np.abs(x).max())
    whole = x == np.round(x)
    starts = np.r_[True, (np.diff(x) > fuzz) | (whole[1:] & whole[:-1])]
    merged = np.cumsum(starts) - 1
    if starts.all():
        return factor, merged
    order = np.lexsort(([len(str(level)) for level in factor.levels], merged))
    return factor.take(order[starts]), merged


def _warn_of_twins(labels: np.ndarray, what: str) -> None:
    first: dict[str, Any] = {}
    for label in labels:
        key = "".join(str(label).split()).casefold()
        if key in first:
            warnings.warn(
                f"{what} has the labels {first[key]!r} and {label!r}, which differ only in case, "
                "spaces or type; they are fitted as different levels",
                stacklevel=5,
            )
            return
        first[key] = label


def _as_times(points: Any, known: Any) -> Any:
    import pandas as pd

    if any(isinstance(p, numbers.Real) for p in points[:1]):
        raise TypeError("got plain numbers")
    if isinstance(known, pd.PeriodIndex):
        return pd.PeriodIndex(points, freq=known.freq)
    if known.dtype.kind == "m":
        return pd.to_timedelta(points)
    return pd.to_datetime(points, format="ISO8601")  # never guess between 01/02 and 02/01


def _time_offsets(times: Any, origin: Any) -> Array:
    import pandas as pd

    if isinstance(times, pd.PeriodIndex):
        return np.where(times.isna(), np.nan, times.asi8.astype(float) - origin.ordinal)
    return np.asarray((times - origin) / pd.Timedelta(seconds=1), dtype=float)
