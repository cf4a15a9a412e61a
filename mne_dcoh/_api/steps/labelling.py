"""The datasets of the statistics."""

from typing import Any

import numpy as np
import xarray as xr

from ..._core.estimator import Estimator
from ..._core.job import label
from ..._kernels import Array, Real
from ..._results.labels import flat, provenance
from ..._stats.inference import PValues, TestOptions
from ..._stats.regression import extremes

Variables = dict[str, tuple[str, Array]]  # each with a long name, in which {} is the method's
EXCESS, MARGIN = "Net flow beyond mixing", "Net flow once leakage is undone"
DIRECT = "P-value of the link, given the other channels"


def dataset(estimator: Estimator, variables: Variables, **attrs: Any) -> xr.Dataset:
    """Label values that have a first axis of epochs."""
    method = estimator.methods[0]
    first = label(estimator, method, next(iter(variables.values()))[1], **attrs)
    shared = {
        k: v for k, v in first.attrs.items() if k not in ("long_name", "units")
    } | provenance()
    arrays = {}
    for name, (long_name, values) in variables.items():
        units = method.units if "{}" in long_name else None
        own = flat({"long_name": long_name.format(method.long_name), "units": units})
        arrays[name] = (first.dims, values if "epoch" in first.dims else values[0], shared | own)
    return xr.Dataset(arrays, first.coords, shared)


def findings(inferred: PValues, options: TestOptions) -> Variables:
    """The variables that every test returns beside its value."""
    variables: Variables = {
        "pvalue": ("P-value", inferred.pvalue),
        "pvalue_corrected": ("Corrected p-value", inferred.corrected),
        "significant": ("Significant", options.passes(inferred.corrected)),
    }
    if inferred.fitted is not None:
        variables["fitted"] = ("From a fitted law, beyond what the draws can show", inferred.fitted)
    return variables


def settings(null: str, inferred: PValues, options: TestOptions) -> dict[str, Any]:
    """Say which test was made."""
    attrs = {"null": null, "correction": options.correction, "alpha": options.alpha}
    return attrs | {"n_resamples": inferred.n_draws}


def of_levels(effects: Real, levels: tuple[str, ...]) -> Variables:
    """Where there are more than two levels, name the two whose difference the value is."""
    if len(levels) < 3:
        return {}
    spread, *ends = extremes(effects)
    highest, lowest = (np.where(np.isnan(spread), "", np.array(levels)[each]) for each in ends)
    return {"highest": ("Level with the most", highest), "lowest": ("Level with the least", lowest)}
