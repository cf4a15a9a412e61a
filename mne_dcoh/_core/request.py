"""What a call asks for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, cast

import numpy as np

from .._kernels import Index, Real
from .._kernels.mvar.fit.selection import CRITERIA
from .._signals.channels import Groups
from .._signals.grids import Frequencies
from .._signals.signals import Header
from .._utils.arguments import check_bool, check_int, check_number, check_option
from .method import Method


class _NotGiven(int):
    """A default that is false, and that can be told from a False which the caller gives."""

    def __repr__(self) -> str:
        return "False"


NOT_GIVEN = cast(bool, _NotGiven())
FILTERS = ("kalman", "rls", "stok")


@dataclass(frozen=True)
class ModelOptions:
    """The arguments that say how to fit."""

    order: Any = "bic"
    max_order: Any = None
    fit: str = "ols"
    ridge: Any = None
    adaptation: Any = "auto"
    smooth: bool = False
    pairwise: bool = False
    min_order: int = 1
    order_by: str = "all"
    penalty: Any = "auto"
    intercept: bool = False

    def __post_init__(self) -> None:
        checked = {
            "order": _word_or_number("order", self.order, [*CRITERIA, "peak"], check_int),
            "max_order": None if self.max_order is None else check_int("max_order", self.max_order),
            "fit": check_option(
                "fit", self.fit, ["ols", "yule_walker", "lattice", "group_lasso", *FILTERS]
            ),
            "ridge": None
            if self.ridge is None
            else _word_or_number("ridge", self.ridge or 0.0, ["auto"], _not_negative),
            "adaptation": _word_or_number("adaptation", self.adaptation, ["auto"], _fraction),
            "penalty": _word_or_number(
                "penalty", self.penalty, ["auto"], partial(check_number, above=0)
            ),
            "intercept": check_bool("intercept", self.intercept),
            "min_order": check_int("min_order", self.min_order),
            "order_by": check_option("order_by", self.order_by, ["all", "pair"]),
            "smooth": check_bool("smooth", self.smooth),
            "pairwise": check_bool("pairwise", self.pairwise),
        }
        vars(self).update(checked)
        if self.intercept and self.fit != "ols":
            raise ValueError(
                f'intercept needs fit="ols"; for {self.fit}, detrend removes the mean.'
            )
        if self.min_order > (self.max_order or self.min_order):
            raise ValueError("min_order must not exceed max_order.")

    @property
    def is_penalised(self) -> bool:
        """Whether the fit is unique even with too few rows, or without full rank."""
        return bool(self.ridge) or self.fit == "group_lasso"

    @property
    def given(self) -> set[str]:
        """The options that differ from their defaults."""
        return {
            each.name
            for each in fields(self)
            if (getattr(self, each.name) or None) != (each.default or None)
        }

    def refuse_filter_options(self) -> None:
        """Refuse the arguments of the adaptive filters where there is no filter."""
        if self.adaptation != "auto" or self.smooth:
            raise ValueError(
                'adaptation and smooth belong to fit="kalman", "rls" or "stok"; choose one.'
            )


def _word_or_number(name: str, value: Any, words: list[str], check: Callable[..., Any]) -> Any:
    return check_option(name, value, words) if isinstance(value, str) else check(name, value)


def _not_negative(name: str, value: Any) -> float:
    return 0.0 if value == 0 else check_number(name, value, above=0)


def _fraction(name: str, value: Any) -> float:
    return check_number(name, value, above=0, below=1)


@dataclass(frozen=True)
class Request:
    """Everything that a call asks for, but the methods and the samples."""

    header: Header
    sources: Groups
    targets: Groups
    band: Frequencies
    window: float | None
    step: float | None
    model: ModelOptions
    options: Mapping[str, Any] = field(default_factory=dict)
    fixed_freqs: Real | None = None  # by a family that cannot use any other

    @property
    def freqs(self) -> Real:
        """The frequencies of the result."""
        if self.fixed_freqs is not None:
            return self.fixed_freqs
        return self.band.grid(self.header.sfreq, self.header.passband[1])

    @property
    def has_groups(self) -> bool:
        """Whether some source or target is other than one channel under its own name."""
        ends = [*self.sources.items(), *self.targets.items()]
        return any(
            [self.header.names[index] for index in members] != [label] for label, members in ends
        )

    def channels(self, method: Method) -> tuple[Index, Index]:
        """The indices of sources and targets, for a method that takes no groups."""
        if self.has_groups:
            raise ValueError(
                f"{method.name} relates single channels, not groups. Give sources and targets "
                "as lists of names, then average the result with .dcoh.by_region; or use granger."
            )
        sources, targets = (np.ravel(list(each.values())) for each in (self.sources, self.targets))
        return sources, targets

    def require_two_ends(self) -> None:
        """Refuse a selection in which a pairwise method has nothing to compute."""
        if len({*self.sources.values(), *self.targets.values()}) < 2:
            raise ValueError("sources and targets are one and the same channel; name another.")
