import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from samlib import lab


@given(st.integers(2, 200), st.floats(-14, 2), st.floats(0.55, 4), st.floats(0.1, 10))
def test_hard_signals_fill_the_ellipsoid(n, power, s, radius):
    signals = np.concatenate(list(lab.hard_signals(n, 10**power, s=s, radius=radius).values()))
    weight = (np.arange(n - 1) // 2 + 1.0) ** s
    norms = np.linalg.norm(signals * weight, axis=1)
    assert norms.min() == 0
    assert norms.max() == pytest.approx(radius)
    assert np.abs(signals).max() == pytest.approx(radius)
    assert signals[:, -1].max() * weight[-1] == pytest.approx(radius)


@pytest.mark.parametrize("k", [1, 6, 16, 50])
def test_the_search_finds_the_known_worst_case_of_a_fixed_cut(k):
    def cut(xi, noise_var):
        return xi * (np.arange(100) < 2 * (k - 1))

    worst = lab.worst_case(cut, lab.hard_signals(101, 1e-9, s=1), 1e-9, rng=0)
    assert worst.mean == pytest.approx(1 / k**2, rel=1e-3)


@given(st.integers(1, 20), st.integers(0, 50), st.floats(-8, 1))
def test_sparse_signals_have_d0_active_axes_within_the_radius(d0, idle, power):
    zero, *others = lab.sparse_signals(d0 + idle, d0, 10**power, radius=2, rng=0).values()
    norms = np.linalg.norm(others, axis=-1)
    assert not zero.any()
    assert (np.count_nonzero(norms, axis=1) == d0).all()
    assert norms.max() == pytest.approx(2)
