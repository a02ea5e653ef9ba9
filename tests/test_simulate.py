import numpy as np
import pytest
from numpy.testing import assert_allclose

from samlib import simulate


def test_marginals_have_the_covariance_of_a_lattice():
    # The averaging map of a 2 x 3 lattice with sigma = 1, so that noise_var = 1/6.
    averaging = np.vstack([np.kron(np.eye(2), np.ones(3)) / 3, np.kron(np.ones(2), np.eye(3)) / 2])
    expected, rng, runs = averaging @ averaging.T, np.random.default_rng(0), 4000
    f = [[0, 2], [0, 0, 3]]
    draws = np.array([np.concatenate(simulate.marginals(f, 1 / 6, rng=rng)) for _ in range(runs)])
    largest = expected.max()
    assert_allclose(np.cov(draws.T), expected, atol=4 * largest * np.sqrt(2 / runs))
    assert_allclose(draws.mean(axis=0), [1, 3, 1, 1, 4], atol=4 * np.sqrt(largest / runs))


def test_noise_has_the_stated_variance():
    lattice = simulate.lattice([np.zeros(100), np.zeros(200)], 3.0, rng=0)
    sequence = simulate.coefficients(np.zeros((2, 100)), 9.0, replications=100, rng=0)
    assert_allclose([lattice.var(), sequence.var()], 9, rtol=4 * np.sqrt(2 / 20000))


def test_paper_components_at_the_quarter_points():
    raw = np.array([[0, 1, 2, 3], [4, 1, 0, 1], [0, 1, 0, -1 / 3], [0.6, 0.9, -0.6, -0.3]])
    expected = (raw - raw.mean(1, keepdims=True)) / raw.std(1, keepdims=True)
    assert_allclose(simulate.paper_components(4), expected, atol=1e-12)


def test_an_impossible_lattice_is_refused():
    with pytest.raises(ValueError, match=r"10\^100 cells"):
        simulate.lattice(np.zeros((50, 101)), 1.0)
