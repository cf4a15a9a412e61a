"""Every kernel that takes ``Samples`` gives the same on demand as from a held array."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_dcoh._kernels import bandwidth
from mne_dcoh._kernels.mvar.adaptive.filters import Kalman, RecursiveLeastSquares, Stok
from mne_dcoh._kernels.mvar.fit import lagged, selection
from mne_dcoh._kernels.mvar.fit.factor import factor_of_rows, joint_factor
from mne_dcoh._kernels.mvar.fit.long_pairs import SharedWork
from mne_dcoh._kernels.mvar.inference import innovations, mixedness
from mne_dcoh._kernels.samples import OnDemand, moments, on_demand
from mne_dcoh._signals.surrogates import around_rings

HELD = np.random.default_rng(0).standard_normal((200, 6, 3))
SPANS, CHANNELS, PAIRS = ((0, 90), (100, 200)), np.arange(3), np.array([[0, 1], [1, 2]])


def made(array):
    return OnDemand(array.shape, array.__getitem__)


def assert_alike(kernel, held=HELD):
    assert_allclose(kernel(made(held)), kernel(held), rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize(
    "key", [3, np.s_[::-2], np.s_[5:5], np.s_[:9, 1:3], np.s_[..., [0, 2]], np.array([[4, 1]])]
)
def test_indexing(key):
    assert_array_equal(made(HELD)[key], HELD[key], strict=True)


def test_the_whole_is_read_only_on_request():
    samples = made(HELD)
    assert (samples.shape, samples.size, len(samples)) == (HELD.shape, HELD.size, len(HELD))
    assert not hasattr(samples, "mean")
    assert_array_equal(np.asarray(samples), HELD)


def test_only_large_samples_are_made_on_demand_and_read_in_pieces():
    assert isinstance(on_demand(HELD.shape, HELD.__getitem__), np.ndarray)
    lengths = []

    def read(times):
        lengths.append(len(times))
        return np.broadcast_to(times[:, None, None], (len(times), 100, 10)).astype(float)

    samples = on_demand((5000, 100, 10), read)
    assert isinstance(samples, OnDemand) and not lengths
    assert_array_equal(samples[:, 0, 0], np.arange(5000))
    assert_allclose(moments(samples)[0], 2499.5)
    assert max(lengths) < 1000


@pytest.mark.parametrize(
    "options", [{}, {"padded": True}, {"centred": True}, {"weights": np.arange(6.0)}]
)
@pytest.mark.parametrize(
    "fit",
    [
        lambda rows: joint_factor(lagged.products_of([rows]), 0.0).solve().coef,
        lambda rows: SharedWork(lagged.products_of([rows]), 0.0).fit(PAIRS).solve().coef,
        lambda rows: factor_of_rows(rows, CHANNELS, 0.0),
    ],
)
def test_fits(fit, options):
    assert_alike(lambda data: fit(lagged.Regression(data, SPANS, 4, **options)))


def test_pairs_of_high_order():
    def fit(data):
        products = lagged.products_of([lagged.Regression(data, ((0, 200),), 32)])
        return SharedWork(products, 0.0).recursion(PAIRS)[0]

    assert_alike(fit, HELD[:, :1])


@pytest.mark.parametrize("kind", [Kalman, RecursiveLeastSquares, Stok])
@pytest.mark.parametrize("groups", [CHANNELS[None], PAIRS])
@pytest.mark.parametrize("smooth", [False, True])
def test_filters(kind, groups, smooth):
    times = np.r_[2:90, 102:200]
    assert_alike(lambda data: kind(data, times, groups, 2, 0.02).track(times[::9], smooth).coef)


@pytest.mark.parametrize(
    "kernel",
    [
        moments,
        lambda data: lagged.products_by_epoch(lagged.Regression(data, SPANS, 4)),
        lambda data: bandwidth.mean_spectra(data, SPANS)[1],
        lambda data: selection.periodogram(data, SPANS, np.array([10.0]), 100),
        lambda data: np.vstack(mixedness.examine_residuals(data, SPANS, 2)),
        lambda data: innovations.own_predictors(data, SPANS, 2),
        lambda data: innovations.variance_inflation(data, SPANS, np.full((2, 3), 0.1)),
        lambda data: around_rings(data, HELD[:5], np.arange(6) * 30, np.arange(200)),
    ],
)
def test_other_kernels(kernel):
    assert_alike(kernel)
