import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from samlib import bases, estimators, priors, simulate
from samlib.estimators import _spam, _tuning, tune
from samlib.estimators._shrinkage import Spectrum, sobolev_weights

KNOWN = {"spam": {"cuts": 3}, "cosso": {"s": 1.5}, "meier": {"s": 1.5}, "raskutti": {"s": 1.5}}
STRENGTHS = {
    "spam": {"lam": 2.0},
    "cosso": {"lam": 2.0},
    "meier": {"lam1": 3.0, "lam2": 0.3},
    "raskutti": {"lam1": 2.0, "lam2": 1.0},
}
each_method = pytest.mark.parametrize("method", KNOWN)
TRUTH = np.zeros((8, 11))
TRUTH[:2] = 9 / np.arange(1, 12) ** 1.5


def draw(replications):
    return simulate.coefficients(TRUTH, 1.0, replications=replications, rng=0)


def run(method, xi, parameters):
    return getattr(estimators, method)(xi, **KNOWN[method], **parameters)


def shrinkage(method, xi, parameters):
    profile = _spam.truncation(3, xi) if method == "spam" else sobolev_weights(1.5, xi)
    values = [np.asarray(value)[..., None] for value in parameters.values()]
    return _tuning._METHODS[method].shrinkage(Spectrum.of(xi), profile, *values)


def sure(method, xi, parameters):
    return _tuning.sure(Spectrum.of(xi), 1.0, shrinkage(method, xi, parameters))


def loss(estimate):
    return ((estimate - TRUTH) ** 2).sum(axis=(-2, -1))


def dense_grid(method):
    names = list(STRENGTHS[method])
    values = np.geomspace(1e-3, 30, 400 if len(names) == 1 else 30)
    return [dict(zip(names, p, strict=True)) for p in itertools.product(values, repeat=len(names))]


@each_method
def test_divergence_matches_finite_differences(method):
    xi, parameters = draw(5), STRENGTHS[method]
    numerical = sum(
        (run(method, xi + step, parameters) - run(method, xi - step, parameters))[..., i] / 2e-6
        for i, step in enumerate(1e-6 * np.eye(11))
    )
    assert (numerical == 0).any() and (numerical > 0).any()
    assert_allclose(shrinkage(method, xi, parameters).divergence, numerical, atol=1e-6)


@each_method
def test_sure_is_unbiased(method):
    xi = draw(4000)
    gap = sure(method, xi, STRENGTHS[method]) - loss(run(method, xi, STRENGTHS[method]))
    assert abs(gap.mean()) < 4 * gap.std() / np.sqrt(len(gap))


@each_method
def test_the_oracle_does_as_well_as_a_dense_grid(method):
    xi = draw(30)
    tuned = tune(method, xi, 1.0, truth=TRUTH, **KNOWN[method])
    least = min(loss(run(method, xi, point)).mean() for point in dense_grid(method))
    assert loss(tuned.estimate).mean() < 1.002 * least  # a few per cent in lam, squared
    assert_allclose(tuned.estimate, run(method, xi, tuned.parameters))


@pytest.mark.parametrize("s", [0.5, 1, 3])
def test_the_oracle_finds_the_special_cases_of_the_larger_families(s):
    truth = np.zeros((50, 100))
    truth[:4] = bases.transform(simulate.paper_components(101))
    xi = simulate.coefficients(truth, 1 / 505, replications=10, rng=0)
    cosso, *larger = (
        ((tune(method, xi, 1 / 505, s=s, truth=truth).estimate - truth) ** 2).sum()
        for method in ("cosso", "meier", "raskutti")
    )
    assert max(larger) < 1.002 * cosso


@each_method
def test_sure_search_comes_close_to_a_dense_grid(method):
    xi = draw(30)
    tuned = tune(method, xi, 1.0, **KNOWN[method])
    least = np.min([sure(method, xi, point) for point in dense_grid(method)], axis=0)
    # SURE jumps by 2 or more as each axis enters: a local minimum should be within one tooth.
    assert (sure(method, xi, tuned.parameters) - least).mean() < 1
    assert_allclose(tuned.estimate, run(method, xi, tuned.parameters))


@each_method
def test_each_replication_is_tuned_alone_in_its_own_units(method):
    xi, units = draw(4), np.array([[1e-30, 1], [3, 1e30]])
    scale = units[..., None, None]
    together = tune(method, scale * xi.reshape(2, 2, 8, 11), units**2, **KNOWN[method])
    alone = [tune(method, one, 1.0, **KNOWN[method]).estimate for one in xi]
    assert_allclose((together.estimate / scale).reshape(xi.shape), alone, atol=1e-9)


@each_method
@pytest.mark.parametrize("width", [1, 6])
def test_without_noise_the_data_come_back(method, width):
    xi = draw(2)[..., :width]
    known = {} if method == "spam" else KNOWN[method]
    assert_allclose(tune(method, xi, 0.0, **known).estimate, xi)


def test_spam_takes_the_cut_points_of_the_map_rule():
    xi = draw(10)
    chosen = estimators.penalized_rule(xi, priors.cut_penalty(12, 1), priors.support_penalty(8, 1))
    assert_allclose(tune("spam", xi, 1).estimate, tune("spam", xi, 1, cuts=chosen.cuts).estimate)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("lasso", {}, "method must be one of"),
        ("cosso", {}, "s is missing"),
        ("spam", {"s": 1}, "s is not used"),
        ("meier", {"s": 1, "cuts": 1}, "cuts is for 'spam' only"),
        ("spam", {"truth": TRUTH[0]}, "truth must have shape"),
    ],
)
def test_bad_options_are_named(method, options, message):
    with pytest.raises(ValueError, match=message):
        tune(method, draw(2), 1.0, **options)
