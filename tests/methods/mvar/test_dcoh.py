import mne
import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

import mne_dcoh
from mne_dcoh._kernels.mvar.fit.lagged import Regression, products_of
from mne_dcoh._kernels.mvar.fit.long_pairs import SharedWork
from mne_dcoh._kernels.mvar.fit.pairs import PairFit, factor_channels

from ... import plain

SHARES = ["dcoh_own", "dcoh_common", "dcoh"]
FREQS = [0, 100, 250, 500]
EQUATION_1 = [0.96190, 0.95262, 0.91610, 0.87628]


def test_equation_1_in_closed_form():
    con = mne_dcoh.simulate.system("gueguin2007").connectivity("dcoh", freqs=FREQS)
    assert_allclose(con.sel(source="X", target="Y")[:, 0], EQUATION_1, atol=5e-6)
    assert_allclose(con.sel(source="Y", target="X"), 0, atol=1e-15)


def test_equation_1_from_data_drawn_as_the_paper_writes_it():
    own_x, common, own_y = np.random.default_rng(0).standard_normal((3, 200_000))
    x = scipy.signal.lfilter([1], [1, -0.9], 10 * own_x + common)
    y = 0.5 * np.r_[0, x[:-1]] + own_y + common
    con = mne_dcoh.connectivity(np.array([x, y]), sfreq=1000, freqs=FREQS)
    assert con.attrs["order"] == 1
    assert_allclose(con[0, 1, :, 0], EQUATION_1, atol=0.004)
    assert con[1, 0].max() < 0.02


def mixed_signals(shape):
    """Coloured signals with a delayed link, and noise that is correlated with both signs."""
    noise = np.random.default_rng(1).standard_normal((shape[0], shape[1], shape[2] + 2000))
    noise[:, 1] -= 0.8 * noise[:, 0]
    noise[:, 2] += 0.5 * noise[:, 0] + 0.7 * np.roll(noise[:, 1], 7, axis=-1)
    return scipy.signal.lfilter([1], [1, -0.9], noise)


FILTERS = {
    "none": lambda x: x,
    "fir": lambda x: scipy.signal.lfilter(scipy.signal.firwin(67, 200, fs=1000), 1, x),
    "butterworth": lambda x: scipy.signal.sosfilt(
        scipy.signal.butter(4, 200, fs=1000, output="sos"), x
    ),
    "zero-phase": lambda x: scipy.signal.sosfiltfilt(
        scipy.signal.butter(2, 200, fs=1000, output="sos"), x
    ),
}


@pytest.mark.filterwarnings("ignore:The model is unstable")
@pytest.mark.parametrize("order", [50, 100, 140])
@pytest.mark.parametrize("kind", FILTERS)
def test_equals_svd_least_squares_at_the_papers_settings(kind, order):
    data = FILTERS[kind](mixed_signals((1, 4, 800)))[..., 1000:1800]
    freqs = [4, 8, 32, 150]
    assert np.linalg.cond(plain.rows(plain.prepared(data)[:, :2], order)[0]) < 1e9
    found = mne_dcoh.connectivity(data, SHARES, sfreq=1000, order=order, freqs=freqs)
    expected = plain.dcoh(plain.prepared(data), order, freqs, 1000)
    assert_allclose(found.to_dataarray()[..., 0], expected, atol=1e-6, rtol=0)


def test_the_recursion_for_many_long_pairs_equals_svd_least_squares():
    data = mixed_signals((1, 17, 800))[..., 1000:1800]
    found = mne_dcoh.connectivity(data, sfreq=1000, order=100, freqs=[8, 150])
    expected = plain.dcoh(plain.prepared(data)[:, [0, 1, 2, 16]], 100, [8, 150], 1000)[2]
    assert_allclose(found[[0, 1, 2, 16], [0, 1, 2, 16], :, 0], expected, atol=1e-9, rtol=0)


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize("kind", FILTERS)
@pytest.mark.slow
def test_many_long_pairs_of_filtered_data_equal_svd_least_squares(kind):
    data, some = FILTERS[kind](mixed_signals((1, 17, 800)))[..., 1000:1800], [0, 1, 2, 16]
    found = mne_dcoh.connectivity(data, SHARES, sfreq=1000, order=100, freqs=[8, 150])
    expected = plain.dcoh(plain.prepared(data)[:, some], 100, [8, 150], 1000)
    assert_allclose(found.to_dataarray()[:, some, some, :, 0], expected, atol=1e-6, rtol=0)


