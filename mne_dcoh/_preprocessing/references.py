"""The same scalp EEG under another reference."""

from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np

from .._kernels import Real
from .._signals.reading import open_recording
from .._signals.recording import Recording
from .._signals.signals import Header

REFERENCES = ("average", "laplacian")
_FEWEST_FOR_A_LAPLACIAN = 10


def electrodes_of(inst: Any, header: Header) -> list[str]:
    """All good EEG channels, picked or not; none unless only such channels are analysed."""
    info = getattr(inst[0] if isinstance(inst, list | tuple) else inst, "info", None)
    if not isinstance(info, mne.Info):
        return []
    kinds = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    if any(kinds.get(name) != "eeg" for name in header.names):
        return []
    is_used = set(kinds) - set(info["bads"]) | set(header.names)
    return [name for name, kind in kinds.items() if kind == "eeg" and name in is_used]


def referenced(inst: Any, header: Header, reference: str) -> Recording:
    """The header's channels, against a reference that all electrodes form."""
    if not (names := electrodes_of(inst, header)):
        raise ValueError("Only scalp EEG in one of MNE's objects can get another reference.")
    whole = open_recording(inst, replace(header.options, picks=names))
    names = list(whole.header.names)
    if reference == "average":
        _require_another_reference(whole)
        weights = np.eye(len(names)) - 1 / len(names)
    else:
        weights = _laplacian((inst[0] if isinstance(inst, list | tuple) else inst).info, names)
    weights = weights[[names.index(name) for name in header.names]]
    return Recording(replace(whole.header, names=header.names), partial(_mixed, whole, weights))


def _mixed(whole: Recording, weights: Real, data: Real) -> None:
    np.matmul(
        whole.read().reshape(-1, weights.shape[1]), weights.T, out=data.reshape(-1, len(weights))
    )


def _require_another_reference(whole: Recording) -> None:
    """Or one analysis would count twice."""
    steps = np.diff(whole.read(), axis=0)
    if steps.mean(axis=-1).std() < 1e-4 * steps.std():
        raise ValueError("The data are on the average reference already.")


def _laplacian(info: "mne.Info", names: list[str]) -> Real:
    """MNE's spherical splines (Perrin et al. 1989), as weights ``(new, old)``."""
    places = {each["ch_name"]: each["loc"][:3] for each in info["chs"] if each["ch_name"] in names}
    if not all(np.nansum(np.abs(each)) > 0 for each in places.values()):
        raise ValueError("The Laplacian needs each electrode's position; use set_montage.")
    if len(names) < _FEWEST_FOR_A_LAPLACIAN:
        raise ValueError(
            f"The Laplacian needs {_FEWEST_FOR_A_LAPLACIAN} electrodes, not {len(names)}. "
            "Give all of them, and choose with picks."
        )
    montage = mne.channels.make_dig_montage(places, coord_frame="head")
    units = mne.EvokedArray(np.eye(len(names)), mne.create_info(names, 1.0, "eeg"))
    return np.asarray(
        mne.preprocessing.compute_current_source_density(units.set_montage(montage)).data
    )
