import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from samlib.theory import ellipsoid_lower_bound, pinsker, sobolev_norm


@pytest.mark.parametrize(("n", "noise_var", "s"), [(9, 0.05, 1), (8, 0.001, 1.5), (2, 1, 2)])
def test_pinsker_agrees_with_a_general_solver(n, noise_var, s):
    cost = (np.arange(n - 1) // 2 + 1.0) ** (2 * s)
    # Over weights w and the worst squared bias b, which is at least (1 - w_i)^2 / cost_i.
    best = minimize(
        lambda x: noise_var * x[1:] @ x[1:] + x[0],
        np.ones(n),
        constraints={"type": "ineq", "fun": lambda x: x[0] - (1 - x[1:]) ** 2 / cost},
        tol=1e-14,
    )
    solution = pinsker(n, noise_var, s=s)
    assert solution.risk == pytest.approx(best.fun, rel=1e-6)
    np.testing.assert_allclose(solution.weights, best.x[1:], atol=1e-3)


@given(st.integers(2, 300), st.floats(-25, 25), st.floats(0.55, 4), st.floats(0.1, 10))
def test_the_weights_and_the_signal_are_a_saddle_point(n, power, s, radius):
    v = 10**power
    solution = pinsker(n, v, s=s, radius=radius)
    w, energy = solution.weights, solution.signal**2
    assert sobolev_norm(solution.signal, s=s) == pytest.approx(radius)
    np.testing.assert_allclose(w, energy / (energy + v), rtol=1e-8)
    assert (v * w**2 + (1 - w) ** 2 * energy).sum() / solution.risk == pytest.approx(1)


def test_the_two_limits():
    s, v = 2, 1e-14
    # Pinsker's constant, for weights (i/2)^s on coordinate i.
    constant = ((2 * s + 1) * 4**s) ** (1 / (2 * s + 1)) * (s / (s + 1)) ** (2 * s / (2 * s + 1))
    assert pinsker(5001, v, s=s).risk / v**0.8 == pytest.approx(constant, rel=2e-3)
    assert ellipsoid_lower_bound(11, v, s=s) / v == pytest.approx(10 / 1.25)


def test_sobolev_norm_counts_the_nyquist_coefficient_once():
    assert sobolev_norm([0, 0, -1], s=3) == 8
    assert sobolev_norm([-2], s=3) == 2


@pytest.mark.parametrize(
    "change", [{"n": 1}, {"noise_var": 0}, {"s": -1}, {"s": 500}, {"radius": 0}, {"radius": 1e200}]
)
def test_bad_input_is_named(change):
    with pytest.raises(ValueError, match=f"^{next(iter(change))} "):
        pinsker(**{"n": 9, "noise_var": 1, "s": 1, **change})
