"""Families of signals in which to look for an estimator's worst case."""

import numpy as np

from samlib import _checks, bases, theory
from samlib._checks import Array, Seed
from samlib.theory._ellipsoid import roughness, signal_to_noise

# Squared heights, in noise variances: close together where most rules change their mind.
_BLOCK_ENERGIES = 2 ** np.concatenate([[-2, -1], np.arange(-0.5, 3, 0.25), np.arange(3, 10.5, 0.5)])
_SPIKE_ENERGIES = 2.0 ** np.arange(-1, 11)
_AMPLITUDES = (1, 1.5, 2, 2.4, 2.8, 3.2, 3.6, 4, 4.4, 4.8, 5.3, 6, 7, 8, 10, 13, 17, 23, 30)


def hard_signals(n: int, noise_var: float, *, s: float, radius: float = 1.0) -> dict[str, Array]:
    r"""Return signals in :math:`\Theta_n(s, R)` that between them trouble any estimator.

    * Zero, which exposes overfitting.
    * Flat blocks and single spikes on the boundary, at frequencies 1 to 8 and then at every
      octave up to the highest. They expose shrinkage of large signals, and too low a cut-point.
    * For heights from half the noise level to 32 times it, the widest flat block that fits in
      the ellipsoid, and the highest spike with as much energy as a block that reaches it. They
      expose the signals that a rule can barely detect, and may lie inside the boundary.
    * Pinsker's signal, the hardest for linear rules.

    Returns
    -------
    dict
        Names, and arrays of shape ``(1, n - 1)``. Heights in the names are in units of
        :math:`\tau`.

    Examples
    --------
    >>> signals = hard_signals(101, 1e-4, s=1)
    >>> list(signals)[:4]
    ['zero', 'Pinsker', 'block to 1, height 70.7', 'spike at 1, height 100']
    """
    weight, budget = roughness(n, s) ** 2, signal_to_noise(radius, noise_var)
    k, tau = bases.frequencies(n), noise_var**0.5
    spent, position = np.cumsum(weight), np.arange(n - 1)
    signals = {"zero": np.zeros(n - 1)}
    signals["Pinsker"] = theory.pinsker(n, noise_var, s=s, radius=radius).signal

    def block(last: int, energy: float) -> None:
        name = f"block to {k[last]}, height {energy**0.5:.3g}"
        signals[name] = tau * energy**0.5 * (position <= last)

    def spike(at: int, energy: float) -> None:
        name = f"spike at {k[at]}, height {energy**0.5:.3g}"
        signals[name] = tau * energy**0.5 * (position == at)

    for frequency in (1, 2, 3, 4, 5, 6, 7, *2 ** np.arange(3, int(n).bit_length())):
        last = min(2 * frequency, n - 1) - 1
        block(last, budget / spent[last])
        spike(last, budget / weight[last])
    for energy in _BLOCK_ENERGIES:
        if width := int(np.count_nonzero(spent <= budget / energy)):
            block(width - 1, energy)
    for energy in _SPIKE_ENERGIES:
        if width := int(np.count_nonzero(weight * (position + 1) <= budget / energy)):
            spike(width - 1, energy * width)
    return {name: signal[None] for name, signal in signals.items()}


def sparse_signals(
    d: int, d0: int, noise_var: float, *, radius: float = 1.0, rng: Seed = None
) -> dict[str, Array]:
    r"""Return signals on ``d`` three-level axes, of which ``d0`` are active.

    One random support is shared by all of them, with one coefficient of random place and sign
    on each active axis. Its size runs from :math:`\tau` to :math:`30\tau`, as far as ``radius``
    allows. The zero signal, and one of size ``radius``, complete the family.

    Returns
    -------
    dict
        Names, and arrays of shape ``(d, 2)``. Heights in the names are in units of
        :math:`\tau`.

    Examples
    --------
    >>> list(sparse_signals(100, 4, 0.3, rng=0))
    ['zero', 'height 1', 'height 1.5', 'height 1.83']
    """
    d0 = _checks.integer(d0, "d0")
    d = _checks.integer(d, "d", least=d0)
    largest = signal_to_noise(radius, noise_var) ** 0.5
    generator = np.random.default_rng(rng)
    pattern = np.zeros((d, 2))
    support = generator.choice(d, d0, replace=False)
    pattern[support, generator.integers(2, size=d0)] = generator.choice([-1, 1], d0)
    heights = [height for height in _AMPLITUDES if height < largest] + [largest]
    scaled = {f"height {height:.3g}": height * noise_var**0.5 * pattern for height in heights}
    return {"zero": np.zeros((d, 2)), **scaled}
