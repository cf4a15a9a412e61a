"""Which channels are mixed, and what else the data say against the least-squares test."""

from typing import NamedTuple, cast

import numpy as np
import scipy

from .._kernels import Index, Mask, Real
from .._kernels.mvar.inference.mixedness import Residuals, examine_residuals
from .._signals.signals import Signals
from .request import Request

_LEVEL = 0.01
_FEWEST_LAGS = 12
_MOST_KURTOSIS = 1.0
_TAIL_LEVEL = 1e-3  # small, as a false alarm costs a true loop its weaker half
_ROWS = 100_000
_GLANCE_CHANNELS, _GLANCE_ROWS = 16, 4000
_LINE_WIDTH = 2.0  # Hz to each side
_TRANSITION = 1.15  # from the cut-off to the stop band


class Mixing(NamedTuple):
    """Why a channel's past may tell of another's even where there is no link."""

    correlation: float  # the largest of the residuals at zero lag; 0 if chance explains it
    sets: Index  # channels that a chain of such correlations joins have the same number
    cutoffs: Real  # each channel's low-pass in Hz, or inf
    is_regular: Mask  # whether a channel follows a finite order, with about Gaussian errors

    @property
    def reason(self) -> str:
        """In words; empty if least squares holds for all pairs."""
        causes = []
        if self.correlation > 0:
            causes.append(f"the residuals correlate at zero lag (up to {self.correlation:.2g})")
        if np.isfinite(self.cutoffs).any():
            causes.append(f"the data are low-passed at about {self.cutoffs.min():.3g} Hz")
        return " and ".join(causes)

    def mixed(self, request: Request) -> Mask:
        """Which pairs ``(source, target)`` have channels of one set, or one that is low-passed."""
        filtered = np.isfinite(self.cutoffs)
        return _any_channels(
            (self.sets[:, None] == self.sets) | filtered[:, None] | filtered, request
        )

    def irregular(self, request: Request) -> Mask:
        return _any_channels(~np.outer(self.is_regular, self.is_regular), request)


def _any_channels(holds: Mask, request: Request) -> Mask:
    by_source = np.array([holds[list(each)].any(axis=0) for each in request.sources.values()])
    return np.column_stack([by_source[:, each].any(axis=1) for each in request.targets.values()])


def find_mixing(signals: Signals, order: int | None) -> Mixing:
    """Look at all picked channels, whichever of them the result will hold."""
    order = max(order or 0, _FEWEST_LAGS)
    if (key := ("mixing", order)) not in signals.known:  # each step of a test asks
        signals.known[key] = _found_mixing(signals, order)
    return cast(Mixing, signals.known[key])


def _found_mixing(signals: Signals, order: int) -> Mixing:
    found = examine_residuals(*signals.undisturbed(_ROWS), order, signals.independent_share, _ROWS)
    joined = _beyond_chance(found)
    sets = scipy.sparse.csgraph.connected_components(joined > 0, directed=False)[1]
    is_regular = (found.kurtosis < _MOST_KURTOSIS) & (found.tail_pvalue > _TAIL_LEVEL)
    return Mixing(float(joined.max()), sets, signals.cutoffs, is_regular)


def glance_at_mixing(signals: Signals) -> float:
    """``Mixing.correlation`` of a small sample, which every estimate can afford."""
    data, spans = signals.undisturbed(_GLANCE_ROWS)
    found = examine_residuals(
        data[..., :_GLANCE_CHANNELS], spans, _FEWEST_LAGS, signals.independent_share, _GLANCE_ROWS
    )
    return round(float(_beyond_chance(found).max()), 2)


def _beyond_chance(found: Residuals) -> Real:
    n = len(found.scores)
    limit = -scipy.special.ndtri(_LEVEL / (n * (n - 1)))
    beyond = np.abs(found.scores) > limit
    return np.abs(found.correlation) * beyond


def untestable(signals: Signals, freqs: Real) -> Mask:
    """Where no direction can be told: in a stop band, and at a line, a lagged common driver."""
    lines = [line.nominal for line in signals.lines]
    at_a_line = np.any(np.abs(np.subtract.outer(freqs, lines)) <= _LINE_WIDTH, axis=1)
    return at_a_line | (freqs > _TRANSITION * np.median(signals.cutoffs))
