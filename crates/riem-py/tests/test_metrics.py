"""Every metric, on real and on complex matrices, against pyRiemann and closed forms."""

import numpy as np
import pytest
import riem
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.geometry import distance, geodesic, mean, median, tangentspace

TANGENTS = ["riemann", "logeuclid", "wasserstein", "euclidean", "logchol"]
GEODESICS = [*TANGENTS, "harmonic"]
DISTANCES = [*GEODESICS, "logdet"]
MEANS = [{"metric": metric} for metric in DISTANCES] + [{"metric": "power", "power": p} for p in (-0.6, 0.01, 0.5)]
CENTERS = [(riem.mean, options) for options in MEANS] + [(riem.median, {"metric": m}) for m in ("riemann", "euclidean")]
quietly = pytest.mark.filterwarnings("ignore::riem.RiemWarning", "error::riem.ConvergenceWarning")


def theirs(metric):
    return metric.replace("euclidean", "euclid")


def adjoint(X):
    return X.conj().swapaxes(-1, -2)


def close(found, expected, tolerance=1e-11):
    """Each entry relative to its own two channels."""
    roots = np.sqrt(np.diagonal(expected, axis1=-2, axis2=-1).real)
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    assert np.abs((found - expected) / roots[..., None] / roots[..., None, :]).max() <= tolerance


def graded(X):
    """Every second channel in tiny units, as MEG beside EEG."""
    units = np.resize([1e-13, 1], X.shape[-1])
    return X * units * units[:, None]


def power_of(X, p):
    values, vectors = np.linalg.eigh(X)
    return (vectors * values[..., None, :] ** p) @ adjoint(vectors)


@pytest.mark.parametrize("metric", DISTANCES)
@pytest.mark.parametrize("n", [1, 3, 9])
def test_means_are_pyriemanns(either, rng, metric, n):
    X, weights = either(21, n=n), rng.uniform(size=21)
    expected = mean.gmean(X, metric=theirs(metric), sample_weight=weights, tol=1e-10, maxiter=500)
    close(riem.mean(X, weights=weights, metric=metric), expected, 1e-7)


@pytest.mark.parametrize("p", [-1, -0.7, -0.02, 0, 0.3, 0.99, 1])
def test_power_means_are_pyriemanns(either, rng, p):
    X, weights = either(21, n=5), rng.uniform(size=21)
    expected = mean.mean_power(X, p, sample_weight=weights, zeta=1e-11, maxiter=500)
    close(riem.mean(X, weights=weights, metric="power", power=p), expected, 1e-7)


@pytest.mark.parametrize("p", [1e-12, -1e-25, 1e-300])
def test_a_tiny_exponent_gives_the_affine_invariant_mean(covariances, p):
    X = covariances(9)
    close(riem.mean(X, metric="power", power=p), riem.mean(X), 1e-7)


@quietly
@pytest.mark.parametrize("p", [-0.9, -0.04, 0.04, 0.2, 0.9])
def test_the_power_mean_of_multiples_is_a_multiple(covariances, p):
    A, scales = covariances(), np.logspace(-40, 40, 7)
    close(riem.mean(scales[:, None, None] * A, metric="power", power=p), np.mean(scales**p) ** (1 / p) * A, 1e-7)


@pytest.mark.parametrize("metric", ["riemann", "euclidean"])
def test_medians_are_pyriemanns(either, rng, metric):
    X, weights = either(25), rng.uniform(size=25)
    expected = getattr(median, f"median_{theirs(metric)}")(X, weights=weights, tol=1e-11, maxiter=500)
    close(riem.median(X, weights=weights, metric=metric), expected, 1e-7)


@quietly
@pytest.mark.parametrize("size", [1e3, 1e12, 1e200])
def test_an_outlier_only_pulls_the_euclidean_median(covariances, size):
    X = covariances(12)
    X[0] *= size
    offsets = X - riem.median(X, metric="euclidean")
    offsets[0] /= size
    assert np.linalg.norm((offsets / np.linalg.norm(offsets, axis=(1, 2), keepdims=True)).mean(axis=0)) <= 1e-8


@quietly
def test_the_euclidean_median_on_a_line_is_the_middle_matrix(covariances):
    X = np.array([9, 1, 40, 2, 5])[:, None, None] * covariances()
    assert_array_equal(riem.median(X, metric="euclidean"), X[4])


@quietly
@pytest.mark.parametrize("n", [2, 20])
def test_the_euclidean_median_converges_among_near_copies(covariances, n):
    for X in covariances(20, 9, n=n):
        X[:3], X[3:6] = X[0], X[0].astype(np.float32)
        close(riem.median(X, metric="euclidean"), X[0], 1e-5)


