"""Whether prediction errors correlate at zero lag, as mixing or a hidden source makes them."""

from itertools import pairwise

import numpy as np

from ...._utils.chunks import chunks_of
from ... import Real, Span
from ...linalg import correlation
from ...samples import Samples
from ..fit.factor import joint_factor
from ..fit.lagged import Regression, products_of
from ..var import residuals

_MOST_REGRESSORS = 512
_MOST_CHANNELS = 32
_MOST_ROWS = 100_000


def residual_correlation(data: Samples, spans: tuple[Span, ...], order: int) -> tuple[Real, Real]:
    """For some pairs of channels: that correlation, and the same in standard errors.

    One model of all channels accounts for lagged common drivers among them. Where it would be too
    large, the channels are taken in groups of neighbours.
    """
    data, spans = _sample(data, spans)
    order = max(min(order, max(b - a for a, b in spans) // 3), 1)
    rows, n = Regression(data, spans, order).rows, data.shape[2]
    order = max(min(order, int(rows // 20)), 1)
    size = int(np.clip(min(_MOST_REGRESSORS, rows / 4) // order, 2, _MOST_CHANNELS))
    parts = chunks_of(n, min(-(-n // size), n // 2))
    found = [_within(np.ascontiguousarray(data[..., part]), spans, order) for part in parts]
    correlations, scores = np.concatenate(found, axis=1)
    return correlations, scores


def _sample(data: Samples, spans: tuple[Span, ...]) -> tuple[Real, tuple[Span, ...]]:
    """Evenly spread epochs or stretches; more rows would only show mixing too weak to matter."""
    stride = int(data.shape[0] * data.shape[1] // (_MOST_ROWS)) + 1
    if stride <= data.shape[1]:
        return data[:, ::stride], spans
    pieces = [(t, min(t + 2000, b)) for a, b in spans for t in range(a, b, 2000)][::stride]
    ends = np.cumsum([0] + [b - a for a, b in pieces]).tolist()
    return np.concatenate([data[a:b] for a, b in pieces]), tuple(pairwise(ends))


def _within(data: Samples, spans: tuple[Span, ...], order: int) -> Real:
    regression, n = Regression(data, spans, order), data.shape[2]
    if regression.rows <= n * (order + 1):
        return np.zeros((2, 1))
    coef = joint_factor(products_of([regression]), 1e-9).solve().coef[0, 0]
    errors = np.concatenate(
        [residuals(coef, data[a:b]).reshape(-1, n) for a, b in regression.usable_spans]
    )
    products, pairs = errors.T @ errors, np.triu_indices(n, 1)
    # The products' own scatter gives a standard error that shared loudness does not fool.
    scatter = (errors**2).T @ errors**2 * len(errors) / (len(errors) - n * order)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.nan_to_num(
            [correlation(products)[pairs], products[pairs] / np.sqrt(scatter[pairs])]
        )
