"""One run of each calibration case.

A run gives, for each test, whether it finds a link that is absent and one that is present. Each is
one cell drawn at random, so that runs are independent trials of one rate.
"""

from functools import partial

import numpy as np
import scipy.signal

import mne_dcoh
from mne_dcoh import simulate

from .. import recordings
from . import robustness

SFREQ = 200
LEAST_SQUARES = {"null": "asymptotic"}
SD = np.sqrt([0.6, 0.5, 0.3, 0.3, 0.6])
FIVE = simulate.system(
    "baccala2001", sfreq=SFREQ, noise_cov=(0.7 * np.eye(5) + 0.3) * np.outer(SD, SD)
)
DING = simulate.system("ding2006", sfreq=SFREQ)
TRIPLE = {
    "sources": "Oz",
    "mediators": "Oz",
    "targets": "Fz",
    "source_band": (15, 30),
    "mediator_band": (8, 12),
}


def found(data, method, rng, **options):
    """Give the significant cells, uncorrected unless asked."""
    options = {
        "sfreq": None if hasattr(data, "info") else SFREQ,
        "correction": None,
        "n_resamples": 99,
    } | options
    return mne_dcoh.significance(data, method, rng=rng, **options)["significant"].values


def any_cell(significant, where, rng):
    cells = significant[where].ravel()
    return rng.choice(cells) if cells.size else np.nan


def links_of(model, method):
    present = (
        model.connectivity(method, freqs=[13, 47]).values.reshape(5, 5, -1).max(axis=-1) > 1e-9
    )
    return ~present & ~np.eye(5, dtype=bool), present & ~np.eye(5, dtype=bool)


def coloured(rng, *shape):
    """Give independent signals with a resonance and a falling spectrum."""
    return scipy.signal.lfilter(
        [1], [1, -1.3, 0.6], rng.standard_normal((*shape[:-1], shape[-1] + 100))
    )[..., 100:]


def linked(rng, *shape, gain=0.15):
    data = coloured(rng, *shape[:-1], shape[-1] + 3)
    data[..., 1, 3:] += gain * data[..., 0, :-3]
    return data[..., 3:]


def network(model, tests, rng):
    data, frequency, out = model.simulate(20, 200, rng=rng), rng.uniform(2, 98), {}
    for label, (method, truth, options) in tests.items():
        significant = found(data, method, rng, freqs=frequency, **options)
        out[label] = [any_cell(significant, where, rng) for where in links_of(model, truth)]
    return out


def five_nodes(rng):
    tests = {
        f"{name}, asymptotic": (name, truth, LEAST_SQUARES)
        for name, truth in [
            ("pdc", "pdc"),
            ("dtf", "dtf"),
            ("granger", "pdc"),
            ("gci", "pdc"),
            ("ddtf", "pdc"),
        ]
    }
    tests |= {
        f"{name} in windows, asymptotic": (name, name, {"window": 0.25} | LEAST_SQUARES)
        for name in ("pdc", "dtf")
    }
    return network(FIVE, tests, rng)


def random_networks(rng):
    drawn = simulate.switching_network(n_nodes=5, order=4, n_regimes=1, duration=0.01, rng=rng)
    model = mne_dcoh.MVARModel(drawn.coef[..., 0], FIVE.noise_cov.values, SFREQ)
    return network(
        model, {f"{name}, asymptotic": (name, name, LEAST_SQUARES) for name in ("pdc", "dtf")}, rng
    )


def resampled_network(rng):
    """Shuffling assumes independence, which a coupled network with correlated noise is far from."""
    options = {"n_resamples": 19}
    tests = {
        "pdc, shuffle": ("pdc", "pdc", options | {"null": "shuffle"}),
        "dtf, shuffle": ("dtf", "dtf", options | {"null": "shuffle"}),
    }
    return network(FIVE, tests, rng)


def many_trials(rng):
    return {
        "dcoh at 2 Hz, asymptotic": both_ways(
            found(linked(rng, 300, 2, 200, gain=0.8), "dcoh", rng, freqs=2)
        )
    }


def both_ways(significant):
    return significant[1, 0].item(), significant[0, 1].item()


def reverse_link(rng):
    data, frequency = DING.simulate(20, 200, rng=rng), rng.uniform(2, 98)
    out = {
        f"{name}, asymptotic": both_ways(found(data, name, rng, freqs=frequency, **LEAST_SQUARES))
        for name in ("dcoh", "dtf")
    }
    paper = mne_dcoh.connectivity(data, freqs=frequency, order=20, trials="average")
    return out | {"paper: DCOH > 0.6": both_ways(paper.values > 0.6)}


