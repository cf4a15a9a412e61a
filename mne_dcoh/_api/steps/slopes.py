"""How any quantity changes with a covariate of the trials, and its jackknife.

Give each trial the weight 1 + εc. The quantity then moves by ε times the sum of c with each trial's
influence on it, which is a regression's right-hand side. One more evaluation for each column so
stands in for a fit without each trial.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..._core.estimator import Estimator
from ..._core.job import Job
from ..._kernels import Real
from ..._signals.signals import Signals
from ..._stats.jackknife import Estimate, Joint, OfWeights, jackknifed, leave_one_out, over_windows
from ..._stats.regression import Covariate, extremes
from ..._utils.chunks import chunks, chunks_of
from ..._utils.parallel import parallel_map
from ..._utils.progress import stage
from .excess import MOST_BLOCKS, reweighted, under_mixing
from .power import Power, log_power

_STEP = 1e-3  # the largest change of a weight
_DRAWS_AT_ONCE = 2**22  # values


class Slopes:
    """The covariate's columns, free of the nuisance, as directions in which to move the weights."""

    def __init__(self, covariate: Covariate) -> None:
        explained = np.linalg.lstsq(covariate.nuisance, covariate.columns)[0]
        self.columns = covariate.columns - covariate.nuisance @ explained
        self.steps = _STEP / np.abs(self.columns).max(axis=0)
        count = len(self.columns)
        self.weights = np.vstack([np.ones(count), 1 + (self.columns * self.steps).T])
        blocks = chunks_of(count, min(count, MOST_BLOCKS))  # as the test under mixing cuts them
        sizes = [each.stop - each.start for each in blocks]
        self.left_in = np.repeat(leave_one_out(len(blocks)), sizes, axis=1)

    def _solved(self, values: Real, left_in: Real) -> Real:
        """From values ``(draw, 1 + column, ...)`` to effects ``(draw, column, ...)``."""
        moves = (values[:, 1:] - values[:, :1]).reshape(*values[:, 1:].shape[:2], -1)
        spreads = np.array(
            [np.atleast_2d(np.cov(self.columns[each > 0].T, ddof=0)) for each in left_in]
        )
        effects = np.linalg.pinv(spreads, hermitian=True) @ (moves / self.steps[:, None])
        return effects.reshape(values[:, 1:].shape)

    def effects(self, quantity: Callable[[Signals], Real], signals: Signals) -> Real:
        """As ``(column, ...)``: the slope, or each level's difference from the first."""
        values = np.array([quantity(_weighted(signals, each)) for each in self.weights])
        return self._solved(values[None], self.left_in[:1])[0]

    @stage("Test")
    def of_excess(self, test: Job) -> Estimate:
        test = under_mixing(test)
        sides = [reweighted(test.estimator, _weighted(test.signals, each)) for each in self.weights]

        def in_window(window: int) -> dict[str, Real]:
            blocks = leave_one_out(sides[0].n_blocks)
            values = np.stack([each.in_window(window)(blocks) for each in sides], axis=1)
            return {"effects": self._solved(values, self.left_in)}

        return _estimate(over_windows(in_window, sides[0].same_as)["effects"])

    @stage("Test")
    def of_value(self, test: Job) -> Estimate:
        evaluate, shape = _of_weights(test), test.estimator.layout().shape
        weights = (self.left_in[:, None] * self.weights).reshape(-1, self.weights.shape[1])
        parts = [weights[part] for part in chunks(len(weights), _DRAWS_AT_ONCE / np.prod(shape))]
        values = np.concatenate(list(parallel_map(evaluate, parts)))
        values = values.reshape(len(self.left_in), len(self.weights), *values.shape[1:])
        return _estimate(self._solved(values, self.left_in))

    def of_power(self, test: Job) -> Power:
        """For several levels, the largest of their differences from the first."""
        effects = self.effects(partial(_log_power, test.estimator), test.signals)
        precision = np.linalg.inv(np.atleast_2d(np.cov(self.columns.T, ddof=0)))
        variance = log_power(test).variance * np.diag(precision).max()
        return Power(effects[0] if len(effects) == 1 else np.abs(effects).max(axis=0), variance)


def _log_power(estimator: Estimator, signals: Signals) -> Real:
    return log_power(Job(estimator, signals)).value


def _weighted(signals: Signals, weights: Real) -> Signals:
    if np.all(weights == 1):
        return signals
    kept = weights > 0
    return signals.with_data(signals.data[:, kept] * np.sqrt(weights[kept])[:, None])


def _of_weights(test: Job) -> OfWeights:
    """The responses are gone already, so the weights need not remove them again."""
    signals = replace(test.signals, options=replace(test.signals.options, remove_evoked=False))
    by_counts = test.estimator.support().by_counts
    return (by_counts and by_counts(signals)) or partial(_by_refitting, test.estimator, signals)


def _by_refitting(estimator: Estimator, signals: Signals, weights: Real) -> Real:
    return np.array([estimator.value(_weighted(signals, each)) for each in weights])


def _estimate(effects: Real) -> Estimate:
    """From ``(draw, column, ...)``, with a first axis of epochs as all results have."""
    if effects.shape[1] == 1:
        return jackknifed(effects, keep=True)
    found = jackknifed(effects[:, :, None], keep=True)
    assert found.terms is not None
    return Joint.of(extremes(found.value)[0], found.terms)
