import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax
from scipy.stats import norm

from samlib.estimators import average_rule, map_rule, posterior


@given(
    st.integers(1, 3),
    st.integers(2, 7),
    st.floats(0.1, 50),
    st.floats(0.05, 0.95),
    st.integers(0, 999),
)
def test_matches_enumeration_of_every_model(d, n, gamma, q, seed):
    xi, noise_var = np.random.default_rng(seed).normal(size=(d, n - 1)), 0.3
    sizes = np.minimum(2 * np.arange(n // 2 + 1), n - 1)
    cut_prior = q ** (sizes / 2) / (q ** (sizes[1:] / 2)).sum()
    models = np.array(list(itertools.product(range(n // 2 + 1), repeat=d)))
    kept, d0 = np.arange(n - 1) < sizes[models][..., None], (models > 0).sum(axis=1)
    log_prior = [
        np.log(q**h / math.comb(d, h) * cut_prior[model[model > 0]].prod())
        for model, h in zip(models, d0, strict=True)
    ]
    spread = np.sqrt(noise_var * (1 + gamma * kept))
    weight = softmax(log_prior + norm.logpdf(xi, scale=spread).sum(axis=(1, 2)))
    joint = np.tensordot(weight, models[..., None] == np.arange(1, n // 2 + 1), 1)
    averaged = np.tensordot(weight, kept * xi, 1)

    result = posterior(xi, noise_var, gamma=gamma, q=q)
    assert_allclose(result.inclusion, joint.sum(axis=1))
    assert_allclose(result.cuts, joint / joint.sum(axis=1, keepdims=True))
    assert_allclose(result.d0, np.bincount(d0, weight))
    assert_allclose(result.mean, gamma / (1 + gamma) * averaged)
    assert_allclose(average_rule(xi, noise_var, gamma=gamma, q=q), averaged)
    assert_array_equal(map_rule(xi, noise_var, gamma=gamma, q=q), kept[weight.argmax()] * xi)


@pytest.mark.parametrize("size", [1e4, 1e12, 1e140])
def test_an_enormous_coefficient_does_not_blur_the_rest(size):
    xi = np.random.default_rng(0).normal(0, 1.5, size=(30, 8))
    xi[0, 0] = 40
    expected = posterior(xi, 1.0)
    xi[0, 0] = size
    result = posterior(xi, 1.0)
    for name in ("inclusion", "cuts", "d0"):
        assert_allclose(getattr(result, name), getattr(expected, name), atol=1e-12)


def test_evidence_beyond_the_range_of_floats_is_certainty():
    xi = np.array([[1e100, 0, 0, 0], [1e100, 0, 1e100, 0], [0, 0, 0, 0]])
    result = posterior(xi, 1e-300)
    assert_allclose(average_rule(xi, 1e-300), xi)
    assert_allclose(result.d0, [0, 0, 1 - result.inclusion[2], result.inclusion[2]])


def test_two_routes_to_the_expected_number_of_axes_agree_at_a_thousand_axes():
    xi = np.random.default_rng(0).normal(size=(1000, 20))
    xi[:60, :2] += 3
    result = posterior(xi, 1.0)
    assert_allclose(result.d0 @ np.arange(1001), result.inclusion.sum(), rtol=1e-9)


def test_each_replication_has_its_own_noise():
    xi, noise_var = np.random.default_rng(0).normal(size=(3, 4, 5)), np.array([0.1, 0.5, 2.0])
    xi.flags.writeable = False
    together = posterior(xi, noise_var)
    for i in range(3):
        for name, value in vars(posterior(xi[i], noise_var[i])).items():
            assert_allclose(getattr(together, name)[i], value)
    mixed = average_rule(xi, [0.1, 0.0, 2.0])
    assert_array_equal(mixed[1], xi[1])
    assert_allclose(mixed[2], average_rule(xi[2], 2.0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise_var": 0}, "noise_var must be positive"),
        ({"noise_var": [1, 1]}, "noise_var must be one number"),
        ({"noise_var": 1, "gamma": 0}, "gamma must be positive"),
        ({"noise_var": 1, "q": 1}, "q must lie strictly"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        posterior(np.ones((2, 4)), **options)
