import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from samlib.theory import oracle_bound, truncation_risk


def test_truncation_risk_agrees_with_simulation():
    c = np.array([2, -1, 0.5, 0.2, 0.4])
    xi = np.random.default_rng(0).normal(c, 0.5, (20_000, 5))
    for exact, kept in zip(truncation_risk(c, 0.25), (0, 2, 4, 5), strict=True):
        loss = ((xi * (np.arange(5) < kept) - c) ** 2).sum(axis=1)
        assert abs(loss.mean() - exact) <= 4 * loss.std() / len(loss) ** 0.5 + 1e-12


@given(st.integers(1, 3), st.integers(2, 7), st.integers(0, 10**6))
def test_oracle_bound_is_the_minimum_over_all_models(d, n, seed):
    rng = np.random.default_rng(seed)
    c, v, gamma, q = rng.normal(size=(d, n - 1)) * rng.exponential(2, (d, 1)), 0.7, 3, 0.4
    sizes = sorted({min(2 * k, n - 1) for k in range(1, n)})
    values = []
    for kept in itertools.product([0, *sizes], repeat=d):
        h = np.count_nonzero(kept)
        prior = q**h / sum(q**i for i in range(d + 1)) / math.comb(d, h)
        prior *= math.prod(q ** (D / 2) / sum(q ** (E / 2) for E in sizes) for D in kept if D)
        penalty = 2 * v * (1 + 1 / gamma) * math.log((1 + gamma) ** (sum(kept) / 2) / prior)
        values.append(penalty + sum(row[D:] @ row[D:] for row, D in zip(c, kept, strict=True)))
    assert oracle_bound(c, v, gamma=gamma, q=q) == pytest.approx(min(values))


def test_penalties_survive_beside_a_huge_signal():
    assert oracle_bound([[1e12, 0], [0, 0]], 1) == pytest.approx(oracle_bound([[9, 0], [0, 0]], 1))


def test_given_priors_replace_the_geometric_ones():
    bound = oracle_bound([[99, 0]], 1, gamma=1, log_cut_prior=[-5], log_support_prior=[-1, -2])
    assert bound == pytest.approx(4 * (5 + 2 + math.log(2)))
