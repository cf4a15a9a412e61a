"""The one test of direction, for every measure of a model. The measure only gives a link's size.

An arrow needs three things of its pair's own model: Granger's net flow must turn around with time;
the phase slope must bear that out; and no leakage may explain it away. The first two are proven
only for one-way links, so in a loop, evidence beyond doubt stands in for them.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy

from ..._core.mixing import Mixing, find_mixing
from ..._core.support import Kept
from ..._kernels import Mask, Real
from ..._kernels.mvar.fit.toeplitz import solve_toeplitz
from ..._kernels.mvar.inference.asymptotic import no_flow
from ..._kernels.mvar.inference.direction import MOST_LEAK, Pairs, lagged_part, partial_coherency
from ..._kernels.mvar.measures.granger import gci
from ..._kernels.mvar.spectral import SpectralModel
from ..._kernels.mvar.var import Var
from ..._signals.signals import Signals
from ..._stats.inference import by_simes
from ..._stats.jackknife import Estimate, Named, jackknifed, leave_one_out, over_windows
from ..._stats.student import upper_tail
from ..._utils.chunks import chunks
from ..._utils.lazy import lazy
from .mixing import PairedData, Tile, both_ways

if TYPE_CHECKING:
    from .estimator import MVAREstimator

_FAINT = 0.1  # of the flow the other way. Noise in a sender feigns feedback of up to half that.
_BEYOND_DOUBT = 1e-5
_DESPITE_NOISE = 1e-9  # mixed background noise can bend the excess at a few frequencies
_LEVEL = 0.01


class _Setting(NamedTuple):
    paired: PairedData
    has_others: bool  # whether a pair's link comes from a model with further channels
    is_conditional: bool  # whether a link must also hold given all other channels
    mixing: Callable[[], Mixing]  # only a loop asks
    keep: Kept
    guard: bool  # least squares against false feedback


def direction(
    estimator: "MVAREstimator", signals: Signals, most_blocks: int, keep: Kept, guard: bool
) -> Named:
    """All that ``Support.direction`` names."""
    paired, design = PairedData(estimator, signals, most_blocks), estimator.design
    # The DTF family counts paths through other channels, as a pair's own model does.
    is_direct = estimator.methods[0].null is not no_flow
    has_others = paired.data.shape[2] > sum(len(paired.members[i]) for i in paired.pairs[0])
    has_others &= not design.pairwise
    mixing = partial(find_mixing, signals, design.order)
    setting = _Setting(paired, has_others, is_direct and has_others, mixing, keep, guard)
    return over_windows(partial(_in_window, setting, signals.independent_share), paired.same_as)


def _in_window(setting: _Setting, share: float, window: int) -> Named:
    paired = setting.paired
    lagged = paired.covariances(window)
    weights = leave_one_out(len(lagged))
    rows = share * paired.data.shape[1] * sum(b - a for a, b in paired.windows.spans(window))
    direct = _given_the_others(paired, lagged, weights) if setting.is_conditional else None
    flows = None
    if setting.is_conditional and setting.guard:
        flows = gci(solve_toeplitz(lagged.sum(axis=0)))
    work = partial(_of_tile, setting, lagged, weights, direct, flows, rows)
    return paired.over_tiles(work, len(weights)) | {"dof": np.array(len(lagged) - 1)}


def _given_the_others(paired: PairedData, lagged: Real, weights: Real) -> Real:
    """The p-values ``(i, j, cell)`` of direct relations, in the model of all channels."""
    n, first, second = lagged.shape[-1], *np.triu_indices(lagged.shape[-1], 1)
    parts = np.empty((len(weights), len(first), len(paired.freqs)), np.float32)
    for some in chunks(len(weights), 2**19 / (n * n * (len(paired.freqs) + lagged.shape[1]))):
        var = solve_toeplitz(np.tensordot(weights[some], lagged, 1))
        coherency = partial_coherency(SpectralModel(var, paired.freqs, paired.sfreq))
        parts[some] = lagged_part(coherency[..., first, second]).mT
    found = _joined(jackknifed(parts), paired)
    pvalues = np.ones((n, n, found.shape[-1]))
    pvalues[first, second] = pvalues[second, first] = found
    return pvalues


def _joined(estimate: Estimate, paired: PairedData) -> Real:
    pvalues = np.where(paired.untestable, 1, estimate.pvalues(two_sided=True))
    return by_simes(pvalues[..., None], paired.bands)[..., 0]


def _of_tile(
    setting: _Setting,
    lagged: Real,
    weights: Real,
    given: Real | None,
    joint_flows: Real | None,
    rows: float,
    tile: Tile,
) -> Named:
    paired, (first, second) = setting.paired, tile.channels.T
    known = _Evidence(paired, paired.models(lagged, weights, tile), given, tile, setting.keep)
    found = _arrows(setting, known)
    if setting.keep != "excess":  # a test of change has its own
        found["linked"] = both_ways(known.linked, known.linked)
    if setting.has_others:
        found["direct"] = both_ways(known.direct, known.direct)
    if not setting.guard:
        return found
    if joint_flows is None:
        flows = gci(known.fit)[:, [1, 0], [0, 1]].T
    else:
        flows = joint_flows[[second, first], [first, second]]
    lagged_anywhere = jackknifed(lagged_part(known.whole.coherency)).pvalues(two_sided=True)
    anywhere = tile.least(by_simes(lagged_anywhere[..., None], paired.counted[None])[..., 0])
    # The search for a leak ends at its bound in a true, even loop.
    is_undone = tile.mean(np.abs(known.leaks)[::-1]) < MOST_LEAK - 1e-9
    flows = tile.mean(flows[..., None])
    return found | _feedback(flows, known.overall, is_undone, anywhere, rows, tile)


class _Evidence:
    """What some pairs' own models ``(draw, pair)`` show. Most data need only a part of it."""

    def __init__(
        self, paired: PairedData, var: Var, given: Real | None, tile: Tile, keep: Kept
    ) -> None:
        self.paired, self.tile, self.keep = paired, tile, keep
        self.here, self.whole = (Pairs(var, x, paired.sfreq) for x in (paired.freqs, paired.whole))
        self.fit = Var(var.coef[0], var.noise_cov[0])
        here, whole = (Pairs(self.fit, x, paired.sfreq) for x in (paired.freqs, paired.whole))
        evenly = paired.counted / paired.counted.sum()
        self.leaks = whole.leaks(evenly)
        # With each channel's leak undone: each way's flow overall, and the net flow in each cell.
        self.overall = tile.mean(whole.unmixed_inflows(self.leaks)[::-1] @ evenly[:, None])
        self.margin = both_ways(self._net_flow(here))
        self.direct = (
            np.zeros_like(self.margin[0]) if given is None else tile.least(given[*tile.channels.T])
        )

    def _net_flow(self, pairs: Pairs) -> Real:
        inflows = self.tile.mean(self.paired.to_bands(pairs.unmixed_inflows(self.leaks)))
        return inflows[1] - inflows[0]

    @lazy
    def margin_estimate(self) -> Estimate:
        return _net(self._net_flow(self.here), self.keep == "tested")

    @lazy
    def linked(self) -> Real:
        """The p-value of a lagged relation that is also direct."""
        return self._linked_in(np.ones(len(self.tile.channels), bool))

    def is_linked(self, level: float, cells: Mask) -> Mask:
        """Which of these cells pass it. A test of change needs it for no other pair."""
        asked = np.repeat(cells.any(axis=(0, 2)), self.tile.sizes)
        return (self._linked_in(asked) if self.keep == "excess" else self.linked) <= level

    def _linked_in(self, asked: Mask) -> Real:
        var, paired = self.here.var, self.paired
        some = Pairs(Var(var.coef[:, asked], var.noise_cov[:, asked]), paired.freqs, paired.sfreq)
        pvalues = np.ones((len(asked), self.direct.shape[-1]))
        pvalues[asked] = _joined(jackknifed(lagged_part(some.coherency)), paired)
        return np.maximum(self.tile.least(pvalues), self.direct)


