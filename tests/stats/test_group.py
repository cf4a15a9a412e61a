import numpy as np
import pytest
import scipy.stats
import xarray as xr
from numpy.testing import assert_allclose

import mne_dcoh
from mne_dcoh._stats.family import FamilyWise, Hypotheses

from .. import every
from ..validation import sources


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
    tests = sources.unlinked_group("granger", np.random.default_rng(0))
    with pytest.warns(mne_dcoh.ModelWarning, match="Net flow differs from 0.*excess"):
        fooled = mne_dcoh.group_test([each["value"].dcoh.net() for each in tests], rng=0)
    assert fooled["significant"].any()
    group = mne_dcoh.group_test(tests, rng=0)
    assert_allclose(group["value"], np.mean([each["excess"] for each in tests], axis=0))
    assert not group["significant"].any()
    with pytest.raises(ValueError, match="Only some of the results have an excess"):
        mne_dcoh.group_test([tests[0].drop_vars("excess"), *tests[1:]])


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
def test_speech_drives_the_eeg_and_a_shifted_envelope_does_not(real):
    real("speech")
    true, shifted = sources.listeners(0), sources.listeners(25)
    assert true["value"].where(true["significant"]).min() > 0
    assert not shifted["significant"].any()
