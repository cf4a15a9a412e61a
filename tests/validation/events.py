"""Whether a change that a default call reports is a change of flow. Every finding counts."""

from functools import partial

import mne
import numpy as np
import scipy.signal

import mne_dcoh

from .. import recordings
from ..running import each_of, repeat
from .outside import arrows

HEADER = ["Data", "Call", "Share of runs with", "Measured"]
RUNS = 500
CLOCK = np.arange(200) / 100
AT = {"sfreq": 100, "freqs": [6, 10, 14, 20], "n_resamples": 199}
WINDOWS = {"window": 0.5, "step": 0.25, "baseline": (None, 1)}
AFTER, BURST = CLOCK >= 1, (CLOCK >= 1.3) & (CLOCK < 1.5)
FILTERS = {
    "Kalman, smoothed": {"fit": "kalman", "smooth": True},
    "RLS": {"fit": "rls"},
    "STOK": {"fit": "stok"},
}


def trials(rng, size=1, link=0, response=0, jitter=0, mix=0.3, count=60, hertz=4):
    """Three mixed sources. The first, a rhythm of this size, reaches the second after 30 ms."""
    poles = ([1, -1.45, 0.81], [1, -0.85], [1, -0.9, 0.3])
    noise = [scipy.signal.lfilter([1], a, rng.standard_normal((count, 300))) for a in poles]
    data = np.stack([each / each.std() for each in noise], axis=1)
    data[:, 0, 100:] *= size
    data[:, 1, 100:] += link * data[:, 0, 97:-3]
    data = (np.eye(3) + mix * np.array([[0, 1, 0.5], [1, 0, 0.5], [0.5, 1, 0]])) @ data[..., 100:]
    delay = CLOCK - 1.4 - np.c_[[0, 0.03, 0.06]] - jitter * rng.standard_normal((count, 1, 1))
    wave = np.exp(-((delay / 0.08) ** 2)) * np.cos(2 * np.pi * hertz * delay)
    wave *= response * (1 + 0.4 * rng.standard_normal((count, 1, 1)))
    return data + wave + mix * rng.standard_normal(data.shape)


def compared(rng, one, other):
    return mne_dcoh.compare(trials(rng, **one), trials(rng, **other), rng=rng, **AT)


def from_baseline(rng, **case):
    return mne_dcoh.baseline_test(trials(rng, **case), rng=rng, **AT, **WINDOWS)


def links(rng, **case):
    return mne_dcoh.significance(trials(rng, **case), rng=rng, **AT)


def any_finding(test):
    return [(test["significant"] | test["linked"]).any().item()]


def the_link(test):
    found = test["significant"].values
    return *arrows(test), found[2].any() or found[:, 2].any()


def unwarned(test):
    found = any_finding(test)[0]
    return found, found and "power" not in test.attrs["warnings"]


def scored(score, call, rng, **case):
    return score(call(rng, **case))


def case(score, call, **case):
    rates = {
        any_finding: "any finding",
        the_link: "the arrow; its reverse; one with the third channel",
        unwarned: "any finding; one without the warning of power",
    }
    names = {compared: "compare", from_baseline: "baseline_test", links: "significance"}
    return names[call], rates[score], partial(scored, score, call, **case)


def two(score, one, other=None, **both):
    return case(score, compared, one=one | both, other=(other or {}) | both)


def of_power(gain):
    return np.where(AFTER, np.sqrt(gain), 1)


def weak_interval(rng):
    """A link of 0.02 at a lag that BIC drops, at three frequencies."""
    coef = np.zeros((3, 2, 2))
    coef[0], coef[1, 0, 0], coef[2, 1, 0] = np.diag([1.45, 0.85]), -0.81, 0.02
    model, freqs = mne_dcoh.MVARModel(coef, np.eye(2), 100), [6, 20, 28]
    truth = model.connectivity("dcoh", freqs=freqs).values[0, 1, :, 0]
    found = mne_dcoh.bootstrap(model.simulate(40, 200, rng=rng), freqs=freqs, rng=rng)
    return (truth < found["low"].values[0, 1, :, 0]) | (truth > found["high"].values[0, 1, :, 0])


