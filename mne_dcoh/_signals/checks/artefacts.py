"""Pops, jolts, steps and bursts, which stand out of the prediction errors; and dropouts."""

from itertools import product

import numpy as np
import scipy

from ..._kernels import Index, Mask, Real
from ..._kernels.outliers import block_peaks, blocks_of, still_runs
from ..._utils.messages import listing, rounded_time, warn
from ..faults import Faults
from ..signals import Header, Signals

_USUAL_PEAK = 2.3  # standard deviations: that of a block of Gaussian errors
_OUTLYING, _GROSS = 4.3, 50.0  # times the usual peak: at least; and whatever the channel's tails
_TAILS = 8.0  # robust standard deviations of the peaks' logarithms
_RANGE = 3.5  # slow waves vary this much more than errors do
_SWING = 10.0  # robust standard deviations of the samples themselves
_HARMFUL, _HARMLESS = 3.0, 1.0  # see _harmful


def find_faults(header: Header, data: Real, is_sparse: Mask) -> Faults:
    """Look at every sample of every epoch, but for the channels that are mostly still by nature."""
    dropouts = still_runs(data, header.spans, ~is_sparse)
    if header.kind == "evoked":  # in an average, what stands out is the response
        return Faults(dropouts)
    found = [_outliers(header, data, is_sparse)]
    if header.is_continuous:
        found.append(_at_the_ends(header, data, is_sparse))
    places, sizes = map(np.concatenate, zip(*found, strict=True))
    return Faults(dropouts, places, sizes)


def _outliers(header: Header, data: Real, is_sparse: Mask) -> tuple[Index, Real]:
    size = int(np.clip(header.sfreq / 4, 24, 128))
    peaks = block_peaks(data, header.spans, size)
    usual, least = _usual_peaks(header, peaks, is_sparse)
    if not (peaks.max(axis=(1, 2)) > usual * _OUTLYING).any():
        return Faults()[1:]
    ratios = _over_the_usual(header, peaks, usual)
    rows = data.shape[1] * sum(stop - start for start, stop in header.spans)
    spoilt = _harmful(ratios.max(axis=0), (ratios > least[:, None, None]).max(axis=0), rows)
    return _extents(ratios, spoilt, blocks_of(header.spans, size))


