"""The mediation triangle and the delay panel."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._utils.docs import fill_doc
from .._utils.messages import listing, suggestion
from . import _style as style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_CORNERS = {"source": (0.0, 0.0), "mediator": (1.0, 1.0), "target": (2.0, 0.0)}


def _one(result: Any, **wanted: Any) -> Any:
    """Select one entry of each dimension; a dimension with a single entry needs no choice."""
    for dim, choice in wanted.items():
        if dim not in result.dims:
            continue
        known = result[dim].values.tolist()
        if choice is None and len(known) > 1:
            raise ValueError(f"This picture shows one {dim}; choose among {listing(known)}.")
        if choice is not None and choice not in known:
            raise ValueError(f"There is no {dim} {choice!r}. {suggestion(choice, map(str, known))}")
        result = result.isel({dim: 0 if choice is None else known.index(choice)})
    return result


@fill_doc
def plot_mediation(
    result: xr.Dataset,
    *,
    source: str | None = None,
    mediator: str | None = None,
    target: str | None = None,
    test: xr.Dataset | None = None,
    ax: "Axes | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw one triple as the triangle of Pascual-Marqui et al. (2017).

    Parameters
    ----------
    result : Dataset
        From ``connectivity(epochs, ["mediation", "partial_rv", "rv"], ...)``, with one window.
    source, mediator, target : str | None
        The triple, where the result holds several.
    test : Dataset | None
        From :func:`~mne_dcoh.significance`, to state the mediation's p-value.
    %(ax)s
    %(show)s

    Returns
    -------
    Figure
        The figure.

    %(example)s
    >>> epochs = mne_dcoh.simulate.mediation(rng=0)
    >>> bands = {"source_band": (15, 30), "mediator_band": (8, 12)}
    >>> result = mne_dcoh.connectivity(epochs, ["mediation", "partial_rv", "rv"], **bands)
    >>> fig = mne_dcoh.viz.plot_mediation(result, source="Oz", mediator="Oz", target="Fz")
    %(example_close)s
    """
    if not isinstance(result, xr.Dataset) or not {"mediation", "partial_rv", "rv"} <= set(result):
        raise ValueError(
            'The triangle needs the result of the methods ["mediation", "partial_rv", "rv"].'
        )
    roles = {"source": source, "mediator": mediator, "target": target}
    triple = _one(result, **roles, time_window=None)
    effect, second, total = (triple[name].item() for name in ("mediation", "partial_rv", "rv"))
    ax = style.axes_for(ax, (6.5, 4.2))
    frame = {"boxstyle": "round,pad=0.5", "facecolor": "white", "edgecolor": style.GREY}
    nodes = {}
    for role, place in _CORNERS.items():
        band = "{:g}–{:g} Hz".format(*json.loads(result.attrs[f"{role}_band"]))
        name = f"{role}\n{style.text(triple[role].item())}, {band}"
        nodes[role] = ax.text(*place, name, ha="center", va="center", bbox=frame)
    for start, end, value, name, colour, place in [
        ("source", "mediator", effect / second, "RV", style.BLUE, (0.25, 0.58)),
        ("mediator", "target", second, "partial RV", style.BLUE, (1.88, 0.58)),
        ("source", "target", total, "RV, by any path", style.VERMILION, (1.0, -0.14)),
    ]:
        width = 1 + 9 * np.nan_to_num(value)
        shape = f"simple,tail_width={width},head_width={2 * width + 6},head_length={width + 10}"
        ends = {"patchA": nodes[start].get_bbox_patch(), "patchB": nodes[end].get_bbox_patch()}
        ax.annotate(
            "",
            _CORNERS[end],
            _CORNERS[start],
            arrowprops={"arrowstyle": shape, "mutation_scale": 1, "color": colour, **ends},
            zorder=4,
        )
        ax.text(*place, f"{name} = {value:.2g}", ha="center", va="center", color=colour)
    title = f"Mediation = {effect:.2g}"
    if test is not None:
        tested = _one(test, **{role: triple[role].item() for role in roles}, time_window=None)
        title += f", corrected p = {tested['pvalue_corrected'].item():.2g}"
    ax.set(xlim=(-0.45, 2.45), ylim=(-0.3, 1.25), title=title)
    ax.set_axis_off()
    return style.finish(ax.figure, show)


