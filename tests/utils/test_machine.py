"""Interrupts, the compiled cache, threads, and sizes that would not fit."""

import logging
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mne
import numpy as np
import pytest
import xarray as xr

import mne_dcoh

from .. import every
from ..benchmarks.memory import CALLS, asked_and_taken, peak_of

COMPILING = """
import numpy as np, mne_dcoh
data = np.random.default_rng(0).standard_normal((3, 400))
options = {"sfreq": 100, "order": 1, "freqs": 10, "fit": "group_lasso", "penalty": 0.01}
print(mne_dcoh.connectivity(data, "pdc", verbose=True, **options).values.round(9).tolist())
"""


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def python(code, cwd=None, **environment):
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, cwd=cwd, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-600:]
    return done.stdout


@pytest.mark.slow
def test_a_change_to_a_helper_reaches_the_loops_that_call_it(tmp_path):
    """The upgrade turns the sign in one file, and leaves the caller's file as it was."""
    shutil.copytree(
        Path(mne_dcoh.__file__).parent,
        tmp_path / "mne_dcoh",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    folder, head = tmp_path / "mne_dcoh/_kernels/compiled", "from . import compiled, helper\n"
    (folder / "outer.py").write_text(
        f"{head}from .inner import one\n@compiled\ndef two(): return 2 * one()"
    )
    code = "from mne_dcoh._kernels.compiled.outer import two; print(two())"
    for value in (1, -10):
        (folder / "inner.py").write_text(f"{head}@helper\ndef one(): return {value}")
        assert python(code, tmp_path).endswith(f"{2 * value}\n")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_the_analysis_runs_without_a_cache_or_a_compiler_and_says_when_it_compiles(tmp_path):
    first, again = (python(COMPILING, NUMBA_CACHE_DIR=tmp_path / "a") for _ in range(2))
    assert first == f"Compiling inner loops, which is needed only once.\n{again}"
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, -1))"
    assert python(full_disk + COMPILING, NUMBA_CACHE_DIR=tmp_path / "b") == first
    assert python(COMPILING, NUMBA_DISABLE_JIT=1) == again


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_in_compiled_code_is_a_keyboard_interrupt(n_jobs):
    options = {"sfreq": 200, "fit": "kalman", "step": 0.1, "freqs": 10, "n_jobs": n_jobs}
    mne_dcoh.connectivity(noise(10, 3, 200), "pdc", order=3, **options)
    before, data = signal.signal(signal.SIGINT, signal.default_int_handler), noise(60, 16, 600)
    try:
        for delay in (0.3, 0.45, 0.6):
            with pytest.raises(KeyboardInterrupt):
                threading.Timer(delay, signal.raise_signal, [signal.SIGINT]).start()
                while True:
                    mne_dcoh.connectivity(data, "pdc", order=20, **options)
    finally:
        signal.signal(signal.SIGINT, before)


def test_threads_leave_the_log_level_as_it_was():
    def call(_):
        mne_dcoh.connectivity(
            noise(10, 4, 200), "dtf", sfreq=100, order=2, freqs=10, verbose="error"
        )

    for _ in range(5):
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(call, range(8)))
        assert logging.getLogger("mne").level == logging.WARNING


@pytest.mark.parametrize("function", ["significance", "compare", "baseline_test", "bootstrap"])
def test_an_absurd_number_of_resamples_is_refused_by_name(function):
    with pytest.raises(MemoryError, match="n_resamples"):
        every.FUNCTIONS[function](every.sample(), "dtf", n_resamples=10**11)


def test_a_group_or_a_control_that_would_not_fit_is_refused():
    names, one = [f"c{i}" for i in range(500)], np.ones(1)
    results = xr.DataArray(
        np.broadcast_to(one, (20, 500, 500, 9000)),
        {"source": names, "target": names},
        ("subject", "source", "target", "frequency"),
    )
    with pytest.raises(MemoryError, match=r"20 results.*by_band"):
        mne_dcoh.group_test(results.assign_attrs(contrast="a - b"))
    with pytest.raises(MemoryError, match="copy of the data"):
        mne_dcoh.simulate.without_interaction(np.broadcast_to(np.arange(1e6), (1000, 500, 10**6)))


@pytest.mark.parametrize(
    ("call", "copies"), [(mne_dcoh.simulate.without_interaction, 2.5), (mne_dcoh.prepare, 3)]
)
def test_a_long_recording_is_held_few_times(call, copies):
    data = noise(16, 100_000) + 3 * np.sin(1.571 * np.arange(100_000))
    data[0, 5000] += 500
    assert (
        peak_of(call, mne.io.RawArray(data, mne.create_info(16, 200, "eeg"))) < copies * data.nbytes
    )


def test_picks_spare_memory_on_epochs_that_are_not_loaded(tmp_path):
    data = noise(64, 60_000)
    mne.io.RawArray(data, mne.create_info(64, 200, "eeg")).save(tmp_path / "long_raw.fif")
    epochs = mne.make_fixed_length_epochs(mne.io.read_raw_fif(tmp_path / "long_raw.fif"), 5)
    assert peak_of(mne_dcoh.connectivity, epochs, picks=[0, 1], order=2, freqs=10) < data.nbytes / 3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mne_dcoh.ModelWarning")
def test_tests_under_mixing_stay_within_what_they_ask_for():
    for name in ("significance, clusters", "compare, clusters"):
        asked, taken = asked_and_taken(CALLS[name])
        assert taken < 1.5 * asked, name
