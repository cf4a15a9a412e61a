"""Covariates of trials and of subjects, against refits, SciPy and statsmodels."""

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.stats
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.stats.oneway import anova_oneway

import mne_dcoh

from ..validation import designs

AT = {"sfreq": 100, "freqs": [10, 20], "order": 3}
SCORE = np.random.default_rng(1).standard_normal(100)
LABELS = np.array(["low", "mid", "high"])[np.arange(100) % 3]


def trials(link=0.4, **options):
    return designs.trials(np.random.default_rng(0), link, **options)


@pytest.mark.parametrize("method", ["dcoh", "gpdc", "granger"])
def test_the_slope_is_the_regression_of_each_trials_influence(method):
    data, score, options = (
        trials(0.4 + 0.15 * SCORE)[:40],
        SCORE[:40],
        AT | {"remove_evoked": False},
    )
    left_out = np.array(
        [mne_dcoh.connectivity(np.delete(data, i, 0), method, **options) for i in range(40)]
    )
    influence = -39 * left_out[:, 0, 1, :, 0]
    found = mne_dcoh.covariate_test(data, method, covariate=score, **options)["value"]
    assert_allclose(found[0, 1, :, 0], np.polyfit(score, influence, 1)[0], rtol=0.1)


def test_the_slope_is_that_of_the_true_measure():
    def truth(link):
        coef = np.zeros((2, 3, 3))
        coef[0], coef[1, 0, 0], coef[1, 1, 0] = np.diag([1.1, 0.5, 0.5]), -0.5, link
        return mne_dcoh.MVARModel(coef, np.eye(3), 100).connectivity("gpdc", freqs=10).values[0, 1]

    score = np.random.default_rng(1).standard_normal(1000)
    found = mne_dcoh.covariate_test(
        trials(0.4 + 0.05 * score, count=1000), "gpdc", covariate=score, **AT
    )
    assert_allclose(found["value"][0, 1, 0], (truth(0.45) - truth(0.35))[0] / 2, rtol=0.2)


@pytest.mark.parametrize("correction", ["fdr", "bonferroni", "max", "cluster", None])
@pytest.mark.parametrize("mix", [0, 0.3])
@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.filterwarnings("ignore:.*so does the power:mne_dcoh.ModelWarning")  # of the target
def test_a_link_that_varies_is_found_one_way_with_every_correction(correction, mix, labels):
    score = np.arange(100) % 3 - 1 if labels else SCORE
    options = AT | {"correction": correction, "n_resamples": 199, "rng": 0}
    test = mne_dcoh.covariate_test(
        trials(0.4 + 0.15 * score, mix=mix), covariate=LABELS if labels else score, **options
    )
    assert test["significant"][0, 1].all() and not test["significant"][1, 0].any()
    assert (test["value"][0, 1] > 0).all() and test["mixed"][0, 1] == bool(mix)
    if labels:
        assert (test["highest"][0, 1] == "high").all() and (test["lowest"][0, 1] == "low").all()