@fill_doc
def plot_delay(
    result: xr.Dataset,
    *,
    source: str | None = None,
    target: str | None = None,
    fig: "Figure | None" = None,
    show: bool = True,
) -> "Figure":
    """Draw one pair's prewhitened analysis: correlations, spectra, coherence, gain and phase.

    Parameters
    ----------
    result : Dataset
        From :func:`~mne_dcoh.linear_delay`, with one window.
    source, target : str | None
        The pair, where the result holds several.
    %(fig)s
    %(show)s

    Returns
    -------
    Figure
        The figure.

    %(example_epochs)s
    >>> fig = mne_dcoh.viz.plot_delay(mne_dcoh.linear_delay(epochs, sources="X", targets="Y"))
    %(example_close)s
    """
    if not isinstance(result, xr.Dataset) or "xcorr_band" not in result:
        raise ValueError("The delay panel needs the result of linear_delay.")
    pair = _one(result, source=source, target=target, time_window=None, epoch=None)
    names = [style.text(pair[end].item()) for end in ("source", "target")]
    fig = style.figure_for(fig, (14, 6))
    axes = fig.subplots(2, 4)
    _draw_correlations(axes[0, 0], axes[0, 1], pair, names)
    _draw_power(axes[0, 2], pair, names)
    _draw_relation(axes[1, :3], pair)
    if "cospectrum" in pair:  # results of earlier releases lack these
        _draw_quantiles(axes[0, 3], pair, names)
        axes[1, 3].plot(pair["frequency"], pair["cospectrum"], color=style.BLUE, linewidth=1)
        axes[1, 3].set(title="Co-spectrum", xlabel="Frequency (Hz)", ylabel="Power (1/Hz)")
    style.open_frame(*axes.flat)
    filtered = (
        f"prewhitened at order {pair['order'].item()}" if pair["order"] else "not prewhitened"
    )
    fig.suptitle(f"{names[0]} → {names[1]}, {filtered}")
    return style.finish(fig, show)


def _draw_correlations(auto: Any, cross: Any, pair: xr.Dataset, names: list[str]) -> None:
    lags, delay = 1e3 * pair["lag"].values, 1e3 * pair["delay"].item()
    auto.plot(lags, pair["target_acf"], color=style.VERMILION, label=names[1], linewidth=1)
    auto.plot(lags, pair["source_acf"], color=style.BLUE, label=names[0], linewidth=1)
    auto.set(title="Autocorrelation", xlabel="Lag (ms)", ylabel="Correlation")
    cross.plot(lags, pair["xcorr"], color=style.BLUE, linewidth=1)
    cross.plot(delay, pair["peak"], "o", color="black", markersize=4)
    cross.set(title=f"Cross-correlation: peak at {delay:.3g} ms", ylabel="Correlation")
    cross.set_xlabel(f"Lag (ms); positive: {names[0]} leads")
    for ax, band in ((auto, pair["acf_band"].item()), (cross, pair["xcorr_band"].item())):
        ax.axhspan(-band, band, color="0.8", lw=0, label="95% band")
    auto.legend(frameon=False, fontsize=8)


def _draw_quantiles(ax: Any, pair: xr.Dataset, names: list[str]) -> None:
    ax.axline((0, 0), slope=1, color="black", linewidth=0.8)
    for end, name, colour in zip(
        ("source", "target"), names, (style.BLUE, style.VERMILION), strict=True
    ):
        ax.plot(
            pair["quantile"], pair[f"{end}_quantiles"], ".", color=colour, label=name, markersize=4
        )
    ax.set(title="QQ plot", xlabel="Normal quantile", ylabel="Standard score")
    ax.legend(frameon=False, fontsize=8)


def _draw_power(ax: Any, pair: xr.Dataset, names: list[str]) -> None:
    for end, name, colour in zip(
        ("source", "target"), names, (style.BLUE, style.VERMILION), strict=True
    ):
        middle, low, high = (
            10 * np.log10(pair[f"{end}_psd{part}"]) for part in ("", "_low", "_high")
        )
        ax.plot(pair["frequency"], middle, color=colour, label=name, linewidth=1)
        ax.fill_between(pair["frequency"], low, high, color=colour, alpha=0.2, lw=0)
    ax.set(title="Spectra with intervals", xlabel="Frequency (Hz)", ylabel="Power (dB/Hz)")
    ax.legend(frameon=False, fontsize=8)


def _draw_relation(axes: Any, pair: xr.Dataset) -> None:
    coherence, gain, phase = axes
    freqs, angles = pair["frequency"].values, pair["phase"].values
    coherent = (pair["coherence"] > pair["coherence_threshold"]).values
    coherence.plot(freqs, pair["coherence"], color=style.BLUE, linewidth=1)
    coherence.axhline(
        pair["coherence_threshold"].item(), color="black", linestyle="--", linewidth=1
    )
    coherence.set(title="Coherence and its threshold", ylabel="Squared coherence", ylim=(0, 1))
    gain.plot(freqs, pair["gain"], color=style.BLUE, linewidth=1)
    gain.set(title="Gain", ylabel="Target / source", ylim=(0, None))
    delay = pair["phase_delay"].item()
    error = pair["phase_delay_se"].item()
    title = "Phase: too little coherence"
    if np.isfinite(delay):
        line = -2 * np.pi * freqs * delay
        line += np.angle(np.exp(1j * (angles - line))[coherent].sum())
        angles = line + np.angle(np.exp(1j * (angles - line)))
        phase.plot(freqs, line, color="black", linewidth=0.8)
        title = f"Phase: slope of {1e3 * delay:.2f} ± {1e3 * error:.2f} ms"
    phase.plot(freqs[~coherent], angles[~coherent], ".", color="0.75", markersize=4)
    phase.plot(
        freqs[coherent], angles[coherent], ".", color=style.BLUE, markersize=4, label="coherent"
    )
    phase.set(title=title, ylabel="Phase (rad)")
    phase.legend(frameon=False, fontsize=8)
    for ax in axes:
        ax.set_xlabel("Frequency (Hz)")
