"""Choosing the strength of a penalty on size, from the data or with the truth in hand."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from samlib import _checks, priors
from samlib._checks import Array
from samlib.estimators import _cosso, _meier, _raskutti, _spam
from samlib.estimators._map import penalized_rule
from samlib.estimators._shrinkage import Shrinkage, Spectrum, by_frequency, sobolev_weights

_METHODS = {"spam": _spam, "cosso": _cosso, "meier": _meier, "raskutti": _raskutti}
_WEAKEST, _STRONGEST = 0.01, 6.0  # thresholds, as multiples of what pure noise typically reaches
_GRID_POINTS = {1: (16,), 2: (12, 6)}  # along each coordinate, by the number of coordinates
_SWEEPS = {1: 7, 2: 12}

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Tuning:
    """What :func:`tune` chose.

    Attributes
    ----------
    estimate : array, shape (..., d, n - 1)
        The method's estimate at the chosen parameters.
    parameters : dict
        ``lam``, or ``lam1`` and ``lam2``. SURE chooses one value for each replication, and the
        oracle one for them all.

    Examples
    --------
    >>> list(tune("meier", [[3.0, 4.0, 1.0, 1.0]], 1.0, s=1).parameters)
    ['lam1', 'lam2']
    """

    estimate: Array
    parameters: dict[str, Array]


def tune(
    method: str,
    xi: ArrayLike,
    noise_var: ArrayLike,
    *,
    s: ArrayLike | None = None,
    cuts: ArrayLike | None = None,
    truth: ArrayLike | None = None,
) -> Tuning:
    r"""Run a method that penalises size, with parameters chosen by SURE or by an oracle.

    By default each replication minimises Stein's unbiased risk estimate, which up to a constant is

    .. math:: \|\xi - \hat c\|^2 + 2\tau^2 \sum_i \partial \hat c_i / \partial \xi_i.

    Given the ``truth``, one choice minimises the squared error averaged over the replications.
    The search is a logarithmic grid, then a compass search from its best point. Neither
    criterion is convex, so the minimum that it finds may be a local one.

    Parameters
    ----------
    method : str
        ``"spam"``, ``"cosso"``, ``"meier"`` or ``"raskutti"``.
    xi : array, shape (..., d, n - 1)
        Noisy coefficients. Leading axes are replications.
    noise_var : float, or an array with one value for each replication
        The variance :math:`\tau^2` of one coefficient. SURE overfits if it is too low.
    s : float, or an array with one value for each axis
        The smoothness, which every method but SPAM needs.
    cuts : integer or integer array, optional
        SPAM's cut-points; by default those of :func:`map_rule`. SURE treats them as fixed, so
        it is not exactly unbiased when they come from the data.
    truth : array, shape (d, n - 1) or (..., d, n - 1), optional
        The true coefficients, for the oracle.

    Examples
    --------
    >>> truth = np.zeros((20, 10))
    >>> truth[0, :2] = 8
    >>> xi = np.random.default_rng(0).normal(truth, size=(100, 20, 10))
    >>> by_data = tune("cosso", xi, 1.0, s=2)
    >>> by_oracle = tune("cosso", xi, 1.0, s=2, truth=truth)
    >>> by_data.parameters["lam"].shape, by_oracle.parameters["lam"].shape
    ((100,), ())
    """
    method = _checks.one_of(method, "method", list(_METHODS))
    xi = _checks.coefficients(xi)
    noise_var = _checks.variances(noise_var, xi.shape[:-2])
    spectrum = Spectrum.of(xi)
    profile = _profile(method, xi, noise_var, s, cuts)
    if truth is None:
        criterion = partial(sure, spectrum, noise_var)
    else:
        criterion = partial(_mean_loss, spectrum, by_frequency(xi * (xi - _truth(truth, xi))))
        noise_var = np.asarray(noise_var.mean())
    ranges, parameters_at = _coordinates(method, spectrum.counts, profile, np.sqrt(noise_var))

    def run(point: Array) -> Shrinkage:
        values = (np.asarray(value)[..., None] for value in parameters_at(*point))
        return _METHODS[method].shrinkage(spectrum, profile, *values)

    best = _minimise(lambda point: criterion(run(point)), ranges)
    names = ["lam"] if len(ranges) == 1 else ["lam1", "lam2"]
    return Tuning(run(best).apply(xi), dict(zip(names, parameters_at(*best), strict=True)))


def sure(spectrum: Spectrum, noise_var: Array, shrinkage: Shrinkage) -> Array:
    """Stein's unbiased estimate of the squared error of each replication."""
    residual = ((1 - shrinkage.factor) ** 2 * spectrum.energy).sum(axis=-1)
    optimism = (2 * shrinkage.divergence - spectrum.counts.sum()).sum(axis=-1)
    return residual.sum(axis=-1) + noise_var * optimism


