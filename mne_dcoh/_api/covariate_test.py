"""Whether a link varies with something that is known of each trial."""

from functools import partial
from typing import Unpack

import mne
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .._core.call import public_call
from .._core.job import Job
from .._core.plan import Plan
from .._kernels import Mask, Real
from .._stats.inference import PValues, TestOptions
from .._stats.jackknife import t_test
from .._stats.regression import Covariate, extremes
from .._utils.docs import fill_doc
from .._utils.hints import Arguments, Correction, Data, Excess, Seed, Verbose
from .._utils.progress import expect
from .steps import covariates, observing
from .steps.changes import Contrast, check_excess, choose_statistics, infer_changes, leads
from .steps.excess import MOST_BLOCKS
from .steps.labelling import dataset, of_levels
from .steps.nulls import with_mixed
from .steps.slopes import Slopes

_FEWEST_TRIALS = 10
_ROUNDING = 1e-12


@fill_doc
def covariate_test(
    inst: Data,
    method: str = "dcoh",
    *,
    covariate: str | ArrayLike | pd.DataFrame,
    excess: Excess = "auto",
    correction: Correction | None = TestOptions.correction,
    alpha: float = TestOptions.alpha,
    n_resamples: int = TestOptions.n_resamples,
    rng: Seed | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **arguments: Unpack[Arguments],
) -> xr.Dataset:
    r"""Test whether flow varies over trials with a number, or among conditions.

    One trial is too short for a model of its own. So all trials share one, and each trial's
    influence :math:`\psi_i` on the measure is regressed on the covariate: the slope is
    :math:`\operatorname{cov}(\psi, c) / \operatorname{var} c`. Its error is the jackknife's, over
    blocks of consecutive trials. As in :func:`compare`, a mixed pair is tested by its ``excess``,
    so a covariate that changes only a source's power makes no link vary.

    Parameters
    ----------
    inst : Epochs | array | list | DataArray
        At least ten epochs; never changed.
    %(method_one)s
    covariate : str | array | DataFrame
        A column of the metadata, ``"event"``, or a value for each epoch. Numbers give a slope.
        Text, booleans and categories are labels, and give an F test. Of a ``DataFrame``, the first
        column is tested, given the others. Epochs with a missing value are left out, and counted in
        ``attrs["n_dropped"]``.
    %(excess)s
    %(correction)s
    %(alpha)s
    %(n_resamples)s
    %(rng)s
    %(n_jobs)s
    %(verbose)s
    **arguments
        See below. The epochs lose their responses, as with ``remove_evoked="fitted"``, unless you
        give ``remove_evoked`` yourself.

    Returns
    -------
    Dataset
        As :func:`compare`. ``value`` is the slope, in the measure's units for each unit of the
        covariate; for two labels, the second less the first; and for more, the ``highest`` less the
        ``lowest``. All are of first order, so large differences are better read from ``compare``.

    Other Parameters
    ----------------
    %(arguments)s

    References
    ----------
    Efron and Stein (1981). The jackknife estimate of variance. Annals of Statistics 9, 586–596.

    %(example_epochs)s
    >>> test = mne_dcoh.covariate_test(epochs, covariate=range(40), freqs=20)  # a trend in time?
    >>> bool(test["significant"].any())
    False
    """
    with public_call(n_jobs, verbose):
        options, wanted = TestOptions(correction, alpha, n_resamples, rng), check_excess(excess)
        plan = observing.plan_one(inst, method, arguments, 2 * observing.copies_for_test(True))
        observing.require_epochs(plan.recording.header, "covariate_test")
        table = covariates.of_trials(covariate, inst, plan.recording.header)
        columns, kept = covariates.as_covariate(table, "trials")
        expect({"Test": 10})
        estimator, _, test = observing.value_and_test(_of_these(plan, columns, kept))
        slopes, nulls = Slopes(columns), choose_statistics([test], wanted, "jackknife")
        effects = slopes.effects(estimator.value, test.signals)
        _require_weights_to_count(test, slopes, effects)
        attrs = covariates.described(columns, kept)
        contrast = Contrast(
            attrs["contrast"].replace("{", "(").replace("}", ")"),
            effects if len(effects) == 1 else extremes(effects)[0][None],
            partial(_of_value, test, slopes, options),
            lambda: (slopes.of_excess(test), found := leads(test, nulls)[1], found),
            partial(slopes.of_power, test),
        )
        variables, more = infer_changes(test, nulls, contrast, options)
        variables |= of_levels(effects[:, None], columns.levels)
        attrs |= more | observing.what_is_tested(test)
        return with_mixed(dataset(estimator, variables, **attrs), nulls.mixed)


def _of_these(plan: Plan, covariate: Covariate, kept: Mask) -> Plan:
    """The plan for the trials that have a value, each level of which may have its own response."""
    header, most = plan.recording.header, min(int(kept.sum()), MOST_BLOCKS) // 2
    if header.options.trials != "pool":
        raise ValueError('covariate_test needs the single epochs; use trials="pool".')
    if kept.sum() < _FEWEST_TRIALS or len(covariate.levels) > most:
        raise ValueError(
            f"covariate_test needs {_FEWEST_TRIALS} epochs with a value, and takes at most {most} "
            f"labels here; there are {kept.sum()} and {len(covariate.levels)}. Give more epochs, "
            "or join some labels."
        )
    if not kept.all():
        mne.utils.logger.info(f"{np.sum(~kept)} epochs have no {covariate.name}, and are left out.")
    recording = plan.recording.of_epochs(kept)
    coords = {**recording.header.epoch_coords, "covariate": covariate.codes}
    return observing.without_response(
        observing.replanned(plan, recording.described(epoch_coords=coords))
    )


def _require_weights_to_count(test: Job, slopes: Slopes, effects: Real) -> None:
    """A trial is weighted by scaling it, which a measure of phases alone does not notice."""
    moves = (
        np.abs(np.nan_to_num(effects * test.estimator.layout().links)).max() * slopes.steps.min()
    )
    if moves < _ROUNDING:
        raise ValueError(
            f"{test.estimator.methods[0].name} takes no account of a trial's size, so no trial can "
            "be given more weight. Use a measure such as dcoh, wpli or xcorr; or compare."
        )


def _of_value(test: Job, slopes: Slopes, options: TestOptions, cells: Mask) -> PValues:
    estimate = slopes.of_value(test)
    hypotheses = test.estimator.layout().hypotheses(estimate.value[None], two_sided=True)
    return t_test(estimate, hypotheses.within(cells), options)
