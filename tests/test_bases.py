import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from samlib import bases
from samlib.bases import _polynomial
from samlib.bases._transforms import COMPLETE


@pytest.mark.parametrize("n", [2, 3, 4, 7, 12])
def test_dft_is_the_papers_sum(n):
    values, i = np.random.default_rng(n).normal(size=n), np.arange(n)
    c = bases.dft(values)
    for k in range(-(n // 2), n // 2 + 1):
        assert_allclose(c[k], np.mean(values * np.exp(2j * np.pi * k * i / n)), atol=1e-14)
    real = np.sqrt(2) * np.column_stack([c.real, c.imag])[1:].ravel()[: n - 1]
    if n % 2 == 0:
        real[-1] = c[n // 2].real
    assert_allclose(bases.transform(values), real, atol=1e-14)


@given(st.integers(1, 70), st.sampled_from(["fourier", "cosine"]), st.integers(0, 999))
def test_parseval_and_round_trip_with_no_symmetry(n, basis, seed):
    values = np.random.default_rng(seed).normal(size=(2, n)) + np.arange(n) ** 1.5
    xi = bases.transform(values, basis)
    assert_allclose((xi**2).sum(axis=1), values.var(axis=1))
    assert_allclose(bases.inverse(xi, basis), values - values.mean(1, keepdims=True), atol=1e-10)
    assert_allclose(bases.inverse_dft(bases.dft(values)), values, atol=1e-10)


@pytest.mark.parametrize("basis", COMPLETE)
@pytest.mark.parametrize("n", [2, 4, 6, 12, 30, 64, 80])
def test_orthonormal_and_pointwise_variance(basis, n):
    rows = bases.inverse(np.eye(n - 1), basis)
    assert_allclose(rows @ rows.T / n, np.eye(n - 1), atol=1e-10)
    assert_allclose(rows.sum(axis=1), 0, atol=1e-9)
    assert_allclose(bases.transform(rows + 3, basis), np.eye(n - 1), atol=1e-10)
    weights = np.random.default_rng(0).random((2, n))[:, bases.frequencies(n)]
    assert_allclose(COMPLETE[basis].variance(weights), weights @ rows**2, atol=1e-9)


@pytest.mark.parametrize("n", [2, 5, 21, 22, 5000])
def test_polynomials_are_orthonormal_and_of_their_degree(n):
    rows, x = _polynomial.functions(n), np.linspace(-1, 1, n)
    assert_allclose(rows @ rows.T / n, np.eye(min(n - 1, 20)), atol=1e-12)
    for degree, row in enumerate(rows, start=1):
        assert_allclose(np.polynomial.Legendre.fit(x, row, degree)(x), row, atol=1e-8)


def test_wavelets_name_the_lengths_that_work():
    with pytest.raises(ValueError, match="101 levels.* 96 and 104"):
        bases.transform(np.ones(101), "wavelet")


def test_wavelets_say_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pywt", None)
    with pytest.raises(ImportError, match="pip install PyWavelets"):
        bases.transform(np.ones(8), "wavelet")


def test_inverse_dft_does_not_drop_an_imaginary_part():
    with pytest.raises(ValueError, match="not the transform of a real function"):
        bases.inverse_dft([0, 1j, 0])
