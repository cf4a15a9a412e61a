"""What a call asks for."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from .._kernels import Index, Real
from .._signals.channels import Groups
from .._signals.grids import Frequencies
from .._signals.signals import Header
from .method import Method


@dataclass(frozen=True)
class Options:
    """A family's own arguments, each with its one default."""

    # General ones stand in the signature of ``connectivity``, so every method is handed them.
    is_general: ClassVar[bool] = False

    @property
    def changed(self) -> set[str]:
        """The options that differ from their defaults."""
        defaults = {each.name: each.default or None for each in fields(self)}
        return {name for name in defaults if (getattr(self, name) or None) != defaults[name]}

    def refuse_unread(self, read: set[str], method: str) -> None:
        """Refuse the general options that would mislead, where only these are read."""


@dataclass(frozen=True)
class Request:
    """Everything that a call asks for, but the methods and the samples."""

    header: Header
    sources: Groups
    targets: Groups
    band: Frequencies
    window: float | None
    step: float | None
    options: Mapping[str, Any]  # the arguments of the families
    by_region: bool = False  # whether regions are related by default
    fixed_freqs: Real | None = None  # by a family that cannot use any other
    is_tested: bool = False  # whether statistics will follow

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
