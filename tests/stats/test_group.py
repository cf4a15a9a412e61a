import mne
import numpy as np
import pytest
import scipy.stats
import xarray as xr
from numpy.testing import assert_allclose

import mne_dcoh
from mne_dcoh._stats.family import FamilyWise, Hypotheses

from .. import every
from ..validation import direction
from ..validation.recovery import sources


def unlinked_group(method, rng):
    return [direction.unlinked_subject(method, rng) for _ in range(20)]


def subjects(count=12, effect=0.0, seed=0):
    values = np.random.default_rng(seed).standard_normal((count, 3, 3, 5))
    values[:, 0, 1, 1:4] += effect
    coords = {"source": list("abc"), "target": list("abc"), "frequency": np.arange(5.0)}
    return [xr.DataArray(each, coords, attrs={"order": 3, "n_epochs": 40}) for each in values]


@pytest.mark.parametrize("kind", ["one", "paired", "two"])
def test_t_and_p_agree_with_scipy(kind):
    first, second = subjects(), subjects(12 if kind == "paired" else 9, seed=1)
    ours = mne_dcoh.group_test(
        first,
        None if kind == "one" else second,
        paired=kind == "paired",
        correction=None,
        n_resamples=3000,
        rng=0,
    )
    theirs = {
        "one": lambda: scipy.stats.ttest_1samp(first, 0),
        "paired": lambda: scipy.stats.ttest_rel(first, second),
        "two": lambda: scipy.stats.ttest_ind(first, second, equal_var=False),
    }[kind]()
    assert_allclose(ours["t"], theirs.statistic)
    assert_allclose(ours["pvalue"][0, 1:], theirs.pvalue[0, 1:], atol=0.04)


@pytest.mark.parametrize("correction", [*sources.CORRECTIONS, "bonferroni"])
def test_every_correction_finds_the_effect_and_is_stored(correction, tmp_path):
    test = mne_dcoh.group_test(subjects(effect=2), correction=correction, rng=0)
    assert test["significant"].sel(source="a", target="b", frequency=[1, 2, 3]).all()
    assert test["significant"].sum() <= 5
    assert 1.2 < test["effect_size"][0, 1, 2] < 4
    test.to_netcdf(tmp_path / "group.nc")
    table = xr.load_dataset(tmp_path / "group.nc").dcoh.to_table()
    assert len(table) == 30 and (table["source"] != table["target"]).all()


def test_subjects_and_channels_are_matched_by_name():
    first, second = (dict(enumerate(subjects(seed=seed))) for seed in (0, 1))
    expected = mne_dcoh.group_test(first, second, paired=True, rng=0)
    second = {name: each[::-1] for name, each in reversed(second.items())}
    first[3] = first[3].sel(source=["b", "a"], target=["a", "b"])
    found = mne_dcoh.group_test(first, second, paired=True, rng=0)
    assert_allclose(found["t"][0, 1], expected["t"][0, 1])
    assert found["n_subjects"][0, 1:, 0].values.tolist() == [12, 11]
    with pytest.raises(ValueError, match="differ in frequency"):
        mne_dcoh.group_test([*subjects(), subjects()[0][..., :3]])


def test_a_network_joins_links_that_share_a_node():
    scores = np.zeros((1, 5, 5, 1))
    scores[0, [0, 1, 3], [1, 2, 4], 0] = 2, 3, 4
    masses = FamilyWise(
        Hypotheses(scores, True, (False, False, True), nodes=(np.arange(5),) * 2), "network", 1
    ).statistic(scores)
    assert masses[scores > 0].tolist() == [5, 5, 4]


def test_biased_comparisons_get_a_warning():
    results = [
        mne_dcoh.connectivity(every.sample()[: 5 + 2 * i], order=2 + i % 2, freqs=10)
        for i in range(7)
    ]
    with pytest.warns(
        mne_dcoh.ModelWarning, match="(?s)unequal orders.*unequal trial counts.*never negative"
    ):
        mne_dcoh.group_test(results)


def test_mixing_fools_the_net_flow_of_a_group_and_not_its_excess():
    tests = unlinked_group("granger", np.random.default_rng(0))
    with pytest.warns(mne_dcoh.ModelWarning, match="Net flow differs from 0.*excess"):
        fooled = mne_dcoh.group_test([each["value"].dcoh.net() for each in tests], rng=0)
    assert fooled["significant"].any()
    group = mne_dcoh.group_test(tests, rng=0)
    assert_allclose(group["value"], np.mean([each["excess"] for each in tests], axis=0))
    assert not group["significant"].any()
    with pytest.raises(ValueError, match="Only some of the results have an excess"):
        mne_dcoh.group_test([tests[0].drop_vars("excess"), *tests[1:]])


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.slow
def test_speech_drives_the_eeg_and_a_shifted_envelope_does_not(real):
    real("speech")
    true, shifted = sources.listeners(0), sources.listeners(25)
    assert true["value"].where(true["significant"]).min() > 0
    assert not shifted["significant"].any()


