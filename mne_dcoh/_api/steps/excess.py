"""The flow beyond what zero-lag mixing explains, with its error."""

from dataclasses import replace
from functools import partial

from ..._core.estimator import Estimator, Values
from ..._core.job import Job, by_epoch
from ..._core.support import Kept, Unavailable
from ..._kernels import Mask
from ..._signals.signals import Signals
from ..._stats.blocks import FEWEST_BLOCKS
from ..._stats.inference import PValues, TestOptions
from ..._stats.jackknife import Estimate, Reweighted, jackknife, t_test
from ..._utils.progress import stage

MOST_BLOCKS = 24


def under_mixing(test: Job) -> Job:
    return Job(test.estimator.revised(test.signals, "mixing"), test.signals)


def reweighted(
    estimator: Estimator, signals: Signals, most_blocks: int = MOST_BLOCKS
) -> Reweighted:
    """Prepare the excess, or say why there is none."""
    if isinstance(excess := estimator.support().excess, Unavailable):
        raise ValueError(
            f"{estimator.methods[0].name}, with these options, has no excess over mixing. Use "
            f"{excess.instead}."
        )
    if (found := excess(signals, most_blocks)).n_blocks < FEWEST_BLOCKS:
        raise ValueError(
            f"The test under mixing needs {FEWEST_BLOCKS} independent blocks of data in each "
            f"window, and there are {found.n_blocks}. Give more epochs, a longer window or span, "
            "or a smaller max_lag."
        )
    return found


@stage("Test")
def estimate_excess(test: Job, keep: bool) -> Estimate:
    """With a first axis of epochs; ``keep`` its terms for contrasts or family-wise corrections."""
    return Estimate.of_epochs(by_epoch(partial(_jackknife, test.estimator, keep), test.signals))


def _jackknife(estimator: Estimator, keep: bool, signals: Signals) -> Values:
    return jackknife(reweighted(estimator, signals), keep)


@stage("Test")
def weigh_direction(test: Job, keep: Kept, guard: bool) -> Values:
    """The arrays of the excess, and whatever else the family knows of direction.

    ``guard`` adds what only the pairs that are tested by least squares need.
    """
    reweighted(test.estimator, test.signals.of_fit(0))  # refuses too few blocks
    return by_epoch(partial(_direction, test.estimator, keep, guard), test.signals)


def _direction(estimator: Estimator, keep: Kept, guard: bool, signals: Signals) -> Values:
    own = estimator.support().direction
    return (
        own(signals, MOST_BLOCKS, keep, guard)
        if own
        else _jackknife(estimator, bool(keep), signals)
    )


def change_test(
    estimator: Estimator, change: Estimate, options: TestOptions, cells: Mask | None = None
) -> PValues:
    """Ask both ways about each net flow, which a link shares with its reverse."""
    layout = replace(estimator.layout(), is_symmetric=True)
    hypotheses = layout.hypotheses(change.value[None], two_sided=True)
    return t_test(change, hypotheses if cells is None else hypotheses.within(cells), options)