def _mean_loss(spectrum: Spectrum, times_noise: Array, shrinkage: Shrinkage) -> Array:
    """The mean squared error less that of ``xi`` itself, which no parameter changes."""
    lost = 1 - shrinkage.factor
    return (lost * (lost * spectrum.energy - 2 * times_noise)).sum(axis=(-2, -1)).mean()


def _profile(
    method: str, xi: Array, noise_var: Array, s: ArrayLike | None, cuts: ArrayLike | None
) -> Array:
    """What the method is told about each frequency: whether to keep it, or its weight."""
    if method != "spam":
        if cuts is not None:
            raise ValueError(f"cuts is for 'spam' only; {method!r} takes s")
        if s is None:
            raise ValueError(f"s is missing: {method!r} must be told the smoothness")
        return sobolev_weights(s, xi)
    if s is not None:
        raise ValueError("s is not used by 'spam', which takes cuts")
    if cuts is None:
        penalty = priors.cut_penalty(xi.shape[-1] + 1, noise_var)
        cuts = penalized_rule(xi, penalty, np.zeros(xi.shape[-2] + 1)).cuts
    return _spam.truncation(cuts, xi)


def _truth(truth: ArrayLike, xi: Array) -> Array:
    truth = _checks.real_array(truth, "truth")
    if truth.shape not in {xi.shape, xi.shape[-2:]}:
        raise ValueError(f"truth must have shape {xi.shape[-2:]}, not {truth.shape}")
    return truth


def _coordinates(
    method: str, counts: Array, profile: Array, tau: Array
) -> tuple[list[Range], Callable[..., list[Array]]]:
    """Return ranges to search that are free of units, and the parameters at a point of them."""
    usual = (_WEAKEST, _STRONGEST)
    if method == "spam":
        return [usual], lambda level: [2 * tau * level]

    weights = np.atleast_2d(profile)
    # Below this level, a penalty on roughness leaves even the highest frequency almost whole.
    wide = (0.1 / np.sqrt(weights.max()), _STRONGEST)

    def noise_length(weights: Array) -> Array:
        """The threshold that an axis of pure noise typically just reaches."""
        return tau * np.sqrt(((1 / weights) @ counts).mean(axis=-1))

    if method == "cosso":
        return [wide], lambda level: [(level * noise_length(weights)) ** 2]

    # Risk is sharp in the overall threshold, and flat in the balance between size and roughness.
    # Searching along those two directions keeps the valley parallel to the grid.
    def meier(level: Array, balance: Array) -> list[Array]:
        lam2 = balance**2
        return [2 * level * noise_length(1 + lam2[..., None, None] * weights), lam2]

    def raskutti(level: Array, balance: Array) -> list[Array]:
        part = 2 * level / (1 + balance)
        return [part * tau * np.sqrt(counts.sum()), part * balance * noise_length(weights)]

    return [usual, (wide[0], 1 / _WEAKEST)], meier if method == "meier" else raskutti


def _minimise(criterion: Callable[[Array], Array], ranges: list[Range]) -> Array:
    """Minimise every entry of ``criterion(point)``. A point has its coordinates first."""
    axes = [
        np.linspace(np.log(high), np.log(low), count)
        for (low, high), count in zip(ranges, _GRID_POINTS[len(ranges)], strict=True)
    ]
    grid = np.array(list(itertools.product(*axes)))
    values = np.array([criterion(np.exp(point)) for point in grid])
    best, least = grid.T[:, values.argmin(axis=0)], values.min(axis=0)
    # Step along each coordinate in turn, and halve a step that gains nothing in either direction.
    steps = [np.full(least.shape, (axis[0] - axis[1]) / 2) for axis in axes]
    for _, (i, step) in itertools.product(range(_SWEEPS[len(ranges)]), enumerate(steps)):
        before, centre = least, best
        for move in (step, -step):
            trial = centre.copy()
            trial[i] += move
            value = criterion(np.exp(trial))
            best, least = np.where(value < least, trial, best), np.minimum(value, least)
        step *= np.where(least < before, 1, 0.5)
    return np.exp(best)
