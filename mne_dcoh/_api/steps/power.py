"""Where a change of power could be all there is to a change of flow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.job import Job
from ..._kernels import Real
from ..._kernels.bandwidth import mean_spectra
from ..._utils.messages import listing, warn
from .labelling import Variables

_HALF_WIDTH = 2.0  # Hz around a single frequency
_FEWEST_SAMPLES = 16
_TAPER_LOSS = 2.6  # Fourier bins for each independent one
_STANDARD_ERRORS = 2.5


class Power(NamedTuple):
    """The logarithm of power, as ``(channel, frequency or band, window)``."""

    value: Real
    variance: Real

    def over(self, other: "Power") -> "Power":
        return Power(self.value - other.value, self.variance + other.variance)


def log_power(test: Job) -> Power:
    """In each of the estimator's windows; a filter's instant takes what lies around it."""
    estimator, signals = test.estimator, test.signals
    axes, windows, found = estimator.layout().axes, estimator.windows, []
    if "band" in axes:
        bands = np.array(list(estimator.request.band.bands.values()))
    elif "frequency" in axes:
        bands = np.add.outer(axes["frequency"], [-_HALF_WIDTH, _HALF_WIDTH])
    else:
        bands = np.array([[0, signals.sfreq / 2]])
    length = max(signals.n_times // 8, _FEWEST_SAMPLES)
    for index, start in enumerate(windows.starts):
        first = max(min(start - length // 2, signals.n_times - length), 0)
        around = ((first, min(first + length, signals.n_times)),)
        spans = windows.spans(index) if windows.length > 1 else around
        cycles, spectra = mean_spectra(signals.data, spans)
        freqs = cycles * signals.sfreq
        inside = (freqs >= bands[:, :1] - freqs[1] / 2) & (freqs <= bands[:, 1:] + freqs[1] / 2)
        found.append(np.log(np.maximum(inside @ spectra * signals.sd**2, 1e-300)).T)
    samples = signals.data.shape[1] * sum(stop - start for start, stop in spans)
    counts = samples * cycles[1] * np.maximum(inside.sum(axis=1) / _TAPER_LOSS, 1)
    return Power(np.stack(found, axis=-1), 1 / counts[:, None])


def warn_power_changes(test: Job, found: Variables, rise: Real, power: Callable[[], Power]) -> None:
    """A link's own rise makes its target louder. A louder source or a quieter target feigns one."""
    layout, request = test.estimator.layout(), test.estimator.request
    cells = found["significant"][1]
    if "linked" in found:
        cells = cells | (found["linked"][1] & ~layout.reverse(cells, False))
    if not cells.any():
        return
    change, suspects = power(), []
    scores = change.value / np.sqrt(change.variance)
    signs, ends = np.where(cells, np.sign(rise), 0)[0], (request.sources, request.targets)
    sources, targets = ([(k, scores[list(v)].mean(0)) for k, v in end.items()] for end in ends)
    for i, j in np.argwhere(signs.reshape(*signs.shape[:2], -1).any(axis=-1)):
        (source, louder), (target, quieter) = sources[i], (targets[j][0], -targets[j][1])
        along = max(np.sum(signs[i, j] * each) for each in (louder, quieter))
        if along > _STANDARD_ERRORS * np.count_nonzero(signs[i, j]):
            suspects.append(f"{source}→{target}")
    if suspects:
        made = "With the excess, it cannot make a link where there is none. " * ("excess" in found)
        warn(
            f"Where {listing(suspects)} changes, so does the power of its source or target. A "
            f"change of power can change the size of a steady link. {made}Report the change of "
            "power too, and do not conclude that the connection itself has changed."
        )
