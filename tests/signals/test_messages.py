"""Awkward data that must get a warning or a refusal, whose remedies must work."""

import ast
import re
import subprocess
import sys

import mne
import numpy as np
import pytest
import scipy.signal

import mne_dcoh
from mne_dcoh import ModelWarning

from .. import every

JOINT = [m for m in every.MODEL_METHODS if "dcoh" not in m]


def changed(change):
    data = every.sample().get_data()
    change(data)
    return mne.EpochsArray(data, every.sample().info, tmin=-0.2)


def setting(where, value):
    return lambda data: data.__setitem__(where, value(data) if callable(value) else value)


def links_are_finite(con):
    return bool(np.isfinite(con.where(con["source"] != con["target"], 0)).all())


# The input, its arguments, and what the refusal says.
REFUSALS = {
    "nan": (
        lambda: changed(setting(np.s_[7:, 1, 5], np.nan)),
        {},
        r"NaN or inf\) in Cz \(first in epoch 7\)",
    ),
    "inf": (lambda: changed(setting(np.s_[3, 2, 5], np.inf)), {}, r"in Pz \(first in epoch 3\)"),
    "flat": (lambda: changed(setting(np.s_[:, 0], 0.1)), {}, "flat in Fz"),
    "duplicate": (
        lambda: changed(setting(np.s_[:, 2], lambda x: -3 * x[:, 0])),
        {},
        "Fz and Pz are duplicates",
    ),
    "window in ms": (every.sample, {"window": 200, "step": None}, "in seconds.*1 s|has no window"),
    "tmin outside": (every.sample, {"tmin": -1}, r"-0\.2 to 0\.79 s"),
    "no sfreq": (lambda: every.sample().get_data(), {}, r"sfreq.*\(epoch, channel, time\)"),
    "time first": (
        lambda: every.sample().get_data().swapaxes(1, 2),
        {"sfreq": 100},
        r"looks like \(time, channel\)",
    ),
    "one channel": (every.sample, {"picks": "Cz"}, "at least two channels"),
    "no epochs": (lambda: every.sample().drop(range(20), verbose="error"), {}, "no epochs left"),
    "unknown pick": (every.sample, {"picks": ["Fz", "Czz"]}, "Did you mean 'Cz'"),
    "unknown source": (every.sample, {"sources": "pz"}, "Did you mean 'Pz'"),
    "complex": (lambda: every.sample().apply_hilbert(), {}, "real numbers"),
    "spectrum": (
        lambda: every.sample().compute_psd(),
        {},
        "does not hold time series. Give Epochs",
    ),
    "tfr": (lambda: every.sample().compute_tfr("morlet", [20]), {}, "does not hold time series"),
    "path": (lambda: "recording-epo.fif", {}, "Give Epochs"),
}


@pytest.fixture(scope="module")
def spoilt():
    return {name: make() for name, (make, *_) in REFUSALS.items()}


@pytest.mark.parametrize("method", every.METHODS)
def test_every_method_refuses(method, spoilt):
    for name, (_, options, message) in REFUSALS.items():
        with pytest.raises((ValueError, TypeError), match=message):
            every.run(spoilt[name], method, **options)


@pytest.mark.parametrize("function", every.FUNCTIONS)
@pytest.mark.parametrize("name", REFUSALS)
def test_every_function_refuses(function, name, spoilt):
    _, options, message = REFUSALS[name]
    with pytest.raises((ValueError, TypeError), match=message):
        every.FUNCTIONS[function](spoilt[name], "dtf", order=2, **options)


@pytest.mark.parametrize(
    "method", every.TABLE.index[every.TABLE["frequency"] | (every.TABLE.index == "phase_delay")]
)
def test_a_frequency_over_nyquist_is_refused(method):
    name = next((key for key in ("source_band", "freqs") if key in every.arguments(method)), "fmax")
    with pytest.raises(ValueError, match="Nyquist frequency, 50 Hz"):
        every.run(every.sample(), method, **{name: (10, 60) if name != "fmax" else 60})


