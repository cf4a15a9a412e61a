"""mne-connectivity's own call and containers, with our methods too."""

from typing import TYPE_CHECKING, Any, Literal

import mne
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ._core.call import public_call
from ._core.plan import estimate
from ._core.registry import look_up
from ._kernels import Index, Real
from ._methods.mvar.estimator import MVAREstimator
from ._methods.mvar.solvers.table import SOLVERS
from ._methods.spectral import upstream
from ._methods.spectral.estimator import SpectralEstimator
from ._signals.channels import pick
from ._signals.reading import open_recording, rereadable
from ._signals.signals import DataOptions, Header
from ._utils.arguments import check_option
from ._utils.docs import fill_doc
from ._utils.hints import Data, Freqs, MethodList, Names, Verbose
from ._utils.messages import collect_warnings, listing, warn

if TYPE_CHECKING:
    from ._methods.spectral.upstream import Container

Groups = tuple[list[Index], list[Index]]
_DATA_TYPES = dict.fromkeys(["meg", "eeg", "csd", "seeg", "ecog", "dbs", "fnirs"], True) | {
    "ref_meg": False
}


@fill_doc
def spectral_connectivity_epochs(
    data: Data,
    names: Names | None = None,
    method: str | MethodList = "coh",
    indices: tuple[ArrayLike, ArrayLike] | Literal["all", "lower", "upper"] | None = None,
    sfreq: float | None = None,
    *,
    mode: str = "multitaper",
    fmin: Freqs | None = None,
    fmax: Freqs = np.inf,
    fdecim: int = 1,
    faverage: bool = False,
    tmin: float | None = None,
    tmax: float | None = None,
    mt_bandwidth: float | None = None,
    mt_adaptive: bool = False,
    mt_low_bias: bool = True,
    cwt_freqs: Freqs | None = None,
    cwt_n_cycles: Freqs = 7,
    gc_n_lags: int = 40,
    rank: tuple[ArrayLike, ArrayLike] | None = None,
    n_components: int | None = 1,
    block_size: int = 1000,
    n_jobs: int | None = 1,
    verbose: Verbose | None = None,
    **options: Any,
) -> "Container | list[Container]":
    """Call mne-connectivity's function of this name, with our methods beside its own.

    Its methods are computed by it, so a call without ours gives exactly its result. Ours are
    evaluated at the frequencies that it would use, and come in its containers.

    Parameters
    ----------
    data, names, sfreq, tmin, tmax : Epochs | array | list | float | None
        As in mne-connectivity. Our methods need time series.
    method : str | list of str
        Its names and ours, in any mix. Ours must give a value per link, frequency and time, so
        those with a ``mediator`` or ``lag`` need :func:`connectivity`.
    indices : tuple of array | "all" | "lower" | "upper" | None
        The seeds and targets of the connections; or all of the matrix ``[seed, target]``, or one
        of its triangles. With ``None``, our methods give all. Cells without a value (the diagonal
        of DCOH; bad, flat and trigger channels) are NaN. The Granger measures also
        take a list of channels for each seed and target, as its ``gc`` does.
    mode, fmin, fmax, fdecim, faverage, cwt_freqs : str | float | tuple | array | None
        As in mne-connectivity; for our methods they only set the frequencies. Give ``window``
        for values over time.
    mt_bandwidth, mt_adaptive, mt_low_bias, cwt_n_cycles : float | bool | None
        For its methods.
    gc_n_lags, rank, n_components, block_size : int | tuple | None
        For its methods.
    %(n_jobs)s
    %(verbose)s
    **options
        For our methods: the other arguments of :func:`connectivity`, such as ``order``.

    Returns
    -------
    SpectralConnectivity | SpectroTemporalConnectivity | list
        One container, or a list with one for each method. Without ``indices``, ``get_data()`` of
        our methods has a row for each ordered pair, the diagonal included, however many rows its
        own methods have; ``get_data("dense")`` has the same shape for both.

    %(example_epochs)s
    >>> con = mne_dcoh.spectral_connectivity_epochs(epochs, method="dcoh", fmin=8, fmax=12)
    >>> con.get_data("dense").shape
    (2, 2, 5)
    """
    call = dict(locals())
    del call["options"]
    wanted = list(method) if isinstance(method, list | tuple) else [method]
    is_ours = [_is_ours(each) for each in wanted]
    if isinstance(data, mne.BaseEpochs):  # it would add columns to the caller's metadata
        call["data"] = data.copy()
    if any(is_ours) or isinstance(indices, str):
        call["data"] = rereadable(call["data"])
    if isinstance(indices, str):
        call["indices"] = _named_pairs(indices, call)
    if not any(is_ours):
        return upstream.original()(**call, **options)
    ours = _our_containers(
        [m for m, mine in zip(wanted, is_ours, strict=True) if mine],
        call | {"indices": None} if isinstance(indices, str) and indices == "all" else call,
        options,
    )
    others = [m for m, mine in zip(wanted, is_ours, strict=True) if not mine]
    theirs = upstream.original()(**call | {"method": others}) if others else []
    theirs = theirs if isinstance(theirs, list) else [theirs]
    containers = [(ours if mine else theirs).pop(0) for mine in is_ours]
    return containers[0] if len(containers) == 1 else containers


