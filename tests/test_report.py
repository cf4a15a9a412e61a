from unittest.mock import Mock

import mne
import numpy as np
import pytest
import xarray as xr

import mne_dcoh
from mne_dcoh._report.checks import _verdict

from . import every

BETA = {"bands": {"beta": (15, 30)}}


def pair(seed, gain=0.8, start=0):
    """From the sample ``start`` on, A drives B."""
    data = np.random.default_rng(seed).standard_normal((30, 2, 122))
    data[:, 1, start + 2 :] += gain * data[:, 0, start:-2]
    return mne.EpochsArray(data[..., 2:], mne.create_info(["A", "B"], 100, "misc"), tmin=-0.6)


def page_of(report, tmp_path):
    report.save(tmp_path / "report.html", open_browser=False, overwrite=True)
    return (tmp_path / "report.html").read_text("utf-8")


@pytest.fixture
def few_controls(monkeypatch):
    monkeypatch.setattr("mne_dcoh._report.page.N_CONTROLS", 2)


def test_the_page_states_the_real_settings_and_keeps_names_as_text(unmixed, tmp_path):
    own, hostile = mne.Report(), unmixed.copy().rename_channels({"x1": "<img src=x>"})
    assert (
        mne_dcoh.report(
            hostile, "gpdc", bands={"<u>b": (20, 30)}, alpha=1e-4, rng=0, report=own, title="<s>t"
        )
        is own
    )
    page = page_of(own, tmp_path)
    for said in (
        "Significant: 5 of 20 links.",
        "The control finds as many in 0 of 19 draws.",
        "among 5 signals",
        "all channels by least squares",
        "Upper end of the band (Hz)",
        "order 3, chosen by BIC",
        "(20 to 30 Hz)",
        "Baccalá et al. 2007",
        "&lt;img src=x&gt;",
        "Spectral radius",
    ):
        assert said in page
    assert not any(markup in page for markup in ("<img src=x>", "<u>b", "<s>t"))


@pytest.mark.parametrize("has_positions", [True, False])
def test_links_are_drawn_on_the_scalp_if_the_electrodes_have_positions(
    has_positions, monkeypatch, few_controls
):
    info = mne.create_info(["C3", "C4"], 200, "eeg").set_montage(
        "biosemi64" if has_positions else None
    )
    data = mne_dcoh.simulate.system("ding2006").simulate(20, 200, rng=0).get_data()
    spy = Mock(wraps=mne_dcoh.viz.plot_topo)
    monkeypatch.setattr(mne_dcoh.viz, "plot_topo", spy)
    # So lax a level gives the control something to draw, too.
    mne_dcoh.report(mne.EpochsArray(data, info), freqs=[20], alpha=0.99, rng=0)
    assert spy.call_count == 2 * has_positions


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize("method", [*every.KINDS, "dcoh_complex"])
def test_every_kind_of_method_has_a_report(method, tmp_path, few_controls):
    data = every.sample().get_data()
    assert "Control without links" in page_of(
        mne_dcoh.report(data, method, sfreq=100, n_resamples=19, **every.arguments(method)),
        tmp_path,
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize(
    ("design", "said"),
    [
        ("baseline", ["1 of 2 changes of links", "change from the baseline (the start to 0 s)"]),
        ("conditions", ["1 of 2 changes of links", "between the two conditions", "condition b"]),
        ("recordings", ["1 of 2 links", "in 7 recordings", "giving the subjects random signs"]),
    ],
)
def test_each_design_leads_with_its_finding_and_names_its_test(
    design, said, tmp_path, few_controls
):
    data, options = {
        "baseline": (pair(0, start=62), {"baseline": (None, 0), "window": 0.3}),
        "conditions": (pair(0), {"others": pair(1, gain=0)}),
        "recordings": ({f"s{seed}": pair(seed) for seed in range(7)}, {}),
    }[design]
    page = page_of(mne_dcoh.report(data, order=3, rng=0, **BETA | options), tmp_path)
    assert [each for each in said if each not in page] == []
    assert (
        page.index("Significant:")
        < page.index("Arrows in the draws")
        < page.index("Methods", -20000)
    )


def test_subjects_results_say_what_hangs_on_one_subject_and_what_was_not_tried(tmp_path):
    tests = [mne_dcoh.significance(pair(seed), null="mixing", order=3, **BETA) for seed in range(8)]
    page = page_of(mne_dcoh.report(tests, rng=0), tmp_path)
    for said in ("across 8 subjects: 1 of 2 links", "1 stand in each of 8 tests", "No other order"):
        assert said in page
    with pytest.raises(ValueError, match="computed already; leave out order"):
        mne_dcoh.report(tests, order=3)


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.slow
def test_mains_get_no_all_clear_and_prepare_is_in_the_methods(tmp_path, few_controls):
    data = np.random.default_rng(0).standard_normal((2, 6000))
    data += np.sin(2 * np.pi * 50 * np.arange(6000) / 200 + np.c_[[0, 1]])
    raw = mne.io.RawArray(data, mne.create_info(2, 200, "misc"))
    page = page_of(mne_dcoh.report(raw, order=4, rng=0, **BETA), tmp_path)
    assert "A line at 50 Hz" in page and "Nothing speaks against" not in page
    page = page_of(mne_dcoh.report(mne_dcoh.prepare(raw), order=4, rng=0, **BETA), tmp_path)
    assert "Beforehand, mne_dcoh.prepare" in page and "A line at 50 Hz" not in page


def test_a_radius_next_to_its_limit_is_shown_in_full_and_does_not_simply_pass():
    attrs = {"long_name": "Spectral radius", "limit": 1, "fails": "above"}
    radius = xr.DataArray([0.99996], name="spectral_radius", attrs=attrs)
    assert _verdict(radius)[1:] == ("0.99996", "under 1", "barely")
