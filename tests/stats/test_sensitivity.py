"""Each setting is the plain call that a user would have made; and what does not stand is said."""

import mne
import numpy as np
import pytest
import scipy.signal
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mne_dcoh

from .. import every
from ..recordings import NINETEEN

BETA = {"bands": {"beta": (15, 30)}}
QUICK = BETA | {"n_controls": 2, "rng": 0}


def scalp(seed=0, n_epochs=20, positions=True):
    """O1 drives Fz; all twelve electrodes share a little noise."""
    noise = np.random.default_rng(seed).standard_normal((n_epochs, 13, 150))
    data = scipy.signal.lfilter([1], [1, -0.6], noise[:, :12] + 0.5 * noise[:, 12:])
    names = [*NINETEEN[:11], "O1"]
    data[:, names.index("Fz"), 2:] += 0.7 * data[:, -1, :-2]
    info = mne.create_info(names, 100, "eeg").set_montage("biosemi64" if positions else None)
    return mne.EpochsArray(1e-6 * data[..., 50:], info, tmin=-0.5)


def assert_is_the_call(found, setting, plain):
    own = found.sel(setting=setting)
    assert own["problem"] == ""
    assert_array_equal(own["significant"], plain["significant"])
    for name in ("value", "excess", "pvalue_corrected"):
        assert_allclose(own[name], plain[name], rtol=1e-6, atol=1e-9)