def leads(rng, amplitudes, gain=0.0, jitter=0.0):
    """Give two leads at the DCOH paper's settings, which follow a stimulus at 8 Hz."""
    data = scipy.signal.lfilter([1], [1, -0.95], rng.standard_normal((53, 2, 1000)))
    data[:, 1, 8:] += gain * data[:, 0, :-8]
    phases = 2 * np.pi * 8 * np.arange(800) / 1000 - np.array([[0], [rng.uniform(0, 2 * np.pi)]])
    return data[..., 200:] + np.c_[list(amplitudes)] * np.sin(phases) * (
        1 + jitter * rng.standard_normal((53, 1, 1))
    )


PAPER = {"sfreq": 1000, "order": 100, "freqs": 8, "trials": "average"}


def one_stimulus(amplitudes, rng):
    def decisions(data):
        test = mne_dcoh.significance(data, "dcoh", correction=None, **PAPER).isel(
            source=0, target=1
        )
        return test["significant"].item(), test["value"].item() > 0.6

    absent, present = decisions(leads(rng, amplitudes)), decisions(leads(rng, amplitudes, gain=0.3))
    return dict(
        zip(
            ("dcoh, asymptotic", "paper: DCOH > 0.6"),
            zip(absent, present, strict=True),
            strict=True,
        )
    )


def mediation(legs, rng):
    def decisions(first, second):
        data = simulate.mediation(
            source_to_mediator=first, mediator_to_target=second, n_epochs=80, rng=rng
        )
        return [
            found(data, "mediation", rng, null=null, n_resamples=39, **TRIPLE).item()
            for null in ("auto", "mediator")
        ]

    pairs = zip(decisions(*legs), decisions(0.5, 0.5), strict=True)
    return dict(zip(("mediation, joint", "paper: mediator shuffled"), pairs, strict=True))


def other_mediation(rng):
    def decision(method, second):
        data = simulate.mediation(
            source_to_mediator=0.5, mediator_to_target=second, direct=0.5, n_epochs=80, rng=rng
        )
        return found(data, method, rng, n_resamples=39, **TRIPLE).item()

    return {
        f"{name}, joint": (decision(name, 0), decision(name, 0.5))
        for name in ("mediation", "mediation_lagged")
    }


def unequal_counts(rng):
    options = {
        "sfreq": SFREQ,
        "order": 5,
        "freqs": rng.uniform(5, 40),
        "n_resamples": 79,
        "rng": rng,
        "correction": None,
    }
    few, many, stronger = (
        linked(rng, 45, 2, 100),
        linked(rng, 120, 2, 100),
        linked(rng, 120, 2, 100, gain=0.3),
    )
    same, other = (
        mne_dcoh.compare(few, each, "dcoh", **options)["significant"].values
        for each in (many, stronger)
    )
    return {"compare, dcoh": (any_cell(same, ~np.eye(2, dtype=bool), rng), other[0, 1].item())}


def unrelated_eeg(rng, notch=True):
    """Give two channels from different runs and times. The mains drives both, unless notched."""

    def channel(run):
        signal = recordings.motor_run(run).get_data([rng.integers(64)])[0, :19_000]
        if notch:
            signal = scipy.signal.filtfilt(*scipy.signal.iirnotch(60, 30, 160), signal)
        start = rng.integers(len(signal) - 20 * 320)
        return signal[start : start + 20 * 320].reshape(20, 320) / signal.std()

    return np.stack([channel(run) for run in rng.choice([3, 7, 11], 2, replace=False)], axis=1)


def real_eeg(rng):
    apart = unrelated_eeg(rng)
    joined = apart.copy()
    joined[:, 1, 3:] += 0.3 * apart[:, 0, :-3]
    frequency, out = rng.uniform(4, 40), {}
    for label, method, options in [
        ("dcoh, asymptotic", "dcoh", {"freqs": frequency}),
        ("dtf, asymptotic", "dtf", {"freqs": frequency}),
        ("gci, asymptotic", "gci", {}),
        ("delay, asymptotic", "delay", {}),
        ("rv, shuffle", "rv", {"source_band": (frequency, frequency + 2), "n_resamples": 39}),
    ]:
        out[label] = [
            found(
                each,
                method,
                rng,
                null=label.split()[-1],
                sfreq=160,
                sources="0",
                targets="1",
                **options,
            ).item()
            for each in (apart, joined)
        ]
    paper = {"sfreq": 160, "freqs": frequency, "order": 16, "trials": "average"}
    out["paper: DCOH > 0.6"] = [
        mne_dcoh.connectivity(each, **paper)[0, 1].item() > 0.6 for each in (apart, joined)
    ]
    return out


