"""From an opened input to checked signals: copy, detrend, average, standardise."""

from dataclasses import fields, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._kernels import Index, Mask, Real, linalg
from .._kernels.bandwidth import mean_spectra, slow_share, typical_share
from .._kernels.lines import find_lines
from .._kernels.pulses import pulse_period
from .._kernels.responses import (
    less_means,
    patterns,
    project_off,
    shared,
    split_by_response,
    subtract_means,
    waveforms,
)
from .._kernels.samples import Samples, moments, on_demand
from .._utils.chunks import chunks
from .checks.artefacts import find_faults, warn_faults
from .checks.channels import require_distinct
from .checks.samples import (
    is_sparse,
    repeated_samples,
    require_finite,
    require_variance,
    require_variation,
)
from .checks.spectrum import warn_drift, warn_lines, warn_skew
from .faults import Faults, undisturbed
from .recording import Recording
from .signals import DataOptions, Header, Signals

_EPOCHS_TO_SEE_A_RESPONSE = 100
_EPOCHS_FOR_A_MEAN = 3
_SMALL = 2**18  # values


def read_signals(recording: Recording) -> Signals:
    """Make the one working copy of the samples."""
    options = recording.header.options
    [trials] = without_responses([read_trials(recording)], options)
    return combine(trials, options)


def read_trials(recording: Recording) -> Signals:
    """Copy and detrend each epoch, and warn of what harms every analysis."""
    header = recording.header
    if (known := recording.checked.get(header.options.detrend)) is not None:  # a test reads twice
        _require_epochs_for_options(header)
        data = recording.read()
        for start, stop in header.spans:
            _detrend(data[start:stop], header.options.detrend)
        return replace(known, data=np.divide(data, known.sd, out=data))
    trials = measured_trials(recording)
    for check in (warn_faults, warn_lines, warn_drift, warn_skew):
        check(trials)
    recording.checked[header.options.detrend] = replace(trials, data=np.empty(0))
    return trials


def measured_trials(recording: Recording) -> Signals:
    """The standardised epochs, with all that the checks look at."""
    header, options = recording.header, recording.header.options
    _require_epochs_for_options(header)
    data = recording.read()
    raw_power = np.einsum("tec,tec->ec", data, data)
    require_finite(header, raw_power)
    sparse, count = is_sparse(data, header.spans), sum(b - a for a, b in header.spans)
    for start, stop in header.spans:
        _detrend(data[start:stop], options.detrend)
    own_power = np.einsum("tec,tec->ec", data, data)
    if options.detrend is None:
        own_power = count * np.ptp(data, axis=0) ** 2
    require_variation(header, own_power, raw_power)
    sd, correlation = _standardise(data, header, raw_power.mean(axis=0) / count)
    faults = find_faults(header, data, sparse)
    header = replace(header, options=replace(options, trials="pool", remove_evoked=False))
    return Signals(
        **{each.name: getattr(header, each.name) for each in fields(header)},
        data=data,
        sd=sd,
        correlation=correlation,
        faults=faults,
        rarity=_rarity(data, sparse),
        repeats=_repeats(data, sparse),
        **_of_the_spectra(header, data, faults, sparse),
    )


def _rarity(data: Real, sparse: Mask) -> Real:
    rarity = np.zeros(len(sparse))
    for channel in np.flatnonzero(sparse):
        squares = data[..., channel] ** 2
        rarity[channel] = max(np.mean(squares**2) / np.mean(squares) ** 2 - 3, 0)
    return rarity


def _repeats(data: Real, sparse: Mask) -> Index:
    if data.shape[1] < 2 or sparse.all():
        return np.zeros(data.shape[1], int)
    return repeated_samples(data[..., np.flatnonzero(~sparse)[:2]])


