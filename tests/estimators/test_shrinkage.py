"""SPAM, COSSO, Meier and Raskutti, against their objectives as the paper prints them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq, minimize

from samlib.bases import frequencies
from samlib.estimators import cosso, meier, raskutti, spam

RULES = {
    "spam": lambda xi, a=1.0: spam(xi, cuts=2, lam=a),
    "cosso": lambda xi, a=1.0: cosso(xi, s=1.5, lam=a * a),
    "meier": lambda xi, a=1.0: meier(xi, s=1.5, lam1=a, lam2=0.7),
    "raskutti": lambda xi, a=1.0: raskutti(xi, s=1.5, lam1=a, lam2=0.7 * a),
}
each_rule = pytest.mark.parametrize("name", RULES)
tenths = st.integers(-50, 50).map(lambda value: value / 10)


def penalty(name, c):
    rough = frequencies(len(c) + 1) ** 3.0 @ c**2
    return {
        "spam": 2 * norm(c),
        "cosso": 2 * np.sqrt(rough),
        "meier": np.sqrt(c @ c + 0.7 * rough),
        "raskutti": norm(c) + 0.7 * np.sqrt(rough),
    }[name]


def edge(name, direction):
    """The multiple of direction at which zero stops being optimal: a dual norm, by a solver."""
    direction = direction[:4] if name == "spam" else direction
    least = minimize(
        lambda c: penalty(name, c),
        direction / (direction @ direction),
        constraints={"type": "eq", "fun": lambda c: 2 * direction @ c - 1},
        method="SLSQP",
        tol=1e-14,
    )
    return least.fun


@each_rule
@pytest.mark.parametrize("n", [7, 8])
@pytest.mark.parametrize("beyond", [0.5, 0.999, 1.001, 1.5, 20])
def test_agrees_with_a_general_solver_on_both_sides_of_zero(name, n, beyond):
    direction = np.random.default_rng(n).normal(size=n - 1)
    xi = beyond * edge(name, direction) * direction
    free = 4 if name == "spam" else n - 1

    def objective(c):
        return norm(xi[:free] - c) ** 2 + penalty(name, c)

    solved = minimize(objective, xi[:free], method="SLSQP", tol=1e-15, options={"maxiter": 1000})
    estimate = RULES[name](xi[None])[0]
    assert estimate.any() == (beyond > 1)
    assert not estimate[free:].any()
    assert objective(estimate[:free]) <= solved.fun + 1e-12
    assert_allclose(estimate[:free], solved.x, atol=1e-4)


def test_cosso_solves_the_problem_that_still_has_theta():
    xi, w = np.array([3.0, -1.0, 2.0, 0.5, -1.0]), frequencies(6) ** 2.0

    def objective(v):
        c, theta = v[:-1], np.exp(v[-1])
        return norm(xi - c) ** 2 + w @ c**2 / theta + 0.6 * theta

    solved = minimize(objective, np.r_[xi, 0], tol=1e-10)
    assert_allclose(cosso(xi[None], s=1, lam=0.6)[0], solved.x[:-1], atol=1e-5)


@given(
    arrays(float, st.integers(1, 40), elements=tenths),
    st.floats(0, 8),
    st.floats(-9, 1).map(lambda power: 10**power),
    st.floats(-9, 1).map(lambda power: 10**power),
)
def test_optimality_conditions(xi, s, lam1, lam2):
    w = frequencies(len(xi) + 1) ** (2 * s)

    def pull(c, w):
        return w * c / np.sqrt(w @ c**2)

    for c, weights, lam in [
        (cosso(xi[None], s=s, lam=lam1)[0], w, 2 * np.sqrt(lam1)),
        (meier(xi[None], s=s, lam1=lam1, lam2=lam2)[0], 1 + lam2 * w, lam1),
    ]:
        if c.any():
            assert_allclose(2 * (xi - c), lam * pull(c, weights), atol=1e-9)
        else:
            assert 2 * norm(xi / np.sqrt(weights)) <= lam * (1 + 1e-12)

    c = raskutti(xi[None], s=s, lam1=lam1, lam2=lam2)[0]
    if c.any():
        assert_allclose(2 * (xi - c), lam1 * c / norm(c) + lam2 * pull(c, w), atol=1e-9)
    elif 2 * norm(xi / np.sqrt(w)) > lam2 * (1 + 1e-9):
        # 2 xi must be within lam1 of the ellipsoid of subgradients of the roughness penalty.
        log_t = brentq(lambda u: norm(2 * xi * np.sqrt(w) / (w + np.exp(u))) - lam2, -60, 200)
        assert norm(2 * xi / (1 + w / np.exp(log_t))) <= lam1 * (1 + 1e-6)


@each_rule
def test_no_penalty_changes_nothing_and_zero_stays_zero(name):
    xi = np.array([[1.0, -2.0, 0.5, 3.0], [0.0, 0.0, 0.0, 0.0]])
    assert_array_equal(RULES[name](xi, 0.0), xi)
    assert not RULES[name](xi)[1].any()


@each_rule
@pytest.mark.parametrize("unit", [1e-140, 1e140])
def test_any_units(name, unit):
    xi = np.random.default_rng(0).normal(size=(20, 9))
    assert_allclose(RULES[name](unit * xi, unit) / unit, RULES[name](xi), atol=1e-11)


@each_rule
def test_replications_are_separate_and_the_input_is_untouched(name):
    rng = np.random.default_rng(1)
    xi, strengths = rng.normal(size=(2, 3, 4, 7)), rng.uniform(0, 2, size=(2, 3))
    xi.flags.writeable = False
    together = RULES[name](xi, strengths)
    for i, k, j in np.ndindex(2, 3, 4):
        alone = RULES[name](xi[i, k, j][None], strengths[i, k])[0]
        assert_allclose(together[i, k, j], alone, atol=1e-12)


def test_each_axis_can_have_its_own_smoothness_and_cut():
    xi = np.random.default_rng(2).normal(0, 3, size=(5, 2, 7))
    for rule, key, values, options in [
        (spam, "cuts", [1, 4], {"lam": 1}),
        (cosso, "s", [1, 3], {"lam": 1}),
        (meier, "s", [1, 3], {"lam1": 1, "lam2": 2}),
        (raskutti, "s", [1, 3], {"lam1": 1, "lam2": 2}),
    ]:
        both = rule(xi, **{key: values}, **options)
        for j, value in enumerate(values):
            assert_allclose(both[:, j], rule(xi, **{key: value}, **options)[:, j])


def test_spam_counts_the_nyquist_frequency_once():
    assert_allclose(spam([[0.0, 0.0, 5.0]], cuts=2, lam=2), [[0, 0, 5 - np.sqrt(3)]])


@pytest.mark.parametrize(
    ("rule", "options", "message"),
    [
        (spam, {"cuts": 0, "lam": 1}, "cuts must be whole numbers from 1 to 3"),
        (spam, {"cuts": 4, "lam": 1}, "cuts must be whole"),
        (spam, {"cuts": 1.5, "lam": 1}, "cuts must be whole"),
        (spam, {"cuts": [1, 1, 1], "lam": 1}, "cuts must be one number"),
        (spam, {"cuts": 1, "lam": -1}, "lam must not be negative"),
        (cosso, {"s": -1, "lam": 1}, "s must not be negative"),
        (cosso, {"s": 500, "lam": 1}, "s is too large"),
        (cosso, {"s": [1, 2, 3], "lam": 1}, "s must be one number"),
        (meier, {"s": 1, "lam1": [1, 2], "lam2": 1}, "lam1 must be one number"),
        (raskutti, {"s": 1, "lam1": 1, "lam2": np.nan}, "lam2 contains NaN"),
    ],
)
def test_bad_options_are_named(rule, options, message):
    with pytest.raises(ValueError, match=message):
        rule(np.ones((2, 6)), **options)