@pytest.mark.parametrize(
    "method",
    [m for m in every.METHODS if every.FAMILY[m] in ("cross-frequency", "mne-connectivity")],
)
def test_methods_across_epochs_refuse_an_evoked(method):
    with pytest.raises(ValueError, match="across epochs, and an Evoked"):
        every.run(every.sample().average(), method)


@pytest.mark.parametrize(
    "function", ["bootstrap", "background_threshold", "compare", "baseline_test", "significance"]
)
def test_resampling_epochs_refuses_an_evoked(function):
    options = {"null": "shuffle"} if function == "significance" else {}
    with pytest.raises(ValueError, match="an Evoked holds only their average"):
        every.FUNCTIONS[function](every.sample().average(), "dtf", order=2, **options)


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize("method", [*every.MODEL_METHODS, "xcorr", "delay"])
def test_too_high_an_order_names_one_that_works(method):
    evoked, options = every.sample().average(), {"adaptation": "auto"}
    with pytest.raises(ValueError, match="too short") as caught:
        every.run(evoked, method, order=70, **options)
    largest = int(re.search(r"order=(\d+) at most", str(caught.value))[1])
    assert links_are_finite(every.run(evoked, method, order=largest, **options))


@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
def test_too_short_a_window_names_one_that_works():
    with pytest.raises(ValueError, match="window is too short") as caught:
        every.run(every.sample(), "dtf", order=10, window=0.05)
    window = float(re.search(r"at least ([\d.]+) s", str(caught.value))[1])
    assert links_are_finite(every.run(every.sample(), "dtf", order=10, window=window))


@pytest.fixture(scope="module")
def referenced(epochs):
    """Average-referenced, and stored in single precision."""
    data = epochs.get_data()
    return mne.EpochsArray((data - data.mean(axis=1, keepdims=True)).astype("f4"), epochs.info)


@pytest.mark.parametrize("method", JOINT)
def test_rank_deficiency_is_refused_and_each_remedy_works(method, referenced):
    with pytest.raises(
        ValueError, match=r'rank 4 with 5.*average reference.*ridge="auto" or pairwise=True'
    ) as caught:
        every.run(referenced, method)
    dropped = ast.literal_eval(re.search(r"Drop (\[.*\])", str(caught.value))[1])
    for remedy in (
        {"ridge": "auto"},
        {"pairwise": True},
        {"picks": [n for n in referenced.ch_names if n not in dropped]},
    ):
        assert links_are_finite(every.run(referenced, method, **remedy))


@pytest.mark.parametrize("function", every.FUNCTIONS)
@pytest.mark.filterwarnings("ignore:The data are mixed")
def test_every_function_handles_rank_deficiency(function, referenced):
    call, options = every.FUNCTIONS[function], {"order": 2, "freqs": 10}
    with pytest.raises(ValueError, match="rank-deficient"):
        call(referenced, "dtf", **options)
    for method, remedy in [("dtf", {"ridge": "auto"}), ("dtf", {"pairwise": True}), ("dcoh", {})]:
        found = call(referenced, method, **options, **remedy)
        assert links_are_finite(found if function == "connectivity" else found.to_dataarray())


@pytest.fixture(scope="module")
def low_passed():
    model = mne_dcoh.simulate.system("ding2006")
    return model.simulate(6, 2000, rng=0).filter(None, 40).crop(0.5, 1.5)


@pytest.mark.parametrize("method", every.MODEL_METHODS)
def test_a_low_pass_far_below_nyquist_gets_a_warning(method, low_passed):
    with pytest.warns(
        ModelWarning, match="low-passed at about 40 Hz.*false reverse flow.*resample to about 80"
    ) as caught:
        found = every.run(low_passed, method, order=8)
    assert len(caught) == 1
    assert caught[0].filename == every.__file__
    assert found.attrs["warnings"] == str(caught[0].message)
    assert links_are_finite(found)