@fill_doc
def register() -> None:
    """Make mne-connectivity's own function accept our methods.

    This replaces ``mne_connectivity.spectral_connectivity_epochs``.
    Calling it again does no harm, and :func:`unregister` undoes it. A name that was imported
    earlier, by ``from mne_connectivity import spectral_connectivity_epochs``, keeps the old
    function: register first, or call it through the package.

    %(example_register)s
    """
    upstream.install(spectral_connectivity_epochs)


@fill_doc
def unregister() -> None:
    """Give mne-connectivity its own ``spectral_connectivity_epochs`` back.

    %(example_register)s
    """
    upstream.install(upstream.original())


def _is_ours(method: Any) -> bool:
    return isinstance(method, str) and look_up(method)[0].estimator is not SpectralEstimator


def _our_containers(methods: list[str], call: dict[str, Any], options: dict[str, Any]) -> list[Any]:
    data = call["data"]
    groups = _groups(call["indices"], methods)
    if groups is not None:  # as for its gc, each connection is a model of its own channels
        members = np.unique(np.concatenate([*groups[0], *groups[1]]))
        call, options = call | {"indices": (members, members)}, {"pairwise": True} | options
    if hasattr(data, "ch_names"):
        options = options | {"picks": _picks(data, call["indices"], options.get("picks"))}
    everything, given = _names_and_span(call, options.get("picks"))
    header = open_recording(data, DataOptions(**given, picks=options.get("picks"))).header
    pairs = _pairs(call["indices"], len(everything))
    if {"freqs", "sources", "targets"} & options.keys():
        raise TypeError("Here, fmin and fmax choose the frequencies, and indices the connections.")
    freqs, bands = _frequencies(call, header)
    arguments = given | options | _frequency_arguments(methods, call, freqs)
    if pairs is not None:
        sources, targets = ([everything[index] for index in np.unique(each)] for each in pairs)
        picks = [name for name in everything if name in {*header.names, *sources, *targets}]
        if groups is not None:
            sources, targets = (
                {_label(x, everything): [everything[i] for i in x] for x in side} for side in groups
            )
        arguments |= {"picks": picks, "sources": sources, "targets": targets}
    with public_call(call["n_jobs"], call["verbose"]):
        if call["mode"] == "cwt_morlet" and not _runs_over_time(methods, options):
            warn(
                f'{listing(methods)} uses no wavelets, so mode="cwt_morlet" only sets its '
                "frequencies. For values over time, add window and step, in seconds."
            )
        found = estimate(data, methods, arguments)
    links, bands_to_average = groups or pairs, bands if call["faverage"] else None
    return [
        _container(found[name.lower()], everything, links, bands_to_average, data)
        for name in methods
    ]


def _names_and_span(call: dict[str, Any], picks: Any) -> tuple[list[str], dict[str, Any]]:
    """The names of all channels, and the arguments with which to read the data."""
    data, is_named = call["data"], hasattr(call["data"], "ch_names")
    given = {} if hasattr(data, "info") else {"sfreq": call["sfreq"], "names": call["names"]}
    whole = open_recording(data, DataOptions(**given, picks=picks if is_named else None)).header
    # It cuts the span to the data, where connectivity would refuse.
    first, last = whole.time_of(np.array([0, whole.n_times - 1]))
    given |= {
        name: None if call[name] is None else float(np.clip(call[name], first, last))
        for name in ("tmin", "tmax")
    }
    return list(data.ch_names if is_named else whole.names), given


def _frequency_arguments(methods: list[str], call: dict[str, Any], freqs: Real) -> dict[str, Any]:
    """A model takes any frequencies; the other methods have their own, within limits."""
    if any(each.spectral and each.estimator is MVAREstimator for each in look_up(methods)):
        return {"freqs": freqs}
    return {"fmin": call["fmin"], "fmax": None if np.all(np.isinf(call["fmax"])) else call["fmax"]}


def _runs_over_time(methods: list[str], options: dict[str, Any]) -> bool:
    fits = [options.get("fit") or getattr(each, "fit", None) for each in look_up(methods)]
    adapts = all(fit in SOLVERS and SOLVERS[fit].traits.adaptive for fit in fits)
    return adapts or options.get("window") is not None


def _named_pairs(name: str, call: dict[str, Any]) -> tuple[Index, Index]:
    """The seeds and targets that mne-connectivity 1.0 means by a word, among the good channels."""
    check_option("indices", name, ["all", "lower", "upper"])
    data = call["data"]
    if hasattr(data, "ch_names"):
        good = np.flatnonzero(~np.isin(data.ch_names, data.info["bads"]))
    else:
        good = np.arange(len(open_recording(data, DataOptions(sfreq=call["sfreq"])).header.names))
    below = np.tri(len(good), k=-1, dtype=bool)
    seeds, targets = np.nonzero({"all": below | True, "lower": below, "upper": below.T}[name])
    return good[seeds], good[targets]


