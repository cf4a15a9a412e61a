import numpy as np
import pytest
import scipy.integrate
import scipy.signal
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_dcoh._kernels.mvar import stability
from mne_dcoh._kernels.mvar.fit.factor import factor_of_rows, joint_factor
from mne_dcoh._kernels.mvar.fit.lagged import (
    Regression,
    products_by_epoch,
    products_of,
    reweighted_products,
    stretches_of,
    sums_of,
)
from mne_dcoh._kernels.mvar.fit.pairs import pair_gram
from mne_dcoh._kernels.mvar.fit.sums import first_row
from mne_dcoh._kernels.mvar.fit.toeplitz import solve_toeplitz
from mne_dcoh._kernels.mvar.inference import asymptotic
from mne_dcoh._kernels.mvar.inference.innovations import projection_inflation
from mne_dcoh._stats.family import FamilyWise, Hypotheses
from mne_dcoh._stats.inference import corrected_directly

from .. import plain

SEEDS = st.integers(0, 2**31)


@given(SEEDS, st.integers(1, 6), st.integers(2, 4), st.booleans())
def test_products_equal_those_of_the_lagged_matrix(seed, order, n, padded):
    rng = np.random.default_rng(seed)
    data, spans, counts = (
        rng.standard_normal((60, 3, n)),
        ((0, 20), (20, 22), (31, 60)),
        np.array([2.0, 0, 1]),
    )
    pieces = [data[a:b, [0, 0, 2]].transpose(1, 2, 0) for a, b in spans if b - a > order]
    pieces = [np.pad(each, ((0, 0), (0, 0), (order * padded,) * 2)) for each in pieces]
    matrix = np.vstack([np.hstack(plain.rows(each, order)) for each in pieces])
    regression = Regression(data, spans, order, padded)
    products = reweighted_products(regression, products_by_epoch(regression), counts[None])
    assert_allclose(products.gram()[0], matrix.T @ matrix, atol=1e-10)
    rows = np.vstack(
        [each.reshape(len(each), -1) for each in products.regressions[0].blocks(np.arange(n))]
    )
    assert_allclose(rows.T @ rows, matrix.T @ matrix, atol=1e-10)
    pair = matrix.reshape(len(matrix), -1, n)[..., [0, n - 1]].reshape(len(matrix), -1)
    copied = products_of(
        [Regression(np.ascontiguousarray(data[:, [0, 0, 2]]), spans, order, padded)]
    )
    assert_allclose(pair_gram(copied, np.array([[0, n - 1]]))[0, 0], pair.T @ pair, atol=1e-10)


@given(SEEDS, st.integers(1, 6), st.integers(1, 9), st.booleans())
def test_windows_may_take_their_stretches_from_those_of_more(seed, order, step, padded):
    data = np.random.default_rng(seed).standard_normal((80, 3, 2))
    data[:30] *= 1e8  # which must not reach the later windows
    starts = range(0, 50, step)
    rows = [Regression(data, ((at, at + 12), (at + 18, at + 30)), order, padded) for at in starts]
    known = sums_of(rows[0], stretches_of(rows))
    for each, found in zip(rows[1::2], products_of(rows[1::2], known).gram(), strict=True):
        matrix = np.vstack([block.reshape(len(block), -1) for block in each.blocks(np.arange(2))])
        assert_allclose(found, matrix.T @ matrix, atol=1e-13 * found.max())


@given(
    SEEDS, st.integers(0, 33), st.integers(1, 40), st.sampled_from([1, 3, 50]), st.integers(1, 9)
)
def test_sums_of_long_stretches_equal_those_of_each_lag(seed, order, n, epochs, size):
    """Whole numbers have no rounding errors, and precise products need none to be added."""
    length = order + size * 501 // epochs
    data = np.random.default_rng(seed).integers(-99, 99, (length + 9, epochs, n)).astype(float)
    now = data[order + 2 : length + 2].reshape(-1, n)
    expected = [
        now.T @ data[order + 2 - d : length + 2 - d].reshape(-1, n) for d in range(order + 1)
    ]
    assert np.array_equal(first_row(data, order + 2, length + 2, order), expected)