JITTER = {"response": 2, "jitter": 0.03}
CASES = [
    ("Power doubles", *two(any_finding, {"size": 2**0.5})),
    ("Power doubles", *case(any_finding, from_baseline, size=of_power(2))),
    ("Power halves", *case(any_finding, from_baseline, size=of_power(0.5))),
    ("A threefold response", *two(any_finding, {"response": 2.1}, {"response": 0.7})),
    ("Jitter of 30 ms", *case(any_finding, links, **JITTER)),
    ("Jitter of 30 ms", *two(any_finding, JITTER, {"response": 2})),
    ("Jitter of 30 ms", *case(any_finding, from_baseline, **JITTER)),
    ("Unmixed; power doubles", *two(any_finding, {"size": 2**0.5}, mix=0)),
    ("Unmixed; power halves", *case(any_finding, from_baseline, size=of_power(0.5), mix=0)),
    (
        "Unmixed; a threefold response",
        *two(any_finding, {"response": 2.1}, {"response": 0.7}, mix=0),
    ),
    ("Unmixed; jitter of 30 ms", *case(any_finding, links, **JITTER, mix=0)),
    ("Unmixed; jitter of 30 ms", *case(any_finding, from_baseline, **JITTER, mix=0)),
    (
        "A steady link; a threefold response",
        *two(any_finding, {"response": 2.1}, {"response": 0.7}, link=0.4),
    ),
    ("A steady link; jitter of 30 ms", *case(unwarned, from_baseline, **JITTER, link=0.4)),
    ("A steady link; power doubles", *two(unwarned, {"size": 2**0.5}, link=0.4)),
    ("A burst of flow", *case(the_link, from_baseline, link=0.8 * BURST)),
    (
        "A burst of flow; power halves",
        *case(the_link, from_baseline, link=0.8 * BURST, size=of_power(0.5)),
    ),
    (
        "A burst of flow; jitter of 30 ms",
        *case(the_link, from_baseline, link=0.8 * BURST, **JITTER),
    ),
    ("A link in one condition", *two(the_link, {"link": 0.4})),
    ("A weak link", "bootstrap", "a miss: at 6 Hz; at 20 Hz; at 28 Hz", weak_interval),
]
# Where the tests stop holding: a response that cancels in the mean is not found, and so stays.
FAST_RESPONSES = [
    (
        f"A response of 15 Hz; jitter of {ms} ms",
        *case(any_finding, links, response=2, hertz=15, jitter=ms / 1000),
    )
    for ms in (10, 20, 30)
]


def s1_is_first(epochs, backwards=False, **fit):
    """In the rise of outflow from 8 to 20 ms, by PDC of order 4 from 40 to 90 Hz."""
    if backwards:
        epochs = mne.EpochsArray(epochs.get_data()[..., ::-1], epochs.info, tmin=-epochs.tmax)
    spans = (-1) ** backwards * np.array([[-0.08, -0.01], [0.008, 0.02]])
    baseline, early = np.sort(spans).tolist()
    flow = mne_dcoh.connectivity(epochs, "pdc", order=4, bands={"g": (40, 90)}, step=0.002, **fit)
    rise = flow.dcoh.apply_baseline(baseline).dcoh.outflow().sel(time_window=slice(*early))
    return rise.mean("time_window").idxmax("source").item() == "12"


def independent(epochs, rng):
    """Each channel's trials in an order of its own, and with random signs."""
    data = epochs.get_data()
    for channel in data.swapaxes(0, 1):
        channel[:] = rng.permutation(channel) * rng.choice([-1, 1], (len(data), 1))
    return mne.EpochsArray(data, epochs.info, tmin=epochs.tmin)


def rats(rng, apart=False, **options):
    recorded = map(recordings.whisker, range(1, 6))
    return sum(
        s1_is_first(independent(each, rng) if apart else each, **options) for each in recorded
    )


def gratings(pair, rng=None):
    """The larger contrasts or sizes against the smaller; or, as a control, random halves of all."""
    epochs = recordings.retina_lgn(pair)
    values = epochs.metadata["value"]
    chosen = values > values.median()
    if rng is not None:
        ranks = values.sample(frac=1, random_state=rng).groupby(values).cumcount().sort_index()
        chosen = ranks % 2 == 0
    sides = epochs[chosen.values], epochs[~chosen.values]
    return arrows(mne_dcoh.compare(*sides, "gci", n_resamples=199, rng=rng or 0))


def gratings_control(rng):
    return any(gratings(int(rng.integers(1, 15)), rng))


def rows(runs):
    for *labels, run in CASES + FAST_RESPONSES:
        yield *labels, "; ".join(f"{rate:.3f}" for rate in np.mean(repeat(run, runs), axis=0))
    draws = max(runs // 25, 1)
    counts = f"S1 first: as recorded; backwards; mean of {draws} independent copies; their most"
    for name, fit in FILTERS.items():
        real, back = (repeat(partial(rats, backwards=way, **fit), 1)[0] for way in (False, True))
        apart = repeat(partial(rats, apart=True, **fit), draws)
        yield "Five rats", name, counts, f"{real}; {back}; {np.mean(apart):.2f}; {max(apart)}"
    forward, back = np.sum(
        list(each_of([partial(gratings, pair) for pair in range(1, 15)])), axis=0
    )
    false = sum(repeat(gratings_control, 2 * draws))
    counts = f"count: forward, of 14 pairs; back; any arrow in {2 * draws} random splits"
    yield (
        "Retina and thalamus, strong against weak gratings",
        "compare",
        counts,
        f"{forward}; {back}; {false}",
    )
