import inspect

import mne
import numpy as np
import pytest
import scipy.stats
import xarray as xr
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.api import VAR

import mne_dcoh
from mne_dcoh._kernels.samples import on_demand
from mne_dcoh._stats import engine
from mne_dcoh._stats.family import FamilyWise, Hypotheses
from mne_dcoh._stats.student import upper_tail

from .. import every, plain
from ..validation import cases

ON_MIXED_DATA = pytest.mark.filterwarnings("ignore:.*finds links that are not there")
OFF = ~np.eye(5, dtype=bool)


@ON_MIXED_DATA
def test_gci_has_the_f_test_of_statsmodels(five):
    data = five.simulate(1, 600, rng=0).get_data()[0]
    ours = mne_dcoh.significance(data, "gci", sfreq=200, order=3, detrend=None, null="asymptotic")[
        "pvalue"
    ].values
    fit = VAR(data.T).fit(3, trend="n")
    for source, target in np.argwhere(OFF).tolist():
        statistic = fit.test_causality(target, source).test_statistic
        assert_allclose(ours[source, target], scipy.stats.f.sf(statistic, 3, 597 - 15), rtol=1e-6)


@pytest.mark.parametrize(("frequency", "parts"), [(0, 1), (31, 2), (100, 1)])
@ON_MIXED_DATA
def test_pdc_is_tested_by_the_plain_rpdc(five, frequency, parts):
    data = five.simulate(1, 900, rng=0).get_data()
    ours = mne_dcoh.significance(
        data[0], "pdc", sfreq=200, order=3, freqs=frequency, null="asymptotic"
    )["pvalue"].squeeze()
    statistic = 897 * plain.rpdc(plain.prepared(data), 3, frequency, 200)
    assert_allclose(
        ours.values[OFF], scipy.stats.f.sf(statistic / parts, parts, 897 - 15)[OFF], rtol=1e-6
    )


@pytest.mark.parametrize(
    ("correction", "theirs"), [("fdr", "fdr_bh"), ("bonferroni", "bonferroni")]
)
def test_corrections_agree_with_statsmodels_and_skip_the_diagonal(unmixed, correction, theirs):
    test = mne_dcoh.significance(unmixed, "dtf", freqs=[10, 25], correction=correction)
    assert_allclose(
        test["pvalue_corrected"].values[OFF].ravel(),
        multipletests(test["pvalue"].values[OFF].ravel(), method=theirs)[1],
    )
    assert np.isnan(test["pvalue"].values[~OFF]).all()
    assert not test["significant"].values[~OFF].any()
    assert (test.attrs["null"], test.attrs["order"], test.attrs["test_order"]) == (
        "asymptotic",
        3,
        5,
    )


def test_the_test_ignores_the_evoked_response_but_the_value_does_not():
    data, options = (
        cases.leads(np.random.default_rng(0), (3, 1)),
        {"sfreq": 1000, "order": 100, "freqs": 8},
    )
    averaged = mne_dcoh.significance(data, trials="average", **options)
    induced = mne_dcoh.significance(data, remove_evoked="fitted", **options)
    assert_allclose(averaged["value"], mne_dcoh.connectivity(data, trials="average", **options))
    assert_allclose(averaged["pvalue"], induced["pvalue"])
    assert averaged["value"][0, 1] > 0.6 > 0.1 > induced["value"][0, 1]


