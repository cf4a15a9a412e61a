"""The choices that are made once for all pairs and windows: order, ridge and adaptation."""

from dataclasses import replace

import numpy as np

from ...._kernels import Index, Real
from ...._signals.checks.channels import require_full_rank, require_full_rank_within
from ...._signals.checks.spectrum import warn_low_pass
from ...._signals.grids import Windows
from ...._signals.signals import Signals
from ...._utils.progress import stage
from ..design import Design, model_groups
from ..options import ModelOptions
from .orders import order_curves, peak_frequency, with_best_orders
from .sample_size import SampleSize, require_workspace

_SAMPLED_MODELS = 64
# Enough to make rank-deficient data solvable while the order is sought, before the real ridge.
_SEARCH_RIDGE = 1e-6


def choose_design(
    signals: Signals,
    windows: Windows,
    options: ModelOptions,
    freqs: Real | None,
    members: tuple[Index, ...] | None = None,
    is_tested: bool = False,
) -> Design:
    """Check that the data can be fitted, and make every choice, on all channels or pairs."""
    if not options.solver.traits.has_order and not is_tested:
        design = check_fit(signals, windows, replace(options, order=1), members)
        design = design.solver.tune(signals, windows, design, options)
        require_workspace(replace(design, order=design.segment // 2), len(signals.names))
        return replace(design, order=design.segment // 2)
    if options.solver.traits.adaptive:
        windows = Windows(np.zeros(1, int), signals.n_times, signals.spans)
    design = check_fit(signals, windows, options, members)
    groups = design.groups
    if members and options.order_by == "all":  # such models are large; a sample is enough
        design = replace(design, groups=groups[:: -(-len(groups) // _SAMPLED_MODELS)])
    if isinstance(options.order, str):
        wanted = peak_frequency(freqs) if options.order == "peak" else None
        with stage("Order"):
            curves = order_curves(signals, windows, options, design, wanted)[options.order]
        design = with_best_orders(design, curves, options, signals, windows)
    return replace(design.solver.tune(signals, windows, design, options), groups=groups)


def check_fit(
    signals: Signals,
    windows: Windows,
    options: ModelOptions,
    members: tuple[Index, ...] | None = None,
) -> Design:
    """Refuse, or warn of, data that do not suit a model; give the design as far as it is stated."""
    n, order = len(signals.names), 1 if isinstance(options.order, str) else options.order
    ridge = _SEARCH_RIDGE if options.ridge == "auto" else options.ridge or 0.0
    groups = model_groups(n, options.pairwise, members)
    design = Design(options.solver, order, groups, options.pairwise, ridge, smooth=options.smooth)
    design = replace(design, intercept=options.intercept, members=members, n_channels=n)
    SampleSize(signals, windows, design.width).require("order", order, options.is_penalised)
    if not options.pairwise and not options.is_penalised:
        require_full_rank(signals)
    elif members and not options.is_penalised:
        for channels in map(design.channels, design.tiles(4096)):
            require_full_rank_within(signals, channels)
    warn_low_pass(signals)
    require_workspace(design, n)
    return design
