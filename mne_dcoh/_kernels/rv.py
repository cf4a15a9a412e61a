"""RV coefficients of Fourier coefficients (Pascual-Marqui et al. 2017).

Every coefficient comes as its real and its imaginary contribution, on a first axis of size 2.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.lazy import lazy
from . import Complex, Index, Mask, Real


@dataclass(frozen=True)
class Role:
    """The centred variables ``(epoch, variable)`` of several groups, side by side."""

    values: Complex
    starts: Index

    @classmethod
    def of(cls, groups: list[Complex]) -> "Role":
        """Put groups side by side, each scaled to unit length."""
        starts = np.cumsum([0] + [group.shape[1] for group in groups[:-1]])
        return cls(np.hstack([group / np.linalg.norm(group) for group in groups]), starts)

    def reordered(self, shuffle: Index | slice) -> "Role":
        """The same variables with the epochs in another order."""
        return Role(self.values[shuffle], self.starts)

    @lazy
    def parts(self) -> list[slice]:
        """The columns of each group."""
        return list(map(slice, self.starts, [*self.starts[1:], None]))

    @lazy
    def bounds(self) -> Index:
        return np.append(self.starts, self.values.shape[1])

    @lazy
    def _slots(self) -> tuple[Index, Mask]:
        """Each group's columns, padded to one length, and which of them are real."""
        sizes = np.diff(self.starts, append=self.values.shape[1])[:, None]
        place = np.arange(sizes.max())
        return self.starts[:, None] + np.minimum(place, sizes - 1), place < sizes

    def own_products(self, values: Complex) -> Complex:
        """Each group's products with itself, from any array with this role's columns."""
        columns, real = self._slots
        blocks = values.mT[..., columns, :]
        if not real.all():
            blocks *= real[..., None]
        return blocks.conj() @ blocks.mT

    @lazy
    def scatter(self) -> Complex:
        """Each group's covariance, up to a constant."""
        return self.own_products(self.values)


def _size(scatter: Complex) -> Real:
    flat = scatter.reshape(*scatter.shape[:-2], -1)
    return np.sqrt(np.vecdot(flat, flat).real)


def _block_squares(cross: Complex, less: Complex, rows: Role, columns: Role) -> Real:
    """Sum the squares of a difference's real and imaginary parts within each pair of groups."""
    from .compiled.magnitudes import block_squares

    kind = cross.real.dtype
    return block_squares(cross.view(kind), less.view(kind), rows.bounds, columns.bounds)


def rv(first: Role, second: Role, shuffle: Index | slice = slice(None)) -> Real:
    """Eqs. 25 and 26 as ``(2, first, second)``, the second's epochs in the given order."""
    kind: Any = complex if isinstance(shuffle, slice) else np.complex64  # enough to rank draws
    cross = first.values.astype(kind, copy=False).conj().T @ second.values[shuffle].astype(
        kind, copy=False
    )
    return _block_squares(cross, np.zeros_like(cross), first, second) / np.outer(
        _size(first.scatter), _size(second.scatter)
    )


class Triples:
    """Partial RV coefficients of all triples, from products that they share."""

    def __init__(self, source: Role, mediator: Role, target: Role) -> None:
        self.source, self.mediator, self.target = source, mediator, target
        bases = [_basis(source.values[:, part]) for part in source.parts]
        width = max(each.shape[1] for each in bases)  # columns of zeros make all equally wide
        # (source, axis, epoch), conjugated
        self.axes = np.stack([np.pad(each, ((0, 0), (0, width - each.shape[1]))) for each in bases])
        self.axes = np.ascontiguousarray(self.axes.conj().mT)
        self.mediator_fit, self.target_fit = self.axes @ mediator.values, self.axes @ target.values
        self.mediator_rest = mediator.scatter - mediator.own_products(self.mediator_fit)
        self.target_size = _size(target.scatter - target.own_products(self.target_fit))

    def partial_rv(self, shuffle: Index | slice = slice(None), rough: bool = False) -> Real:
        """Eqs. 28 and 29 as ``(2, source, target, mediator)``.

        ``shuffle`` reorders the mediator's residuals on the source, which are then regressed on
        the source again (Freedman and Lane 1983). With ``rough``, as is enough to rank draws, the
        products are in single precision, unless the source leaves too little of the others.
        """
        axes, mediator, target, mediator_fit, target_fit = (
            self._single if rough and self._is_benign else self._double
        )
        moved_axes, moved = axes[..., shuffle].conj(), mediator[shuffle]
        count, width, epochs = axes.shape
        onto = (axes.reshape(-1, epochs) @ moved).reshape(count, width, -1)
        refit = onto - axes @ moved_axes.mT @ mediator_fit
        through = (moved_axes.reshape(-1, epochs) @ target.T).reshape(count, width, -1)
        lefts = np.concatenate([through, target_fit], axis=1)
        rights, direct = np.concatenate([mediator_fit, refit], axis=1), target @ moved
        squares = [
            _block_squares(left.T @ right, direct, self.target, self.mediator)
            for left, right in zip(lefts, rights, strict=True)
        ]
        rest = _size(self.mediator_rest - self.mediator.own_products(refit))
        sizes = _or_nan(self.target_size)[:, :, None] * _or_nan(rest)[:, None, :]
        return np.stack(squares, axis=1) / sizes

    @lazy
    def _double(self) -> list[Complex]:
        signals = [self.axes, self.mediator.values, self.target.values.conj().T]
        return [*signals, self.mediator_fit, self.target_fit.conj()]

    @lazy
    def _single(self) -> list[Complex]:
        return [each.astype(np.complex64) for each in self._double]

    @lazy
    def _is_benign(self) -> bool:
        sizes = np.r_[self.target_size.ravel(), _size(self.mediator_rest).ravel()]
        return bool(np.all((sizes > 1e-3) | (sizes <= 1e-11)))


def _or_nan(size: Real) -> Real:
    """Disown what the source explains completely: only rounding is left of it."""
    return np.where(size > 1e-11, size, np.nan)


def _basis(values: Complex) -> Complex:
    """Orthonormal columns for a group's span, leaving out what re-referencing emptied."""
    vectors, sizes, _ = np.linalg.svd(values, full_matrices=False)
    return vectors[:, sizes > 1e-6 * sizes[0]]


def leakage(coefficients: Complex, jumps: Real, first: Index, second: Index) -> Real:
    """The RV that leakage adds between two bands of each channel, in units of chance scatter.

    An untapered transform sees a jump ``(epoch, channel)`` from an epoch's end to its start, and
    that one number enters every coefficient ``(epoch, channel, bin)``.
    """
    jumps, count = jumps - jumps.mean(axis=0), len(jumps)
    added = count * np.sqrt(len(first) * len(second))
    for bins in (first, second):
        band = coefficients[..., bins]
        explained = np.sum(np.abs(np.einsum("ec,ecb->cb", jumps, band)) ** 2, axis=-1)
        total = np.sum(jumps**2, axis=0) * np.sum(np.abs(band) ** 2, axis=(0, 2))
        added = added * np.maximum(explained / np.where(total > 0, total, np.inf) - 2 / count, 0)
    return added