@pytest.mark.parametrize("metric", DISTANCES)
def test_distances_are_pyriemanns(either, metric):
    X, Y = either(19), either(17)
    table = distance.pairwise_distance(X, Y, metric=theirs(metric))
    assert_allclose(riem.pairwise_distances(X, Y, metric=metric), table, rtol=1e-10)
    assert_allclose(riem.pairwise_distances(Y[:2], X, metric=metric), table.T[:2], rtol=1e-10)
    assert_allclose(riem.distance(X[:17], Y, metric=metric), table.diagonal(), rtol=1e-10)
    assert_allclose(riem.pairwise_distances(np.concatenate([X, Y]), metric=metric)[:19, 19:], table, rtol=1e-10)


@pytest.mark.parametrize("metric", DISTANCES)
def test_a_matrix_is_at_no_distance_from_itself(either, metric):
    X = graded(either(20))
    assert not riem.distance(X, X.copy(), metric=metric).any()
    assert not riem.pairwise_distances(X, X[::-1], metric=metric)[:, ::-1].diagonal().any()


@pytest.mark.parametrize("step", [1e-9, 1e-4, 1e30])
def test_steins_distance_to_a_multiple(covariances, step):
    A = covariances()
    expected = np.sqrt(4 * np.log1p(2 * np.sinh(np.log1p(step) / 4) ** 2))
    assert_allclose(riem.distance(A, A + step * A, metric="stein"), expected, rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize(("metric", "degree"), [("euclidean", 1), ("harmonic", -1), ("stein", 0)])
@pytest.mark.parametrize("scale", [1e-250, 1e250])
def test_distances_follow_any_scale(covariances, metric, degree, scale):
    X = covariances(20)
    expected = scale**degree * riem.pairwise_distances(X, metric=metric)
    assert_allclose(riem.pairwise_distances(scale * X, metric=metric), expected, rtol=1e-9)


def test_an_outlier_costs_other_euclidean_distances_no_digit(covariances):
    X = covariances(20)
    X[0] *= 1e15
    expected = np.linalg.norm(X[:, None] - X, axis=(2, 3))
    assert_allclose(riem.pairwise_distances(X, metric="euclidean"), expected, rtol=1e-12)


@pytest.mark.parametrize("metric", TANGENTS)
def test_geodesics_with_a_time_for_each_pair_are_pyriemanns(either, rng, metric):
    A, B, times = either(2, 9), either(2, 9), rng.uniform(size=(2, 9))
    close(riem.geodesic(A, B, times, metric=metric), geodesic.geodesic(A, B, times, metric=theirs(metric)))


@pytest.mark.parametrize("metric", GEODESICS)
def test_a_path_passes_through_the_weighted_means(either, metric):
    X, times = either(2), np.linspace(0, 1, 5)
    expected = np.array([riem.mean(X, weights=[1 - t, t], metric=metric) for t in times])
    close(riem.geodesic(X[0], X[1], times, metric=metric), expected, 1e-7)


def test_times_broadcast_with_the_pairs(covariances):
    A, B, times = covariances(3), covariances(), np.array([0.1, 0.7])
    close(riem.geodesic(A, B, times[:, None]), np.array([riem.geodesic(A, B, t) for t in times]))
    with pytest.raises(riem.RiemError, match=r"t has shape \(2,\)"):
        riem.geodesic(A, B, times)


@quietly
def test_a_pair_that_is_left_out_takes_its_time_along(covariances):
    A, B, times = covariances(3), covariances(3), np.array([0.1, 0.5, 0.8])
    A[1] = np.nan
    close(riem.geodesic(A, B, times, skip_invalid=True), riem.geodesic(A[::2], B[::2], times[::2]))


@pytest.mark.parametrize("metric", ["euclidean", "harmonic"])
def test_a_geodesic_ends_with_the_positive_definite_matrices(metric):
    A, B = np.diag([1, 2]), np.diag([2, 1])
    assert riem.check(riem.geodesic(A, B, 1.5, metric=metric))
    with pytest.raises(riem.RiemError, match="at t = 3"):
        riem.geodesic(A, B, [1.5, 3], metric=metric)


@pytest.mark.parametrize("metric", TANGENTS)
@pytest.mark.parametrize("n", [1, 3, 9])
def test_tangent_vectors_are_pyriemanns(either, metric, n):
    X, reference = either(19, n=n), either(n=n)
    expected = tangentspace.tangent_space(X, reference, metric=theirs(metric))
    assert_allclose(riem.tangent_space(X, reference, metric=metric), expected, atol=1e-11 * np.abs(expected).max())
    close(riem.untangent_space(expected, reference, metric=metric), X)


@pytest.mark.parametrize("metric", TANGENTS)
def test_tangent_vectors_balance_at_their_own_mean(either, metric):
    vectors = riem.tangent_space(either(11), metric=metric)
    assert np.abs(vectors.mean(axis=0)).max() < 1e-7 * np.abs(vectors).max()


@pytest.mark.parametrize("metric", TANGENTS)
def test_the_reference_has_the_tangent_vector_zero(either, metric):
    X = either(3)
    assert not riem.tangent_space(X, X[1], metric=metric)[1].any()


@pytest.mark.parametrize("metric", TANGENTS[1:])
def test_graded_tangent_vectors_are_the_velocities_of_geodesics(either, metric):
    A, M = graded(either(2, n=6))
    near, far = riem.geodesic(M, A, [1e-4, 2e-4], metric=metric)
    velocity = tangentspace.unupper(riem.tangent_space(A, M, metric=metric))
    roots = np.sqrt(M.diagonal().real)
    assert np.abs((velocity - (4 * near - far - 3 * M) / 2e-4) / roots / roots[:, None]).max() < 1e-6


@pytest.mark.parametrize("metric", TANGENTS)
def test_graded_matrices_come_back_from_their_tangent_vectors(either, metric):
    X = graded(either(5, n=6))
    close(riem.untangent_space(riem.tangent_space(X, X[0], metric=metric), X[0], metric=metric), X, 1e-10)


@pytest.mark.parametrize("metric", TANGENTS)
def test_a_channel_that_a_tangent_vector_lost_is_refused(either, metric):
    A, M = either(2)
    vector = riem.tangent_space(graded(A), M, metric=metric)
    with pytest.raises(riem.RiemError, match="tangent vector 0"):
        riem.untangent_space(vector, M, metric=metric)


@pytest.mark.parametrize("metric", ["euclidean", "wasserstein"])
def test_a_tangent_vector_that_leads_out_is_refused(metric):
    with pytest.raises(riem.RiemError, match="tangent vector 1 is too long"):
        riem.untangent_space([[0, 0, 0], [-3, 0, 0]], np.eye(2), metric=metric)


@quietly
@pytest.mark.parametrize(("center", "options"), CENTERS)
def test_a_graded_matrix_is_the_centre_of_its_copies(either, center, options):
    A = graded(either(n=12))
    close(center([A, A], **options), A, 1e-8)


@quietly
@pytest.mark.parametrize("options", [MEANS[3], *MEANS[5:]], ids=str)
def test_invariant_means_follow_the_units_of_the_channels(either, options):
    X = either(9, n=6)
    close(riem.mean(graded(X), **options), graded(riem.mean(X, **options)), 1e-7)


@quietly
@pytest.mark.parametrize("options", MEANS[5:], ids=str)
def test_invariant_means_follow_an_ill_conditioned_mixing(covariances, rng, options):
    X, mixing = covariances(9), np.linalg.qr(rng.normal(size=(4, 4)))[0] * [1, 0.1, 1e-3, 1e-5]
    # Rounding the mixed matrices moves the mean by ε times their condition number.
    close(riem.mean(mixing @ X @ mixing.T, **options), mixing @ riem.mean(X, **options) @ mixing.T, 2e-6)


@quietly
@pytest.mark.parametrize("options", MEANS[3:], ids=str)
def test_an_ill_conditioned_matrix_is_the_mean_of_its_copies(rng, options):
    factor = np.linalg.qr(rng.normal(size=(6, 6)))[0] * np.logspace(0, -6, 6)
    close(riem.mean([factor @ factor.T] * 2, **options), factor @ factor.T, 1e-8)


@quietly
@pytest.mark.parametrize(("center", "options"), CENTERS)
def test_projection_leaves_out_a_dead_channel(either, center, options):
    X, live = either(9, n=5), np.ix_([0, 1, 3, 4], [0, 1, 3, 4])
    X[:, 2] = X[:, :, 2] = 0
    close(center(X, project=True, **options)[live], center(X[(slice(None), *live)], **options), 1e-7)


@quietly
@pytest.mark.parametrize("metric", DISTANCES)
def test_projected_distances_do_not_depend_on_the_other_matrices(either, metric):
    X = (np.eye(4) - 0.25) @ either(6) @ (np.eye(4) - 0.25)
    whole = riem.pairwise_distances(X, metric=metric, project=True)
    assert_allclose(riem.distance(X[0], X[1], metric=metric, project=True), whole[0, 1], rtol=1e-10)


@quietly
@pytest.mark.parametrize("metric", TANGENTS)
def test_projected_matrices_come_back_from_their_tangent_vectors(either, metric):
    reference = np.eye(5)
    reference[:3, :3] -= 1 / 3
    units = np.array([1, 1, 1, 1e-13, 1e-13] if metric == "logchol" else [1, 1, 1, 1e-6, 1e-6])[:, None]
    X = units * reference @ either(6, n=5) @ (units * reference).T
    vectors = riem.tangent_space(X, X[0], metric=metric, project=True)
    close(riem.untangent_space(vectors, X[0], metric=metric, project=True), X, 1e-8)


@quietly
@pytest.mark.parametrize(("center", "options"), CENTERS)
def test_shrinking_and_skipping_change_the_data(either, center, options):
    X = either(8)
    shrunk = 0.9 * X + 0.1 * np.trace(X, axis1=1, axis2=2)[:, None, None] / 4 * np.eye(4)
    X[0, 1, 2] = np.nan
    close(center(X, shrink=0.1, skip_invalid=True, **options), center(shrunk[1:], **options), 1e-7)


@pytest.mark.parametrize(
    ("options", "slope"),
    [
        ({}, np.log),
        ({"metric": "stein"}, lambda x: 2 * (x - 1) / (x + 1)),
        ({"metric": "power", "power": 0.5}, lambda x: 2 * (np.sqrt(x) - 1)),
    ],
)
def test_an_unfinished_mean_reports_its_own_gradient_norm(either, options, slope):
    X = either(9)
    with pytest.warns(riem.ConvergenceWarning):
        report = riem.mean(X, init=X[0], max_iterations=1, report=True, **options)
    values, vectors = np.linalg.eigh(power_of(report.matrix, -0.5) @ X @ power_of(report.matrix, -0.5))
    gradient = ((vectors * slope(values)[:, None]) @ adjoint(vectors)).mean(axis=0)
    assert (report.converged, report.iterations, report.gradient_norm_is_bound) == (False, 1, False)
    assert_allclose(report.gradient_norm, np.linalg.norm(gradient), rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda X: riem.median(X, metric="stein"), "no stein median; .* affine-invariant, euclidean$"),
        (lambda X: riem.geodesic(X, X, metric="stein"), "no stein geodesic"),
        (lambda X: riem.tangent_space(X, metric="harmonic"), "no harmonic tangent map"),
        (lambda X: riem.tangent_space(X, X[0], metric="power"), "no power tangent map"),
        (lambda X: riem.distance(X, X, metric="power"), "no power distance"),
        (lambda X: riem.mean(X, metric="power"), "needs its exponent"),
        (lambda X: riem.mean(X, metric="power", power=2), "from -1 to 1"),
        (lambda X: riem.mean(X, metric="power", power=np.nan), "from -1 to 1"),
        (lambda X: riem.mean(X, power=0.5), "the metric is affine-invariant"),
        (lambda X: riem.mean(X, metric="stein", solver="armijo"), "not available"),
    ],
)
def test_what_a_metric_lacks_is_refused(covariances, call, message):
    with pytest.raises(riem.RiemError, match=message):
        call(covariances(3))


@quietly
@pytest.mark.parametrize("metric", TANGENTS)
def test_the_way_back_is_right_or_refused_at_any_scale(either, metric):
    for squeeze in [1, 1e-2, 1e-4]:
        # Mixing takes the reference's condition number to about 1/squeeze².
        mixing = np.eye(4) - (1 - squeeze) / 4
        for power in [-30, -17, -14, -8, 0, 8, 14, 17, 20, 30]:
            A, M = either(2)
            A, M = 10.0**power * A, mixing @ M @ mixing
            try:
                back = riem.untangent_space(riem.tangent_space(A, M, metric=metric), M, metric=metric)
            except riem.RiemError as refusal:
                assert "tangent vector 0" in str(refusal) and power != 0 and metric != "riemann"
            else:
                close(back, A, 1e-6)


def test_a_diagonal_reference_loses_no_log_cholesky_digits(either):
    A, M = 1e30 * either(), np.diag([1.0, 2, 3, 4])
    close(riem.untangent_space(riem.tangent_space(A, M, metric="logchol"), M, metric="logchol"), A)
