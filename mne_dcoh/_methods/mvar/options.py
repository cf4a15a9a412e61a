"""What the arguments of a fit mean for each measure, and how the result records them."""

from dataclasses import replace
from typing import Any

from ..._core.estimator import Choices
from ..._core.method import Method
from ..._core.request import FILTERS, ModelOptions, Request
from ..._signals.grids import Windows, instants, sliding_windows
from ..._signals.signals import Header
from ..._utils.messages import warn
from .design import Design


def time_axis(header: Header, options: ModelOptions, window: Any, step: Any) -> Windows:
    """Lay out the windows of a least-squares fit, or the instants of a filter."""
    if options.fit not in FILTERS:
        options.refuse_filter_options()
        return sliding_windows(header, window, step)
    fixed = options.adaptation != "auto" or options.ridge not in (None, 0, "auto")
    if options.fit == "stok" and fixed:
        warn('adaptation and ridge: not used by fit="stok", which tunes itself. Leave them out.')
    if window is not None:
        raise ValueError(
            f'fit="{options.fit}" follows the data sample by sample and has no window. Leave '
            "window out; step spaces the reported times, and adaptation sets the memory."
        )
    return instants(header, step)


def choices_of(design: Design, options: ModelOptions) -> Choices:
    """Say how models were fitted."""
    tuned: dict[str, Any] = {"order": design.order, "ridge": design.ridge}
    tuned |= {"adaptation": design.adaptation or None, "penalty": design.penalty or None}
    settings = {
        "fit": design.fit,
        "smooth": design.smooth if design.fit in FILTERS else None,
        "intercept": design.intercept or None,
        "mean_weight": design.mean_weight if design.mean_weight < 1 else None,
        "pairwise": design.pairwise,
        "order_by": None if design.orders is None else "pair",
    }
    return Choices(tuned, settings, options.order if isinstance(options.order, str) else None)


def options_for(method: Method, request: Request) -> ModelOptions:
    """The fit that a method gets, or refuse a combination that has no meaning."""
    options = request.model
    if not method.takes_groups:
        request.channels(method)
    if method.fit and options.fit not in ("ols", method.fit):
        raise ValueError(
            f'{method.name} is fitted by {method.fit}, but fit="{options.fit}" was given.'
        )
    options = replace(
        options, fit=method.fit or options.fit, pairwise=options.pairwise or method.pairwise
    )
    if method.needs_window and request.window is None:
        raise ValueError(f"{method.name} is a short-time measure: give window, in seconds.")
    if method.needs_rows and options.fit in FILTERS:
        raise ValueError(
            f"{method.name} needs a fixed set of rows, for their covariance or to reverse them in "
            f'time, and fit="{options.fit}" has none. Use window, or another measure.'
        )
    if method.name == "rpdc" and options.fit == "group_lasso":
        raise ValueError(
            'rpdc needs a sampling covariance, and fit="group_lasso" has none. Use gpdc.'
        )
    if options.order_by == "pair" and not options.pairwise:
        raise ValueError(
            f'order_by="pair" needs a model for each pair; pass pairwise=True for {method.name}.'
        )
    if options.pairwise:
        request.require_two_ends()
    return options
