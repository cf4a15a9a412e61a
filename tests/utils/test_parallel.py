import _thread
import importlib.util
import itertools
import logging
import threading
from pathlib import Path
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
import xarray as xr
from threadpoolctl import ThreadpoolController, threadpool_info

import mne_dcoh
from mne_dcoh._core.call import public_call
from mne_dcoh._utils import blas, memory, parallel, progress

from .. import every


def blas_threads(_=None):
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_work_runs_with_one_blas_thread_and_the_setting_comes_back(n_jobs):
    with parallel.workers(1, progress=False):  # loads both libraries
        pass
    before = blas_threads()
    with parallel.workers(n_jobs, progress=False):
        assert list(parallel.parallel_map(blas_threads, range(3))) == [{1}] * 3
    assert blas_threads() == before


@pytest.fixture
def fast_clock(monkeypatch):
    """A minute passes between two looks at the clock."""
    monkeypatch.setattr("time.monotonic", itertools.count(step=60.0).__next__)


@pytest.mark.parametrize(("verbose", "shown"), [("info", True), ("warning", False)])
def test_long_runs_show_progress(epochs, verbose, shown, fast_clock, capsys):
    mne_dcoh.bootstrap(epochs, order=3, freqs=8, n_resamples=60, verbose=verbose)
    assert ("left in all" in capsys.readouterr().err) == shown


def test_a_log_line_does_not_run_into_the_bar(fast_clock, capsys, monkeypatch):
    logger = logging.getLogger("mne")
    monkeypatch.setattr(logger, "handlers", [logging.StreamHandler()])
    with public_call(None, "info"):
        progress.expect({"Work": 1})
        with progress.stage("Work"):
            for _ in progress.counted(range(60), 60, 0.9):
                pass
            logger.info("A line.")
    before = capsys.readouterr().err.partition("A line.")[0]
    assert "left in all" in before and before.endswith(" \r")


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_leaves_the_remaining_tasks_undone(n_jobs):
    done = []

    def work(task):
        done.append(task)
        if task == 3:
            _thread.interrupt_main()
        threading.Event().wait(0.01)

    with pytest.raises(KeyboardInterrupt), parallel.workers(n_jobs, progress=False):
        list(parallel.parallel_map(work, range(1000)))
    assert len(done) < 500


@pytest.mark.slow
def test_a_dask_cluster_gets_the_data_once_and_gives_the_serial_results(monkeypatch):
    from distributed import Client, LocalCluster

    data = np.random.default_rng(0).standard_normal((20, 6, 300))
    options = {"sfreq": 100, "order": 4, "freqs": [10, 20]}
    drawn = options | {"n_resamples": 99, "rng": 0}
    fine = options | {"freqs": np.arange(20_000) / 400}  # so that there are many tasks
    calls = [
        lambda: mne_dcoh.connectivity(data, "dcoh", **fine),
        lambda: mne_dcoh.connectivity(data, "dtf", window=0.3, step=0.3, **fine),
        lambda: mne_dcoh.significance(data, null="mixing", window=1, **options),
        lambda: mne_dcoh.bootstrap(data, "dtf", n_resamples=200, rng=0, **options),
        lambda: mne_dcoh.significance(data, null="mixing", correction="max", **drawn),
        lambda: mne_dcoh.significance(data, "delay", null="mixing", sfreq=100, order=4),
        lambda: mne_dcoh.compare(
            data[:10], data[10:], excess=True, **drawn | {"freqs": fine["freqs"][::10]}
        ),
        lambda: mne_dcoh.bootstrap(data, excess=True, **drawn),
        lambda: mne_dcoh.baseline_test(data, excess=True, window=1, baseline=(None, 1), **drawn),
        lambda: mne_dcoh.baseline_test(np.hstack(data), window=10, baseline=(None, 20), **drawn),
        lambda: mne_dcoh.significance(
            data,
            "mediation",
            sfreq=100,
            source_band=(10, 11),
            n_resamples=200,
            rng=0,
            correction=None,
        ),
    ]
    serial, sent = [call() for call in calls], []
    scatter = Client.scatter
    monkeypatch.setattr(Client, "scatter", lambda *a, **k: sent.append(1) or scatter(*a, **k))
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "n_workers": 2,
        "threads_per_worker": 1,
    }
    with LocalCluster(**local) as cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        for call, expected in zip(calls, serial, strict=True):
            sent.clear()
            xr.testing.assert_allclose(call(), expected, rtol=1e-12, atol=1e-12)
            assert 1 <= len(sent) <= 6  # once for each step and worker


