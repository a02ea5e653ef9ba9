import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from samlib.theory import minimax_rate


@given(
    st.integers(1, 10**12),
    st.lists(st.tuples(st.integers(2, 500), st.floats(0.55, 5)), min_size=1, max_size=5),
    st.integers(0, 10**6),
)
def test_matches_the_formula(N, axes, idle):
    d0 = len(axes)
    estimation = sum(min(N ** (-2 * s / (2 * s + 1)), n / N) for n, s in axes)
    selection = d0 * math.log((d0 + idle) / d0) / N
    n, s = zip(*axes, strict=True)
    rate = minimax_rate(N, n=n, s=s, d=d0 + idle)
    assert rate.value == pytest.approx(max(estimation, selection), rel=1e-9, abs=0)
    assert (rate.leading == "selection") == (selection > estimation)


def test_the_elbow_is_at_n_to_the_2s_plus_1():
    assert minimax_rate(21**5, n=21, s=2).leading == "smoothness"
    assert minimax_rate(21**5 + 1, n=21, s=2).leading == "saturation"


def test_huge_lattices():
    assert minimax_rate(101**50, n=101, s=1, d0=4, d=50).value * 101**50 == pytest.approx(404)
    rate = minimax_rate(3**100_000, n=3, s=1, d0=4, d=100_000)
    assert rate.log_value == pytest.approx(math.log(4 * math.log(25_000)) - 1e5 * math.log(3))
    with pytest.raises(ValueError, match="log_value"):
        _ = rate.value


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"N": 0.5}, "N must be at least 1"),
        ({"N": np.inf}, "N must be finite"),
        ({"n": 2.5}, "whole numbers"),
        ({"s": 0}, "s must be positive"),
        ({"n": [3, 4], "s": [1, 2, 3]}, "one for each"),
        ({"d0": 3, "d": 2}, "d must be at least 3"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        minimax_rate(**{"N": 100, "n": 5, "s": 1, **change})
