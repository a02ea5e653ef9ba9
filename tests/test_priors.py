import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from samlib import priors


@pytest.mark.parametrize("kept", [0, 2, 5])
def test_marginal_likelihood_is_a_normal_density(kept):
    xi = np.random.default_rng(0).normal(size=(3, 5))
    signal = np.eye(5)[:, :kept]
    density = multivariate_normal(cov=0.3 * np.eye(5) + 2.5 * 0.3 * signal @ signal.T)
    assert_allclose(priors.log_marginal_likelihood(xi, kept, 0.3, gamma=2.5), density.logpdf(xi))


def test_penalties_are_the_papers():
    k, h, scale = np.arange(1, 5), np.arange(7), 2 * 0.1 * (1 + 1 / 3)
    pi_j, pi_0 = 0.4**k / (0.4**k).sum(), 0.4**h / (0.4**h).sum()
    assert_allclose(priors.cut_penalty(9, 0.1, gamma=3, q=0.4), scale * np.log(4.0**k / pi_j))
    supports = np.array([math.comb(6, size) for size in h])
    assert_allclose(priors.support_penalty(6, 0.1, gamma=3, q=0.4), scale * np.log(supports / pi_0))


def test_any_log_prior_is_used_as_given():
    penalty = priors.cut_penalty(5, [1.0, 0.0], gamma=1, log_prior=[-3, -np.inf])
    assert_allclose(penalty, [[4 * (3 + np.log(2)), np.inf], [0, np.inf]])


@pytest.mark.parametrize("log_prior", [[0.0], [0, np.nan], [0, np.inf], [-np.inf, -np.inf]])
def test_bad_log_prior(log_prior):
    with pytest.raises(ValueError, match="log_prior"):
        priors.cut_penalty(5, 1.0, log_prior=log_prior)