@pytest.mark.parametrize("function", every.FUNCTIONS)
def test_every_function_gives_its_warnings_once_and_keeps_them(function, low_passed):
    with pytest.warns(ModelWarning, match="(?s)low-passed.*60 Hz lie outside") as caught:
        found = every.FUNCTIONS[function](
            low_passed.copy().shift_time(0, relative=False), "dcoh", order=8, freqs=[10, 60]
        )
    assert len(caught) == 1
    assert found.attrs["warnings"] == str(caught[0].message)
    assert found.attrs["warnings"].count("low-passed") == 1


def test_resampling_as_advised_ends_that_warning(low_passed):
    assert not mne_dcoh.connectivity(low_passed.copy().resample(80), order=8).attrs["warnings"]


@pytest.mark.parametrize(
    "method", ["dcoh", "dtf", "granger", "pcoh", "rpdc", "kalman_gpdc", "rls_dtf"]
)
@pytest.mark.parametrize("steepness", [2, 4, 8])
def test_a_low_pass_is_seen_in_bare_arrays_and_the_result_is_finite(method, steepness):
    noise = np.random.default_rng(0).standard_normal((30, 3, 3000))
    data = scipy.signal.sosfiltfilt(
        scipy.signal.butter(steepness, 40, fs=1000, output="sos"), noise
    )
    with pytest.warns(ModelWarning, match=r"low-passed at about [3-6]\d"):
        found = every.run(data[..., 1000:2000], method, sfreq=1000, order=10)
    assert links_are_finite(found)


@pytest.mark.parametrize("method", ["dcoh", "dtf", "kalman_pdc", "delay"])
def test_a_criterion_that_still_falls_gets_a_warning(method):
    with pytest.warns(ModelWarning, match="still falls at max_order=1.*larger max_order"):
        assert every.run(every.sample(), method, order="bic", max_order=1).attrs["order"] == 1


@pytest.mark.parametrize(
    ("method", "where"),
    [("dtf", r"1 of 2 windows \(at 0.545 s\)"), ("dcoh", r"2 of 3 pairs \(Fz–Cz, Cz–Pz\)")],
)
def test_unstable_models_are_named(method, where):
    exploding = changed(
        setting(np.s_[:, 1, 50:], lambda x: x[:, 1, 50:] + 1.2 ** np.arange(50) / 50)
    )
    with pytest.warns(ModelWarning, match=f"unstable.*{where}"):
        assert links_are_finite(every.run(exploding, method, window=0.5, step=0.5, detrend=None))


def test_few_rows_per_regressor_get_a_warning():
    with pytest.warns(ModelWarning, match="Every pair has only 78 rows for 44 regressors"):
        every.run(every.sample().average(), "dcoh", order=22)


@pytest.mark.parametrize("method", every.TABLE.index[every.TABLE["frequency"]])
def test_frequencies_outside_the_pass_band_are_named(method):
    with pytest.warns(ModelWarning, match="10.* Hz lie outside the filter's pass band, 15 to 50"):
        every.run(every.sample().filter(15, None, method="iir"), method)


@pytest.mark.parametrize("method", every.METHODS)
def test_bridged_electrodes_are_named(method):
    bridged = changed(setting(np.s_[:, 2], lambda x: x[:, 0] + 0.01 * x[:, 2]))
    with pytest.warns(ModelWarning, match="Fz and Pz are almost identical"):
        every.run(bridged, method)


@pytest.mark.parametrize("method", every.KINDS)
def test_a_dropout_in_one_window_is_never_silent(method):
    dropout = changed(setting(np.s_[:, 1, 50:], 0))
    window = {} if "step" in every.arguments(method) else {"window": 0.5, "step": 0.5}
    with pytest.warns(ModelWarning, match="flat"):
        every.run(dropout, method, **window)


