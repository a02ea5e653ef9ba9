import numpy as np
import pytest
from scipy import stats

from samlib.lab import fit_slope


def test_agrees_with_scipy():
    x, y = np.random.default_rng(0).normal(size=(2, 9))
    ours, theirs = fit_slope(x, y, np.ones(9)), stats.linregress(x, y)
    assert (ours.slope, ours.intercept, ours.r_squared) == pytest.approx(
        (theirs.slope, theirs.intercept, theirs.rvalue**2)
    )


def test_the_standard_error_is_the_spread_over_repeats():
    x = np.array([1, 10, 30, 1000])
    y, stderr = x**-0.5, x**-0.5 * [0.01, 0.05, 0.02, 0.03]
    draws = np.random.default_rng(0).normal(y, stderr, (2000, 4))
    spread = np.std([fit_slope(x, row, stderr, log=True).slope for row in draws])
    assert fit_slope(x, y, stderr, log=True).stderr == pytest.approx(spread, rel=4 / 4000**0.5)


@pytest.mark.parametrize(
    ("x", "y", "stderr", "message"),
    [
        ([1, 1], [1, 2], [0, 0], "two different"),
        ([1, 2], [1, 2, 3], [0, 0], "one length"),
        ([1, 2], [0, 1], [0, 0], "positive"),
        ([1, 2], [1, 2], [0, -1], "negative"),
    ],
)
def test_bad_input(x, y, stderr, message):
    with pytest.raises(ValueError, match=message):
        fit_slope(x, y, stderr, log=True)
