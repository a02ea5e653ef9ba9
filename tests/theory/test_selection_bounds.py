import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from samlib.theory import block_bayes_risk, fano_bound, support_packing


@given(st.integers(1, 6), st.integers(1, 4), st.integers(0, 3))
def test_packing_is_the_greedy_one(m, d0, spare):
    kept = []
    for word in itertools.product(*(range(b * m, b * m + m) for b in range(d0))):
        if all(2 * len(set(word) & set(other)) < d0 for other in kept):
            kept.append(word)
    np.testing.assert_array_equal(support_packing(m * d0 + spare % d0, d0), kept)


@pytest.mark.parametrize(("m", "d0"), [(64, 1), (64, 2), (32, 3), (16, 4), (8, 6)])
def test_packing_is_as_large_as_promised(m, d0):
    assert len(support_packing(m * d0, d0)) >= (m / 4) ** (d0 / 2)


@pytest.mark.parametrize("radius", [None, 0.3])
def test_fano_agrees_with_a_search_over_amplitudes(radius):
    supports = support_packing(60, 3)
    distance = min(len(set(u) ^ set(v)) for u, v in itertools.combinations(supports.tolist(), 2))
    energy = np.linspace(0, radius or 5, 5001) ** 2
    bounds = distance * energy / 4 * (1 - (3 * energy / 4 + math.log(2)) / math.log(len(supports)))
    assert fano_bound(supports, 2.0, radius=radius) == pytest.approx(bounds.max(), rel=1e-5)


def test_fano_needs_three_supports():
    assert fano_bound([[0]], 1) == fano_bound([[0], [1]], 1) == 0 < fano_bound([[0], [1], [2]], 1)


@pytest.mark.parametrize("bad", [[[0, 0], [1, 2]], [[0, 1], [1, 0]], [0, 1], [[0.5]], [[-1]]])
def test_bad_supports(bad):
    with pytest.raises(ValueError, match="supports"):
        fano_bound(bad, 1)


@pytest.mark.parametrize(("d", "d0"), [(10**6, 4), (26, 13), (3, 4)])
def test_impossible_packings(d, d0):
    with pytest.raises(ValueError, match="^d "):
        support_packing(d, d0)


@pytest.mark.parametrize("mu", [0.01, 1, 3, 6])
def test_two_places_reduce_to_one_integral(mu):
    def wrong(z):
        return special.expit(-(mu**2) + mu * 2**0.5 * z) * stats.norm.pdf(z)

    exact = mu**2 * integrate.quad(wrong, -12, 12, epsabs=0)[0]
    assert block_bayes_risk(2, 1, 1, amplitude=mu) == pytest.approx(exact, rel=1e-7)


def test_block_risk_is_the_risk_of_the_posterior_mean():
    m, a, v = 200, 1.5, 0.25
    c = a * np.eye(m)[0]
    xi = np.random.default_rng(0).normal(c, v**0.5, (20_000, m))
    loss = ((a * special.softmax(a * xi / v, axis=1) - c) ** 2).sum(axis=1)
    exact = block_bayes_risk(3 * m + 2, 3, v, amplitude=a) / 3
    assert abs(loss.mean() - exact) < 4 * loss.std() / len(loss) ** 0.5


@pytest.mark.parametrize("m", [2, 50, 10**9])
def test_the_default_amplitude_is_the_hardest(m):
    on_grid = max(block_bayes_risk(m, 1, 1, amplitude=a) for a in np.arange(0, 8, 0.25))
    assert on_grid <= block_bayes_risk(m, 1, 1) < min(1.03 * on_grid, 2 * math.log(m))


def test_nothing_to_find():
    assert block_bayes_risk(5, 5, 1) == block_bayes_risk(50, 5, 1, amplitude=1e9) == 0
