"""The legs of one window, as they are and permuted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._kernels import Index, Real
from ..._kernels.rv import Role, Triples, rv


class Recipe(NamedTuple):
    """How a measure combines the real and imaginary parts of its legs."""

    combine: Callable[..., Real]
    legs: tuple[int, ...]  # 1: source to mediator; 2: mediator to target; none: source to target
    imaginary: bool = False


UNSHUFFLED = slice(None)


@dataclass(frozen=True)
class Window:
    """One window's variables. Results are ``(2, source, target, own axis, frequency)``."""

    sources: list[Role]
    targets: list[Role]
    triples: Triples | None
    is_grid: bool

    def coupling(self, shuffle: Index | slice = UNSHUFFLED) -> Real:
        grid = [[rv(source, target, shuffle) for source in self.sources] for target in self.targets]
        values: Real = np.moveaxis(np.array(grid), (0, 1), (-2, -1))
        return values if self.is_grid else values[..., 0, :]

    def first_leg(self, shuffle: Index | slice = UNSHUFFLED) -> Real:
        assert self.triples is not None
        return rv(self.triples.source, self.triples.mediator, shuffle)[:, :, None, :, None]

    def second_leg(self, shuffle: Index | slice = UNSHUFFLED) -> Real:
        assert self.triples is not None
        return self.triples.partial_rv(shuffle, rough=not isinstance(shuffle, slice))[..., None]

    def reordered(self, mediator: Index | slice, target: Index | slice) -> "Window":
        old = self.triples
        assert old is not None
        triples = Triples(
            old.source, old.mediator.reordered(mediator), old.target.reordered(target)
        )
        return Window(self.sources, self.targets, triples, self.is_grid)
