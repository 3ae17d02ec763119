"""What is particular to complex input. `test_metrics.py` has the numbers."""

import numpy as np
import pytest
import riem
from numpy.testing import assert_allclose, assert_array_equal

quietly = pytest.mark.filterwarnings("ignore::riem.RiemWarning")


def adjoint(X):
    return X.conj().swapaxes(-1, -2)


@pytest.fixture
def flattened(spectra, rng):
    """Matrices of size 4 with one complex null vector."""
    basis = rng.normal(size=(4, 3)) + 1j * rng.normal(size=(4, 3))
    return basis @ spectra(9, n=3) @ adjoint(basis)


@quietly
@pytest.mark.parametrize("metric", ["riemann", "logeuclid", "wasserstein", "euclidean", "logchol"])
def test_results_are_hermitian_to_the_bit(flattened, metric):
    center = riem.mean(flattened, metric=metric, project=True)
    vectors = riem.tangent_space(flattened, metric=metric, project=True)
    path = riem.geodesic(flattened[0], flattened[1], [0.2, 0.7], metric=metric, shrink=0.1)
    for result in (center, path, riem.untangent_space(vectors, center, metric=metric, project=True)):
        assert result.imag.any()
        assert_array_equal(result, adjoint(result))


@pytest.mark.parametrize(
    "layout",
    [
        np.asfortranarray,
        adjoint,
        lambda X: np.repeat(X, 2, axis=-1)[..., ::2],
        lambda X: X.astype(">c16"),
        lambda X: X.astype(np.clongdouble),
        lambda X: X.astype(object),
        np.ndarray.tolist,
        list,
    ],
)
def test_any_layout_gives_the_same_mean(spectra, layout):
    X = spectra(2, 5)
    assert_array_equal(riem.mean(layout(X)), riem.mean(X))


def test_a_mask_is_kept(spectra):
    X = np.ma.array(spectra(5))
    X[3, 0, 1] = np.ma.masked
    assert list(riem.check(X).defects) == [3]


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize(
    ("place", "change", "message"),
    [
        ((1, 3), 1j, r"entries \(1, 3\) and \(3, 1\) are not conjugates.*Cᴴ"),
        ((2, 2), 1j, r"entry \(2, 2\) is on the diagonal"),
        ((3, 1), complex(0, np.inf), "inf in row 3, column 1"),
    ],
)
def test_a_bad_entry_is_named(spectra, dtype, place, change, message):
    X = spectra(6).astype(dtype)
    X[(4, *place)] += change
    with pytest.raises(riem.InvalidMatricesError, match=f"matrix 4 .*{message}") as refusal:
        riem.mean(X)
    assert refusal.value.indices == [4]


def test_single_precision_has_its_own_tolerance(spectra):
    X = spectra(5)
    X[:, 0, 1] += 1e-5j
    assert riem.check(X.astype(np.complex64))
    assert not riem.check(X)


def test_single_precision_is_computed_in_double(spectra):
    X = spectra(5).astype(np.complex64)
    assert_array_equal(riem.mean(X), riem.mean(X.astype(complex)), strict=True)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_ranks_count_complex_dimensions(flattened, dtype):
    found = riem.check(flattened.astype(dtype))
    assert (set(found.ranks), found.shared_rank) == ({3}, 3)
    with pytest.warns(riem.RiemWarning, match="rank 3 of 4"):
        riem.mean(flattened.astype(dtype), project=True)


def test_a_shared_null_space_is_advised_projection(flattened):
    with pytest.raises(riem.InvalidMatricesError, match=r"rank 3 of 4.*`project`"):
        riem.mean(flattened)


def test_condition_numbers_are_those_of_the_coherences(spectra):
    X = spectra(5)
    roots = np.sqrt(np.einsum("mii->mi", X).real)
    assert_allclose(riem.check(X).conditions, np.linalg.cond(X / roots[:, None] / roots[..., None]))


def test_a_dead_channel_is_named(spectra):
    X = spectra(5)
    X[1, 3] = X[1, :, 3] = 0
    assert "channel 3 is dead" in riem.check(X).defects[1]


@pytest.mark.parametrize("stuck", [[2], [2, 3]])
def test_a_stuck_channel_is_named(rng, stuck):
    signals = rng.normal(size=(20, 5, 250)) + 1j * rng.normal(size=(20, 5, 250))
    signals[7, stuck] = np.array([1 / 3 + 0.7j, 0.1 - 1j / 7])[: len(stuck), None]
    assert "channel 2" in riem.check([np.cov(epoch) for epoch in signals]).defects[7]


def test_real_and_complex_arguments_mix(spectra, covariances):
    X, C = spectra(5), covariances(5)
    assert_array_equal(riem.distance(X, C), riem.distance(X, C + 0j))
    assert_array_equal(riem.geodesic(C, X), riem.geodesic(C + 0j, X))
    assert_array_equal(riem.mean(X, init=C[0]), riem.mean(X, init=C[0] + 0j))
    assert_allclose(riem.untangent_space(riem.tangent_space(X, C[0]), C[0]), X, atol=1e-10)
    assert_allclose(riem.untangent_space(riem.tangent_space(C, X[0]), X[0]), C, atol=1e-10)
    assert_allclose(riem.untangent_space(np.zeros(10), X[0]), X[0], atol=1e-10)


@pytest.mark.parametrize(
    "call",
    [
        lambda X: riem.mean(X, weights=[1, 1j]),
        lambda X: riem.mean(X.real, init=X[0]),
        lambda X: riem.mean(X, tol=np.complex64(1j)),
        lambda X: riem.geodesic(X, X, np.array([0.5, 1j])),
        lambda X: riem.untangent_space(np.full(10, 0.1j), X[0]),
    ],
)
def test_no_imaginary_part_is_dropped(spectra, call):
    with pytest.raises(riem.RiemError, match="real"):
        call(spectra(2))