def independent(rng):
    out, shape, frequency = {}, (8, 2, 100), 2 * rng.integers(5, 20)
    apart, joined = coloured(rng, *shape), linked(rng, *shape, gain=0.4)
    for label, method, options in [
        ("delay, asymptotic", "delay", {}),
        ("pcoh, shuffle", "pcoh", {"freqs": frequency}),
        ("trgc, shuffle", "trgc", {}),
        ("dtf with ridge, shuffle", "dtf", {"freqs": frequency, "ridge": 0.01}),
        ("coh, shuffle", "coh", {"freqs": frequency}),
        (
            "kalman_pdc, shuffle",
            "kalman_pdc",
            {"freqs": frequency, "order": 4, "adaptation": 0.005, "step": 0.4},
        ),
    ]:
        out[label] = [
            found(each, method, rng, n_resamples=19, null=label.split()[-1], **options)[
                0, 1
            ].ravel()[-1]
            for each in (apart, joined)
        ]
    single = coloured(rng, 2, 800), linked(rng, 2, 800, gain=0.4)
    out["pcoh on one segment, phase"] = [
        found(each, "pcoh", rng, n_resamples=19, freqs=frequency)[0, 1].item() for each in single
    ]
    return out


PLANE = {
    "sfreq": SFREQ,
    "order": 5,
    "freqs": np.arange(5, 60, 6),
    "window": 0.25,
    "n_resamples": 39,
}


def family_wise(rng):
    out, data = {}, (coloured(rng, 20, 3, 150), linked(rng, 20, 3, 150, gain=0.25))
    for correction in ("max", "cluster", "fdr"):
        absent, present = (found(each, "pdc", rng, correction=correction, **PLANE) for each in data)
        out[f"significance, {correction}"] = absent.any(), present[0, 1].any()
    return out


def family_wise_contrasts(rng):
    out, options = {}, PLANE | {"rng": rng}
    steady, other, changing = (
        linked(rng, 20, 2, 200),
        linked(rng, 50, 2, 200),
        linked(rng, 20, 2, 200),
    )
    changing[:, 1, 100:] += 0.4 * changing[:, 0, 97:-3]
    for correction in ("max", "cluster"):
        tests = [
            mne_dcoh.baseline_test(
                each, "dtf", baseline=(None, 0.4), correction=correction, **options
            )
            for each in (steady, changing)
        ]
        out[f"baseline_test, {correction}"] = [each["significant"].any().item() for each in tests]
    cells = [each["pvalue"].values <= 0.05 for each in tests]
    out["baseline_test, one cell uncorrected"] = (
        rng.choice(cells[0][[0, 1], [1, 0], :, 2:].ravel()),
        rng.choice(cells[1][0, 1, :, -1]),
    )
    tests = [
        mne_dcoh.compare(each, other, "dtf", correction="cluster", **options)
        for each in (steady, changing)
    ]
    out["compare, cluster"] = [each["significant"].any().item() for each in tests]
    return out


def coverage(rng):
    out, frequency = {}, rng.uniform(2, 98)
    for model, method in [(DING, "dcoh"), (FIVE, "dtf"), (FIVE, "pdc")]:
        truth = model.connectivity(method, freqs=frequency).values
        options = {
            "order": model.order,
            "freqs": frequency,
            "standardize": False,
            "n_resamples": 399,
        }
        interval = mne_dcoh.bootstrap(model.simulate(50, 200, rng=rng), method, rng=rng, **options)
        missed = (truth < interval["low"].values) | (truth > interval["high"].values)
        links = (truth[..., 0, 0] > 1e-9) & ~np.eye(len(truth), dtype=bool)
        out[f"bootstrap, {method}"] = any_cell(missed, links, rng), np.nan
    return out


def shared_rhythms(rng):
    response = found(leads(rng, (2, 2), jitter=0.5), "dcoh", rng, **PAPER | {"order": 20})
    mains = found(unrelated_eeg(rng, False), "gci", rng, sfreq=160)
    return {
        "dcoh, a steady-state response whose amplitude varies by 50%": (
            response[0, 1].item(),
            np.nan,
        ),
        "gci, mains noise in unrelated real EEG": (mains[0, 1].item(), np.nan),
    }


