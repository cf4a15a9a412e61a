import mne_connectivity
import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import mne_dcoh

from ... import every, plain

GROUPS = {"a": ["x1", "x2"], "b": ["x4", "x5"], "c": ["x3"]}
ENDS = {"sources": GROUPS, "targets": GROUPS}
METHODS = ["gci", "granger", "trgc", "spectral_trgc"]


@pytest.mark.parametrize("pairwise", [False, True])
@pytest.mark.slow
def test_gci_equals_two_long_regressions(five, pairwise):
    data = five.simulate(10, 10_000, rng=0)
    found = mne_dcoh.connectivity(
        data,
        ["gci", "granger"],
        order=25 if pairwise else 3,
        pairwise=pairwise,
        freqs=np.arange(0.25, 100, 0.5),
        **ENDS,
    )
    given = [3, 4] if pairwise else [3, 4, 2]
    without, with_it = (
        np.linalg.slogdet(plain.fit(data.get_data()[:, each], 25)[1][:2, :2])[1]
        for each in (given, [*given, 0, 1])
    )
    assert_allclose(found["gci"].sel(source="a", target="b"), without - with_it, rtol=0.01)
    # With correlated noise, a pair can fail Geweke's condition, and the mean is then lower.
    shortfall = (found["gci"] - found["granger"].mean("frequency")).fillna(0)
    assert shortfall.min() > -1e-4 and (abs(shortfall) > 1e-4).sum() <= pairwise


@pytest.mark.parametrize(
    "options", [{}, {"pairwise": True}, {"window": 0.6, "pairwise": True}], ids=str
)
def test_the_basis_within_a_group_plays_no_part(unmixed, options):
    turned = unmixed.copy().apply_function(
        lambda x: [[1, 2], [-3, 0.5]] @ x, picks=GROUPS["a"], channel_wise=False
    )
    options = options | ENDS | {"order": 4, "freqs": [0, 25]}
    every.assert_same(
        *(mne_dcoh.connectivity(each, METHODS, **options) for each in (unmixed, turned))
    )


@pytest.mark.parametrize(
    "options",
    [{}, {"pairwise": True}, {"fit": "kalman", "step": 0.5, "adaptation": 0.01, "pairwise": True}],
    ids=str,
)
@pytest.mark.parametrize("method", ["gci", "granger"])
def test_groups_of_one_give_the_values_and_tests_of_channels(unmixed, method, options):
    ones = {name.upper(): [name] for name in unmixed.ch_names}
    options = options | {"order": 4} | ({"freqs": [0, 25]} if method == "granger" else {})
    for null in ["mixing"] + ["asymptotic"] * ("fit" not in options):
        groups, channels = (
            mne_dcoh.significance(unmixed, method, null=null, sources=ends, targets=ends, **options)
            for ends in (ones, None)
        )
        assert_allclose(groups.to_dataarray(), channels.to_dataarray(), atol=1e-8)


def test_the_f_test_has_the_statistic_of_statsmodels():
    data = mne_dcoh.simulate.system("baccala2001").simulate(1, 3000, rng=0).get_data()[0]
    ours = mne_dcoh.significance(
        data,
        "gci",
        sfreq=1,
        order=3,
        detrend=None,
        null="asymptotic",
        sources={"s": ["3", "4"]},
        targets={"t": ["0", "1"]},
    )
    assert_allclose(
        ours["pvalue"].item(),
        VAR(data.T).fit(3, trend="n").test_causality([0, 1], [3, 4]).pvalue,
        rtol=0.01,
    )


@np.errstate(divide="ignore")
def test_it_agrees_with_mne_connectivitys_multivariate_gc(five):
    epochs = five.simulate(100, 1000, rng=0)
    theirs = mne_connectivity.spectral_connectivity_epochs(
        epochs.get_data(),
        None,
        "gc",
        ([[0, 1]], [[3, 4]]),
        200,
        fmin=0,
        mode="fourier",
        gc_n_lags=12,
        verbose="error",
    )
    ours = (
        mne_dcoh.connectivity(
            epochs, "granger", order=12, pairwise=True, freqs=theirs.freqs, **ENDS
        )
        .sel(source="a", target="b")
        .squeeze()
    )
    assert ours.max() > 2
    assert_allclose(ours, theirs.get_data()[0], rtol=0.1, atol=0.03)


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize("function", every.FUNCTIONS)
@pytest.mark.parametrize("pairwise", [False, True])
def test_every_statistic_takes_groups_and_bands(unmixed, function, pairwise):
    found = every.FUNCTIONS[function](
        unmixed[:12],
        "spectral_trgc",
        bands={"beta": (24, 26)},
        freqs=[24, 26],
        max_order=5,
        pairwise=pairwise,
        **ENDS,
    )
    found = found if function == "connectivity" else found.to_dataarray()
    assert np.isfinite(found.sel(source="a", target=["b", "c"])).all()


def test_groups_that_share_a_channel_have_no_value(unmixed):
    ends = {"a": ["x1", "x2"], "b": ["x2", "x3"], "c": ["x4"]}
    for pairwise in (False, True):
        found = mne_dcoh.connectivity(
            unmixed, "gci", sources=ends, targets=ends, pairwise=pairwise, order=3
        )
        assert found.isnull().squeeze().values.tolist() == [
            [True, True, False],
            [True, True, False],
            [False, False, True],
        ]