def test_the_recursion_mends_what_a_filter_costs_and_declines_what_is_singular():
    def recursion(data):
        samples = np.ascontiguousarray(plain.prepared(data).transpose(2, 0, 1))
        products = products_of([Regression(samples, ((0, 800),), 100)])
        return SharedWork(products, 0.0).recursion(np.array([[0, 1]]))

    data = mne.filter.filter_data(mixed_signals((1, 3, 2000))[:, :2], 1000, 1, 40)[..., 1000:1800]
    x = plain.prepared(data)[0].T
    past = np.hstack([x[100 - lag : -lag] for lag in range(1, 101)])
    assert np.linalg.cond(past) > 1e5
    errors = x[100:] - past @ np.linalg.lstsq(past, x[100:])[0]
    coef, scatter = recursion(data)
    found = x[100:] - past @ coef[0, 0].mT.reshape(200, 2)
    assert_allclose(found, errors, atol=1e-8 * errors.std(), rtol=0)
    assert_allclose(scatter[0, 0], errors.T @ errors, rtol=1e-9)
    for other in (np.sin(np.arange(800.0)), np.roll(data[0, 0], 100), np.roll(data[0, 0], 7)):
        assert recursion(np.stack([data[:, 0], other[None]], axis=1)) is None


@pytest.mark.filterwarnings("ignore:The model is unstable")
def test_mnes_default_iir_filter_costs_no_more_than_rounding():
    sections = scipy.signal.butter(4, 200, fs=1000, output="sos")
    data = scipy.signal.sosfiltfilt(sections, mixed_signals((1, 4, 800)))[..., 1000:1800]
    condition = np.linalg.cond(plain.rows(plain.prepared(data)[:, :2], 100)[0])
    found = mne_dcoh.connectivity(data, sfreq=1000, order=100, freqs=[8, 32, 150])
    expected = plain.dcoh(plain.prepared(data), 100, [8, 32, 150], 1000)[2]
    assert_allclose(found[..., 0], expected, atol=condition * np.finfo(float).eps, rtol=0)


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize(("length", "kept"), [(220, 0), (220, 2**24), (400, None)])
@pytest.mark.parametrize("ridge", [None, 1e-12])
def test_every_route_of_a_pair_agrees(length, kept, ridge):
    """Clean, filtered and almost duplicated channels in one call.

    Rows are kept or streamed; with enough of them, precise products take their place.
    """
    data = mixed_signals((3, 5, 400))
    data[:, 2:4] = FILTERS["zero-phase"](data[:, 2:4])
    data[:, 4] = data[:, 0] + 3e-4 * data[:, 4]
    data = data[..., 1000 : 1000 + length]
    found = mne_dcoh.connectivity(
        data, "pdc", pairwise=True, sfreq=1000, order=20, freqs=[8], ridge=ridge
    )
    regression = Regression(plain.prepared(data).transpose(2, 0, 1), ((0, length),), 20)
    channels = factor_channels(products_of([regression]), ridge or 0.0, most_kept=kept or 0)
    route = channels.careful[0]
    assert hasattr(route, "bases") if kept is None else (route.kept is not None) == bool(kept)
    pairs = np.transpose(np.triu_indices(5, 1))
    for (x, y), coef in zip(pairs, PairFit(channels, pairs).solve().coef[0], strict=True):
        past, present = plain.rows(plain.prepared(data)[:, [x, y]], 20)
        penalty = np.sqrt((ridge or 0) * len(past)) * np.eye(40)
        weights = np.linalg.lstsq(
            np.vstack([past, penalty]), np.vstack([present, np.zeros((40, 2))])
        )[0]
        expected = plain.measures(plain.as_coef(weights), np.eye(2), [8], 1000)["pdc"]
        assert_allclose(plain.measures(coef, np.eye(2), [8], 1000)["pdc"], expected, atol=1e-6)
        assert_allclose(
            [found[x, y, 0, 0], found[y, x, 0, 0]],
            [expected[0, 1, 0], expected[1, 0, 0]],
            atol=1e-6,
        )