@pytest.mark.slow
@ON_MIXED_DATA  # one run in a hundred looks mixed
@pytest.mark.filterwarnings("ignore:.*still falls at max_order")
@pytest.mark.parametrize(
    "options",
    [{}, {"method": "dtf"}, {"order": "bic", "order_by": "pair", "min_order": 28, "max_order": 30}],
)
def test_removing_a_steady_response_adds_no_links_at_its_frequency(options):
    """At such orders, a law that ignores the removal finds about half as many again.

    The allowance is of first order, and errs on the safe side where holes are as large as here.
    """
    options = {"sfreq": 128, "order": 32, "freqs": 16, "null": "asymptotic"} | options
    rng, found = np.random.default_rng(0), np.zeros(2)
    for _ in range(40):
        noise = rng.standard_normal((60, 8, 128))
        response = 2 * np.sin(2 * np.pi * (np.arange(128) / 8 + rng.random((8, 1))))
        for index, data in enumerate((noise, noise + response)):
            found[index] += np.sum(mne_dcoh.significance(data, **options)["pvalue"].values < 0.05)
    assert 50 < found[0] * 0.6 < found[1] < found[0] + 3 * np.sqrt(found[0])


def test_an_evoked_gets_a_warning(epochs):
    with pytest.warns(mne_dcoh.ModelWarning, match="cannot tell a link from a response"):
        mne_dcoh.significance(epochs.average(), order=3, freqs=10)


@pytest.mark.parametrize(
    ("method", "options", "null"),
    [
        ("dtf", {"window": 0.5}, "asymptotic"),
        ("dtf", {"ridge": 0.01}, "shuffle"),
        ("dtf", {"fit": "yule_walker"}, "shuffle"),
        ("dtf", {"correction": "max"}, "shuffle"),
        ("kalman_dtf", {}, "shuffle"),
        ("mediation", {}, "joint"),
        ("rv", {}, "shuffle"),
        ("delay", {}, "asymptotic"),
        ("delay", {"prewhiten": False}, "shuffle"),
    ],
)
def test_auto_takes_the_quickest_valid_null_and_others_are_refused(method, options, null):
    arguments = every.arguments(method) | options
    unmixed = mne_dcoh.simulate.var([0.5 * np.eye(3)], sfreq=100, n_epochs=20, n_times=100, rng=0)
    assert every.FUNCTIONS["significance"](unmixed, method, **arguments).attrs["null"] == null
    if null != "asymptotic":
        with pytest.raises(ValueError, match="cannot test"):
            mne_dcoh.significance(every.sample(), method, null="asymptotic", **arguments)


@pytest.mark.parametrize("method", [m for m in every.METHODS if not m.endswith("dcoh_own")])
@pytest.mark.parametrize("null", ["shuffle", "phase"])
@pytest.mark.filterwarnings("ignore:phase_delay is NaN for Fz→a")
@pytest.mark.slow
def test_any_method_can_be_resampled(method, null):
    noise = np.random.default_rng(1).standard_normal((20, 2, 100))
    data = np.concatenate([every.sample().get_data(), noise], axis=1)
    options = {"sfreq": 100, "names": [*every.NAMES, "a", "b"]} | every.arguments(method)
    if method == "partial_rv_imag":  # a lag of one sample is a quarter of a cycle there
        options["source_band"] = (24, 27)
    test = mne_dcoh.significance(
        data, method, null=null, n_resamples=3, alpha=0.25, correction=None, rng=0, **options
    )
    every.assert_same(test["value"], mne_dcoh.connectivity(data, method, **options))
    pvalue = test["pvalue"]
    assert set(np.unique(pvalue.fillna(1))) <= {0.25, 0.5, 0.75, 1}
    assert pvalue.sel(source="Fz", target="Pz").notnull().any()
    path = {"mediator": "Cz", "target": "Pz"} if "mediator" in pvalue.dims else {"target": "Cz"}
    smallest = pvalue.sel(source="Fz", **path) == 0.25
    if method.startswith(every.FILTERS):  # which have yet to learn the link at their first sample
        smallest = smallest.isel(time_window=slice(1, None))
    # The link has only some lags, and the common source is too weak for a filter to see throughout.
    assert smallest.any() if "lag" in smallest.dims or "_dcoh_common" in method else smallest.all()
    assert (pvalue.sel(source=["a", "b"]) > 0.25).any()  # seven pairs with no link


