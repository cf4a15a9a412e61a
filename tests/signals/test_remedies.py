"""Each message, and each remedy that it names, followed to the letter."""

import ast
import re
import warnings
from functools import partial

import mne
import numpy as np
import pytest
import scipy.signal

import mne_dcoh

from .. import every
from ..validation import robustness


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def altered(data, where, value):
    data[where] = value(data) if callable(value) else value
    return data


def filtered(data, band, kind="low"):
    return scipy.signal.sosfiltfilt(scipy.signal.butter(8, band, kind, fs=100, output="sos"), data)


def sixteen_bits():
    data = (np.eye(8) + 0.3 * noise(8, 8))[:, 1:] @ scipy.signal.lfilter(
        [1], [1, -0.9], noise(7, 5000)
    )
    return np.round(32767 * data / abs(data).max(axis=1, keepdims=True))


def with_projector():
    return every.sample().set_eeg_reference(projection=True)


def with_boundary():
    raw = mne.io.RawArray(noise(3, 1000), every.sample().info).set_annotations(
        mne.Annotations(2.5, 0, "boundary")
    )
    return mne.make_fixed_length_epochs(raw, preload=True)


def message_of(call, inst, **options):
    rate = {} if hasattr(inst, "info") or hasattr(inst[0], "info") else {"sfreq": 100}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return call(inst, **rate | options).attrs["warnings"]
        except (ValueError, TypeError) as error:
            return f"refused: {error}"


def number(pattern, text):
    return float(re.search(pattern + r"([\d.]+\d|\d)", text)[1])


def kept(text):
    return {
        "picks": [
            str(i)
            for i in range(8)
            if str(i) not in ast.literal_eval(re.search(r"Drop (\[.*\])", text)[1])
        ]
    }


def mixed():
    return robustness.mixed(np.random.default_rng(0), 0)


TEST = partial(mne_dcoh.significance, n_resamples=39, correction=None, rng=0)


def contrast(inst, **options):
    return mne_dcoh.compare(inst, inst[::-1], **{"n_resamples": 39, "freqs": 10} | options)


