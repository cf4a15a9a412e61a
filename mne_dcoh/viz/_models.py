"""Pictures of how well a model fits."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from .._kernels.mvar.fit.selection import periodogram
from .._methods.mvar.model.model import MVARModel
from .._methods.mvar.model.prediction import prepared_like_the_fit
from .._methods.mvar.model.storage import ModelData
from .._signals.channels import select
from .._utils.docs import fill_doc
from .._utils.hints import Data, Picks
from . import _style as style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_CURVES = {
    "aic": (style.BLUE, "-"),
    "bic": (style.VERMILION, "-"),
    "hq": (style.GREEN, "--"),
    "fpe": (style.SKY, ":"),
}
_CHECKS = (
    "spectral_radius",
    "whiteness_pvalue",
    "acf_outside",
    "consistency",
    "residual_correlation",
    "data_per_parameter",
)
_MOST_SPECTRA = 8


@fill_doc
def plot_order(criteria: xr.Dataset, *, ax: "Axes | None" = None, show: bool = True) -> "Figure":
    """Draw each criterion against the order, with its minimum marked.

    Parameters
    ----------
    criteria : Dataset
        From :func:`~mne_dcoh.select_order`.
    %(ax)s
    %(show)s

    Returns
    -------
    Figure
        The figure.

    %(example_epochs)s
    >>> fig = mne_dcoh.viz.plot_order(mne_dcoh.select_order(epochs, max_order=10))
    %(example_close)s
    """
    if not isinstance(criteria, xr.Dataset) or "order" not in criteria.dims:
        raise TypeError("plot_order draws the result of select_order(inst).")
    ax = style.axes_for(ax, (6.5, 4))
    lines = []
    for name in criteria:
        colour, dashes = _CURVES.get(str(name), ("black", "-."))
        on = ax.twinx() if name == "peak" else ax
        curve, best = criteria[name], int(criteria[name].argmin("order"))
        legend = f"{str(name).upper()}: order {curve['order'].values[best]}"
        lines += on.plot(
            curve["order"], curve, dashes, color=colour, marker="o", markevery=[best], label=legend
        )
        on.set_yscale("log" if name == "peak" else "linear")
        on.set_ylabel(style.label(curve) if name == "peak" else "Criterion (lower is better)")
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set_xlabel(style.label(criteria["order"]))
    ax.legend(handles=lines, loc="upper center", frameon=False)
    return style.finish(ax.figure, show)


@fill_doc
def plot_validation(
    checks: xr.Dataset, *, fig: "Figure | None" = None, show: bool = True
) -> "Figure":
    """Draw each check over time, with the side on which it fails shaded.

    Parameters
    ----------
    checks : Dataset
        From :meth:`MVARModel.validate <mne_dcoh.MVARModel.validate>`.
    %(fig)s
    %(show)s

    Returns
    -------
    Figure
        The figure.

    %(example_epochs)s
    >>> fig = mne_dcoh.viz.plot_validation(mne_dcoh.fit_mvar(epochs, window=0.5).validate(epochs))
    %(example_close)s
    """
    if not isinstance(checks, xr.Dataset) or not set(_CHECKS) <= set(checks):
        raise TypeError("plot_validation draws the result of model.validate(inst).")
    fig = style.figure_for(fig, (9.5, 5))
    axes = fig.subplots(2, 3, sharex=True)
    for ax, name in zip(axes.flat, _CHECKS, strict=True):
        check, logarithmic = checks[name], name == "whiteness_pvalue"
        values = np.maximum(check.values.T, 1e-10) if logarithmic else check.values.T
        ax.plot(check["time_window"], values, "o-", color=style.BLUE, markersize=4)
        ax.set_yscale("log" if logarithmic else "linear")
        ax.set_title(
            style.label(check) + " (from 1e-10)" * bool(logarithmic and values.min() <= 1e-10),
            size=10,
        )
        ax.axhline(
            check.attrs.get("limit", 0.05),
            color=style.VERMILION if "limit" in check.attrs else style.GREY,
            linestyle="--",
        )
        if "limit" in check.attrs:
            ax.margins(y=0.15)
            ends = ax.get_ylim()
            ax.axhspan(
                check.attrs["limit"],
                ends[check.attrs["fails"] == "above"],
                color=style.VERMILION,
                alpha=0.12,
                lw=0,
            )
            ax.set_ylim(ends)
    style.open_frame(*axes.flat)
    fig.supxlabel("Time (s)")
    fig.suptitle(f"Model of order {checks.attrs['order']}; shaded: the check fails", size=11)
    return style.finish(fig, show)


@fill_doc
def plot_model_spectrum(
    model: MVARModel,
    inst: Data,
    *,
    picks: Picks | None = None,
    fmax: float | None = None,
    fig: "Figure | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw a model's spectra over the periodograms, as figure A2 of Guéguin et al. (2007) does.

    Parameters
    ----------
    model : MVARModel
        The model. A time-varying one is drawn as its mean over time.
    inst : Epochs | Evoked | Raw | array | list | DataArray
        The data of the fit.
    picks : str | list of str | None
        Up to eight of the model's channels; all by default.
    fmax : float | None
        The highest frequency, in Hz.
    %(fig)s
    %(show)s

    Returns
    -------
    Figure
        The figure.

    %(example_epochs)s
    >>> fig = mne_dcoh.viz.plot_model_spectrum(mne_dcoh.fit_mvar(epochs), epochs)
    %(example_close)s
    """
    chosen = select("picks", picks, model.names)
    if len(chosen) > _MOST_SPECTRA:
        raise ValueError(
            f"{len(chosen)} spectra cannot be read; name at most {_MOST_SPECTRA} in picks."
        )
    stored = ModelData(model.to_dataset())
    signals = prepared_like_the_fit(stored, inst)
    freqs = np.linspace(0, fmax or stored.attrs.get("lowpass", model.sfreq / 2), 301)[1:]
    fitted = model.spectrum(freqs).real
    data = signals.data[..., [index for (index,) in chosen.values()]]
    observed = 2 / model.sfreq * periodogram(data, signals.spans, freqs, model.sfreq)
    fig = style.figure_for(fig, (7, 1 + 1.7 * len(chosen)))
    axes = fig.subplots(len(chosen), sharex=True, squeeze=False)[:, 0]
    for ax, name, power in zip(axes, chosen, observed.T, strict=True):
        own = fitted.sel(source=name, target=name)
        own = own.mean([dim for dim in own.dims if dim != "frequency"])
        ax.plot(freqs, 10 * np.log10(power), color="0.6", linewidth=1, label="Fourier transform")
        ax.plot(
            freqs,
            10 * np.log10(own),
            "--",
            color=style.VERMILION,
            label=f"Model of order {model.order}",
        )
        ax.set_title(style.text(name), loc="left", size=10)
    axes[0].legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
    axes[-1].set(xlabel="Frequency (Hz)", xlim=(0, freqs[-1]))
    fig.supylabel("Power (dB/Hz)", size=10)
    style.open_frame(*axes)
    return style.finish(fig, show)