def _arrows(setting: _Setting, known: _Evidence) -> Named:
    """The arrays of the statistic that is tested, and a floor under its p-value."""
    paired, tile = setting.paired, known.tile
    excess = _net(tile.mean(paired.to_bands(known.here.excess())), setting.keep is not None)
    steps = 1.0 * (paired.counted[1:] & paired.counted[:-1])
    slope = _net(tile.mean(known.whole.phase_slope(steps)[..., None]))
    is_loop, remains = known.overall[::-1] >= _FAINT * known.overall, known.margin > 0
    by_excess = _narrowed(
        is_loop & excess.exceeds(_DESPITE_NOISE), partial(known.is_linked, _DESPITE_NOISE)
    )
    needs: list[Callable[[Mask], Mask]] = [
        partial(known.is_linked, _BEYOND_DOUBT),
        lambda _: _is_regular(setting, tile),
    ]
    if setting.keep == "excess":  # first what the test has found out already
        needs.reverse()
    by_margin = _narrowed(
        is_loop & remains, *needs, lambda _: known.margin_estimate.exceeds(_BEYOND_DOUBT)
    )
    floor, asked = np.where(remains, 0.0, 1.0), remains & ~(by_excess | by_margin)
    # The mean of two scores scatters no more than one does, however they are correlated.
    floor[asked] = upper_tail(excess.dof, (excess.t + slope.t)[asked] / 2)
    found = {name: each for name, each in excess.arrays().items() if name != "dof"}
    if by_margin.any():
        margin = known.margin_estimate.arrays()
        for name in found.keys() & margin.keys():
            found[name] = np.where(by_margin, margin[name], found[name])
    found |= {"excess": excess.value, "excess_variance": excess.variance}
    return found | {"margin": known.margin, "floor": floor}


