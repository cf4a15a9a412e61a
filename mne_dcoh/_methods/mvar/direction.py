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
from ..._utils.chunks import chunks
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
    var = paired.models(lagged, weights, tile)
    here, whole = (Pairs(var, each, paired.sfreq) for each in (paired.freqs, paired.whole))
    linked = tile.least(_joined(jackknifed(lagged_part(here.coherency)), paired))
    direct = np.zeros_like(linked) if given is None else tile.least(given[first, second])
    linked = np.maximum(linked, direct)
    margin, overall, is_undone = _after_unmixing(setting, here, tile)
    found = _arrows(setting, here, whole, linked, margin, overall, tile)
    found["linked"] = both_ways(linked, linked)
    if setting.has_others:
        found["direct"] = both_ways(direct, direct)
    if not setting.guard:
        return found
    if joint_flows is None:
        flows = gci(Var(var.coef[0], var.noise_cov[0]))[:, [1, 0], [0, 1]].T
    else:
        flows = joint_flows[[second, first], [first, second]]
    lagged_anywhere = jackknifed(lagged_part(whole.coherency)).pvalues(two_sided=True)
    anywhere = tile.least(by_simes(lagged_anywhere[..., None], paired.counted[None])[..., 0])
    return found | _feedback(tile.mean(flows[..., None]), overall, is_undone, anywhere, rows, tile)


def _arrows(
    setting: _Setting,
    here: Pairs,
    whole: Pairs,
    linked: Real,
    margin: Estimate,
    overall: Real,
    tile: Tile,
) -> Named:
    """The arrays of the statistic that is tested, and a floor under its p-value."""
    paired = setting.paired
    excess = _net(tile.mean(paired.to_bands(here.excess())), setting.keep is not None)
    steps = 1.0 * (paired.counted[1:] & paired.counted[:-1])
    slope = _net(tile.mean(whole.phase_slope(steps)[..., None]))
    is_loop = overall[::-1] >= _FAINT * overall
    by_excess = is_loop & (linked <= _DESPITE_NOISE) & excess.exceeds(_DESPITE_NOISE)
    by_margin = is_loop & (linked <= _BEYOND_DOUBT) & margin.exceeds(_BEYOND_DOUBT)
    if by_margin.any():
        # Where the model holds, leakage is all that is wrong with a pair, and it has been undone.
        is_regular = setting.mixing().is_regular[paired.used][tile.channels].all(axis=1)
        by_margin &= np.logical_and.reduceat(is_regular, tile.starts)[:, None]
    floor = np.where(margin.value > 0, 0.0, 1.0)
    # The mean of two scores scatters no more than one does, however they are correlated.
    asked = (margin.value > 0) & ~(by_excess | by_margin)
    floor[asked] = scipy.special.stdtr(excess.dof, -(excess.t + slope.t)[asked] / 2)
    found = {"excess": excess.value, "excess_variance": excess.variance}
    found |= {"margin": margin.value, "floor": floor}
    found["value"] = np.where(by_margin, margin.value, excess.value)
    found["variance"] = np.where(by_margin, margin.variance, excess.variance)
    if setting.keep == "excess":
        found["terms"] = excess.arrays()["terms"]
    elif setting.keep == "tested":
        found["terms"] = np.where(by_margin, margin.arrays()["terms"], excess.arrays()["terms"])
    return found


def _net(forward: Real, keep: bool = False) -> Estimate:
    """The jackknife of net flows ``(draw, pair, cell)``, and of their negatives, the way back."""
    found = jackknifed(forward, keep)
    variance = both_ways(found.variance, found.variance)
    terms = None if found.terms is None else both_ways(found.terms)
    return Estimate(both_ways(found.value), ((variance, found.dof),), terms)


def _after_unmixing(setting: _Setting, here: Pairs, tile: Tile) -> tuple[Estimate, Real, Mask]:
    """With each channel's leak undone: the net flow in each cell, and each way's flow overall.

    Also whether each way's leak was found: the search ends at its bound in a true, even loop.
    """
    paired, fit = setting.paired, Var(here.var.coef[0], here.var.noise_cov[0])
    whole, evenly = Pairs(fit, paired.whole, paired.sfreq), paired.counted / paired.counted.sum()
    leaks = whole.leaks(evenly)
    into_first, into_second = tile.mean(paired.to_bands(here.unmixed_inflows(leaks)))
    overall = tile.mean(whole.unmixed_inflows(leaks)[::-1] @ evenly[:, None])
    margin = _net(into_second - into_first, setting.keep == "tested")
    return margin, overall, tile.mean(np.abs(leaks)[::-1]) < MOST_LEAK - 1e-9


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