def test_squared_shares_sum_to_one(epochs):
    total = (
        (mne_dcoh.connectivity(epochs, SHARES, order=6) ** 2)
        .to_dataarray()
        .sum("variable", skipna=False)
    )
    assert_allclose(total.values[~np.eye(5, dtype=bool)], 1, atol=1e-12)
    assert np.isnan(total.values[np.eye(5, dtype=bool)]).all()


def test_only_the_needed_pairs_are_fitted(epochs):
    """A delayed copy makes one pair singular, and a warning counts the pairs that were fitted."""
    chosen = {"sources": ["x5", "x2"], "targets": ["x2", "x4"]}
    data = epochs.get_data()
    data[:, 4] = np.roll(data[:, 3], 1, axis=-1)
    with pytest.warns(mne_dcoh.ModelWarning, match="singular.* for 1 of 3 pairs"):
        mne_dcoh.connectivity(data, sfreq=200, names=epochs.ch_names, order=4, **chosen)
    some = mne_dcoh.connectivity(epochs, order=4, **chosen)
    whole = mne_dcoh.connectivity(epochs, order=4)
    assert_allclose(some, whole.sel(source=["x5", "x2"], target=["x2", "x4"]), atol=1e-12)


def test_trials_average_and_each(epochs):
    options = {"order": 3, "freqs": [20], "tmin": 0, "tmax": 0.8}
    average = mne_dcoh.connectivity(epochs, trials="average", **options)
    assert_allclose(average, mne_dcoh.connectivity(epochs.average(), **options), atol=1e-10)
    each = mne_dcoh.connectivity(epochs[2:6], trials="each", **options)
    assert each.dims[0] == "epoch"
    assert_allclose(each.sel(epoch=4), mne_dcoh.connectivity(epochs[4], **options), atol=1e-10)


@pytest.mark.parametrize("modulation", [4, 8, 16, 32])
def test_simulated_experiment_is_recovered(modulation):
    experiment = mne_dcoh.simulate.auditory_steady_state(modulation, rng=0)
    epochs = experiment.epochs
    assert (len(epochs), epochs.times[0], epochs.times[-1]) == (53, -0.164, 1.312)
    response = epochs.average(picks="all").crop(0.2, 1.199).data[0]
    assert np.argmax(np.abs(np.fft.rfft(response))[2:]) + 2 == modulation
    net = mne_dcoh.connectivity(epochs, freqs=modulation, order=15, remove_evoked=True).dcoh.net()
    assert (net.values[experiment.graph.values > 0] > 0.1).all()
    lags = mne_dcoh.connectivity(experiment.background, "pdc", order=12, freqs=modulation).squeeze()
    assert ((lags.dcoh.net() > 0.15) == (experiment.graph > 0)).all()


def test_complex_shares_and_weights_follow_the_appendix():
    model = mne_dcoh.simulate.system("gueguin2007", noise_cov=[[4, -1], [-1, 2]])
    weights = model.source_weights()
    mixing = np.column_stack([np.diag(weights["own"]), weights["common"]])
    assert_allclose(mixing @ mixing.T, model.noise_cov)
    assert_allclose(*abs(weights["own"] / weights["common"]))  # equation A7
    system = np.linalg.inv(plain.a_bar(model.coef.values, 100, 1000))[1] @ (mixing * [1, 1, -1])
    found = model.connectivity(
        ["dcoh_complex", "dcoh_own_complex", "dcoh_common_complex"], freqs=100
    ).sel(source="X", target="Y")
    assert_allclose(
        found.to_dataarray().values.squeeze() @ [1, 1j], system / np.linalg.norm(system)
    )


def test_the_magnitude_of_complex_dcoh_is_dcoh(epochs):
    found = mne_dcoh.connectivity(
        epochs,
        ["dcoh", "dcoh_complex"],
        order=3,
        freqs=[5, 9, 20],
        window=0.6,
        targets=["x2", "x1"],
    )
    assert found["dcoh_complex"].dims == ("source", "target", "part", "frequency", "time_window")
    assert_allclose((found["dcoh_complex"] ** 2).sum("part", skipna=False) ** 0.5, found["dcoh"])