def size_of_t(*groups, axis):
    if len(groups) == 1:
        return abs(scipy.stats.ttest_1samp(groups[0], 0, axis=axis).statistic)
    return abs(scipy.stats.ttest_ind(*groups, equal_var=False, axis=axis).statistic)


@pytest.mark.parametrize("sizes", [(6,), (9,), (4, 4), (6, 4), (3, 7)], ids=str)
def test_few_subjects_get_scipys_exact_test_whatever_the_seed(sizes):
    groups = [subjects(size, effect=4 * (not i), seed=i) for i, size in enumerate(sizes)]
    one, other = (mne_dcoh.group_test(*groups, correction=None, rng=seed) for seed in (0, 1))
    xr.testing.assert_identical(one, other)
    theirs = scipy.stats.permutation_test(
        [np.array(each) for each in groups],
        size_of_t,
        permutation_type="samples" if len(sizes) == 1 else "independent",
        alternative="greater",
        n_resamples=np.inf,
    )
    links = ~np.eye(3, dtype=bool)
    assert_allclose(one["pvalue"].values[links], theirs.pvalue[links])
    assert one["pvalue"].min() == pytest.approx(1 / (1 + one.attrs["n_resamples"]))
    assert not one["fitted"].any()


def test_exact_corrections_are_mnes():
    results = [each[:1, 1:] for each in subjects(8, effect=1.2)]
    values = np.array(results).reshape(8, 10)
    ours = mne_dcoh.group_test(results, correction="max")["pvalue_corrected"].values.ravel()
    # This function of MNE's has 127 of the 128 patterns, so its count can be one less.
    fewer = np.round(128 * ours - 127 * mne.stats.permutation_t_test(values, "all")[1], 9)
    assert set(fewer) <= {0, 1}
    ours = mne_dcoh.group_test([each[:, :1] for each in results])["pvalue_corrected"].values.ravel()
    _, clusters, theirs, _ = mne.stats.permutation_cluster_1samp_test(
        values[:, :5], out_type="mask"
    )
    assert clusters
    for cluster, pvalue in zip(clusters, theirs, strict=True):
        assert_allclose(ours[cluster], pvalue)


def test_a_p_value_beyond_the_draws_is_marked_as_fitted():
    results = subjects(14, effect=4)
    test = mne_dcoh.group_test(results, correction="fdr", n_resamples=199, rng=0)
    beyond = test["pvalue"] < 1 / 200
    assert beyond.sum() >= 3 and test["fitted"].values[beyond].all()
    assert not test["fitted"].values[test["pvalue"] > 0.05].any()
    student = scipy.stats.ttest_1samp(results, 0).pvalue
    assert_allclose(test["pvalue"].values[test["fitted"]], student[test["fitted"]])
    links = mne_dcoh.significance(
        every.sample(), "pdc", freqs=10, null="shuffle", n_resamples=199, rng=0
    )
    assert links["fitted"].any()
    assert (links["fitted"] == (links["pvalue"] < 1 / 200)).all()


@pytest.mark.parametrize(
    ("sizes", "correction", "words"),
    [((5,), None, "Add subjects"), ((3, 3), "max", "Add subjects"), ((7,), "fdr", "fewer cells")],
)
def test_a_floor_that_hides_every_finding_gets_a_warning(sizes, correction, words):
    groups = [subjects(size, effect=4 * (not i), seed=i) for i, size in enumerate(sizes)]
    with pytest.warns(mne_dcoh.ModelWarning, match=words):
        mne_dcoh.group_test(*groups, correction=correction)


@pytest.mark.parametrize("method", ["dcoh", "dtf"])
@pytest.mark.slow
def test_the_excess_of_any_measure_has_no_bias(method):
    tests = [
        each for seed in range(8) for each in unlinked_group(method, np.random.default_rng(seed))
    ]
    excess = np.array([each["excess"][0, 1].item() for each in tests])
    assert abs(excess.mean()) < 0.25 * excess.std()  # 3 standard errors


def test_a_group_is_warned_of_plain_mixed_values_and_of_unequal_data():
    rng, options = np.random.default_rng(0), {"sfreq": 100, "order": 2, "freqs": 10}

    def subjects(mixing, n_times):
        data = np.array(mixing) @ rng.standard_normal((6, 10, 2, n_times))
        return [mne_dcoh.connectivity(each, **options) for each in data]

    mixed, apart = [[1, 0.5], [0.5, 1]], np.eye(2)
    with pytest.warns(mne_dcoh.ModelWarning, match="plain values of mixed signals"):
        mne_dcoh.group_test(subjects(mixed, 100), subjects(mixed, 100))
    with pytest.warns(mne_dcoh.ModelWarning, match="unequal trial counts or durations"):
        mne_dcoh.group_test(subjects(apart, 100), subjects(apart, 130))
    assert not mne_dcoh.group_test(subjects(apart, 100), subjects(apart, 100)).attrs["warnings"]