def _picks(epochs: Any, indices: Any, asked: Any) -> list[str]:
    """The data channels and those of ``indices``; without these, all good ones, as it takes."""
    names, types, bads = epochs.ch_names, epochs.get_channel_types(), epochs.info["bads"]
    good = [
        name
        for name, kind in zip(names, types, strict=True)
        if name not in bads and kind not in ("stim", "ref_meg")
    ]
    if asked is not None:
        wanted = {names[index] for index in pick(names, types, bads, asked)}
    else:
        wanted = {names[index] for index in mne.pick_types(epochs.info, **_DATA_TYPES)}
    if (pairs := _pairs(indices, len(names))) is not None:
        if asked is None and not wanted:  # such as ICA sources
            wanted = {name for name in good if types[names.index(name)] == "misc"}
        wanted |= {names[index] for index in pairs.ravel()}
    elif asked is None and set(good) - wanted:  # a flat one has no model
        with collect_warnings(quiet=True):
            data = open_recording(epochs, DataOptions(picks=good)).read()
        wanted |= set(np.array(good)[np.ptp(data, axis=0).max(axis=0) > 0].tolist())
    return [name for name in names if name in wanted]


def _groups(indices: Any, methods: list[str]) -> Groups | None:
    """The channels of each connection's seed and target, if any is a list of several."""
    if (
        indices is None
        or len(indices) != 2
        or all(np.ndim(x) == 0 for side in indices for x in side)
    ):
        return None
    if single := [each.name for each in look_up(methods) if not each.takes_groups]:
        raise ValueError(
            f"{listing(single)} relates single channels, so indices must be two flat lists. For "
            "groups of channels, use granger."
        )
    seeds, targets = ([np.ma.compressed(each) for each in side] for side in indices)
    if len(seeds) != len(targets) or any(
        set(a) & set(b) for a, b in zip(seeds, targets, strict=True)
    ):
        raise ValueError("indices must give each seed a target, with which it shares no channel.")
    return seeds, targets


def _label(group: Index, names: list[str]) -> str:
    return "+".join(names[index] for index in group)


def _padded(groups: Groups, count: int) -> tuple[Any, ...]:
    """As mne-connectivity keeps them: masked arrays of one width."""
    width = max(len(each) for side in groups for each in side)
    rows = (
        [np.pad(x % count, (0, width - len(x)), constant_values=-1) for x in side]
        for side in groups
    )
    return tuple(np.ma.masked_values(each, -1) for each in rows)


def _pairs(indices: Any, count: int) -> Index | None:
    if indices is None:
        return None
    flat = len(indices) == 2 and all(np.ndim(index) == 0 for side in indices for index in side)
    pairs = np.array(indices) if flat and len(indices[0]) == len(indices[1]) else np.empty(0)
    if pairs.dtype.kind not in "iu" or pairs.min() < -count or pairs.max() >= count:
        raise ValueError(
            f"indices must be (seeds, targets): two equally long lists of channel indices below "
            f"{count}."
        )
    return pairs.astype(np.int64) % count


def _frequencies(call: dict[str, Any], header: Header) -> tuple[Real, list[Real]]:
    """The frequencies that mne-connectivity would use, and those of each band."""
    if call["mode"] == "cwt_morlet" and call["cwt_freqs"] is None:
        raise ValueError('mode="cwt_morlet" needs cwt_freqs.')
    settings = {name: call[name] for name in ("fmin", "fmax", "fdecim", "cwt_freqs")}
    freqs = upstream.frequencies(
        header.n_times, header.sfreq, call["mode"] == "cwt_morlet", **settings
    )
    lows, highs = np.ravel(call["fmin"] if call["fmin"] is not None else 0), np.ravel(call["fmax"])
    return freqs, [
        freqs[(freqs >= low) & (freqs <= high)] for low, high in zip(lows, highs, strict=True)
    ]


def _container(
    con: xr.DataArray, names: list[str], pairs: Any, bands: list[Real] | None, data: Any
) -> Any:
    fields: dict[str, Any] = {"names": names, "indices": "all", "spec_method": con.attrs.get("fit")}
    con = upstream.as_links(con)
    if not (has_groups := isinstance(pairs, tuple)):
        con = con.reindex(source=names, target=names)
    if bands is not None and "frequency" in con.dims and "source_band" not in con.attrs:
        means = [con.sel(frequency=band).mean("frequency", skipna=False) for band in bands]
        centres = xr.DataArray([band.mean() for band in bands], dims="frequency", name="frequency")
        con = upstream.as_links(xr.concat(means, centres).assign_attrs(con.attrs))
        fields["freqs_used"] = [[band.min(), band.max()] for band in bands]
    values = con.values.reshape(-1, *con.shape[2:])
    if has_groups:
        links = ([_label(each, names) for each in side] for side in pairs)
        values = np.array([con.sel(source=a, target=b).values for a, b in zip(*links, strict=True)])
        fields["indices"] = _padded(pairs, len(names))
    elif pairs is not None:
        values, fields["indices"] = con.values[*pairs], tuple(pairs)
    if isinstance(data, mne.BaseEpochs):
        fields |= {"events": data.events, "event_id": data.event_id, "metadata": data.metadata}
    return upstream.container(con, values, **fields)