def test_the_joint_test_permutes_residuals_as_the_plain_loop_does():
    epochs = mne_dcoh.simulate.mediation(mediator_to_target=0, n_epochs=60, rng=0)
    ours = mne_dcoh.significance(
        epochs, "partial_rv", n_resamples=199, rng=5, correction=None, **cases.TRIPLE
    )
    data = epochs.get_data()
    x, z, y = (
        plain.band(data[:, c], band, 128)
        for c, band in [(0, (15, 30)), (0, (8, 12)), (1, (15, 30))]
    )
    entropy = np.random.default_rng(5).integers(2**63, size=2).tolist()
    orders = [np.random.default_rng([*entropy, index]).permutation(60) for index in range(199)]
    draws = [
        plain.rv(plain.without(x, plain.without(x, z)[order]), plain.without(x, y)).sum()
        for order in orders
    ]
    assert ours["pvalue"].item() == (1 + np.sum(np.array(draws) >= ours["value"].item())) / 200


def test_clusters_extend_over_frequency_and_time_but_not_across_links():
    scores = np.zeros((1, 2, 3, 3))
    scores[0, :, 0, :2], scores[0, 0, 1, 0], scores[0, 0, 2, 2] = 2, 3, 5
    masses = FamilyWise(Hypotheses(scores, True, (False, True, True)), "cluster", 1).statistic(
        scores
    )
    assert masses[0].tolist() == [
        [[7, 7, 0], [7, 0, 0], [0, 0, 5]],
        [[4, 4, 0], [0, 0, 0], [0, 0, 0]],
    ]


def test_too_few_resamples_for_the_correction_get_a_warning(epochs):
    with pytest.warns(mne_dcoh.ModelWarning, match="Raise n_resamples"):
        mne_dcoh.significance(
            epochs, "pcoh", freqs=25, correction="bonferroni", n_resamples=39, rng=0
        )


@pytest.mark.parametrize("count", [2, 37, 400])
def test_kept_tails_give_numpys_quantiles(count):
    draws, tails = np.random.default_rng(0).standard_normal((count, 6)), engine.Tails(count, 0.025)
    for start in range(0, count, 7):
        tails.add(draws[start : start + 7])
    assert_allclose(tails.interval(), np.quantile(draws, [0.025, 0.975], axis=0))
    assert sum(each.shape[-1] for each in tails.held) <= 4 * tails.depth + 7


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("dtf", {}),
        ("dcoh", {"window": 0.5, "sources": "x4"}),
        ("pdc", {"fit": "yule_walker", "standardize": False}),
        ("dtf", {"detrend": None}),
        ("dtf", {"remove_evoked": True, "ridge": 0.01}),
        ("dcoh", {"trials": "average", "standardize": False}),
    ],
)
@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
def test_bootstrap_equals_a_plain_loop_of_calls(epochs, method, options):
    data, options = (
        epochs.get_data(),
        {"sfreq": 200, "names": epochs.ch_names, "order": 3, "freqs": 20} | options,
    )
    ours = mne_dcoh.bootstrap(data, method, n_resamples=12, confidence=0.8, rng=3, **options)
    entropy = np.random.default_rng(3).integers(2**63, size=2).tolist()
    choices = [
        np.random.default_rng([*entropy, index]).integers(30, size=30) for index in range(12)
    ]
    draws = [mne_dcoh.connectivity(data[choice], method, **options) for choice in choices]
    value, (low, high) = ours["value"].values, np.quantile(draws, [0.1, 0.9], axis=0)
    bias = np.maximum(np.mean(draws, axis=0) ** 2 + np.var(draws, axis=0, ddof=1) - value**2, 0)
    low = np.sqrt(np.maximum(low**2 - 2 * bias, 0))
    assert_allclose(ours["low"], np.minimum(low, value), atol=1e-7)
    assert_allclose(ours["high"], np.maximum(high, value), atol=1e-9)
    assert_allclose(ours["std"], np.std(draws, axis=0, ddof=1), atol=1e-9)