def _of_the_spectra(header: Header, data: Real, faults: Faults, sparse: Mask) -> dict[str, Any]:
    rows = max(data[..., 0].size // 2, _SMALL // data.shape[2], len(data) * (data.shape[1] > 1))
    sample, spans, _ = undisturbed(data, header.spans, faults, rows)
    cycles, spectra = mean_spectra(sample, spans)
    typical, count = typical_share(sample), sample.shape[1] * sum(b - a for a, b in spans)
    # A response of two peaks, a heart and a regular neuron repeat themselves too.
    wanted = (typical > 0.9) & ~sparse & ~np.isin(header.names, list(header.bursting))
    return {
        "period": pulse_period(spectra, count, wanted & (header.kind != "evoked")),
        "spectra": (cycles * header.sfreq, spectra),
        "typical": typical,
        "lines": find_lines(sample, spans, cycles * header.sfreq, spectra),
        "drift": slow_share(sample, spans, header.slow_samples),
    }


def without_responses(conditions: list[Signals], options: DataOptions) -> list[Signals]:
    """Remove, in place, what the options ask for from trials that were just read."""
    if not options.remove_evoked:
        return conditions
    conditions = [replace(each, events=_conditions(each)) for each in conditions]
    fitted, samples = options.remove_evoked == "fitted", [np.asarray(x.data) for x in conditions]
    own = [
        _remove_responses(x, each.types, fitted)
        for x, each in zip(samples, conditions, strict=True)
    ]
    bases = [basis for each in own for basis in each if basis.size]
    # The background loses these waveforms too. Conditions that are compared must lose the same.
    if bases and len(samples) > 1:
        common = shared(bases)
        for data in samples:
            project_off(data, np.ones(data.shape[1], bool), common)
        own = [(common,) * len(each) for each in own]  # which holds each one's own
    return [
        replace(_standardised(each), waveforms=found if bases else ())
        for each, found in zip(conditions, own, strict=True)
    ]


def _conditions(trials: Signals) -> tuple[int, ...]:
    """The event types, split by whichever labels of the epochs go with another response."""
    types, columns = trials.types, [*trials.epoch_coords.values(), np.array(trials.epochs)]
    labels = [pd.factorize(each, use_na_sentinel=False)[0] for each in columns]
    labels = [each for each in labels if 0 < each.max() < len(each) / _EPOCHS_FOR_A_MEAN]
    found = split_by_response(np.asarray(trials.data), types, labels)
    return trials.events if found is types else tuple(found.tolist())


def combine(trials: Signals, options: DataOptions) -> Signals:
    """Average the trials if that is asked for, and check the set of them."""
    if options.trials == "average":
        mean = replace(trials, data=np.mean(trials.data, axis=1, keepdims=True), faults=Faults())
        trials = _standardised(mean)
    require_distinct(trials)
    return replace(trials, options=options)


def _standardised(signals: Signals) -> Signals:
    """Of standardised samples that were just changed."""
    sd, correlation = _standardise(np.asarray(signals.data), signals, np.ones(len(signals.names)))
    return replace(signals, sd=signals.sd * sd, correlation=correlation)


def _standardise(data: Real, header: Header, raw_power: Real) -> tuple[Real, Real]:
    """Divide by each channel's standard deviation, in place; give it, and the correlation."""
    covariance = _covariance(data, header)
    require_variance(header, np.diag(covariance), raw_power)
    sd = np.sqrt(np.diag(covariance))
    data /= np.tile(sd, (data.shape[1], 1))  # whole rows make for long inner loops
    return sd, linalg.correlation(covariance)


def _require_epochs_for_options(header: Header) -> None:
    options = header.options
    if header.kind == "segments" and options.trials != "pool":
        raise ValueError(
            f'trials="{options.trials}" needs epochs of one length; crop them, or use "pool".'
        )
    if options.remove_evoked and not header.has_epochs:
        raise ValueError(
            "remove_evoked subtracts the mean over epochs, so it needs several epochs of one "
            "length, and leaves nothing of their average. Give Epochs and pool them, or leave it."
        )


def _detrend(samples: Real, kind: str | None) -> None:
    if kind is None:
        return
    samples -= samples.mean(axis=0)
    if kind == "linear":
        ramp = np.linspace(-1, 1, len(samples))
        slope = np.tensordot(ramp, samples, axes=1) / (ramp @ ramp)
        for start in range(0, len(samples), 256):  # in pieces, to spare a second copy
            samples[start : start + 256] -= ramp[start : start + 256, None, None] * slope


def _covariance(data: Real, header: Header) -> Real:
    """The covariance over all epochs and good samples."""
    parts = [data[start:stop].reshape(-1, data.shape[2]) for start, stop in header.spans]
    count = sum(map(len, parts))
    if header.options.detrend is None:
        mean = sum(part.sum(axis=0) for part in parts) / count
        parts = (part[rows] - mean for part in parts for rows in chunks(len(part), 2**13))
    return np.sum([part.T @ part for part in parts], axis=0) / count


def subset(trials: Signals, epochs: Index) -> Signals:
    """Finish preparing some of the single trials, as if they were all there is."""
    options, trials = trials.options, replace(trials, faults=Faults())
    if trials.kind == "segments":
        chosen = _segments(trials, epochs)
    else:
        events = tuple(np.take(trials.events, epochs)) if trials.events else ()
        chosen = replace(trials, epochs=tuple(epochs), events=events)
        types = chosen.types if options.remove_evoked else None
        average = options.trials == "average"
        read = partial(less_means, partial(_epochs, trials.data, epochs, average), types)
        shape = (len(trials.data), 1 if average else len(epochs), len(trials.names))
        chosen = replace(chosen, data=on_demand(shape, read))
    mean, square = moments(chosen.data).mean(axis=1)
    sd = np.sqrt(square - mean**2)
    data = on_demand(chosen.data.shape, partial(_divided, chosen.data, sd))
    return replace(chosen, data=data, sd=trials.sd * sd)


def _epochs(data: Samples, epochs: Index, average: bool, times: Index) -> Real:
    chosen = data[times].take(epochs, axis=1)
    return chosen.mean(axis=1, keepdims=True) if average else chosen


def _divided(data: Samples, sd: Real, times: Index) -> Real:
    return data[times] / sd


def _segments(trials: Signals, chosen: Index) -> Signals:
    pieces = [trials.data[slice(*trials.spans[index])] for index in chosen]
    ends = np.cumsum([0, *map(len, pieces)]).tolist()
    return replace(
        trials, data=np.concatenate(pieces), spans=tuple(pairwise(ends)), n_times=ends[-1]
    )


def _remove_responses(data: Real, types: Index, fitted: bool) -> tuple[Real, ...]:
    """Give each event type's waveforms, if they are fitted."""
    means, bases = subtract_means(data, types).swapaxes(0, 1), []
    for index, mean in enumerate(means if fitted else ()):
        bases.append(basis := waveforms(data, types == index, mean))
        if basis.size:
            project_off(data, types == index, basis)
    return tuple(bases)


def has_response(signals: Signals) -> bool:
    """Whether the mean over some of the epochs stands above chance."""
    data = signals.data[:, :_EPOCHS_TO_SEE_A_RESPONSE].copy()
    types = np.unique(signals.types[: data.shape[1]], return_inverse=True)[1]
    means = subtract_means(data, types).swapaxes(0, 1)
    return any(patterns(data, types == index, mean).size for index, mean in enumerate(means))
