"""The choice of the ridge and of the group lasso's penalty, and whether a fit is mostly noise."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from ...._kernels import Real, Span
from ...._kernels.linalg import correlation
from ...._kernels.mvar.adaptive.filters import damping
from ...._kernels.mvar.fit import selection
from ...._kernels.mvar.fit.factor import joint_factor
from ...._kernels.mvar.fit.lagged import Regression, products_of
from ...._kernels.mvar.fit.lasso import held_out_errors
from ...._signals.grids import Windows
from ...._signals.signals import Signals
from ...._utils.messages import warn
from ..design import Design
from .sample_size import SampleSize, warn_few_rows

_MOSTLY_NOISE = 0.5
_OVERSAMPLED = 0.1  # of the sampling rate, below which 99% of the power lies
_FOLDS = 5


def _folds(spans: tuple[Span, ...], order: int) -> list[tuple[Span, ...]]:
    """Split the rows into consecutive blocks, each given as the spans of its samples."""
    times = np.concatenate([np.arange(start + order, stop) for start, stop in spans])
    if len(times) < 2:
        raise ValueError('ridge="auto" needs a window two samples longer than the order.')
    blocks = np.array_split(times, min(_FOLDS, len(times)))
    runs = [np.split(block, np.flatnonzero(np.diff(block) > 1) + 1) for block in blocks]
    return [tuple((run[0] - order, run[-1] + 1) for run in block) for block in runs]


def _held_out(
    signals: Signals, windows: Windows, design: Design, chosen: list[int]
) -> Iterator[tuple[Real, Real, int]]:
    """Yield the products of blocks of time, in all epochs at once, with their rows and channels."""
    for each, spans in product(signals.each_fit(), map(windows.spans, chosen)):
        rows = [design.regression(each.data, fold) for fold in _folds(spans, design.order)]
        products = products_of([replace(fold, padded=False) for fold in rows])
        for groups in design.tiles(2**20 / design.model_values):
            yield design.gram(products, groups), products.rows, design.channels(groups).shape[1]


def with_ridge(signals: Signals, windows: Windows, design: Design, asked: Any) -> Design:
    """Cross-validate the ridge, if it was left open."""
    if asked != "auto":
        return design
    folds = _held_out(signals, windows, design, windows.sampled())
    errors = np.sum([selection.ridge_errors(*each) for each in folds], axis=0)
    return replace(design, ridge=float(selection.RIDGES[np.argmin(errors)]))


def cross_validated_penalty(signals: Signals, windows: Windows, design: Design) -> float:
    """Lower the penalty from one that leaves few links, until the held-out error rises."""
    rows = SampleSize(signals, windows, design.width).rows(design.order)
    penalties = 8 * np.sqrt(design.order / rows) * 0.7 ** np.arange(20)
    folds = islice(_held_out(signals, windows, design, [len(windows) // 2]), 4)
    paths, errors = [held_out_errors(*each, penalties) for each in folds], []
    for found in zip(*paths, strict=True):
        errors.append(sum(found))
        if errors[-1] > 1.001 * min(errors) or len(errors) > np.argmin(errors) + 6:
            break
    return float(penalties[np.argmin(errors)])


def steadied(
    signals: Signals,
    windows: Windows,
    design: Design,
    asked: Any,
    adapt: Callable[[Design], Design],
) -> Design:
    """One-step prediction does not see the noise in nearly collinear coefficients; deal with it."""
    warn_few_rows(SampleSize(signals, windows, design.width), design)
    design, adaptive = adapt(design), design.solver.traits.adaptive
    if asked != "auto" and (asked or not (adaptive or windows.whole is None)):
        return design
    noise = _chance_level(signals, windows, design)
    if noise.share <= _MOSTLY_NOISE:
        return design
    if asked is None and noise.ridge and _is_oversampled(signals):
        warn(
            "The data are oversampled, and this fit would be mostly noise, so "
            f'ridge={noise.ridge:.2g} is used. Pass ridge="auto" to accept that, or resample to a '
            "lower rate."
        )
    elif asked != "auto":
        warn(
            "The coefficients are mostly noise: chance alone gives absent links "
            f"{noise.share / (1 + noise.share):.0%} of the squared PDC. "
            'Use ridge="auto", fewer channels, or '
            f"{'a smaller adaptation' if adaptive else 'a longer window'}."
        )
        return design
    return design if noise.ridge <= design.ridge else adapt(replace(design, ridge=noise.ridge))


class Noise(NamedTuple):
    """What chance puts into a column of the model, and what would steady it."""

    share: float  # the expected Σ_i |Ā_ij / Ā_jj|² of absent links
    ridge: float  # STOK's rule, if the regressors are nearly collinear; else 0


def _chance_level(signals: Signals, windows: Windows, design: Design) -> Noise:
    """Regressors per row, times the inflation that correlated noise causes."""
    data, n = next(signals.each_fit()).data, design.width
    remembered = 2 * data.shape[1] * design.solver.memory(design, data.shape[1])
    rows = min(SampleSize(signals, windows, n).rows(design.order), remembered)
    # Errors are seldom ten times as collinear as the signals, so most fits need no closer look.
    if (
        design.pairwise
        or 10 * _inflation(signals.correlation) * design.regressors < _MOSTLY_NOISE * rows
    ):
        return Noise(design.regressors / rows, 0.0)
    products = products_of([Regression(data, signals.spans, design.order)])
    if products.rows[0] < design.regressors + 2 * n:
        return Noise(design.regressors / rows, 0.0)
    noise_cov = joint_factor(products, 1e-12).solve().noise_cov[0, 0]
    if (share := _inflation(correlation(noise_cov)) * design.regressors / rows) <= _MOSTLY_NOISE:
        return Noise(share, 0.0)
    values = np.linalg.eigvalsh(products.gram()[0, :-n, :-n] / products.rows[0])
    ridge = float(damping(values))
    return Noise(share, ridge if np.mean(values < ridge) > 0.5 else 0.0)


def _inflation(correlations: Real) -> float:
    return float(np.mean(np.diag(np.linalg.pinv(correlations, 1e-8, hermitian=True))))


def _is_oversampled(signals: Signals) -> bool:
    freqs, spectra = signals.spectra
    above = spectra[freqs > _OVERSAMPLED * signals.sfreq].sum(axis=0) / spectra.sum(axis=0)
    return bool(np.median(above) < 0.01)