def _narrowed(cells: Mask, *conditions: Callable[[Mask], Mask]) -> Mask:
    """Where all conditions hold too; none is evaluated once no cell is left."""
    for condition in conditions:
        cells = cells & condition(cells) if cells.any() else cells
    return cells


def _is_regular(setting: _Setting, tile: Tile) -> Mask:
    """Where the model holds, leakage is all that is wrong with a pair, and it has been undone."""
    is_regular = setting.mixing().is_regular[setting.paired.used][tile.channels].all(axis=1)
    return np.logical_and.reduceat(is_regular, tile.starts)[:, None]


def _net(forward: Real, keep: bool = False) -> Estimate:
    """The jackknife of net flows ``(draw, pair, cell)``, and of their negatives, the way back."""
    found = jackknifed(forward, keep)
    variance = both_ways(found.variance, found.variance)
    terms = None if found.terms is None else both_ways(found.terms)
    return Estimate(both_ways(found.value), ((variance, found.dof),), terms)


def _feedback(
    flows: Real, unmixed: Real, is_undone: Mask, anywhere: Real, rows: float, tile: Tile
) -> Named:
    """Where least squares cannot be believed.

    By the gci ``(way, pair, 1)``, the flow once leakage is undone, and the p-value of any lag.
    """
    count = tile.sizes[:, None]
    pvalues = scipy.special.chdtrc(count * tile.order, count * rows * flows)
    is_real, faint = pvalues < _LEVEL, flows < _FAINT * flows[::-1]
    lagless = anywhere > _LEVEL
    # A rhythm's errors are small, so its leak can be clear in least squares and not in them.
    is_leak = lagless & (pvalues < _BEYOND_DOUBT) & ~is_real[::-1]
    is_leak |= ~lagless & is_undone & is_real[::-1] & (unmixed < _FAINT / 2 * unmixed[::-1])
    return {
        "faint": faint | is_leak,
        "contested": (flows < flows[::-1]) | (is_real & ~faint)[::-1],
        "balanced": lagless & is_real & is_real[::-1],
    }