# The input, its arguments, the message, and remedies: new arguments, or functions of the message.
CASES = {
    "one slow channel": (
        lambda: altered(noise(3, 4000), 0, lambda x: filtered(x[0], 12)),
        {},
        r"0 \(0 to 1\d.*unlike",
        [{"picks": ["1", "2"]}],
    ),
    "one high-passed channel": (
        lambda: altered(noise(3, 4000), 2, lambda x: filtered(x[2], 25, "high")),
        {"method": "coh"},
        r"2 \(2\d.*unlike",
        [{"picks": ["0", "1"]}],
    ),
    "rank behind 16 bits": (
        sixteen_bits,
        {"method": "pdc"},
        "rank 7 with 8.*different answers",
        [{"pairwise": True}, {"ridge": "auto"}, {"method": "dcoh"}, kept],
    ),
    "a hidden long lag": (
        lambda: altered(
            noise(30, 12, 200), np.s_[:, 1, 8:], lambda x: x[:, 1, 8:] + 0.4 * x[:, 0, :-8]
        ),
        {"freqs": 10},
        "0–1 want up to 8",
        [{"order_by": "pair"}, {"order": 8}],
    ),
    "no higher order fits": (
        lambda: noise(102, 300),
        {"method": "dtf", "freqs": 10},
        "still falls.*bear no higher",
        [{"pairwise": True, "max_order": 3}, {"order": 1}],
    ),
    "a falling criterion": (
        every.sample,
        {"max_order": 1},
        "larger max_order",
        [{"max_order": 9}, {"order": 2, "max_order": None}],
    ),
    "a projector": (
        with_projector,
        {},
        "not applied",
        [
            lambda _: {"inst": with_projector().apply_proj()},
            lambda _: {"inst": with_projector().del_proj()},
        ],
    ),
    "a break in an epoch": (
        with_boundary,
        {},
        "break within the epochs 2",
        [lambda _: {"inst": with_boundary().drop(2)}],
    ),
    "a run lacks a channel": (
        lambda: [every.sample(), every.sample().drop_channels("Pz")],
        {},
        "Pz are bad or missing",
        [{"picks": ["Fz", "Cz"]}],
    ),
    "an idle order": (
        every.sample,
        {"method": "coh", "order": 5},
        "order: not used by coh",
        [{"order": "bic"}],
    ),
    "an idle max_order": (
        every.sample,
        {"order": 2, "max_order": 9},
        "max_order: not used",
        [{"max_order": None}],
    ),
    "an idle bandwidth": (
        every.sample,
        {"method": "coh", "mode": "fourier", "mt_bandwidth": 8},
        "mt_bandwidth: not used",
        [{"mode": "multitaper"}],
    ),
    "an array's start": (
        lambda: noise(9, 2, 100),
        {"tmin": -0.1},
        "first_time",
        [{"first_time": -0.2}],
    ),
    "short segments": (
        lambda: noise(2, 9000),
        {"method": "coh", "fmin": 0.1, "fmax": 0.4},
        "No Fourier.*longer segment",
        [{"segment": 10}],
    ),
    "few cycles": (
        lambda: noise(2, 9000),
        {"method": "coh", "fmin": 1},
        "five cycles.*longer segment",
        [{"segment": 5}, {"fmin": 2.5}],
    ),
    "a long lag": (
        every.sample,
        {"method": "delay", "max_lag": 3},
        "quarter",
        [lambda text: {"max_lag": number(r"window \(", text)}],
    ),
    "one periodogram": (
        lambda: noise(2, 900),
        {"method": "phase_delay", "segment": 8},
        "two periodograms",
        [lambda text: {"segment": number("segment to ", text)}],
    ),
    "a short memory": (
        lambda: noise(2, 900),
        {"method": "rls_dtf", "order": 5, "adaptation": 0.2, "freqs": 9},
        "remembers only",
        [lambda text: {"adaptation": number("Use adaptation=", text)}, {"ridge": 0.1}],
    ),
    "few rows": (
        lambda: noise(2, 100),
        {"order": 22},
        "under 2 rows",
        [{"order": 5}, {"ridge": "auto"}],
    ),
    "a drift": (
        lambda: noise(2, 300) + 1.03 ** np.arange(300) * np.c_[[1, 0]],
        {"order": 2, "detrend": None},
        "unstable.*yule_walker",
        [{"fit": "yule_walker"}],
    ),
    "a delayed copy": (
        lambda: altered(noise(2, 900), np.s_[1, 1:], lambda x: x[0, :-1]),
        {"order": 3, "detrend": None},
        "singular",
        [{"ridge": "auto"}],
    ),
    "a wide source band": (
        every.sample,
        {"method": "mediation", "source_band": (5, 30)},
        "too few epochs",
        [{"source_band": (10, 12)}, {"segment": 0.25}],
    ),
    "few epochs": (lambda: noise(2, 300), {"method": "coh"}, "too few epochs", [{"segment": 1}]),
    "a narrow slope": (
        every.sample,
        {"method": "psi", "fmin": 10, "fmax": 12},
        "two Fourier bins",
        [{"fmax": 20}],
    ),
    "pairs for orders": (
        every.sample,
        {"method": "dtf", "order_by": "pair"},
        "pairwise=True",
        [{"pairwise": True}],
    ),
    "mixing": (mixed, {"call": TEST, "null": "asymptotic"}, "not there", [{"null": "mixing"}]),
    "coherence under mixing": (
        mixed,
        {"call": TEST, "method": "coh", "freqs": 10},
        "can fool",
        [{"method": "imcoh"}, {"method": "wpli"}],
    ),
    "power under mixing": (
        mixed,
        {"call": contrast, "excess": False},
        "power alone",
        [{"excess": True}],
    ),
    "too few draws": (
        every.sample,
        {"call": contrast, "n_resamples": 9, "excess": False},
        "can reach alpha",
        [{"n_resamples": 39}],
    ),
    "too few orders": (
        lambda: noise(3, 2, 300),
        {"call": TEST, "null": "shuffle", "freqs": 9},
        "too few orders",
        [{"null": "phase"}],
    ),
    "short epochs": (
        lambda: noise(300, 2, 30),
        {"call": TEST, "order": 2},
        "biases the fit",
        [{"detrend": None}],
    ),
    "a stop band": (
        lambda: filtered(mixed(), 25),
        {"call": TEST, "order": 9, "freqs": 45},
        "stop band",
        [{"freqs": 10}],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_every_remedy_ends_its_message(name):
    make, options, pattern, remedies = CASES[name]
    options = {"call": mne_dcoh.connectivity, "inst": make()} | options
    text = message_of(**options)
    assert re.search(pattern, text), text
    for remedy in remedies:
        after = message_of(**options | (remedy(text) if callable(remedy) else remedy))
        assert not re.search(pattern, after) and not after.startswith("refused"), after


def test_the_loudest_channel_is_never_the_one_to_drop():
    data = noise(8, 3000) * np.arange(1, 9)[:, None] ** 2
    text = message_of(mne_dcoh.connectivity, data - data.mean(axis=0), method="dtf")
    assert "7" in kept(text)["picks"]
    assert text.index("Prefer pairs") < text.index("Drop")


def test_times_are_rounded_for_people():
    text = message_of(
        mne_dcoh.connectivity, noise(2, 600), sfreq=600.615, first_time=-0.199795, tmin=-1
    )
    assert "-0.2 to 0.798 s" in text
