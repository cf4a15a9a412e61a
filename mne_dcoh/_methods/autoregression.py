"""The options of any autoregression, which two families have."""

from dataclasses import dataclass
from typing import Any

from .._core.request import Options
from .._kernels.mvar.fit.selection import CRITERIA
from .._utils.arguments import check_int, word_or_number


@dataclass(frozen=True)
class AutoregressionOptions(Options):
    """The order, or the rule that finds it, and the fit."""

    order: Any = "bic"
    max_order: Any = None
    min_order: int = 1
    fit: Any = "ols"

    def __post_init__(self) -> None:
        vars(self).update(
            order=word_or_number("order", self.order, [*CRITERIA, "peak"], check_int),
            max_order=None if self.max_order is None else check_int("max_order", self.max_order),
            min_order=check_int("min_order", self.min_order),
        )
        if self.min_order > (self.max_order or self.min_order):
            raise ValueError("min_order must not exceed max_order.")

    @property
    def rule(self) -> str | None:
        """What chooses the order, unless that is given."""
        return self.order if isinstance(self.order, str) else None

    @property
    def idle(self) -> set[str]:
        """The options that only a rule reads, if there is none."""
        return set() if self.rule else {"max_order", "min_order", "order_by"}