def thread_of(_):
    return threading.get_ident()


def test_joblibs_number_of_workers_counts():
    with joblib.parallel_config(n_jobs=2), parallel.workers(None, progress=False):
        assert threading.get_ident() not in set(parallel.parallel_map(thread_of, range(4)))


@pytest.mark.parametrize("backend", ["sequential", "threading", "loky", "multiprocessing"])
@pytest.mark.slow
def test_every_backend_gives_the_serial_result(backend):
    options = {"order": 2, "freqs": 10, "n_resamples": 60, "rng": 0}
    with joblib.parallel_config(backend, n_jobs=2):
        found = mne_dcoh.bootstrap(every.sample(), **options)
    xr.testing.assert_allclose(found, mne_dcoh.bootstrap(every.sample(), **options))


class Library(threading.local):
    """A BLAS that is set for each thread, as MKL is."""

    count = 4

    def get_num_threads(self):
        return self.count

    def set_num_threads(self, count):
        self.count = count


def test_overlapping_calls_keep_the_limit_and_give_it_back(monkeypatch):
    own, seen = Library(), []
    shared = ThreadpoolController().select(user_api="blas").lib_controllers
    # A fresh copy of the module, which has yet to look for libraries, finds one more.
    fresh = importlib.util.module_from_spec(blas.__spec__)
    blas.__spec__.loader.exec_module(fresh)
    found = SimpleNamespace(lib_controllers=[*shared, own])
    monkeypatch.setattr(ThreadpoolController, "select", lambda *_, **__: found)
    before, inside, leave = blas_threads(), threading.Event(), threading.Event()

    def other():
        with fresh.one_blas_thread():
            inside.set()
            leave.wait(5)
            seen.append((blas_threads(), own.count))
        seen.append(own.count)

    thread = threading.Thread(target=other)
    with fresh.one_blas_thread():
        thread.start()
        inside.wait(5)
    leave.set()
    thread.join()
    assert (seen, own.count, blas_threads()) == ([({1}, 1), 4], 4, before)


@pytest.mark.parametrize(
    ("line", "folder", "files"),
    [
        ("0::/slurm/job/step", "slurm/job", ("memory.max", "memory.current")),
        ("4:cpu,memory:/job", "memory/job", ("memory.limit_in_bytes", "memory.usage_in_bytes")),
    ],
)
def test_a_jobs_memory_limit_less_its_use_is_found(line, folder, files, monkeypatch):
    group = Path("/sys/fs/cgroup", folder)
    texts = {
        Path("/proc/self/cgroup"): line,
        group / files[0]: "9000",
        group / files[1]: "5000",
        group / "memory.stat": "inactive_file 7\ntotal_inactive_file 7",
    }

    def read_text(path, *_, **__):
        if path not in texts:
            raise FileNotFoundError(path)
        return texts[path]

    monkeypatch.setattr(Path, "read_text", read_text)
    assert memory.available_bytes() == 4007


@pytest.mark.parametrize(("n_jobs", "times"), [(None, 1), (1, 0), (2, 0)])
def test_a_long_call_says_once_that_workers_would_help(
    epochs, n_jobs, times, fast_clock, monkeypatch, capsys
):
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    mne_dcoh.bootstrap(epochs, order=3, freqs=8, n_resamples=60, n_jobs=n_jobs, verbose="info")
    assert capsys.readouterr().out.count("n_jobs=-1") == times


def test_threads_keep_the_order_and_stay_near_their_reader():
    started = []

    def work(task):
        started.append(task)
        return 1 / (30 - task)

    with parallel.workers(2, progress=False):
        outcomes = parallel.parallel_map(work, range(100))
        assert [next(outcomes) for _ in range(10)] == [1 / (30 - task) for task in range(10)]
        assert len(started) <= 14
        with pytest.raises(ZeroDivisionError):
            list(outcomes)
    assert len(started) <= 35