@given(SEEDS, st.integers(1, 6), st.integers(1, 4))
def test_inflation_by_removed_waveforms_equals_that_of_whole_matrices(seed, order, count):
    basis = np.linalg.qr(np.random.default_rng(seed).standard_normal((40, count)).cumsum(0))[0]
    angles, rows = 0.3 * np.arange(order), np.r_[3 + order : 17, 20 + order : 38]
    turned = sum(np.exp(1j * a) * np.eye(40, k=-lag) for lag, a in enumerate(angles, 1))
    turned[np.setdiff1d(range(40), rows)] = 0
    rest = np.eye(40) - basis @ basis.T
    both, left, right, neither = (
        np.linalg.norm(each) ** 2
        for each in (rest @ turned @ rest, rest @ turned, turned @ rest, turned)
    )
    found = projection_inflation([basis], np.ones(1), ((3, 17), (20, 38)), angles[None])
    assert_allclose(found, max(both * neither / (left * right), 1))


def test_a_removed_sine_widens_only_its_own_frequency_and_its_share_of_the_epochs():
    phases = 2 * np.pi * 0.1 * np.arange(4000)
    bases = [np.c_[np.cos(phases), np.sin(phases)] / np.sqrt(2000), np.empty((4000, 0))]
    angles = 2 * np.pi * np.outer([0.1, 0.3], np.arange(200))
    found = projection_inflation(bases, np.array([0.5, 0.5]), ((0, 4000),), angles)
    assert_allclose(found, [1 / (1 - 0.5 * 200 / 4000), 1], atol=2e-3)


def test_single_precision_feigns_no_proof_of_stability():
    """Clusters of poles, as filtered data have, are the most sensitive to rounding."""
    rng = np.random.default_rng(0)
    poles = rng.uniform(0, 1, (3000, 1)) * np.exp(1j * rng.normal(1, 0.3, (3000, 3)))
    poles[:, 0] = np.exp(1j * np.angle(poles[:, 0]))
    lags = -np.array([np.poly([*each, *each.conj()]).real[1:] for each in poles])
    coef = lags[..., None, None] * np.diag([1.0, 0, 0])
    assert not stability.has_contracting_power(coef, np.float32).any()
    cancelling = np.zeros((1, 1, 3, 3))  # rounded to single precision, its square is 0
    cancelling[..., :2, :2] = [[4096.0002, 4096], [-4096, -4096.0002]]
    assert stability.spectral_radius(cancelling) > 1.2 and stability.is_unstable(cancelling)
    damped = coef * 0.5 ** np.arange(1, 7)[:, None, None]
    assert stability.has_contracting_power(damped, np.float32).all()


@given(SEEDS, st.integers(1, 12), st.integers(2, 5))
def test_stability_agrees_with_eigenvalues(seed, order, n):
    rng = np.random.default_rng(seed)
    coef = rng.standard_normal((20, order, n, n))
    radius = rng.choice([0.5, 0.99, 0.9999, 1.0001, 1.01, 2], 20)
    coef *= ((radius / stability.spectral_radius(coef))[:, None] ** np.arange(1, order + 1))[
        ..., None, None
    ]
    assert (stability.is_unstable(coef) == (radius > 1)).all()


def test_stability_agrees_with_eigenvalues_on_filtered_fits_of_high_order():
    noise = np.random.default_rng(0).standard_normal((12, 1, 2, 1500)) + np.sin(
        np.arange(1500) / 20
    )
    data = scipy.signal.sosfilt(scipy.signal.butter(4, 0.4, output="sos"), noise)[..., -450:]
    coef = np.array([plain.fit(each, 100)[0] for each in data])
    unstable = stability.spectral_radius(coef) >= 1
    assert 0 < unstable.sum() < 12
    assert (stability.is_unstable(coef) == unstable).all()


