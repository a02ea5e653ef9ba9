"""The MAP rules against enumeration of the posterior, written from the model alone."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from samlib import priors
from samlib.estimators import map_rule, penalized_rule, threshold_rule


def most_probable(xi, noise_var, gamma, q, masks, weights):
    """Try every choice, on every axis, of nothing or one of ``masks``."""
    options = [
        (np.zeros(xi.shape[1], bool), 1.0),
        *zip(masks, weights / weights.sum(), strict=True),
    ]

    def log_posterior(choice):
        kept = np.array([mask for mask, _ in choice])
        h = kept.any(axis=1).sum()
        prior = q**h / math.comb(len(xi), h) * math.prod(weight for _, weight in choice)
        return (
            math.log(prior) + norm.logpdf(xi, scale=np.sqrt(noise_var * (1 + gamma * kept))).sum()
        )

    best = max(itertools.product(options, repeat=len(xi)), key=log_posterior)
    return xi * np.array([mask for mask, _ in best])


def problem(d, n, seed):
    rng = np.random.default_rng(seed)
    return 0.5 * rng.normal(size=(d, n - 1)) * rng.uniform(1, 4, size=(d, 1))


PRIORS = st.floats(0.3, 30), st.floats(0.05, 0.95), st.integers(0, 10**6)


@given(st.integers(1, 4), st.integers(2, 7), *PRIORS)
def test_map_rule_is_the_posterior_mode(d, n, gamma, q, seed):
    xi, masks = problem(d, n, seed), np.arange(n - 1) < np.arange(2, n + 1, 2)[:, None]
    expected = most_probable(xi, 0.25, gamma, q, masks, q ** (masks.sum(axis=1) / 2))
    assert_array_equal(map_rule(xi, 0.25, gamma=gamma, q=q), expected)


@given(st.integers(1, 2), st.integers(2, 5), *PRIORS)
def test_threshold_rule_is_the_posterior_mode(d, n, gamma, q, seed):
    xi, masks = problem(d, n, seed), np.array([*itertools.product([False, True], repeat=n - 1)])[1:]
    weights = np.array([q ** (size / 2) / math.comb(n - 1, size) for size in masks.sum(axis=1)])
    expected = most_probable(xi, 0.25, gamma, q, masks, weights)
    assert_array_equal(threshold_rule(xi, 0.25, gamma=gamma, q=q), expected)


@pytest.mark.parametrize("rule", [map_rule, threshold_rule])
def test_replications_are_treated_one_by_one(rule):
    rng = np.random.default_rng(0)
    xi, noise_var = rng.normal(size=(2, 3, 5, 8)), rng.uniform(0.05, 0.5, size=(2, 3))
    together = rule(xi, noise_var)
    for i in np.ndindex(2, 3):
        assert_array_equal(together[i], rule(xi[i], noise_var[i]))


@given(st.integers(-100, 100), st.integers(0, 999))
def test_equivariance_under_scaling_and_permuting(power, seed):
    xi, order, unit = problem(6, 9, seed), np.random.default_rng(seed).permutation(6), 10.0**power
    assert_allclose(map_rule(unit * xi[order], 0.25 * unit**2), unit * map_rule(xi, 0.25)[order])


def test_a_huge_coefficient_does_not_hide_the_others():
    xi = np.array([[1e12, 0, 5, 5, 0.1, 0], [6, 0, 0, 0, 0, 0.1], [0.5, 0, 0, 0, 0, 0]])
    assert_array_equal(map_rule(xi, 1.0) != 0, np.abs(xi) > 1)


def test_zero_noise_keeps_everything():
    assert_array_equal(map_rule(problem(3, 6, 0), 0.0), problem(3, 6, 0))


def test_an_infinite_penalty_rules_a_model_out():
    only_two = priors.support_penalty(3, 1.0, log_prior=[-np.inf, -np.inf, 0, -np.inf])
    chosen = penalized_rule([[9.0, 0], [0.1, 0], [0.2, 0]], [1.0], only_two)
    assert chosen.active.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("xi", "options", "message"),
    [
        ([1.0, 2.0], {}, "xi must have shape"),
        ([[np.nan]], {}, "xi contains NaN"),
        (list(np.ma.masked_equal([[1.0, -9999.0]], -9999)), {}, "xi has masked values"),
        ([[1j]], {}, "xi has complex"),
        ([[1e200]], {}, "xi is of size"),
        ([[1.0]], {"noise_var": -1}, "noise_var must not be negative"),
        ([[1.0], [2.0]], {"noise_var": [1, 1]}, "noise_var must be one number"),
        ([[1.0]], {"gamma": 0}, "gamma must be positive"),
        ([[1.0]], {"q": 1}, "q must lie"),
    ],
)
def test_bad_input(xi, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        map_rule(xi, **{"noise_var": 1.0, **options})
