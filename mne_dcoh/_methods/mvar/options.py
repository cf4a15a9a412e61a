"""The arguments of a fit, what they mean for each measure, and how the result records them."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

from ..._core.call import take
from ..._core.estimator import Choices
from ..._core.request import Request
from ..._utils.arguments import check_bool, check_number, check_option, word_or_number
from ..autoregression import AutoregressionOptions
from .design import Design
from .evaluation import ModelMeasure
from .solvers.solver import Solver
from .solvers.table import SOLVERS


class _NotGiven(int):
    """A default that is false, and that can be told from a False which the caller gives."""

    def __repr__(self) -> str:
        return "False"


NOT_GIVEN = cast(bool, _NotGiven())


@dataclass(frozen=True)
class ModelOptions(AutoregressionOptions):
    """The arguments that say how to fit."""

    is_general = True

    order_by: Any = "all"
    ridge: Any = None
    penalty: Any = "auto"
    intercept: bool = False
    adaptation: Any = "auto"
    smooth: bool = False
    pairwise: bool = NOT_GIVEN
    mt_bandwidth: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        positive, fraction = partial(check_number, above=0), partial(check_number, above=0, below=1)
        ridge = self.ridge and word_or_number("ridge", self.ridge, ["auto"], positive)
        vars(self).update(
            {
                name: check_bool(name, vars(self)[name])
                for name in ("intercept", "smooth", "pairwise")
            },
            fit=check_option("fit", self.fit, SOLVERS),
            order_by=check_option("order_by", self.order_by, ["all", "pair"]),
            ridge=None if self.ridge is None else ridge or 0.0,
            penalty=word_or_number("penalty", self.penalty, ["auto"], positive),
            adaptation=word_or_number("adaptation", self.adaptation, ["auto"], fraction),
        )
        if self.mt_bandwidth is not None:
            positive("mt_bandwidth", self.mt_bandwidth)
        if self.intercept and "intercept" not in self.solver.reads:
            raise ValueError(
                f'intercept needs fit="ols"; for {self.fit}, detrend removes the mean.'
            )

    @property
    def solver(self) -> Solver:
        return SOLVERS[self.fit]

    @property
    def is_penalised(self) -> bool:
        """Whether the fit is unique even with too few rows, or without full rank."""
        return bool(self.ridge) or self.solver.traits.sparse

    def refuse_filter_options(self) -> None:
        """Refuse the arguments of the adaptive filters where there is no filter."""
        if self.changed & {"adaptation", "smooth"}:
            raise ValueError(
                'adaptation and smooth belong to fit="kalman", "rls" or "stok"; choose one.'
            )

    def refuse_unread(self, read: set[str], method: str) -> None:
        if "adaptation" not in read:
            self.refuse_filter_options()
        if self.changed & {"ridge", "fit"} - read:
            raise ValueError(
                f"{method} fits no multivariate model, so fit and ridge have no meaning for it. "
                "Leave them out; window follows change in time."
            )


def choices_of(design: Design, options: ModelOptions, sfreq: float) -> Choices:
    """Say how models were fitted."""
    tuned: dict[str, Any] = {"order": design.order, "ridge": design.ridge}
    tuned |= {"adaptation": design.adaptation or None, "penalty": design.penalty or None}
    settings = {
        "fit": design.solver.name,
        "smooth": design.smooth if design.solver.traits.adaptive else None,
        "intercept": design.intercept or None,
        "mean_weight": design.mean_weight if design.mean_weight < 1 else None,
        "pairwise": design.pairwise,
        "order_by": None if design.orders is None else "pair",
    }
    if not design.solver.traits.has_order:
        settings |= {"order": None, "mt_bandwidth": round(design.bandwidth * sfreq, 9)}
        return Choices(tuned, settings)
    return Choices(tuned, settings, options.rule)


def options_for(method: ModelMeasure, request: Request) -> ModelOptions:
    """The fit that a method gets, or refuse a combination that has no meaning."""
    options = take(ModelOptions, request.options)
    # Regions can hold more signals than there are sensors.
    by_region = request.by_region and request.options.get("pairwise", NOT_GIVEN) is NOT_GIVEN
    if not method.takes_groups:
        request.channels(method)
    if method.fit and options.fit not in (ModelOptions.fit, method.fit):
        raise ValueError(
            f'{method.name} is fitted by {method.fit}, but fit="{options.fit}" was given.'
        )
    pairwise = options.pairwise or method.pairwise or by_region
    options = replace(options, fit=method.fit or options.fit, pairwise=pairwise)
    if method.needs_window and request.window is None:
        raise ValueError(f"{method.name} is a short-time measure: give window, in seconds.")
    require_solver(method, options.solver)
    if options.order_by == "pair" and not options.pairwise:
        raise ValueError(
            f'order_by="pair" needs a model for each pair; pass pairwise=True for {method.name}.'
        )
    if options.pairwise:
        request.require_two_ends()
    return options


def require_solver(method: ModelMeasure, solver: Solver) -> None:
    """Refuse a measure that needs more than this fit knows."""
    if method.needs_rows and solver.traits.adaptive:
        raise ValueError(
            f"{method.name} needs a fixed set of rows, for their covariance or to reverse them in "
            f'time, and fit="{solver.name}" has none. Use window, or another measure.'
        )
    if method.needs_covariance and not solver.traits.has_covariance:
        raise ValueError(
            f'{method.name} needs a sampling covariance, which fit="{solver.name}" lacks. Use gpdc.'
        )
