"""An orthonormal wavelet basis, from PyWavelets' periodised transform.

Each halving is orthonormal only on an even length. So the halving stops at the odd part of n,
and the few scaling coefficients that are left go through the cosine transform, which splits off
the constant. Coordinates run from coarse to fine.
"""

from types import ModuleType

import numpy as np

from samlib._checks import Array
from samlib.bases import _cosine

WAVELET = "sym4"
_LARGEST_ODD_PART = 15


def forward(values: Array) -> Array:
    pywt, n = _pywt(), values.shape[-1]
    coarse = _coarse_length(n)
    smooth = values - values.mean(axis=-1, keepdims=True)
    details: list[Array] = []
    while smooth.shape[-1] > coarse:
        smooth, detail = pywt.dwt(smooth, WAVELET, mode="periodization")
        details.insert(0, detail)
    parts = [_cosine.forward(smooth) * np.sqrt(coarse), *details]
    return np.concatenate(parts, axis=-1) / np.sqrt(n)


def backward(xi: Array) -> Array:
    pywt, n = _pywt(), xi.shape[-1] + 1
    coarse = _coarse_length(n)
    xi = xi * np.sqrt(n)
    smooth = _cosine.backward(xi[..., : coarse - 1]) / np.sqrt(coarse)
    while (length := smooth.shape[-1]) < n:
        detail = xi[..., length - 1 : 2 * length - 1]
        smooth = pywt.idwt(smooth, detail, WAVELET, mode="periodization")
    return smooth


def variance(weights: Array) -> Array:
    """Sum the squared basis functions with these weights. Those of one scale are shifts."""
    n = weights.shape[-1] + 1
    length = _coarse_length(n)
    total = weights[..., : length - 1] @ backward(np.eye(length - 1, n - 1)) ** 2
    while length < n:
        first = backward(np.eye(1, n - 1, length - 1)) ** 2
        spaced = np.zeros_like(total)
        spaced[..., :: n // length] = weights[..., length - 1 : 2 * length - 1]
        total += np.fft.irfft(np.fft.rfft(spaced) * np.fft.rfft(first), n)
        length *= 2
    return np.maximum(total, 0)


def _odd_part(n: int) -> int:
    return n // (n & -n)


def _works(n: int) -> bool:
    return n % 2 == 0 and _odd_part(n) <= _LARGEST_ODD_PART


def _coarse_length(n: int) -> int:
    if not _works(n):
        below = next((m for m in range(n, 1, -1) if _works(m)), 2)
        above = next(m for m in range(n, 2 * n + 1) if _works(m))
        raise ValueError(
            f"basis='wavelet' is not orthonormal on {n} levels. It needs 2, 4, 8, ... times an odd "
            f"number up to {_LARGEST_ODD_PART}; the nearest such lengths are {below} and {above}"
        )
    return _odd_part(n)


def _pywt() -> ModuleType:
    try:
        import pywt
    except ImportError as error:
        raise ImportError(
            "basis='wavelet' needs PyWavelets, the 'wavelets' extra: pip install PyWavelets"
        ) from error
    return pywt
