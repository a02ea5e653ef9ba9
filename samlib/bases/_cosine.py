r"""The cosine basis :math:`\sqrt2 \cos(\pi k (i + 1/2)/n)`, by the fast transform."""

import numpy as np
from scipy import fft

from samlib._checks import Array


def forward(values: Array) -> Array:
    return fft.dct(values, norm="ortho")[..., 1:] / np.sqrt(values.shape[-1])


def backward(xi: Array) -> Array:
    padded = np.concatenate([np.zeros((*xi.shape[:-1], 1)), xi], axis=-1)
    return fft.idct(padded, norm="ortho") * np.sqrt(padded.shape[-1])