def test_each_default_setting_equals_the_plain_call():
    epochs, options = scalp(), BETA | {"picks": ["O1", "Fz", "C3"]}
    before = epochs.get_data()
    found = mne_dcoh.sensitivity(epochs, **QUICK | options)
    given = mne_dcoh.significance(epochs, **options)
    held = options | {"order": (order := given.attrs["test_order"])}
    laplacian = mne.preprocessing.compute_current_source_density(epochs)
    calls = {
        "as given": (epochs, options),
        "half the order": (epochs, options | {"order": order // 2}),
        "twice the order": (epochs, options | {"order": 2 * order}),
        "granger": (epochs, options | {"method": "granger"}),
        "multitaper fit": (epochs, held | {"fit": "multitaper"}),
        "average reference": (epochs.copy().set_eeg_reference(), held),
        "surface Laplacian": (laplacian, held),
    }
    assert found["setting"].values.tolist() == list(calls)
    for setting, (data, arguments) in calls.items():
        assert_is_the_call(found, setting, mne_dcoh.significance(data, **arguments))
    assert found["order"].values[:3].tolist() == [order, order // 2, 2 * order]
    # The Laplacian of so few electrodes blends them, and little of the link stays.
    assert found["significant"].sel(source="O1", target="Fz")[:-1].all()
    links = found["agreement"].notnull()
    xr.testing.assert_allclose(
        found["agreement"], found["significant"].mean("setting").where(links)
    )
    assert_array_equal(epochs.get_data(), before)


def test_a_true_link_stands_and_nineteen_controls_do_not_reach_it(tmp_path):
    epochs = mne_dcoh.simulate.system("ding2006").simulate(30, 200, rng=0).get_data()
    found = mne_dcoh.sensitivity(epochs, sfreq=200, rng=0, **BETA)
    assert found["agreement"].values[[0, 1], [1, 0]].ravel().tolist() == [1, 0]
    assert found["reversed"].values[[0, 1], [1, 0]].ravel().tolist() == [0, 1]
    assert found.sizes["draw"] == 19 and set(found["reference"].values) == {"as recorded"}
    assert found["control_share"] == (found["control_arrows"] >= 1).mean() < 0.2
    assert found.attrs["summary"].startswith("Of 1 arrow, 1 stands in all 5 settings.")
    found.to_netcdf(tmp_path / "found.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "found.nc"), found)


def test_an_arrow_that_the_reference_turns_around_is_named():
    """Against the average, the first channel holds the receiver, and the second the sender."""
    rng = np.random.default_rng(0)
    sender, receiver = scipy.signal.lfilter([1], [1, -0.5], rng.standard_normal((2, 60, 100)))
    receiver[:, 2:] += sender[:, :-2]
    data = np.stack([sender, receiver, 2 * (sender + receiver)], axis=1)
    epochs = mne.EpochsArray(data, mne.create_info(["Fz", "Pz", "Cz"], 100, "eeg"))
    found = mne_dcoh.sensitivity(epochs, picks=[0, 1], measures=[], orders=[], **QUICK)
    link = found.sel(source="Fz", target="Pz").squeeze()
    assert (link["significant"][0], link["agreement"], link["reversed"]) == (True, 0.5, 0.5)
    assert "Of 1 arrow, 0 stand in all 2 settings. 1 turns around with: average" in found.summary
    [mesh, _] = found.dcoh.plot_sensitivity().axes[0].collections
    assert mesh.get_array().ravel().tolist() == [1, 2, None]


def test_what_the_data_cannot_bear_is_listed_with_its_reason_and_does_not_count():
    epochs = scalp(positions=False).set_eeg_reference()
    found = mne_dcoh.sensitivity(epochs, orders=[2, 200], **QUICK)
    problems = found["problem"].to_series()
    for setting, reason in {
        "order 200": "too short for order=200",
        "granger": "rank-deficient",
        "average reference": "already",
        "surface Laplacian": "position",
    }.items():
        assert reason in problems.pop(setting) and setting in found.summary
        assert np.isnan(found["n_arrows"].sel(setting=setting))
    assert (problems == "").all()
    assert found["agreement"].sel(source="O1", target="Fz") == 1


def test_one_model_of_all_electrodes_bears_the_other_references():
    found = mne_dcoh.sensitivity(scalp(), "gpdc", orders=[], measures=[], **QUICK)
    assert found["problem"].values.tolist() == [""] * 3
    assert found["significant"].sel(source="O1", target="Fz", setting="average reference")


@pytest.mark.slow
def test_a_group_is_the_group_test_of_each_subjects_excess():
    subjects, options = [scalp(seed, 12) for seed in range(7)], {"picks": ["O1", "Fz", "C3"]}
    varied = {"orders": [4], "measures": [], "references": ["average"]}
    found = mne_dcoh.sensitivity(subjects, **QUICK | options | varied)
    for setting, order in {"as given": "bic", "order 4": 4}.items():
        tests = [
            mne_dcoh.significance(each, null="mixing", order=order, **BETA | options)
            for each in subjects
        ]
        plain = mne_dcoh.group_test(tests)
        assert_allclose(found["t"].sel(setting=setting), plain["t"])
        assert_array_equal(found["significant"].sel(setting=setting), plain["significant"])
    assert found["agreement"].sel(source="O1", target="Fz") == 1
    named = mne_dcoh.sensitivity(dict(enumerate(subjects)), n_jobs=2, **QUICK | options | varied)
    xr.testing.assert_identical(named, found)
    subjects[3] = subjects[3].copy().set_eeg_reference()
    found = mne_dcoh.sensitivity(subjects, **QUICK | options | varied)
    assert found["problem"].values[-1].startswith("Subject 3: The data are on the average")


@pytest.mark.parametrize("design", ["baseline", "others"])
def test_changes_take_their_own_tests(design):
    epochs, options = scalp(), BETA | {"picks": ["O1", "Fz"], "order": 3, "correction": None}
    if design == "baseline":
        options |= {"baseline": (None, 0), "window": 0.4}
        plain = mne_dcoh.baseline_test(epochs, **options)
    else:
        plain = mne_dcoh.compare(epochs, scalp(1), **options)
        options |= {"others": scalp(1)}
    found = mne_dcoh.sensitivity(epochs, measures=[], **QUICK | options)
    assert_is_the_call(found, "as given", plain)
    assert (found["problem"] == "").all() and found.sizes["draw"] == 2


@pytest.mark.parametrize(
    ("is_group", "options"),
    [
        (False, {"alpha": 0.6}),
        (False, {"alpha": 0.6, "method": "gpdc"}),
        (False, {"alpha": 0.5, "correction": "cluster", "bands": None, "n_resamples": 40}),
        (True, {"alpha": 0.5, "n_resamples": 40}),
    ],
)
@pytest.mark.slow
def test_screening_the_controls_changes_no_finding(is_group, options, monkeypatch):
    """At so lax a level, some draws have findings and some have none."""
    data = [scalp(seed) for seed in range(5)] if is_group else scalp()
    options = QUICK | {"n_controls": 8, "picks": ["O1", "Fz", "C3"]} | options
    options |= {"orders": [], "measures": [], "references": []}
    found = mne_dcoh.sensitivity(data, **options)
    monkeypatch.setattr("mne_dcoh._api.steps.study.screen", mne_dcoh.significance)
    whole = mne_dcoh.sensitivity(data, **options)
    assert 0 < np.count_nonzero(whole["control_arrows"] + whole["control_lines"]) < 8
    xr.testing.assert_equal(found, whole)


def test_the_controls_differ_and_lose_the_link_but_keep_the_mixing():
    from mne_dcoh._signals.control import controls
    from mne_dcoh._signals.reading import open_recording
    from mne_dcoh._signals.signals import DataOptions

    epochs = scalp(n_epochs=60)
    draw = controls(open_recording(epochs, DataOptions()))
    one, again, other = (draw(np.random.SeedSequence(seed)).read() for seed in (0, 0, 1))
    plain = mne_dcoh.simulate.without_interaction(epochs, rng=np.random.SeedSequence(0))
    assert_allclose(one, plain.get_data().transpose(2, 0, 1), atol=1e-18)
    assert_array_equal(one, again)
    assert np.abs(np.corrcoef(one.ravel(), other.ravel())[0, 1]) < 0.2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize("method", [*every.KINDS, "gci", "dcoh_complex", "psi", "delay"])
def test_every_kind_of_method_can_be_varied_and_drawn(method):
    options = every.arguments(method) | {"n_controls": 2, "n_resamples": 39}
    found = mne_dcoh.sensitivity(every.sample(), method, rng=0, **options)
    assert found.sizes["draw"] == 2 and (found["problem"] == "").sum() >= 1
    assert found.dcoh.plot_sensitivity().get_suptitle() == found.summary


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"references": ["mastoid"]}, "references must be one of"),
        ({"measures": ["grangr"]}, "Did you mean 'granger'"),
        ({"orders": [0]}, "orders must be a whole number"),
        ({"orders": [3], "method": "imcoh"}, "has no order"),
        ({"others": every.sample(), "baseline": (None, 0)}, "either others or baseline"),
    ],
)
def test_a_mistake_in_the_call_is_no_setting_that_the_data_cannot_bear(options, message):
    with pytest.raises(ValueError, match=message):
        mne_dcoh.sensitivity(every.sample(), **BETA | options)
