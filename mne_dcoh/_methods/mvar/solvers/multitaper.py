"""No fit of an order, but the factor of the cross-spectrum (Dhamala et al. 2008).

Whittle's recursion on all the covariances that the spectrum holds gives the same factor as
Wilson's iteration, in a fixed number of steps.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ...._kernels import Index, Real, Span
from ...._kernels.linalg import add_to_diagonal, diagonal
from ...._kernels.mvar.fit.multitaper import (
    DEFAULT_HALF_BANDWIDTH,
    covariances_of,
    cross_spectrum,
    slepians,
)
from ...._kernels.mvar.fit.toeplitz import solve_toeplitz
from ...._kernels.samples import Samples
from ...._signals.grids import Windows
from ...._signals.signals import Signals
from ...._utils.parallel import parallel_map
from ..design import Design
from .solver import Batch, OnVar, Solver, Traits, gathered

if TYPE_CHECKING:
    from ..options import ModelOptions

_LONGEST, _SHORTEST = 1024, 16  # samples of a segment
_LOADING, _AUTOMATIC_RIDGE = 1e-12, 1e-4
_TILE = 2**16  # values that Whittle's recursion keeps in the cache


class Multitaper(Solver):
    name, description = "multitaper", "factorising the multitaper spectrum (Dhamala et al. 2008)"
    traits, reads = Traits(has_order=False), ("mt_bandwidth",)

    def tune(
        self, signals: Signals, windows: Windows, design: Design, options: "ModelOptions"
    ) -> Design:
        """Lay out the segments and their tapers."""
        length = signals.trial_length(None, windows.length)
        length //= -(-length // _LONGEST)
        bandwidth = options.mt_bandwidth or signals.bandwidth
        half = bandwidth * length / (2 * signals.sfreq) if bandwidth else DEFAULT_HALF_BANDWIDTH
        if length < _SHORTEST or not 0.5 <= half < length / 2:
            raise ValueError(
                f'fit="multitaper" needs {_SHORTEST} samples, and an mt_bandwidth between '
                f"{signals.sfreq / length:.3g} and {signals.sfreq:g} Hz; there are {length}, and "
                f"it is {2 * half * signals.sfreq / length:.3g}. Change it, or the window."
            )
        ridge = _AUTOMATIC_RIDGE if options.ridge == "auto" else design.ridge
        count = signals.epochs_per_fit * sum((b - a) // length for a, b in windows.spans(0))
        if (estimates := count * len(slepians(length, half)[0])) < 2 * design.width and not ridge:
            raise ValueError(
                f"Trials × tapers give only {estimates} estimates of a spectrum of {design.width} "
                "channels, which needs twice as many. Use more epochs, a larger mt_bandwidth, "
                "pairwise=True or a ridge."
            )
        return replace(design, ridge=ridge, segment=length, bandwidth=2 * half / length)

    def models(
        self,
        evaluate: OnVar,
        design: Design,
        data: Samples,
        spans: tuple[Span, ...],
        windows: Windows,
    ) -> Iterator[Batch]:
        return gathered(partial(_in_window, evaluate, design, data, windows), range(len(windows)))


def _in_window(
    evaluate: OnVar, design: Design, data: Samples, windows: Windows, index: int
) -> Iterator[Batch]:
    length = design.segment
    starts = [t for a, b in windows.spans(index) for t in range(a, b - length + 1, length)]
    trials = (data[start : start + length] for start in starts)
    spectrum = cross_spectrum(trials, length, round(design.bandwidth * length / 2, 9))
    lagged = covariances_of(spectrum, length)
    add_to_diagonal(lagged[0], max(design.ridge, _LOADING) * diagonal(lagged[0]))
    work = partial(_factorised, evaluate, design, lagged, slice(index, index + 1))
    return parallel_map(work, design.tiles(_TILE / (len(lagged) * design.width**2)))


def _factorised(evaluate: OnVar, design: Design, lagged: Real, part: slice, groups: Index) -> Batch:
    channels = design.channels(groups)
    own = lagged[:, channels[:, :, None], channels[:, None, :]].swapaxes(0, 1)
    return Batch(part, groups, evaluate(solve_toeplitz(own[None]), part, groups, None))
