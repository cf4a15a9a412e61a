"""The regression matrices of one mediation model, and the effects that they give."""

from itertools import product
from typing import Any, Unpack, cast

import numpy as np
import xarray as xr

from .._core.call import public_call
from .._core.job import data_attrs
from .._core.plan import make_plan
from .._kernels import Complex
from .._methods.mediation.estimator import MediationEstimator
from .._results.labels import axis, flat, provenance
from .._utils.docs import fill_doc
from .._utils.hints import Band, Data, DataArguments, Names

_MATRICES = {
    "a": ("mediator", "source", "Source to mediator (A)"),
    "b": ("target", "mediator", "Mediator to target, given the source (B)"),
    "direct": ("target", "source", "Direct effect (C)"),
    "indirect": ("target", "source", "Indirect effect (B A)"),
}


@fill_doc
def mediation_effects(
    inst: Data,
    source: str | Names,
    mediator: str | Names,
    target: str | Names,
    *,
    source_band: Band | set[float],
    mediator_band: Band | set[float] | None = None,
    target_band: Band | set[float] | None = None,
    taper: str | None = None,
    segment: float | None = None,
    **arguments: Unpack[DataArguments],
) -> xr.Dataset:
    r"""Fit :math:`Z = A X` and :math:`Y = B Z + C X` to the Fourier coefficients of one triple.

    Parameters
    ----------
    %(inst)s
    source, mediator, target : str | list of str
        The channel, or the group of channels, in each role.
    source_band, mediator_band, target_band : tuple | set | None
        Each role's ``(low, high)`` in Hz, or chosen frequencies; the source's by default.
    taper : str | None
        A SciPy window, such as ``"hann"``.
    %(segment)s

    Returns
    -------
    Dataset
        The complex matrices ``a``, ``b``, ``direct`` (:math:`C`) and ``indirect`` (:math:`B A`, the
        paper's equation 3), with a ``part`` dimension. Their rows and columns are each role's
        coefficients, labelled by channel and frequency. With one coefficient in each role there is
        also ``standardised``, :math:`r_{xz} r_{yz \cdot x}` (equation 4).

    Other Parameters
    ----------------
    %(data_arguments)s

    References
    ----------
    %(pascual2017)s

    Examples
    --------
    >>> import mne_dcoh
    >>> epochs = mne_dcoh.simulate.mediation(rng=0)
    >>> bands = {"source_band": (15, 30), "mediator_band": (8, 12)}
    >>> mne_dcoh.mediation_effects(epochs, "Oz", "Oz", "Fz", **bands)["a"].shape
    (2, 5, 16)
    """
    given: dict[str, Any] = {"taper": taper, "segment": segment}
    given |= {
        "source_band": source_band,
        "mediator_band": mediator_band,
        "target_band": target_band,
    }
    ends = {"source": source, "mediator": mediator, "target": target}
    roles = {f"{role}s": {role: channels} for role, channels in ends.items()}
    with public_call():
        [job] = make_plan(inst, "mediation", {**arguments, **given, **roles}).jobs()
        estimator, signals = cast(MediationEstimator, job.estimator), job.signals
        if not estimator.layout().links.all():
            raise ValueError("Two roles share a channel at the same frequencies; change a band.")
        coefficients = estimator.coefficients_of(signals, 0) * signals.units[:, None]
        variables, coords = [], {"part": axis("part", ["real", "imag"])}
        for role in filter(None, (estimator.source, estimator.mediator, estimator.target)):
            channels, bins = np.array(list(product(role.channels, role.bins[0]))).T
            variables.append(coefficients[:, channels, bins])
            coords[f"{role.name}_channel"] = xr.Variable(
                role.name, np.take(signals.names, channels)
            )
            coords[f"{role.name}_frequency"] = axis(
                "frequency", bins * signals.sfreq / len(estimator.taper), role.name
            )
        attrs = {"method": "mediation_effects"} | estimator.choices.attrs()
        attrs = flat(attrs | data_attrs(signals) | provenance())
        return xr.Dataset(_regressions(*variables), coords, attrs)


def _regressions(x: Complex, z: Complex, y: Complex) -> dict[str, Any]:
    if len(x) <= x.shape[1] + z.shape[1] + 1:
        raise ValueError(
            f"There are too few epochs: {len(x)} for {x.shape[1] + z.shape[1]} coefficients. "
            "Narrow the bands."
        )
    a = np.linalg.lstsq(x, z)[0].T
    b, direct = np.split(np.linalg.lstsq(np.hstack([z, x]), y)[0].T, [z.shape[1]], axis=1)
    found: dict[str, Any] = {
        name: (("part", rows, columns), np.stack([matrix.real, matrix.imag]), {"long_name": label})
        for (name, (rows, columns, label)), matrix in zip(
            _MATRICES.items(), (a, b, direct, b @ a), strict=True
        )
    }
    if a.size == b.size == 1:
        rest_z, rest_y = (each - x @ np.linalg.lstsq(x, each)[0] for each in (z, y))
        legs = ((x, z), (rest_z, rest_y))
        effect = np.prod([np.vdot(u, v) / np.linalg.norm(u) / np.linalg.norm(v) for u, v in legs])
        described = {"long_name": "Product of correlations"}
        found["standardised"] = ("part", [effect.real, effect.imag], described)
    return found