def _at_the_ends(header: Header, data: Real, is_sparse: Mask) -> tuple[Index, Real]:
    """The swings that a filter leaves at the ends of a run: smooth, but they make fits unstable."""
    rows = np.concatenate([data[a : b : len(data) // 500 + 1, 0] for a, b in header.spans])
    centre = np.median(rows, axis=0)
    spread = np.median(np.abs(rows - centre), axis=0) / scipy.special.ndtri(0.75)
    is_exempt = is_sparse | (spread == 0) | np.isin(header.names, list(header.bursting))
    spread, places, sizes = np.where(is_exempt, np.inf, spread), [], []
    for (start, stop), way in product(header.spans, (1, -1)):
        inwards = data[start:stop, 0][::way]
        for channel in np.flatnonzero(np.abs(inwards[0] - centre) > _SWING * spread):
            scores = np.abs(inwards[:, channel] - centre[channel]) / spread[channel]
            if 0 < (length := int(np.argmax(scores < 2))) < 2 * header.slow_samples:
                ends = (start, start + length) if way == 1 else (stop - length, stop)
                places.append([0, channel, *ends])
                sizes.append(scores[0] / _USUAL_PEAK)
    return np.array(places, int).reshape(-1, 4), np.array(sizes)


def _usual_peaks(header: Header, peaks: Real, is_sparse: Mask) -> tuple[Real, Real]:
    """Of errors and ranges ``(2, channel)``: the usual size, and the ratio to it that is outlying.

    Sharp waves that keep coming, as in anaesthesia, widen a channel's tails, and so that ratio.
    """
    flat = peaks.reshape(2, -1, peaks.shape[-1])
    ordered = np.sort(flat[:, :: flat.shape[1] // 500 | 1], axis=1).astype(float)
    median, upper, top = (ordered[:, int(q * (ordered.shape[1] - 1))] for q in (0.5, 0.75, 0.95))
    usual = np.where([name in header.bursting for name in header.names], top, median)
    usual = np.where(is_sparse | (usual == 0), np.inf, usual)
    spread = np.log(np.maximum(upper / usual, 1)) / scipy.special.ndtri(0.75)
    least = np.exp(np.clip(_TAILS * spread, np.log(_OUTLYING), np.log(_GROSS)))
    return usual * [[1], [_RANGE]], least


def _over_the_usual(header: Header, peaks: Real, usual: Real) -> Real:
    """What many epochs of a type have at about the same time is their response, and is usual."""
    ratios: Real = np.divide(peaks, usual[:, None, None], dtype=np.float32)
    for own in (header.types == each for each in range(header.types.max() + 1)):
        peers = own if own.sum() > 3 else np.ones_like(own)
        if peers.sum() > 3:
            response = np.quantile(ratios[:, :, peers], 0.7, axis=2, method="lower", keepdims=True)
            response[1] *= _RANGE
            ratios[:, :, own] /= np.maximum(scipy.ndimage.maximum_filter1d(response, 3, axis=1), 1)
    return ratios


def _harmful(ratios: Real, is_outlying: Mask, rows: int) -> Mask:
    """The outliers of those channels in which they outweigh all the other samples.

    The scatter of a product of errors goes with their fourth power, which is 3 for a Gaussian
    sample. So a longer recording bears a larger outlier. The least of them are let stand.
    """
    weights = (_USUAL_PEAK * np.minimum(ratios, 1e6, dtype=float)) ** 4 * is_outlying / (3 * rows)
    spoilt = np.zeros_like(is_outlying)
    for channel in np.flatnonzero(weights.sum(axis=(0, 1)) > _HARMFUL):
        own = np.sort(weights[..., channel], axis=None)
        spoilt[..., channel] = weights[..., channel] >= own[np.argmax(own.cumsum() > _HARMLESS)]
    return spoilt


def _extents(ratios: Real, spoilt: Mask, blocks: Index) -> tuple[Index, Real]:
    """Each artefact lasts while the signal is raised, and one block longer, for its tail."""
    places, sizes = [np.empty((0, 4), int)], []
    for epoch, channel in np.argwhere(spoilt.any(axis=0)):
        errors, ranges = ratios[:, :, epoch, channel]
        own = np.maximum(errors, _RANGE * ranges)
        labels = scipy.ndimage.label(own > 2)[0]
        for label in np.unique(labels[spoilt[:, epoch, channel]]):
            inside = np.flatnonzero(labels == label)
            stop = blocks[min(inside[-1] + 1, len(blocks) - 1)]
            stop = stop[1] if stop[0] <= blocks[inside[-1], 1] else blocks[inside[-1], 1]
            places.append(np.array([[epoch, channel, blocks[inside[0], 0], stop]]))
            sizes.append(own[inside].max())
    return np.concatenate(places), np.array(sizes)


def warn_faults(signals: Signals) -> None:
    dropouts, artefacts, sizes = signals.faults
    remedy = "annotate them as BAD_ (in an array, set those rows to NaN)"
    if signals.kind == "epochs" and len(signals.epochs) > 1:
        remedy = "drop those epochs"
    if len(dropouts):
        if len(np.unique(dropouts[:, 0])) > max(len(signals.epochs) // 2, 1):
            remedy = "crop them away with tmin and tmax, or leave the channels out with picks"
        warn(
            "The signal is flat for a while (a dropout, saturation or a blanked pulse) in "
            f"{_where(signals, dropouts, np.diff(dropouts[:, 2:]).ravel())}. Values from there "
            f"mean nothing. Use mne_dcoh.prepare, or {remedy}."
        )
    if (apart := ~_touch(artefacts, dropouts)).any():
        warn(
            f"There are artefacts (pops, jolts, steps or bursts), up to {sizes[apart].max():.0f} "
            f"times the usual size, in {_where(signals, artefacts[apart], sizes[apart])}. One is "
            f"enough to make or to hide a link. Use mne_dcoh.prepare, or {remedy}."
        )


def _touch(artefacts: Index, dropouts: Index) -> Mask:
    """Which artefacts are only the edges of a dropout."""
    return np.array(
        [
            np.any(
                (dropouts[:, 0] == epoch)
                & (dropouts[:, 1] == channel)
                & (dropouts[:, 2] <= stop)
                & (dropouts[:, 3] >= start - 1)
            )
            for epoch, channel, start, stop in artefacts
        ],
        bool,
    )


def _where(header: Header, places: Index, sizes: Real | Index) -> str:
    """Name the channels, the worst first; the epochs; and the worst place."""
    places = places[np.argsort(-sizes, kind="stable")]
    channels = listing(dict.fromkeys(header.names[each] for each in places[:, 1]))
    times, within = header.time_of(places[0, 2:] - [0, 1]), ""
    if header.kind == "segments":
        starts = np.array(header.spans)[:, 0]
        index = np.searchsorted(starts, places[0, 2], side="right") - 1
        times = (places[0, 2:] - [0, 1] - starts[index]) / header.sfreq
        within = f" after the start of unbroken stretch {index}, counted from 0"
    worst = "the worst from {} to {} s".format(*(rounded_time(t, header.sfreq) for t in times))
    if len(header.epochs) == 1:
        return f"{channels}, {worst}{within}"
    called = header.called or header.epochs
    epochs = listing((called[each] for each in np.unique(places[:, 0])), 12)
    return f"{channels}, in the epochs {epochs}; {worst} of epoch {called[places[0, 0]]}"