@pytest.mark.parametrize("imbalance", [0, 0.3, 0.9, 1])
@pytest.mark.parametrize("level", [1.0, 4.0, 15.0])
def test_tail_of_two_weighted_chi_squares(imbalance, level):
    big, small = (1 + imbalance) / 2, (1 - imbalance) / 2

    def given_second(z):
        return 2 * scipy.stats.norm.pdf(z) * scipy.stats.chi2.sf((level - small * z**2) / big, 1)

    expected = scipy.integrate.quad(given_second, 0, 12, limit=200, epsabs=1e-13)[0]
    found = asymptotic._two_weight_tail(np.array(level), np.array(imbalance), np.array(1e9))
    assert_allclose(found, expected, rtol=1e-4)


@given(SEEDS, st.lists(st.booleans(), min_size=3, max_size=3), st.booleans())
def test_clusters_and_their_peaks_equal_scipys(seed, adjacent, two_sided):
    draws = np.random.default_rng(seed).standard_normal((3, 1, 4, 9, 7))
    draws = scipy.ndimage.uniform_filter1d(draws, 2)  # so that there are runs
    family = FamilyWise(Hypotheses(draws[0], True, tuple(adjacent), two_sided), "cluster", 0.4)
    structure = scipy.ndimage.generate_binary_structure(3, 1)
    for axis in np.flatnonzero(np.logical_not(adjacent)):
        structure.swapaxes(0, axis)[[0, 2]] = False
    for scores, peak in zip(draws, family.peaks(draws), strict=True):
        expected = np.zeros(scores.shape[1:])
        for side in (scores[0], -scores[0])[: 1 + two_sided]:
            labels = scipy.ndimage.label(side > 0.4, structure)[0]
            expected += np.bincount(labels.ravel(), side.ravel())[labels] * (labels > 0)
        assert_allclose(family.statistic(scores)[0], expected)
        assert_allclose(peak, expected.max())


@given(SEEDS)
def test_the_false_discovery_rate_equals_scipys(seed):
    pvalues = np.random.default_rng(seed).random(50).round(2) ** 3
    found = corrected_directly(pvalues, Hypotheses(pvalues[None], True, (False,)), "fdr")
    assert_allclose(found.corrected, scipy.stats.false_discovery_control(pvalues))


@given(SEEDS, st.integers(1, 12))
def test_whittles_recursion_for_pairs_solves_the_yule_walker_equations(seed, order):
    signals = np.random.default_rng(seed).standard_normal((3, 80, 2)).cumsum(axis=1)
    lagged = np.stack([signals[:, k:].mT @ signals[:, : 80 - k] for k in range(order + 1)], 1)
    found = solve_toeplitz(lagged)
    for var, own in ((found, lagged), (found.statistics.backward(), lagged.mT)):
        coef, noise = zip(*map(plain.yule_walker, own), strict=True)
        assert_allclose(var.coef, coef, atol=1e-9)
        assert_allclose(var.noise_cov, noise, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("kind", ["plain", "padded", "weighted", "ridge"])
def test_precise_products_are_as_good_as_the_rows_where_plain_ones_are_not(kind):
    noise = np.random.default_rng(0).standard_normal((3000, 3, 3)) * [1, 1, 1e-3]
    data = scipy.signal.sosfilt(scipy.signal.butter(3, 0.25, output="sos"), noise, axis=0)
    data *= np.hanning(3000)[:, None, None]  # or the jumps to the padding would fill the stop band
    options = {
        "padded": kind == "padded",
        "weights": np.r_[2.0, 0, 1] if kind == "weighted" else None,
    }
    regression, ridge = Regression(data, ((0, 3000),), 24, **options), 1e-17 * (kind == "ridge")
    products = products_of([regression])
    expected = factor_of_rows(regression, np.arange(3), ridge)
    rough = np.linalg.cholesky(products.gram()[0] + ridge * regression.rows * np.eye(75)).T
    found = joint_factor(products, ridge).upper[0, 0]

    def error(upper):
        """In the orthonormal basis of the rows, where every direction counts alike."""
        turned = scipy.linalg.solve_triangular(expected, upper.T, trans="T")
        return np.abs(turned @ turned.T - np.eye(75)).max()

    assert np.abs(found - expected).max() > 0  # it has not gone through the rows
    assert error(found) < min(1e-11, error(rough) / 1000)