@pytest.mark.parametrize("function", [name for name in every.FUNCTIONS if name != "connectivity"])
def test_overlapping_epochs_get_a_warning_by_the_statistics(function):
    raw = mne.io.RawArray(np.hstack(every.sample().get_data()), every.sample().info)
    epochs = mne.make_fixed_length_epochs(raw, 1, preload=True, overlap=0.5).apply_baseline(
        (None, None)
    )
    with pytest.warns(ModelWarning, match="epochs overlap: 49%"):
        every.FUNCTIONS[function](epochs, "dtf", order=2, freqs=10)


@pytest.mark.parametrize(
    ("method", "options"), [("gci", {}), ("delay", {}), ("rv", {"source_band": (8, 12)})]
)
def test_frequencies_that_have_no_effect_get_a_warning(method, options):
    with pytest.warns(ModelWarning, match=f"no effect on {method}"):
        mne_dcoh.connectivity(every.sample(), method, fmin=20, fmax=30, **options)


@pytest.mark.parametrize(("given", "meant"), [("seed", "rng"), ("n_resample", "n_resamples")])
def test_the_statistics_suggest_their_own_keywords(given, meant):
    with pytest.raises(TypeError, match=f"Did you mean '{meant}'"):
        mne_dcoh.significance(every.sample(), **{given: 1})


def test_leakage_between_bands_gets_a_warning_and_the_taper_ends_it():
    steep = scipy.signal.lfilter(
        [1], [1, -0.95], np.random.default_rng(0).standard_normal((100, 2, 400))
    )[..., -128:]
    options = {"sfreq": 128, "source_band": (15, 30), "target_band": (8, 12)}
    with pytest.warns(ModelWarning, match='leakage couples the bands within 0, 1.*taper="hann"'):
        leaky = mne_dcoh.connectivity(steep, "rv", **options)
    assert leaky[0, 0] > 2 * mne_dcoh.connectivity(steep, "rv", taper="hann", **options)[0, 0]


UNDER_A_CAP = """
import resource, sys, numpy as np, mne_dcoh, psutil
data, ran = np.random.default_rng(0).standard_normal((4, 448, 1100)), set()
def has_fitted():
    return any(name.startswith("mne_dcoh._kernels.mvar.fit") for name in list(ran))
mne_dcoh.connectivity(data[:, :2], sfreq=1000, order=2)
sys.setprofile(lambda frame, *_: ran.add(frame.f_globals.get("__name__") or ""))
mne_dcoh.connectivity(data[:, :2], sfreq=1000, order=2)
assert has_fitted()
ran.clear()
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**30,) * 2)
windows = {"order": 2, "window": 0.1, "step": 0.002, "fmax": 200}
for call, method, options in [
    (mne_dcoh.connectivity, "dcoh", windows),
    (mne_dcoh.connectivity, "kalman_dtf", {}),
    (mne_dcoh.connectivity, "mediation", {"source_band": (8, 12), "window": 0.5}),
    (mne_dcoh.connectivity, "xcorr", {"window": 0.4, "step": 0.01}),
    (mne_dcoh.connectivity, "coh", {}),
    (mne_dcoh.connectivity, "dtf", {"order": 40, "freqs": 8, "ridge": 1}),
    (mne_dcoh.significance, "dcoh", {}),
    (mne_dcoh.bootstrap, "dcoh", {"fmin": 1, "fmax": 200}),
]:
    try:
        call(data, method, sfreq=1000, **options)
    except MemoryError as error:
        assert not has_fitted(), method
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
@pytest.mark.slow
def test_oversized_requests_are_refused_before_any_fit():
    run = subprocess.run([sys.executable, "-c", UNDER_A_CAP], capture_output=True, text=True)
    lines = run.stdout.splitlines()
    assert len(lines) == 8, run.stderr
    assert all(
        re.search(r"needs [\d.]+ GB, but only [01]\.\d+ GB.*To shrink it", line) for line in lines
    ), lines
    assert "(448, 448, 200, 501)" in lines[0]