def out_of_model(rng):
    frequency, ask = rng.uniform(5, 60), partial(found, method="dcoh", rng=rng)
    unlike = coloured(rng, 20, 2, 200)
    unlike[:, 1] = scipy.signal.lfilter([1], [1, -0.5], rng.standard_normal((20, 200)))
    late = (
        np.stack([unlike[:, 0, 1:], unlike[:, 0, :-1] + unlike[:, 0, 1:]], axis=1)
        + unlike[:, 1:, 1:] * np.c_[[0, 1]]
    )
    absent = {
        "only the average is given": ask(leads(rng, (2, 2)).mean(axis=0), **PAPER)[0, 1],
        "mixing that cancels at zero lag": ask([[1, 0.3], [-0.3, 1]] @ unlike, freqs=frequency)[
            1, 0
        ],
        "one channel is sampled half a sample late": ask(late, freqs=frequency)[0, 1],
        "a pair with a common driver that reaches one first": ask(
            FIVE.simulate(20, 200, rng=rng), freqs=frequency
        )[1, 2],
        "500 epochs of 30 samples, reverse link at 2 Hz, asymptotic null": ask(
            linked(rng, 500, 2, 30, gain=0.8), freqs=2, order=5, null="asymptotic"
        )[1, 0],
    }
    return {name: (each.item(), np.nan) for name, each in absent.items()}


def power_alone(rng):
    *contrasts, missed = robustness.power_change(rng)
    names = [
        f"{name}, excess={on}" for on in (False, True) for name in ("compare", "baseline_test")
    ]
    return dict(zip(names, np.reshape(contrasts, (4, 2)), strict=True)) | {
        "bootstrap, excess=True": (missed, np.nan)
    }


def one_event(rng):
    steady, changing = linked(rng, 2, 1200), linked(rng, 2, 1200)
    changing[1, 600:] += 0.6 * changing[0, 597:-3]
    options = {
        "sfreq": SFREQ,
        "order": 4,
        "freqs": [10, 20],
        "window": 1,
        "n_resamples": 39,
        "rng": rng,
    }
    return {
        f"baseline_test, {excess=}": [
            mne_dcoh.baseline_test(each, baseline=(None, 3), excess=excess, **options)[
                "significant"
            ]
            .any()
            .item()
            for each in (steady, changing)
        ]
        for excess in (False, True)
    }


def fitted_tail(rng):
    """56 links with the default 1000 permutations, where only the fitted tail can pass FDR."""
    same, other, changed = (
        coloured(rng, 20, 8, 60),
        coloured(rng, 20, 8, 60),
        linked(rng, 20, 8, 60, gain=0.8),
    )
    tests = (
        mne_dcoh.compare(each, other, sfreq=SFREQ, order=3, freqs=20, rng=rng)["significant"]
        for each in (same, changed)
    )
    return {"compare, fdr": (next(tests).any().item(), next(tests)[0, 1].item())}


CALIBRATED = {
    "Absent links, five-node system": five_nodes,
    "Absent links, random networks": random_networks,
    "The five-node system, resampled": resampled_network,
    "Reverse of a true link": reverse_link,
    "The same, 300 trials of 1 s": many_trials,
    "Unconnected leads, one stimulus": partial(one_stimulus, (2, 2)),
    "The same, from a threefold stronger lead": partial(one_stimulus, (3, 1)),
    "The same, no stimulus": partial(one_stimulus, (0, 0)),
    "Mediation, first leg only": partial(mediation, (0.7, 0)),
    "Mediation, second leg only": partial(mediation, (0, 0.7)),
    "Mediation, first leg and a direct path": other_mediation,
    "Mediation, neither leg": partial(mediation, (0, 0)),
    "45 against 120 trials": unequal_counts,
    "Real EEG from different runs, 60 Hz notched": real_eeg,
    "Independent signals": independent,
    "Family-wise, independent signals": family_wise,
    "Family-wise, no change": family_wise_contrasts,
    "95% interval misses a true link": coverage,
}
ALL = CALIBRATED | {
    "Family-wise, one long event": one_event,
    "Family-wise, one change among 56 links": fitted_tail,
    "Mixed sources, of which one's power changes fourfold": power_alone,
    "A rhythm that both channels hold": shared_rhythms,
    "Outside every model (dcoh)": out_of_model,
}
