"""Time-varying fits at their defaults, on brief and strong events."""

import numpy as np
import pytest
import scipy.signal

import mne_dcoh
from mne_dcoh import ModelWarning

from ...validation import events

CLOCK = np.arange(-200, 400) / 2000


def coloured(rng, poles, *shape):
    signal = scipy.signal.lfilter([1], poles, rng.standard_normal((40, *shape, 800)))[..., 200:]
    return signal / signal.std()


@pytest.mark.parametrize("fit", ["kalman", "rls"])
def test_a_long_baseline_does_not_outvote_a_brief_link(fit):
    rng, burst = np.random.default_rng(0), np.exp(-(((CLOCK - 0.015) / 0.007) ** 2))
    data = coloured(rng, [1, -1.5, 0.56], 15)
    data[:, 0] += 3 * burst * coloured(rng, [1, -1.9, 0.94])
    data[:, 1] += burst * np.roll(data[:, 0], 4, -1)
    data += 0.02 * rng.standard_normal(data.shape)
    options = {"sfreq": 2000, "first_time": -0.1, "freqs": 60, "step": 0.002}
    flow = mne_dcoh.connectivity(data, "pdc", fit=fit, smooth=True, **options)
    rise = flow.dcoh.apply_baseline((-0.08, -0.03), "ratio").sel(time_window=slice(0.01, 0.02))
    assert rise[0, 1].mean() > 1.8  # the constant with the least error overall gives 1.1 to 1.5


@pytest.mark.parametrize("fit", events.FILTERS.values(), ids=str)
@pytest.mark.filterwarnings("ignore:The data are oversampled", "ignore:The data are low-passed")
@pytest.mark.slow
def test_the_whiskers_cortex_leads_but_not_when_played_backwards(real, fit):
    """Any other warning, as of instability or of unlike filters, is an error."""
    epochs = real("whisker")
    assert events.s1_is_first(epochs, **fit)
    assert events.rats(None, backwards=True, **fit) <= 1


@pytest.mark.parametrize("spread", [0, 0.5])
def test_a_strong_response_is_no_filter_but_a_surge_in_windows(spread):
    rng = np.random.default_rng(0)
    data, sizes = rng.standard_normal((40, 6, 140)), 1 + spread * rng.standard_normal((40, 1))
    data[:, 0] += 300 * sizes * np.exp(-(((CLOCK[160:300] - 0.012) / 0.002) ** 2))
    options = {"sfreq": 2000, "order": 4, "freqs": 60}
    assert mne_dcoh.connectivity(data, **options).attrs["warnings"] == ""
    with pytest.warns(ModelWarning, match="variance of 0 rises over tenfold in 4 of 13 windows"):
        mne_dcoh.connectivity(data, "pdc", window=0.01, **options)


@pytest.mark.parametrize(
    ("growth", "harmed"), [(1.02, ["granger"]), (1.2, ["granger", "dtf", "dcoh"])]
)
@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
def test_growth_in_a_window_is_warned_of_where_it_harms(growth, harmed):
    data = np.random.default_rng(0).standard_normal((200, 2, 12))
    data[:, 0] = scipy.signal.lfilter([1], [1, -growth], data[:, 0])
    options = {"sfreq": 100, "order": 1, "freqs": 10, "detrend": None, "window": 0.1}
    for method in ("granger", "dtf", "dcoh", "pdc"):
        found = mne_dcoh.connectivity(data, method, **options)
        assert ("unstable" in found.attrs["warnings"]) == (method in harmed), method
