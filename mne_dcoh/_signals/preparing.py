"""From an opened input to checked signals: copy, detrend, average, standardise."""

import math
from dataclasses import fields, replace
from functools import partial
from itertools import pairwise

import numpy as np

from .._kernels import Index, Real
from .._kernels.bandwidth import mean_spectra, typical_share
from .._kernels.linalg import correlation
from .._kernels.responses import (
    less_means,
    patterns,
    project_off,
    shared,
    subtract_means,
    waveforms,
)
from .._kernels.samples import Samples, moments, on_demand
from .._utils.chunks import chunks
from .._utils.memory import require_memory
from .checks.channels import require_distinct
from .checks.samples import (
    holds_counts,
    repeated_share,
    require_finite,
    require_variance,
    require_variation,
    warn_dropouts,
)
from .checks.spectrum import warn_skew
from .recording import Recording
from .signals import DataOptions, Header, Signals

_EPOCHS_TO_SEE_A_RESPONSE = 100


def prepare(recording: Recording) -> Signals:
    """Make the one working copy of the samples."""
    options = recording.header.options
    [trials] = without_responses([read_trials(recording)], options)
    return combine(trials, options)


def read_trials(recording: Recording) -> Signals:
    """Copy, check and detrend each epoch."""
    header, options = recording.header, recording.header.options
    _require_epochs_for_options(header)
    shape = (header.n_times, len(header.epochs), len(header.names))
    require_memory(8 * math.prod(shape), "A copy of the data", "use picks, tmin and tmax")
    data = np.zeros(shape)
    recording.copy_into(data)
    raw_power = np.einsum("tec,tec->ec", data, data)
    require_finite(header, raw_power)
    counts = holds_counts(data, header.spans)
    warn_dropouts(header, data, counts)
    repeated = 0.0 if counts.all() else repeated_share(data[..., np.argmin(counts)])
    for start, stop in header.spans:
        _detrend(data[start:stop], options.detrend)
    count = sum(stop - start for start, stop in header.spans)
    own_power = np.einsum("tec,tec->ec", data, data)
    if options.detrend is None:
        own_power = count * np.ptp(data, axis=0) ** 2
    require_variation(header, own_power, raw_power, counts)
    header = replace(header, options=replace(options, trials="pool", remove_evoked=False))
    n = len(header.names)
    trials = Signals(
        **{each.name: getattr(header, each.name) for each in fields(header)},
        data=data,
        sd=np.ones(n),
        correlation=np.eye(n),
        repeated=repeated,
        spectra=(np.empty(0), np.empty(0)),
        typical=typical_share(data),
    )
    trials = _standardised(trials, raw_power.mean(axis=0) / count)
    cycles, spectra = mean_spectra(data, header.spans)
    trials = replace(trials, spectra=(cycles * header.sfreq, spectra))
    warn_skew(trials)
    return trials


def without_responses(conditions: list[Signals], options: DataOptions) -> list[Signals]:
    """Remove, in place, what the options ask for from trials that were just read."""
    if not options.remove_evoked:
        return conditions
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
    return [
        replace(_standardised(each, np.ones(len(each.names))), waveforms=found if bases else ())
        for each, found in zip(conditions, own, strict=True)
    ]


def combine(trials: Signals, options: DataOptions) -> Signals:
    """Average the trials if that is asked for, and check the set of them."""
    if options.trials == "average":
        mean = replace(trials, data=np.mean(trials.data, axis=1, keepdims=True))
        trials = _standardised(mean, np.ones(len(trials.names)))
    require_distinct(trials)
    return replace(trials, options=options)


def _standardised(signals: Signals, raw_power: Real) -> Signals:
    """Divide samples that were just made by each channel's standard deviation, in place."""
    data = np.asarray(signals.data)
    covariance = _covariance(data, signals)
    require_variance(signals, np.diag(covariance), raw_power)
    sd = np.sqrt(np.diag(covariance))
    data /= sd
    return replace(signals, sd=signals.sd * sd, correlation=correlation(covariance))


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
    options = trials.options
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
