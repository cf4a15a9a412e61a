"""What the prediction errors of all channels say of mixing, and of the model itself."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from ...._utils.chunks import chunks, chunks_of
from ... import Real, Span
from ...linalg import correlation
from ...samples import Samples
from ..fit.factor import Factor, joint_factor
from ..fit.lagged import Regression, products_of
from ..var import residuals

_MOST_REGRESSORS = 512
_MOST_CHANNELS = 32
_CACHED_VALUES = 2**15


class Residuals(NamedTuple):
    """By pair of channels, and by channel."""

    correlation: Real  # at zero lag, as mixing or a hidden source makes it; 0 on the diagonal
    scores: Real  # the same in standard errors
    kurtosis: Real  # beyond a Gaussian's
    tail_pvalue: Real  # that the lags beyond a channel's best order predict nothing


def examine_residuals(
    data: Samples, spans: tuple[Span, ...], order: int, share: float = 1.0, most_rows: int = 100_000
) -> Residuals:
    """One model of all channels accounts for lagged common drivers among them.

    Where it would be too large, the channels are fitted in groups of neighbours. Only ``share`` of
    the rows are independent.
    """
    data, spans = _sample(data, spans, most_rows)
    order = max(min(order, max(b - a for a, b in spans) // 3), 1)
    rows, n = Regression(data, spans, order).rows, data.shape[2]
    order = max(min(order, int(rows // 20)), 1)
    size = int(np.clip(min(_MOST_REGRESSORS, rows / 4) // order, 2, _MOST_CHANNELS))
    parts = chunks_of(n, min(-(-n // size), n // 2))
    regression, width = Regression(data, spans, order), max(p.stop - p.start for p in parts)
    if (rows := regression.rows) <= width * (order + 1):
        return Residuals(np.zeros((n, n)), np.zeros((n, n)), np.zeros(n), np.zeros(n))
    coefs, tails = [], []
    for part in parts:
        own = Regression(np.ascontiguousarray(data[..., part]), spans, order)
        coefs.append((factor := joint_factor(products_of([own]), 1e-9)).solve().coef[0, 0])
        tails.append(_tail_pvalues(factor, share))
    products, fourth = np.zeros((2, n, n))
    for start, stop in regression.usable_spans:
        for times in chunks(stop - start - order, max(_CACHED_VALUES / data[0].size, 4 * order)):
            piece = data[start + times.start : start + times.stop + order]
            found = [residuals(coef, piece[..., p]) for coef, p in zip(coefs, parts, strict=True)]
            errors = np.concatenate(found, axis=-1).reshape(-1, n)
            products += errors.T @ errors
            fourth += np.square(errors, out=errors).T @ errors
    with np.errstate(invalid="ignore", divide="ignore"):
        # The products' own scatter gives a standard error that shared loudness does not fool.
        scores = products / np.sqrt(fourth * rows / (share * (rows - width * order)))
        by_pair = np.nan_to_num([correlation(products), scores]) * (1 - np.eye(n))
        kurtosis = rows * np.diag(fourth) / np.diag(products) ** 2 - 3
    return Residuals(by_pair[0], by_pair[1], kurtosis, np.concatenate(tails))


def _tail_pvalues(factor: Factor, share: float) -> Real:
    """Signals that pass through mixing or noise follow no finite order; a true model does."""
    n, rows = factor.n_channels, share * factor.rows.item()
    left = np.cumsum(factor.upper[0, 0, ::-1, -n:] ** 2, axis=0)[::-1][::n]  # (order, target)
    gains = rows * np.log(left / left[-1])
    best = np.argmin(gains + np.log(rows) * n * np.arange(len(left))[:, None], axis=0)
    spare = n * (len(left) - 1 - best)
    return np.where(spare > 0, scipy.special.chdtrc(np.maximum(spare, 1), gains[best, range(n)]), 0)


def _sample(
    data: Samples, spans: tuple[Span, ...], most_rows: int
) -> tuple[Real, tuple[Span, ...]]:
    """Evenly spread epochs or stretches; more rows would only show mixing too weak to matter."""
    stride = int(data.shape[0] * data.shape[1] // most_rows) + 1
    if stride <= data.shape[1]:
        return data[:, ::stride], spans
    pieces = [(t, min(t + 2000, b)) for a, b in spans for t in range(a, b, 2000)][::stride]
    ends = np.cumsum([0] + [b - a for a, b in pieces]).tolist()
    return np.concatenate([data[a:b] for a, b in pieces]), tuple(pairwise(ends))
