"""The whole public call with two workers, against the fastest peer at its best thread count."""

import itertools
import time
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.signal
from threadpoolctl import threadpool_limits

import mne_dcoh

from .. import plain

HEADER = ["Work", "Against", "Peer (s)", "Ours (s)", "Ratio", "Ours, n_jobs=None (s)", "GFLOP/s"]
FREQS = np.linspace(1, 100, 64)


class Case(NamedTuple):
    name: str
    ours: object
    peers: dict  # each does one unit of the work
    units: int
    flops: float | None  # of our algorithm's leading terms, if they are known beforehand


def signals(*shape):
    """Give coloured channels, each driving the next."""
    noise = np.random.default_rng(0).standard_normal((*shape[:2], shape[2] + 200))
    noise[:, 1:] += 0.5 * np.roll(noise[:, :-1], 3, axis=-1)
    return scipy.signal.lfilter([1], [1, -1.2, 0.5], noise)[..., 200:].copy()


def seconds(work, repeats=5):
    """Give the median time, after one run to warm up."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return np.median(times[1:])


def dcoh_cases(peers):
    clean = signals(1, 64, 1000)
    filtered = scipy.signal.sosfilt(scipy.signal.butter(4, 200, fs=1000, output="sos"), clean)
    for name, data, flops in [
        ("DCOH, 64 channels × 800 samples, order 100, 2016 pairs", clean[..., 200:], 2016 * 1.1e6),
        ("The same, low-passed at 200 Hz", filtered[..., 200:], None),
    ]:
        ours = partial(mne_dcoh.connectivity, data, sfreq=1000, order=100, freqs=8)
        fits = {label: partial(fit, data[:, [3, 4]], 100) for label, fit in peers.ALL.items()}
        yield Case(name, ours, fits, 2016, flops)


def model_flops(k, order, edges):
    size = k * (order + 1)
    return 2 * edges * (k * order) ** 2 + size**3 / 3 + size**2 * k + len(FREQS) * 8 * k**3


def dtf_cases(peers):
    data, options = signals(100, 32, 1000), {"sfreq": 1000, "order": 8, "freqs": FREQS}
    yield Case(
        "Short-time DTF, 100 × 32 × 1000, order 8, 81 windows",
        partial(mne_dcoh.connectivity, data, "dtf", window=0.2, step=0.01, **options),
        {label: partial(fit, data[..., :200], 8, 64) for label, fit in peers.POOLING.items()},
        81,
        81 * model_flops(32, 8, 200 * 9 / 16) + 2 * 9 * 32**2 * 100_000,
    )
    data = signals(100, 16, 500)
    yield Case(
        "500 bootstrap resamples of DTF, 100 × 16 × 500, order 8",
        partial(mne_dcoh.bootstrap, data, "dtf", n_resamples=500, rng=0, **options),
        {label: partial(fit, data, 8, 64) for label, fit in peers.POOLING.items()},
        500,
        500 * model_flops(16, 8, 126) + 4 * 9 * 16**2 * 50_000,
    )


def loop_cases():
    data = signals(200, 20, 400)
    yield Case(
        "Kalman filter, 200 × 20 × 400, order 6",
        partial(mne_dcoh.fit_mvar, data, sfreq=200, order=6, fit="kalman", adaptation=0.02),
        {"plain gain form": partial(plain.kalman, plain.prepared(data), 6, 0.02, 10)},
        1,
        384 * (200 * 120**2 + 4 * 200 * 120 * 20 + 2.7 * 120**3),
    )
    yield Case(
        "STOK, the same data",
        partial(mne_dcoh.fit_mvar, data, sfreq=200, order=6, fit="stok"),
        {"plain loop": partial(plain.stok, plain.prepared(data)[..., :46], 6)},
        394 / 40,
        394 * (200 * 120**2 + 2 * 120**3),
    )
    data, bands = (
        signals(200, 20, 128),
        {"source_band": (15, 30), "mediator_band": (8, 12), "target_band": (15, 30)},
    )
    x, z, y = (plain.band(data[:, index], band, 128) for index, band in enumerate(bands.values()))
    rest_z, rest_y, rng = plain.without(x, z), plain.without(x, y), np.random.default_rng(0)

    def hundred_permutations():
        for _ in range(100):
            order = rng.permutation(200)
            plain.rv(x, z[order])
            plain.rv(plain.without(x, rest_z[order]), rest_y)

    yield Case(
        "Mediation, 7600 triples of 20 channels, 200 epochs, 1000 permutations",
        partial(
            mne_dcoh.significance, data, "mediation", sfreq=128, rng=0, correction=None, **bands
        ),
        {"plain loop": hundred_permutations},
        76_000,
        8000 * (200 * 320 * (320 + 3 * 100) + 20 * 320 * 32 * 100),
    )


def group_cases(peers):
    data, names = signals(90, 204, 200), np.arange(204).astype(str).reshape(68, 3)
    groups = {f"region {index}": list(own) for index, own in enumerate(names)}
    yield Case(
        "Time-reversed Granger spectra, 68 regions of 3, 3 minutes, order 20, 2278 pairs",
        partial(
            mne_dcoh.connectivity,
            data,
            "spectral_trgc",
            sfreq=100,
            names=list(names.ravel()),
            sources=groups,
            targets=groups,
            pairwise=True,
            order=20,
            freqs=np.arange(8, 12.1, 0.5),
        ),
        {"mne-connectivity's gc and gc_tr": partial(peers.net_granger, data[:, :12])},
        2278 / 6,
        2278 * 2 * 126**3 + 2 * 21 * 204**2 * 18_000,
    )
    data = signals(1, 64, 4000)
    yield Case(
        "Group lasso, 64 channels, order 10, windows of 0.5 s over 20 s",
        partial(
            mne_dcoh.connectivity,
            data,
            "pdc",
            sfreq=200,
            order=10,
            fit="group_lasso",
            window=0.5,
            freqs=[10],
        ),
        {},
        1,
        None,
    )


def fastest(peers):
    times = {}
    for (label, work), threads in itertools.product(peers.items(), (1, 2)):
        with threadpool_limits(threads):
            times[f"{label}, {threads} thread{'s' * (threads - 1)}"] = seconds(work)
    return min(times.items(), key=lambda item: item[1])


def rows():
    from . import peers

    warnings.simplefilter("ignore")
    for case in itertools.chain(
        dcoh_cases(peers), dtf_cases(peers), loop_cases(), group_cases(peers)
    ):
        label, unit = fastest(case.peers) if case.peers else ("the recording's length", 20)
        repeats = 5 if case.flops and case.flops < 4e10 else 3
        ours, alone = (seconds(partial(case.ours, n_jobs=n), repeats) for n in (2, None))
        peer = unit * case.units
        yield (
            case.name,
            label,
            f"{peer:.4g}",
            f"{ours:.2f}",
            f"{peer / ours:.3g}×",
            f"{alone:.2f}",
            f"{case.flops / ours / 1e9:.0f}" if case.flops else "",
        )
    matrix = np.random.default_rng(0).standard_normal((2000, 2000))
    with threadpool_limits(2):
        rate = 16 / seconds(lambda: matrix @ matrix)
    yield "For scale: a product of two 2000 × 2000 matrices", "", "", "", "", "", f"{rate:.0f}"
