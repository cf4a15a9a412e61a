"""The choice of the ridge and of the group lasso's penalty, and whether a fit is mostly noise."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice, product
from typing import Any

import numpy as np

from ...._core.surges import surges
from ...._kernels import Real, Span
from ...._kernels.linalg import correlation
from ...._kernels.mvar.adaptive.filters import damping
from ...._kernels.mvar.fit import selection
from ...._kernels.mvar.fit.factor import joint_factor
from ...._kernels.mvar.fit.lagged import Products, Regression, products_of
from ...._kernels.mvar.fit.lasso import held_out_errors
from ...._signals.grids import Windows
from ...._signals.signals import Signals
from ...._utils.messages import warn
from ..design import Design
from .sample_size import SampleSize, warn_few_rows

_MOSTLY_NOISE = 0.5
_OVERSAMPLED = 0.1  # of the sampling rate, below which 99% of the power lies
_MOST_FOR_AN_EVENT = 0.3  # a larger ridge would leave flow only to the loudest channel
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
    adaptive = design.solver.traits.adaptive
    in_time = adaptive or windows.whole is None
    if asked != "auto" and (asked or not in_time):
        return adapt(design)
    may_steady = asked == "auto" or (asked is None and _is_oversampled(signals))
    # The trials of a response are much alike, so its regressors are far more collinear than all's.
    has_event = may_steady and in_time and _is_oversampled(signals) and surges(signals).any()
    ridge = min(_steadying_ridge(signals, design), _MOST_FOR_AN_EVENT) if has_event else 0.0
    if not ridge:
        design = adapt(design)
        if (share := _chance_level(signals, windows, design)) <= _MOSTLY_NOISE:
            return design
        ridge = _steadying_ridge(signals, design) if may_steady else 0.0
        if not ridge and asked != "auto":
            warn(
                "The coefficients are mostly noise: chance alone gives absent links "
                f'{share / (1 + share):.0%} of the squared PDC. Use ridge="auto", fewer channels, '
                f"or {'a smaller adaptation' if adaptive else 'a longer window'}."
            )
        if ridge <= design.ridge:
            return design
    if asked is None:
        warn(
            f"The data are oversampled, and this fit would be mostly noise, so ridge={ridge:.2g} "
            'is used. Pass ridge="auto" to accept that, or resample to a lower rate.'
        )
    return adapt(replace(design, ridge=max(ridge, design.ridge)))


def _chance_level(signals: Signals, windows: Windows, design: Design) -> float:
    """The expected Σ_i |Ā_ij / Ā_jj|² of absent links.

    That is the regressors per row, times the inflation that correlated noise causes.
    """
    count, n = signals.epochs_per_fit, design.width
    remembered = 2 * count * design.solver.memory(design, count)
    share = design.regressors / min(SampleSize(signals, windows, n).rows(design.order), remembered)
    # Errors are seldom ten times as collinear as the signals, so most fits need no closer look.
    if 10 * _inflation(signals.correlation) * share < _MOSTLY_NOISE:
        return share
    if (products := _of_one_model(signals, design)) is None:
        return share
    return share * _inflation(correlation(joint_factor(products, 1e-12).solve().noise_cov[0, 0]))


def _steadying_ridge(signals: Signals, design: Design) -> float:
    """STOK's rule, if the regressors are nearly collinear; else 0."""
    if (products := _of_one_model(signals, design)) is None:
        return 0.0
    size = design.regressors
    values = np.linalg.eigvalsh(products.gram()[0, :size, :size] / products.rows[0])
    ridge = float(damping(values))
    return ridge if np.mean(values < ridge) > 0.5 else 0.0


def _of_one_model(signals: Signals, design: Design) -> Products | None:
    """The products of all rows, unless the models are pairs' or the rows too few."""
    if design.pairwise:
        return None
    products = products_of([Regression(signals.of_fit(0).data, signals.spans, design.order)])
    return products if products.rows[0] >= design.regressors + 2 * design.width else None


def _inflation(correlations: Real) -> float:
    return float(np.mean(np.diag(np.linalg.pinv(correlations, 1e-8, hermitian=True))))


def _is_oversampled(signals: Signals) -> bool:
    freqs, spectra = signals.spectra
    above = spectra[freqs > _OVERSAMPLED * signals.sfreq].sum(axis=0) / spectra.sum(axis=0)
    return bool(np.median(above) < 0.01)
