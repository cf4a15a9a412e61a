"""Whether a finding survives the choices that could as well have been made otherwise."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, Unpack

import mne
import numpy as np
import xarray as xr

from .._core.call import public_call
from .._signals.reading import rereadable
from .._stats.inference import TestOptions
from .._utils.arguments import check_int
from .._utils.docs import fill_doc
from .._utils.hints import Arguments, Correction, Data, Seed, Verbose
from .steps.standing import standing
from .steps.study import Study, as_subjects, examine

N_CONTROLS = 19  # the fewest with which a count that none reaches has p = 0.05


@fill_doc
def sensitivity(
    inst: Data | Mapping[Hashable, Data],
    method: str = "dcoh",
    *,
    others: Data | Mapping[Hashable, Data] | None = None,
    baseline: tuple[float | None, float | None] | None = None,
    orders: Sequence[int] | None = None,
    measures: Sequence[str] | None = None,
    references: Sequence[Literal["average", "laplacian"]] | None = None,
    n_controls: int = N_CONTROLS,
    correction: Correction | Literal["auto"] | None = "auto",
    alpha: float = TestOptions.alpha,
    n_resamples: int = TestOptions.n_resamples,
    rng: Seed | None = None,
    n_jobs: int | None = None,
    verbose: Verbose | None = None,
    **arguments: Unpack[Arguments],
) -> xr.Dataset:
    """Repeat a test with another order, measure or reference, and on controls without links.

    Each setting changes one thing. An arrow that stands in only some of them says more of your
    choices than of the brain. The test is :func:`significance`, or for a change :func:`compare` or
    :func:`baseline_test`. For a group, it is :func:`group_test` of each subject's excess.

    Parameters
    ----------
    inst : Epochs | Evoked | Raw | array | DataArray | list | dict
        One recording, or a group: a dict of recordings by subject, or a list of ``Raw``, of
        ``Epochs`` or of arrays of epochs. Join the runs of one person first. Never changed.
    %(method_one)s
    %(others_baseline)s
    orders : list of int | None
        The other orders. By default, half and twice that of each subject's own test.
    measures : list of str | None
        Other methods, and ``"multitaper"`` for that fit. By default, a measure of a model is held
        against Granger's and against the multitaper fit.
    references : list of str | None
        Of ``"average"`` and ``"laplacian"``; by default both, for EEG. They are formed of all good
        electrodes, so give all, and choose with ``picks``. One model of all gets ``ridge="auto"``.
    n_controls : int
        How often :func:`~mne_dcoh.simulate.without_interaction` is drawn, and tested at the given
        analysis's order.
    correction : "auto" | "fdr" | "bonferroni" | "max" | "cluster" | None
        For the many tests of one setting; ``"auto"`` is the default of the test that is made.
    %(alpha)s
    %(n_resamples)s
    %(rng)s
    %(n_jobs)s
    %(verbose)s

    Returns
    -------
    Dataset
        Along ``setting``, of which the first is as given: the test's ``significant``, ``linked``,
        ``value``, ``excess``, ``pvalue_corrected`` and a group's ``t``, and the count ``n_arrows``.
        Each setting has its ``order``, ``measure``, ``reference`` and ``warnings``; one that the
        data cannot bear has the reason as its ``problem``, and does not count.
        For each arrow, from 0 to 1: ``agreement``, the share of the settings in which it stands;
        ``reversed``, in which only its reverse does; and ``in_controls``. For each ``draw`` of the
        control, ``control_arrows`` and ``control_lines``; ``control_share`` is the share of draws
        with at least as many arrows as the data. ``attrs["summary"]`` says all that in words, and
        ``.dcoh.plot_sensitivity()`` draws it.

    Other Parameters
    ----------------
    %(arguments)s

    Notes
    -----
    All measures of a model share one test of direction, so they agree more readily than orders and
    references do. Agreement is no p-value, and says nothing of the settings that were not tried.

    References
    ----------
    Shahbazi, Ewald, Ziehe and Nolte (2010). Constructing surrogate data to control for artifacts
    of volume conduction for functional connectivity measures. IFMBE Proceedings 28, 207–210.

    %(example_epochs)s
    >>> found = mne_dcoh.sensitivity(epochs, bands={"beta": (15, 30)}, rng=0, verbose=False)
    >>> found["agreement"].sel(source="X", target="Y").item()
    1.0
    """
    with public_call(n_jobs, verbose):
        inst = rereadable(inst)
        subjects = as_subjects(inst, others, is_group := _is_group(inst))
        inference: dict[str, Any] = {"alpha": alpha, "n_resamples": n_resamples}
        inference |= {} if correction == "auto" else {"correction": correction}
        study = plan_study(subjects, is_group, method, {**arguments}, baseline, inference, rng)
        varied = {"orders": orders, "measures": measures, "references": references}
        result = standing(examine(study, check_int("n_controls", n_controls, 0), **varied))
        mne.utils.logger.info(result.attrs["summary"])
        return result


def plan_study(
    subjects: dict[Hashable, tuple[Any, ...]],
    is_group: bool,
    method: str,
    arguments: dict[str, Any],
    baseline: Any,
    inference: dict[str, Any],
    rng: Any,
) -> Study:
    if baseline is not None and len(next(iter(subjects.values()))) > 1:
        raise ValueError("Give either others or baseline: a test asks about one kind of change.")
    if not isinstance(method, str):
        raise TypeError(
            f"method must be one name; got {type(method).__name__}. A second condition is others=."
        )
    arguments = arguments | ({} if baseline is None else {"baseline": baseline})
    seed = int(np.random.default_rng(rng).integers(2**63))
    return Study(subjects, is_group, method, arguments, inference, seed)


def _is_group(inst: Any) -> bool:
    """Other lists hold the trials of one recording."""
    if not isinstance(inst, list | tuple):
        return isinstance(inst, Mapping)
    return len(inst) > 1 and all(
        isinstance(each, mne.io.BaseRaw | mne.BaseEpochs) or getattr(each, "ndim", 0) == 3
        for each in inst
    )
