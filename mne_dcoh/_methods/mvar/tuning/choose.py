"""The choices that are made once for all pairs and windows: order, ridge and adaptation."""

from dataclasses import replace

import numpy as np

from ...._core.request import FILTERS, ModelOptions
from ...._kernels import Index, Real
from ...._signals import checks
from ...._signals.grids import Windows
from ...._signals.signals import Signals
from ...._utils.messages import warn
from ...._utils.progress import stage
from ..design import Design, layout
from .adaptation import choose_adaptation, mean_weight
from .orders import order_curves, peak_frequency, with_best_orders
from .penalties import chance_level, cross_validated_penalty, cross_validated_ridge, is_oversampled
from .sample_size import SampleSize, require_workspace

_SAMPLED_MODELS, _SAMPLED_FILTERS = 64, 16
# Enough to make rank-deficient data solvable while the order is sought, before the real ridge.
_SEARCH_RIDGE = 1e-6


def choose_design(
    signals: Signals,
    windows: Windows,
    options: ModelOptions,
    freqs: Real | None,
    members: tuple[Index, ...] | None = None,
) -> Design:
    """Check that the data can be fitted, and make every choice, on all channels or pairs."""
    adaptive = options.fit in FILTERS
    if adaptive:
        windows = Windows(np.zeros(1, int), signals.n_times, signals.spans)
    design = check_fit(signals, windows, options, members)
    groups = design.groups
    if (
        members and options.order_by == "all"
    ):  # such models are large, and a sample of them is enough
        design = replace(design, groups=groups[:: -(-len(groups) // _SAMPLED_MODELS)])
    if isinstance(options.order, str):
        wanted = peak_frequency(freqs) if options.order == "peak" else None
        with stage("Order"):
            curves = order_curves(signals, windows, options, design, wanted)[options.order]
        design = with_best_orders(design, curves, options, signals, windows)
    if options.ridge == "auto" and design.fit != "stok":  # which has its own rule
        design = replace(design, ridge=cross_validated_ridge(signals, windows, design))
    if design.fit == "group_lasso":
        given = options.penalty
        design = replace(
            design,
            penalty=cross_validated_penalty(signals, windows, design) if given == "auto" else given,
        )
    elif design.fit != "stok":
        _warn_few_rows(SampleSize(signals, windows, design.width), design)
        design = _steadied(signals, windows, _adapted(signals, design, options), options)
    return replace(design, groups=groups)


def _adapted(signals: Signals, design: Design, options: ModelOptions) -> Design:
    if design.fit not in FILTERS:
        return design
    design = replace(design, mean_weight=mean_weight(signals, design))
    sample = replace(
        design, groups=design.groups[:: -(-len(design.groups) // _SAMPLED_FILTERS)], orders=None
    )
    with stage("Adaptation"):
        return replace(design, adaptation=choose_adaptation(signals, sample, options.adaptation))


def _steadied(signals: Signals, windows: Windows, design: Design, options: ModelOptions) -> Design:
    """One-step prediction does not see the noise in nearly collinear coefficients; deal with it."""
    varying = design.fit in FILTERS or windows.whole is None
    if options.ridge != "auto" and (options.ridge or not varying):
        return design
    noise = chance_level(signals, windows, design)
    if not noise.rules:
        return design
    if options.ridge == "auto" or (
        options.ridge is None and noise.ridge and is_oversampled(signals)
    ):
        if options.ridge is None:
            warn(
                "The data are oversampled, and this fit would be mostly noise, so "
                f"ridge={noise.ridge:.2g} "
                'is used. Pass ridge="auto" to accept that, or resample to a lower rate.'
            )
        return (
            design
            if noise.ridge <= design.ridge
            else _adapted(signals, replace(design, ridge=noise.ridge), options)
        )
    warn(
        "The coefficients are mostly noise: chance alone gives absent links "
        f"{noise.share / (1 + noise.share):.0%} of the squared PDC. "
        'Use ridge="auto", fewer channels, or '
        f"{'a smaller adaptation' if design.fit in FILTERS else 'a longer window'}."
    )
    return design


def check_fit(
    signals: Signals,
    windows: Windows,
    options: ModelOptions,
    members: tuple[Index, ...] | None = None,
) -> Design:
    """Refuse, or warn of, data that do not suit a model; give the design as far as it is stated."""
    n, order = len(signals.names), 1 if isinstance(options.order, str) else options.order
    ridge = _SEARCH_RIDGE if options.ridge == "auto" else options.ridge or 0.0
    groups = layout(n, options.pairwise, members)
    design = Design(
        options.fit,
        order,
        groups,
        options.pairwise,
        ridge,
        smooth=options.smooth,
        intercept=options.intercept,
        members=members,
        n_channels=n,
    )
    SampleSize(signals, windows, design.width).require("order", order, options.is_penalised)
    if not options.pairwise and not options.is_penalised:
        checks.require_full_rank(signals)
    elif members and not options.is_penalised:
        for channels in map(design.channels, design.tiles(4096)):
            checks.require_full_rank_within(signals, channels)
    checks.warn_low_pass(signals)
    require_workspace(design, n)
    return design


def _warn_few_rows(sample_size: SampleSize, design: Design) -> None:
    rows = sample_size.rows(design.order)
    if rows < 2 * design.regressors and not design.ridge:
        where = (
            "Every window"
            if sample_size.sliding
            else "Every pair"
            if design.pairwise
            else "The fit"
        )
        warn(
            f"{where} has only {rows} rows for {design.regressors} regressors, under 2 rows per "
            "regressor, so the values are mostly noise. Lower the order, use more data, "
            'or ridge="auto".'
        )
