import numpy as np
import pytest

from samlib.priors import geometric
from samlib.theory import prior_conditions

K = np.arange(1, 11)


@pytest.mark.parametrize("q", [1e-9, 0.01, 0.5, 0.99])
@pytest.mark.parametrize("gamma", [1e-3, 5])
def test_no_distribution_meets_the_conditions(q, gamma):
    assert not prior_conditions(geometric(K, q), geometric(range(9)), gamma=gamma).holds


def test_the_boundary_is_c_of_gamma():
    assert prior_conditions(-24.5 * K, geometric(range(9)), gamma=1).holds
    assert not prior_conditions(-24.49 * K, geometric(range(9)), gamma=1).holds


@pytest.mark.parametrize("d", [1, 2, 3, 40])
def test_the_constants_are_the_least_that_work(d):
    cut, support = geometric(K, 0.3), geometric(range(d + 1), 0.3)
    found = prior_conditions(cut, support)
    slack = [support[d] + found.support_constant * d] + [
        support[h] - found.support_constant * h * np.log(h / d) for h in range(1, d) if h < d / np.e
    ]
    assert min(slack) == pytest.approx(0)
    assert (cut + found.cut_constant * K).min() == pytest.approx(0)


def test_weights_of_zero_fail_theorem_1():
    assert "cut-point has weight 0" in prior_conditions([-300, -np.inf], [-1, -1]).reason
    assert not prior_conditions([-300], [0, -np.inf]).holds


@pytest.mark.parametrize("bad", [[0.5, 0.5], [np.nan], [], [[-1.0]], [-np.inf]])
def test_bad_weights(bad):
    with pytest.raises(ValueError, match="log_cut_prior"):
        prior_conditions(bad, [-1, -1])
