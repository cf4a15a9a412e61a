"""What every family of methods provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .._kernels import Array, Index, Real
from .._signals.grids import Windows
from .._signals.signals import Signals
from .layout import Layout
from .method import Method
from .request import Options, Request

Values = dict[str, Array]


class Excess(NamedTuple):
    """How to estimate the flow beyond mixing from any weighting of independent blocks of data."""

    n_blocks: int
    # For one window: what turns weights (draw, block) into values (draw, source, target, *axes).
    estimator: Callable[[int], Callable[[Real], Real]]
    same_as: Index  # for each window, the one whose estimate it takes
    two_sided: bool = False  # whether the sign fails to tell a direction


@dataclass(frozen=True)
class Choices:
    """How values were made. A result's attributes are made from it, and are never read back."""

    tuned: Mapping[str, Any] = field(default_factory=dict)  # on the data, by the option's name
    settings: Mapping[str, Any] = field(default_factory=dict)
    rule: str | None = None  # that chose the order
    coords: Mapping[str, Any] = field(default_factory=dict)  # choices that differ between links

    @property
    def order(self) -> int | None:
        """The highest order of any model, if there are models."""
        return self.tuned.get("order")

    def as_options(self) -> dict[str, Any]:
        """The options that make the same choices on other data."""
        return {name: each for name, each in self.tuned.items() if each and name not in self.coords}

    def attrs(self) -> dict[str, Any]:
        return {**self.tuned, "order_criterion": self.rule, **self.settings}


@dataclass(frozen=True)
class Estimator(ABC):
    """Methods of one family that share their work, planned for one request.

    Values are ``(source, target, *axes, time_window)``. What computes them also runs on
    workers, and so cannot warn: ``tune`` and ``warn_about`` do.
    """

    Options: ClassVar[type[Options]] = Options

    # Under mixing, what multiplies the p-value of a link that is weaker than its reverse.
    against_net_flow: ClassVar[float] = np.inf

    methods: tuple[Method, ...]
    request: Request
    windows: Windows

    @classmethod
    @abstractmethod
    def plan(cls, methods: list[Method], request: Request) -> list["Estimator"]:
        """Check the request, without the samples."""

    @classmethod
    def fixed_freqs(cls, request: Request) -> Real | None:
        """The frequencies that all methods of the call must use, if this family needs to."""
        return None

    @abstractmethod
    def own_axes(self, method: Method) -> dict[str, Any]:
        """The coordinates between ``target`` and ``time_window``."""

    def layout(self, method: Method | None = None) -> Layout:
        """The axes of a method's values; by default the first's, as a test has only one."""
        method = method or self.methods[0]
        return Layout(self.request, self.own_axes(method), len(self.windows), not method.directed)

    @property
    def choices(self) -> Choices:
        """How the values are made, once tuned."""
        return Choices()

    def stages(self) -> dict[str, float]:
        """The work of an estimate, for the progress bar."""
        return {"Estimate": 1.0}

    def tune(self, signals: Signals) -> Self:
        """Check the samples, and make the choices that are made once: order, ridge and the like."""
        return self

    @abstractmethod
    def compute(self, signals: Signals, check: bool = False) -> Values:
        """Each method's values; with ``check``, also the flags that ``warn_about`` reads."""

    def warn_about(self, values: Values) -> None:  # noqa: B027  (most families have nothing to add)
        """Warn about computed values, which have a leading axis of epochs."""

    def ignored(self) -> set[str]:
        """The options that these methods and settings ignore; "freqs" stands for all on those."""
        return set()

    # What follows serves the statistics, which analyse one method at a time.

    @property
    def nulls(self) -> tuple[str, ...]:
        """The family's own permutation tests, the default first."""
        return ()

    def for_testing(self, signals: Signals) -> Self:
        """Revise the choices that the user left open, to suit a test rather than an estimate."""
        return self

    def without_asymptotics(self) -> str | None:
        """The reason why there is no asymptotic test, if there is none."""
        return "no sampling distribution is known for it"

    def without_bootstrap(self) -> str | None:
        """The reason why a bootstrap is not valid, if it is not."""
        return None

    def pvalues(self, signals: Signals) -> Real:
        """Asymptotic p-values."""
        raise NotImplementedError

    def without_mixing_test(self) -> str | None:
        """If zero-lag mixing can fool every test of the method, name a method that it cannot."""
        return "dcoh or imcoh"

    def excess(self, signals: Signals, most_blocks: int) -> Excess | None:
        """Prepare the test under mixing; ``None`` if ``permuter`` draws it instead."""
        return None

    def net_flow(self) -> Callable[[Signals], Real] | None:
        """What gives each link less its reverse, where the excess is not already that."""
        return None

    def for_mixing_test(self, signals: Signals) -> Self:
        """Revise the choices that the user left open once more, for the test under mixing."""
        return self

    def value(self, signals: Signals) -> Real:
        """The one method's values, as the result has them."""
        return self.layout().to_bands(self.compute(signals)[self.methods[0].name])

    def strength(self, signals: Signals) -> Real:
        """A statistic, shaped like the values, that grows with the coupling."""
        centre, value = self.methods[0].centre, self.value(signals)
        if self.methods[0].is_complex:  # both parts carry the test of the magnitude
            value = np.repeat(np.linalg.norm(value, axis=2, keepdims=True), 2, axis=2)
        return value if centre is None else np.abs(value - centre)

    def permuter(self, signals: Signals, null: str) -> Callable[[np.random.Generator | None], Real]:
        """What draws the statistics ``(leg, ...)`` of one of ``nulls``; ``None`` observes."""
        raise NotImplementedError

    def weighted_estimator(self, trials: Signals) -> Callable[[Real], Real] | None:
        """A quick way from counts ``(resample, epoch)`` to values, if the fit allows one."""
        return None
