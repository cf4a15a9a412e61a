"""A model held against data: the checks of its assumptions."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...._kernels import Real, Span
from ...._kernels.mvar import var as kernels
from ...._kernels.mvar.inference import diagnostics
from ...._results.labels import flat, labelled, provenance
from ...._signals.signals import Signals
from ...._utils.arguments import check_int
from ...._utils.messages import listing, rounded_time, warn
from .prediction import by_model, prepared_like_the_fit
from .storage import ModelData

_EXTRA_LAGS = 20
_USUAL_CONSISTENCY = 80.0


class _Check(NamedTuple):
    long_name: str
    limit: float | None = None
    passes_above: bool = True
    advice: str = ""


def _checks(alpha: float, consistency: float) -> dict[str, _Check]:
    return {
        "spectral_radius": _Check(
            "Spectral radius",
            1.0,
            False,
            "The model is unstable{}: its signals would grow without bound. Remove slow drifts, "
            'lower the order, use more data, or fit with fit="yule_walker".',
        ),
        "whiteness_statistic": _Check("Portmanteau statistic"),
        "whiteness_pvalue": _Check(
            "P-value of whiteness",
            alpha,
            True,
            "The residuals are not white{}: the model misses structure, which can show as false "
            "links. Raise the order, remove line noise or the evoked response, or shorten the "
            "window. With much data even a slight misfit shows; the share of residual "
            "correlations beyond chance (acf_outside) is then near 0.05.",
        ),
        "acf_outside": _Check("Share of residual correlations beyond chance"),
        "consistency": _Check(
            "Consistency (%)",
            consistency,
            True,
            "The model reproduces too little of the data's correlations{}. Raise the order, use "
            "more data, or fit a span in which the signals are stationary.",
        ),
        "residual_correlation": _Check(
            "Largest residual correlation",
            0.5,
            False,
            "Residuals correlate above 0.5 at zero lag{}, as volume conduction, a common reference "
            'or a hidden source makes them. Work in source space, or test with null="mixing".',
        ),
        "data_per_parameter": _Check(
            "Data points per parameter",
            10.0,
            True,
            "There are under 10 data points per parameter{}, so the estimates are noisy. Use more "
            "epochs, a longer window, fewer channels or a lower order.",
        ),
    }


def _spans_of_windows(stored: ModelData, signals: Signals) -> list[tuple[Span, ...]]:
    """Each window's samples. An instant of a filter is judged on those around it."""
    if not stored.is_varying:
        return [signals.spans]
    first, last = (
        np.round((each - signals.start) * signals.sfreq).astype(int) for each in stored.times[1:]
    )
    order = stored.dataset.sizes["lag"]
    enough = 10 * order * len(stored.names) // (1 if stored.epochs else signals.data.shape[1])
    reach = np.where(first == last, max(2 * order + _EXTRA_LAGS, enough), 0)
    return [
        tuple(
            (max(low, a), min(high, b))
            for a, b in signals.spans
            if min(high, b) - max(low, a) > order
        )
        for low, high in zip(first - reach, last + reach + 1, strict=True)
    ]


def _check_window(
    var: kernels.Var, stretches: list[Real], n_lags: int | None, signals: Signals, stable: bool
) -> dict[str, float]:
    order, pooled = var.order, stretches[0].shape[1] > 1 if stretches else False
    # In one epoch, what detrending does to the residuals is far below their scatter.
    kept, terms = (signals.independent_share, signals.options.trend_terms) if pooled else (1.0, 0)
    longest = max(map(len, stretches), default=0) - order
    lags = (
        max(min(order + _EXTRA_LAGS, longest // 2), order + terms + 1) if n_lags is None else n_lags
    )
    if not order + terms < lags < longest:
        raise ValueError(
            f"The whiteness test needs n_lags above {order + terms} and below a window's "
            f"{longest} residuals. Use a longer window or a lower order."
        )
    errors = [kernels.residuals(var.coef, each) for each in stretches]
    found = diagnostics.whiteness(errors, order, lags, kept, terms)
    agreement = diagnostics.consistency(var, stretches, lags) if stable else (np.nan, np.inf)
    found["consistency"], found["consistency_floor"] = agreement
    found["data_per_parameter"] = sum(each[..., 0].size for each in stretches) / (
        order * var.n_channels
    )
    return found


def validate(stored: ModelData, inst: Any, n_lags: int | None, alpha: float) -> xr.Dataset:
    """Run every check on every window."""
    signals, var, radius = prepared_like_the_fit(stored, inst), stored.var(), stored.radius()
    n_lags = None if n_lags is None else check_int("n_lags", n_lags)
    rows = []
    for first, data in by_model(stored, signals):
        for index, spans in enumerate(_spans_of_windows(stored, signals), start=first):
            model = kernels.Var(var.coef[index], var.noise_cov[index])
            stretches = [data[start:stop] for start, stop in spans if stop - start > var.order]
            rows.append(
                _check_window(model, stretches, n_lags, signals, radius[index] < 1)
                | {"spectral_radius": radius[index]}
            )
    epochs = {"epoch": stored.epochs} if stored.epochs else {}
    arrays = {}
    consistency = min(_USUAL_CONSISTENCY, *(row["consistency_floor"] for row in rows))
    for name, check in _checks(alpha / len(rows), consistency).items():
        values = np.reshape(
            [row[name] for row in rows], (*map(len, epochs.values()), stored.n_windows)
        )
        arrays[name] = labelled(values, epochs, stored.times, long_name=check.long_name)
        if check.limit is not None:
            arrays[name].attrs |= {
                "limit": check.limit,
                "fails": "below" if check.passes_above else "above",
            }
        _advise(check, values.reshape(-1, stored.n_windows), stored)
    attrs = provenance()
    attrs["advice"] = attrs["warnings"] or "The model passes every check."
    return xr.Dataset(arrays, attrs=flat({"order": var.order} | attrs))


def _advise(check: _Check, values: Real, stored: ModelData) -> None:
    if check.limit is None:
        return
    failed = (
        np.sum(values < check.limit if check.passes_above else values >= check.limit, axis=0) > 0
    )
    if failed.any():
        times = listing(rounded_time(t, 2 * stored.sfreq) for t in stored.times[0][failed])
        where = f" in {failed.sum()} of {len(failed)} windows (at {times} s)"
        warn(check.advice.format(where if stored.is_varying else ""))
