"""Groups whose results do not belong together are told which, and what to do."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mne_dcoh


def subject(seed, seconds=10, names=("Fz", "Cz"), **options):
    data = np.random.default_rng(seed).standard_normal((2, 100 * seconds))
    options = {"sfreq": 100, "order": 2, "bands": {"gamma": (25, 35)}} | options
    return mne_dcoh.connectivity(data, names=names, **options)


def group(first=0, **options):
    return [subject(first + n, **options) for n in range(5)]


@pytest.mark.parametrize(
    ("odd", "message"),
    [
        ({"bands": {"gamma": (35, 48)}}, r"bands: most have .*25.*others\[4\] has .*48"),
        ({"method": "dtf"}, r"method: most have dcoh, but others\[4\] has dtf"),
    ],
)
def test_unlike_results_are_refused_by_name(odd, message):
    with pytest.raises(ValueError, match=message):
        mne_dcoh.group_test(group(), [*group(10)[:4], subject(20, **odd)])


@pytest.mark.parametrize(
    ("odd", "message"),
    [
        ({"seconds": 90}, r"unequal trial counts or durations .*90 s in others\[4\]"),
        ({"order": 5}, r"unequal orders.*others\[4\] has 5"),
        ({"sfreq": 200}, r"differ in sfreq.*others\[4\] has 200"),
    ],
)
def test_results_that_were_made_differently_get_a_warning_by_name(odd, message):
    with pytest.warns(mne_dcoh.ModelWarning, match=message):
        mne_dcoh.group_test(group(), [*group(10)[:4], subject(20, **odd)])


def test_repeated_names_are_refused_and_the_remedy_works():
    names = pd.Index([f"sub-{n % 6}" for n in range(12)], name="subject")
    results = xr.concat([subject(n) - subject(20 + n) for n in range(12)], names)
    with pytest.raises(ValueError, match=r"sub-0, sub-1.*more than once"):
        mne_dcoh.group_test(results)
    assert mne_dcoh.group_test(results.groupby("subject").mean())["n_subjects"].max() == 6


def test_groups_without_a_common_link_are_refused():
    with pytest.raises(ValueError, match="first subject has Fz, Cz, the last FZ, CZ"):
        mne_dcoh.group_test(group(), group(10, names=("FZ", "CZ")))


def test_a_difference_of_two_spans_is_refused_and_the_remedy_works():
    data = np.random.default_rng(0).standard_normal((8, 10, 2, 101))
    options = {"sfreq": 100, "first_time": -0.5, "order": 2, "freqs": 10}
    after, before = (
        [mne_dcoh.connectivity(x, **options, **{end: 0}) for x in data] for end in ("tmin", "tmax")
    )
    with pytest.raises(ValueError, match=r"empty time_window.*paired=True"):
        mne_dcoh.group_test([a - b for a, b in zip(after, before, strict=True)])
    expected = np.mean(after, axis=0) - np.mean(before, axis=0)
    np.testing.assert_allclose(mne_dcoh.group_test(after, before, paired=True)["value"], expected)
