import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def covariances(rng):
    """Makes sample covariances of a given leading shape and size."""

    def make(*leading, n=4):
        samples = rng.normal(size=(*leading, n, 3 * n)) * np.exp(0.3 * rng.normal(size=(*leading, n, 1)))
        return samples @ samples.swapaxes(-1, -2)

    return make


@pytest.fixture
def spectra(rng):
    """Makes cross-spectra of a given leading shape and size, Hermitian to the bit."""

    def make(*leading, n=4):
        real, imaginary = rng.normal(size=(2, *leading, n, 3 * n)) * np.exp(0.3 * rng.normal(size=(*leading, n, 1)))
        products = (real + 1j * imaginary) @ (real - 1j * imaginary).swapaxes(-1, -2)
        return (products + products.conj().swapaxes(-1, -2)) / 2

    return make


@pytest.fixture(params=["covariances", "spectra"])
def either(request):
    """Makes real matrices, and then complex ones."""
    return request.getfixturevalue(request.param)
