import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import gammaln, log_expit, logsumexp, softmax

from samlib.estimators._support import support_posterior


@given(st.lists(st.floats(-60, 60), min_size=1, max_size=9), st.floats(0.001, 0.999))
def test_matches_enumeration(log_factors, q):
    d = len(log_factors)
    supports = np.array(list(itertools.product([0, 1], repeat=d)))
    log_prior = [h * math.log(q) - math.log(math.comb(d, h)) for h in supports.sum(axis=1)]
    log_weight = supports @ log_factors + log_prior
    inclusion, log_sum = support_posterior(np.array(log_factors), q)
    assert_allclose(inclusion, softmax(log_weight) @ supports, rtol=1e-10)
    assert_allclose(log_sum, logsumexp(log_weight), atol=1e-10)


def log_binomials(d):
    h = np.arange(d + 1)
    return gammaln(d + 1) - gammaln(h + 1) - gammaln(d - h + 1)


def forward_backward(log_factors, q):
    """Two passes over the number of items chosen so far, with no quadrature."""
    d, log_odds = len(log_factors), log_factors + np.log(q)
    yes, no = log_expit(log_odds), log_expit(-log_odds)
    forward = [np.zeros(1)]
    for j in range(d):
        last = forward[-1]
        forward.append(np.logaddexp(np.r_[last + no[j], -np.inf], np.r_[-np.inf, last + yes[j]]))
    backward, inclusion = -log_binomials(d), np.empty(d)
    total = np.logaddexp.reduce(forward[d] + backward)
    for j in reversed(range(d)):
        inclusion[j] = np.exp(np.logaddexp.reduce(forward[j] + yes[j] + backward[1:]) - total)
        backward = np.logaddexp(backward[:-1] + no[j], backward[1:] + yes[j])
    return inclusion, total - no.sum()


@pytest.mark.parametrize("d", [127, 128, 129, 1000])
def test_matches_a_forward_backward_pass_in_one_batch_of_hard_cases(d):
    z, first = np.random.default_rng(d).normal(size=d), np.arange(d)
    cases = np.array(
        [
            z,
            z - 3,
            30 * z,
            1e6 * z,
            np.full(d, np.log(2)),  # a flat integrand
            np.log(2) + z / np.sqrt(d),
            z - 600,
            z + 600,
            np.where(first < 1, 1e12, z - 3),
            np.where(first < 4, np.log(d) + z, -50),
            np.where(first < d - 1, 1e12, -5),
        ]
    )
    together = support_posterior(cases, 0.5)
    for i, case in enumerate(cases):
        inclusion, log_sum = forward_backward(case, 0.5)
        for found in [(together[0][i], together[1][i]), support_posterior(case, 0.5)]:
            assert_allclose(found[0], inclusion, rtol=1e-9, atol=1e-300)
            assert_allclose(found[1], log_sum, rtol=1e-13, atol=1e-9)


@pytest.mark.parametrize("certain", [0, 3, 50_000])
@pytest.mark.parametrize("log_factor", [-4.0, 0.69, 0.7, 5.0])
def test_a_hundred_thousand_items_of_two_kinds_have_a_closed_form(certain, log_factor):
    d = 100_000
    others = np.arange(d - certain + 1)
    log_weight = log_binomials(d - certain) - log_binomials(d)[certain:]
    expected = softmax(log_weight + others * (log_factor + np.log(0.5))) @ others / (d - certain)
    inclusion, _ = support_posterior(np.where(np.arange(d) < certain, np.inf, log_factor), 0.5)
    assert_allclose(inclusion[:certain], 1)
    assert_allclose(inclusion[certain:], expected, rtol=1e-7)