def test_order_is_chosen_once_and_resamples_are_fitted_together(epochs):
    orders = []

    def counting(model):
        orders.append(model.coef.shape[-3])
        return abs(model.H)

    mne_dcoh.register_method("counting", counting)
    options = {"sfreq": 200, "order": "aic", "freqs": 20}
    data = epochs.get_data()
    found = mne_dcoh.bootstrap(data, "counting", n_resamples=60, rng=0, **options)
    assert set(orders) == {found.attrs["order"]}
    assert len(orders) <= 10  # a fit from the samples of each resample would make 61 calls
    # Repeated epochs look like more evidence, so a resample would choose another order.
    repeated = mne_dcoh.connectivity(data[np.arange(30) // 3], "dtf", **options)
    assert repeated.attrs["order"] != found.attrs["order"]


def test_the_interval_of_a_biased_measure_reaches_the_truth():
    data = np.random.default_rng(0).standard_normal((100, 3, 200))  # the true value is 0
    options = {"sfreq": 100, "source_band": (10, 11)}
    found = mne_dcoh.bootstrap(data, "rv", n_resamples=100, rng=0, **options).dcoh.to_table()
    assert (found["value"] > 0).all()
    assert (found["low"] == 0).mean() > 0.9


def test_background_threshold_summarises_single_segments(epochs):
    found = (
        mne_dcoh.background_threshold(epochs, order=3, freqs=8, quantile=0.9)
        .sel(source="x2", target="x3")
        .squeeze()
    )
    alone = [mne_dcoh.connectivity(epochs[i], order=3, freqs=8)[1, 2].item() for i in range(30)]
    interval = scipy.stats.ttest_1samp(alone, 0).confidence_interval()
    assert_allclose(found.to_dataarray(), [np.mean(alone), *interval, np.quantile(alone, 0.9)])


@pytest.mark.parametrize("options", [{}, {"remove_evoked": True}, {"trials": "average"}], ids=str)
@pytest.mark.filterwarnings("ignore:Where .* so does the power")
def test_compare_gives_the_difference_and_ignores_each_conditions_scale(options):
    rng, options = np.random.default_rng(0), {"sfreq": 200, "order": 5, "freqs": [10, 30]} | options
    weak, strong = cases.linked(rng, 20, 2, 400, gain=0), cases.linked(rng, 50, 2, 400, gain=0.9)
    plain_test, scaled = (
        mne_dcoh.compare(
            strong * scale, weak, "dtf", n_resamples=79, correction=None, rng=0, **options
        )
        for scale in (1, 50)
    )
    seen = {"remove_evoked": plain_test.attrs["remove_evoked"]}
    assert_allclose(
        plain_test["value"],
        np.subtract(*(mne_dcoh.connectivity(x, "dtf", **seen | options) for x in (strong, weak))),
        atol=1e-9,
    )
    every.assert_same(plain_test, scaled)
    assert (plain_test["pvalue"][0, 1] == 0.025).all()


def test_compare_reports_the_bias_of_unequal_counts():
    rng = np.random.default_rng(0)
    test = mne_dcoh.compare(
        cases.coloured(rng, 10, 2, 100),
        cases.coloured(rng, 100, 2, 100),
        sfreq=200,
        order=4,
        freqs=20,
        n_resamples=99,
        rng=0,
    )
    assert test["bias"].min() > 0.02
    with pytest.raises(ValueError, match="same channels"):
        mne_dcoh.compare(every.sample(), every.sample().rename_channels(str.upper))


@pytest.mark.parametrize(
    "options", [{"window": 0.25}, {"fit": "kalman", "adaptation": 0.01, "step": 0.1}], ids=str
)
def test_baseline_test_finds_when_a_link_appears(options):
    data = cases.coloured(np.random.default_rng(0), 40, 2, 300)
    data[:, 1, 150:] += 0.8 * data[:, 0, 147:-3]
    options = {"sfreq": 200, "order": 5, "freqs": [10, 20, 30]} | options
    test = mne_dcoh.baseline_test(
        data, "dtf", baseline=(None, 0.5), n_resamples=99, rng=0, **options
    )
    con = mne_dcoh.connectivity(data, "dtf", remove_evoked="fitted", **options)
    assert_allclose(
        test["value"], con - con.where(con["window_stop"] <= 0.5).mean("time_window"), atol=1e-12
    )
    assert test["significant"][0, 1].sel(time_window=slice(0.95, None)).all()
    assert not test["significant"][0, 1].sel(time_window=slice(None, 0.6)).any()
    with pytest.raises(ValueError, match="some whole windows"):
        mne_dcoh.baseline_test(data, "dtf", baseline=(-1, -0.5), **options)


@pytest.mark.parametrize("function", ["significance", "bootstrap", "compare", "baseline_test"])
def test_the_same_seed_gives_the_same_result_for_any_n_jobs(function):
    options = {"order": 2, "freqs": [10, 20], "n_resamples": 60}
    options |= {} if function == "bootstrap" else {"correction": "cluster"}
    options |= {"null": "shuffle"} if function == "significance" else {}
    one, two, other = (
        getattr(mne_dcoh, function)(
            every.sample(),
            *[every.sample()[:9]] * (function == "compare"),
            "dtf",
            window=0.4,
            rng=seed,
            n_jobs=jobs,
            **options,
            **({"baseline": (None, 0.3)} if function == "baseline_test" else {}),
        )
        for seed, jobs in [(1, 1), (1, 2), (2, 1)]
    )
    xr.testing.assert_identical(one, two)
    assert not one.equals(other)


@pytest.mark.parametrize("function", ["significance", "bootstrap", "compare", "baseline_test"])
@pytest.mark.parametrize("options", [{}, {"remove_evoked": True}], ids=str)
def test_more_resamples_read_the_input_no_more_often(function, options):
    reads, sample = [], every.sample()

    class Counting(mne.EpochsArray):
        def get_data(self, *args, **kwargs):
            reads[-1] += 1
            return super().get_data(*args, **kwargs)

    epochs = Counting(sample.get_data(), sample.info, tmin=sample.tmin)
    options = options | {"order": 2, "freqs": 10}
    options |= {"null": "shuffle"} if function == "significance" else {}
    for count in (39, 79):
        reads.append(0)
        every.FUNCTIONS[function](epochs, "dtf", n_resamples=count, **options)
    assert reads[0] == reads[1] > 0


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize("method", ["dtf", "dcoh"])
def test_a_bootstrap_of_filtered_data_equals_svd(epochs, method):
    data = scipy.signal.sosfilt(scipy.signal.butter(8, 0.4, output="sos"), epochs.get_data())[
        :12, :3, 80:
    ]
    ours = mne_dcoh.bootstrap(
        data, method, sfreq=200, order=20, freqs=10, n_resamples=2, confidence=1 - 1e-12, rng=3
    )
    entropy = np.random.default_rng(3).integers(2**63, size=2).tolist()
    draws = [
        plain.prepared(data[np.random.default_rng([*entropy, index]).integers(12, size=12)])
        for index in range(2)
    ]
    values = [
        plain.dcoh(x, 20, [10], 200)[2]
        if method == "dcoh"
        else plain.measures(*plain.fit(x, 20), [10], 200)["dtf"]
        for x in draws
    ]
    assert_allclose(ours["std"][..., 0], np.std(values, axis=0, ddof=1), atol=1e-6)


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize("function", ["significance", "bootstrap", "compare", "baseline_test"])
@pytest.mark.parametrize(
    ("method", "removed"),
    [
        pytest.param(
            method, removed, marks=[] if (method, removed) == ("dcoh", True) else pytest.mark.slow
        )
        for method in ("dcoh", "kalman_pdc", "coh", "delay")
        for removed in (False, True)
    ],
)
def test_samples_made_on_demand_change_nothing(function, method, removed):
    """Two channels are held in memory. Among 22 others they are not, and give the same result."""
    data = np.random.default_rng(0).standard_normal((20, 24, 8800))
    data[:, 1, 1:] += 0.5 * data[:, 0, :-1]
    options = every.arguments(method) | {"sfreq": 100, "sources": "0", "targets": "1"}
    options |= {"remove_evoked": removed} | ({"pairwise": True} if "pdc" in method else {})
    options |= {"null": "shuffle", "n_resamples": 3} if function == "significance" else {}
    if "step" in options:
        options["step"] = 20
    elif function == "baseline_test":
        options |= {"window": 0.5, "step": 20}
    wide, pair = (
        every.FUNCTIONS[function](each, method, **options) for each in (data, data[:, :2])
    )
    every.assert_same(wide, pair)


def test_samples_made_on_demand_are_indexed_as_an_array():
    data = np.random.default_rng(0).standard_normal((8800, 20, 24))  # the size of the test above
    samples = on_demand(data.shape, data.__getitem__)
    assert not isinstance(samples, np.ndarray)
    for key in np.s_[7, 5:3000, [[1, 9], [4, 2]], (..., 3), (slice(None), slice(2, 4), [5, 0])]:
        assert np.array_equal(samples[key], data[key])
    assert np.array_equal(samples, data)


@pytest.mark.parametrize("function", ["significance", "compare", "baseline_test", "bootstrap"])
def test_naming_the_default_changes_nothing(function):
    parameters = inspect.signature(mne_dcoh.connectivity).parameters.values()
    defaults = {p.name: p.default for p in parameters if p.kind == p.KEYWORD_ONLY}
    del defaults["remove_evoked"]  # a test has a default of its own
    options = {"freqs": [10, 20], "window": 0.5}
    silent, named = (
        every.FUNCTIONS[function](every.sample(), "dtf", **given | options)
        for given in ({}, defaults)
    )
    xr.testing.assert_identical(silent, named)


@pytest.mark.parametrize(("order", "spare"), [("bic", 2), ("aic", 2), ("HQ", 2), (3, 0)])
def test_the_order_of_a_criterion_gains_spare_lags(unmixed, order, spare):
    test = mne_dcoh.significance(unmixed, "dtf", freqs=10, order=order)
    assert (test.attrs["order"], test.attrs["test_order"]) == (3, 3 + spare)


def test_averaged_conditions_are_regrouped_by_their_own_counts():
    data = every.sample().get_data()
    data /= np.sqrt(np.mean(data.var(axis=-1, keepdims=True), axis=0))
    options = {"sfreq": 100, "order": 2, "freqs": 10, "trials": "average"}
    other = data[::-1]  # the same scale, which each condition loses before they are joined
    test = mne_dcoh.compare(data, other, n_resamples=9, correction=None, rng=3, **options)
    entropy, both = np.random.default_rng(3).integers(2**63, size=2).tolist(), np.r_[data, other]
    orders = [np.random.default_rng([*entropy, index]).permutation(40) for index in range(9)]
    values = [[mne_dcoh.connectivity(x, **options) for x in np.split(both[o], 2)] for o in orders]
    assert_allclose(test["bias"], np.mean([a - b for a, b in values], axis=0), atol=1e-9)
    assert (test.attrs["n_epochs_a"], test.attrs["n_epochs_b"]) == (20, 20)


@pytest.mark.parametrize("dof", [1, 2, 3, 4, 7, 22, 23, 63, 64, 65, 7.5, np.array(23)])
def test_students_tail_equals_scipys_near_and_far(dof):
    t = np.r_[np.linspace(-40, 40, 1601), 1e-300, np.inf, -np.inf, np.nan, np.nan].reshape(2, -1).T
    assert_allclose(upper_tail(dof, t), scipy.stats.t.sf(t, dof), rtol=1e-11)