def test_in_windows_only_the_time_at_which_the_link_varies_is_found(tmp_path):
    data = np.concatenate(
        [trials(), designs.trials(np.random.default_rng(2), 0.4 + 0.15 * SCORE)], axis=-1
    )
    options = {"sfreq": 100, "bands": {"alpha": (8, 12)}, "window": 1, "step": 1}
    test = mne_dcoh.covariate_test(
        data, "gpdc", covariate=np.array(list("abc"))[np.digitize(SCORE, [-0.5, 0.5])], **options
    )
    assert test["significant"][0, 1, 0].values.tolist() == [False, True]
    test.to_netcdf(tmp_path / "test.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "test.nc"), test)
    assert test.dcoh.to_table().query("finding == '→'")["highest"].tolist() == ["c"]


def test_power_alone_is_no_finding_under_mixing_but_fools_plain_values():
    data = trials(0, size=np.exp(0.5 * SCORE), mix=0.3)
    assert not designs.any_finding(mne_dcoh.covariate_test(data, covariate=SCORE, **AT))
    with pytest.warns(mne_dcoh.ModelWarning, match="power"):
        assert mne_dcoh.covariate_test(data, covariate=SCORE, excess=False, **AT)[
            "significant"
        ].any()


def test_a_steady_link_from_a_source_whose_power_varies_gets_the_warning():
    with pytest.warns(mne_dcoh.ModelWarning, match="0→1 changes, so does the power"):
        mne_dcoh.covariate_test(trials(size=np.exp(0.3 * SCORE)), covariate=SCORE, **AT)


def test_missing_values_drop_their_trials_and_units_scale_the_slope():
    data, gone = trials(0.4 + 0.15 * SCORE), [3, 50]
    table = pd.DataFrame({"RT (ms)": 500 + 100 * SCORE, "kind": LABELS})
    table.loc[gone] = np.nan
    epochs = mne.EpochsArray(data, mne.create_info(3, 100, "eeg"), metadata=table)
    for name, values, unit in (("RT (ms)", SCORE, 100), ("kind", LABELS, 1)):
        found = mne_dcoh.covariate_test(epochs, covariate=name, **AT)
        expected = mne_dcoh.covariate_test(
            np.delete(data, gone, 0), covariate=np.delete(values, gone), **AT
        )
        assert (found.attrs["n_dropped"], found.attrs["n_epochs"]) == (2, 98)
        assert_allclose(unit * found["value"], expected["value"], atol=1e-6)
        assert_allclose(found["pvalue"], expected["pvalue"], atol=1e-3)


def test_a_nuisance_column_takes_away_what_it_explains():
    proxy = SCORE + 0.7 * np.random.default_rng(2).standard_normal(100)
    data, table = trials(0.4 + 0.15 * SCORE), pd.DataFrame({"proxy": proxy, "cause": SCORE})
    assert mne_dcoh.covariate_test(data, covariate=proxy, **AT)["significant"][0, 1].all()
    assert not mne_dcoh.covariate_test(data, covariate=table, **AT)["significant"].any()


@pytest.mark.parametrize("method", ["coh", "wpli", "xcorr", "gci", "kalman_pdc"])
@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
def test_other_families_find_it_too(method):
    options = {
        "gci": {},
        "xcorr": {},
        "kalman_pdc": {"freqs": 10, "step": 0.5, "order": 2, "adaptation": 0.002},
    }
    data = trials(0.2 + 0.2 * np.sign(SCORE))[:48, :2]
    test = mne_dcoh.covariate_test(
        data, method, covariate=SCORE[:48] > 0, sfreq=100, **options.get(method, {"freqs": 10})
    )
    assert test["significant"][0, 1].any() and test.attrs["contrast"] == "True - False"


@pytest.mark.parametrize(
    ("covariate", "method", "message"),
    [
        (np.ones(100), "dcoh", "constant"),
        (["a"] * 100, "dcoh", "constant"),
        (np.full(100, np.nan), "dcoh", "missing"),
        (SCORE[:99], "dcoh", "99 values, but there are 100 epochs"),
        (np.ones((100, 2)), "dcoh", "one number or label"),
        ("rt", "dcoh", "no column of the metadata"),
        (SCORE.astype(str), "dcoh", "only one of the trials"),
        (pd.DataFrame({"a": SCORE, "b": 2 * SCORE}), "dcoh", "cannot be told"),
        (SCORE, "plv", "no account of a trial's size"),
    ],
)
def test_what_cannot_be_tested_is_refused(covariate, method, message):
    with pytest.raises(ValueError, match=message):
        mne_dcoh.covariate_test(trials(), method, covariate=covariate, sfreq=100, freqs=10)


# ---- subjects

NAMES = [f"sub-{n:02}" for n in range(24)]
AGE, GROUP = 40 + 10 * SCORE[:24], np.repeat(["control", "mild", "severe"], [10, 8, 6])


def results(seed=0):
    values = (
        np.random.default_rng(seed).standard_normal((24, 1, 2, 3)) + 0.1 * AGE[:, None, None, None]
    )
    coords = {"subject": NAMES, "source": ["x"], "target": ["y", "z"], "frequency": [5.0, 10, 15]}
    return xr.DataArray(values, coords)


def cell(test):
    return test.isel(source=0, target=1, frequency=2)


def test_a_slope_and_its_interval_are_those_of_statsmodels():
    data, table = (
        results(),
        pd.DataFrame({"age": AGE, "sex": list("fm") * 12, "score": SCORE[24:48]}),
    )
    data[[2, 7], :, 1] = np.nan  # two subjects lack a channel
    design = sm.add_constant(pd.get_dummies(table, drop_first=True, dtype=float))
    expected = sm.OLS(cell(data).values, design, missing="drop").fit(cov_type="HC3", use_t=True)
    found = cell(mne_dcoh.group_test(data, covariate=table, rng=0))
    assert_allclose(
        [found[name] for name in ("value", "t", "low", "high")],
        [expected.params["age"], expected.tvalues["age"], *expected.conf_int().loc["age"]],
    )
    assert found["n_subjects"] == 22 and found["significant"]


def test_groups_get_welchs_f_and_a_permutation_like_scipys():
    data = results()
    found = cell(
        mne_dcoh.group_test(data, covariate=GROUP, correction=None, n_resamples=4000, rng=0)
    )
    samples = [cell(data).values[name == GROUP] for name in np.unique(GROUP)]
    assert_allclose(found["F"], anova_oneway(samples).statistic)
    expected = scipy.stats.permutation_test(
        samples,
        lambda *x: anova_oneway(x).statistic,
        alternative="greater",
        n_resamples=1500,
        random_state=0,
    )
    assert found["pvalue"] == pytest.approx(expected.pvalue, abs=0.04)
    means = np.array([each.mean() for each in samples])
    assert_allclose(found["value"], np.ptp(means))
    assert found["highest"] == np.unique(GROUP)[means.argmax()]


def test_every_group_result_has_its_interval():
    data = results()
    one, other = (cell(data).values[part] for part in (slice(10), slice(10, None)))
    cases = [
        (mne_dcoh.group_test(data[:10] - 4), scipy.stats.ttest_1samp(one - 4, 0)),
        (
            mne_dcoh.group_test(data[:10], data[10:]),
            scipy.stats.ttest_ind(one, other, equal_var=False),
        ),
        (
            mne_dcoh.group_test(data, covariate=np.arange(24) < 10),
            scipy.stats.ttest_ind(one, other, equal_var=False),
        ),
    ]
    for found, expected in cases:
        assert_allclose([cell(found)["low"], cell(found)["high"]], expected.confidence_interval())


@pytest.mark.parametrize("form", ["index", "column", "dict", "array"])
def test_subjects_are_matched_by_name_where_they_have_one(form):
    table = pd.DataFrame({"age": [*AGE, 99]}, [*NAMES, "sub-99"]).sample(frac=1, random_state=0)
    covariate = {
        "index": table,
        "column": table.reset_index(names="participant_id"),
        "dict": table["age"].to_dict(),
        "array": AGE,
    }[form]
    found, expected = (
        mne_dcoh.group_test(results(), covariate=each, rng=0) for each in (covariate, AGE)
    )
    assert_array_equal(found["value"], expected["value"])
    with pytest.raises(ValueError, match=r"no row for sub-\d\d|23 rows"):
        mne_dcoh.group_test(
            results(), covariate=AGE[1:] if form == "array" else table.drop("sub-03")
        )


def test_an_interaction_is_the_groups_difference_of_differences():
    task, rest, is_ill = results(1), results(2), GROUP != "control"
    found = mne_dcoh.group_test(task, rest, paired=True, covariate=is_ill, rng=0)
    expected = mne_dcoh.group_test((task - rest)[is_ill], (task - rest)[~is_ill], rng=0)
    assert_allclose(found["t"], expected["t"])


def test_two_groups_may_be_adjusted_and_missing_subjects_are_counted():
    order = np.argsort(AGE)
    data, age = results()[order], AGE[order]
    assert mne_dcoh.group_test(data[12:], data[:12], rng=0)["significant"].any()
    ages = pd.Series(age, data["subject"].values).where(lambda x: x.index != "sub-05")
    test = mne_dcoh.group_test(data[12:], data[:12], covariate=ages, rng=0)
    assert not test["significant"].any()
    assert (test.attrs["contrast"], test.attrs["n_dropped"]) == ("a - b", 1)
