"""Where to put the nodes: on a circle, on given coordinates, or on the scalp."""

import re
from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
import pandas as pd
import xarray as xr

from ..._kernels import Array, Real
from ..._utils.messages import listing
from .. import _style as style

# All to one side, so that a link and its reverse do not overlap; the first is preferred.
_BENDS = np.array([0.14, 0.2, 0.08, 0.26, 0.32])
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
HEAD = 1.1  # the radius of its outline
_CLEARANCE = 0.04  # of the picture's width


def on_circle(count: int) -> Real:
    """Places clockwise from the top."""
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.sin(angles), np.cos(angles)])


def given(pos: Any, names: list[str], n_axes: int = 2) -> Real:
    """The user's coordinates: a dict or a table by name, or an array in the nodes' order."""
    if isinstance(pos, pd.DataFrame):
        pos = _by_name(pos, n_axes)
    if isinstance(pos, Mapping):
        remedy = f"Add each one's ({', '.join('xyz'[:n_axes])}), or select the other channels"
        pos = _placed(names, pos, f"pos. {remedy}")
    places = np.asarray(pos, float)
    if places.shape != (len(names), n_axes) or not np.isfinite(places).all():
        raise ValueError(
            f"pos must give ({', '.join('xyz'[:n_axes])}) for each of the {len(names)} nodes."
        )
    return places


def apart(places: Real, sizes: Real) -> Real:
    """Move boxes, each along the axis that needs the least, until none covers another."""
    places, needed = places.copy(), (sizes[:, None] + sizes) / 2
    ties = np.sign(np.subtract.outer(range(len(places)), range(len(places))))[..., None]
    for _ in range(300):
        gaps = places[:, None] - places
        overlap = needed - np.abs(gaps)
        covers = (overlap > 0).all(axis=-1, keepdims=True) & (ties != 0)
        if not covers.any():
            break
        along = overlap.argmin(axis=-1)[..., None] == [0, 1]
        places += np.sum(
            covers * along * np.where(gaps, np.sign(gaps), ties) * (overlap / 2 + 0.2), axis=1
        )
    return places


def bend_around(start: Real, end: Real, others: Real) -> float:
    """Curve an arrow past the other nodes; through one, it would read as two links."""
    across = np.array([end[1] - start[1], start[0] - end[0]])
    t = np.linspace(0, 1, 41)[:, None]
    curves = start + t * (end - start) + 2 * t * (1 - t) * _BENDS[:, None, None] * across
    room = np.linalg.norm(curves[:, :, None] - others, axis=-1).min(axis=(1, 2), initial=np.inf)
    enough = _CLEARANCE * np.ptp([start, end, *others], axis=0).max()
    return float(_BENDS[np.argmax(np.minimum(room, enough))])


def on_scalp(info: Any, names: list[str]) -> Real:
    """Project sensors from above, keeping each one's angle from the vertex; the ears are at 1."""
    remedy = "the montage. Give info with a montage (see set_montage), or pos as (x, y) by name"
    x, y, z = np.array(_placed(names, _sensors(info), remedy)).T
    # Head coordinates start at the ears' level, about this far below the head's centre.
    tilt = np.arctan2(np.hypot(x, y), z - 0.04 * (z.min() > -0.06))
    radius = tilt / max(np.pi / 2, tilt.max() / 1.02)
    return np.column_stack([np.cos(np.arctan2(y, x)), np.sin(np.arctan2(y, x))]) * radius[:, None]


def draw_head(ax: Any) -> None:
    """Draw the outline of a head, nose up."""
    around, ear = np.linspace(0, 2 * np.pi, 120), np.linspace(-np.pi / 2, np.pi / 2, 20)
    outline = {"color": "0.6", "linewidth": 1.2, "zorder": 0}
    ax.plot(HEAD * np.cos(around), HEAD * np.sin(around), **outline)
    ax.plot([-0.12, 0, 0.12], [1.095, 1.24, 1.095], **outline)
    for side in (-1, 1):
        ax.plot(side * (1.09 + 0.09 * np.cos(ear)), 0.17 * np.sin(ear), **outline)


def _sensors(info: Any) -> dict[str, Real]:
    """In head coordinates; with an ICA's components, each at the sensors where its map peaks."""
    if isinstance(info, str):
        info = mne.channels.make_standard_montage(info)
    if isinstance(info, mne.channels.DigMontage):
        blank = mne.create_info(info.ch_names, 1.0, "eeg", verbose="error")
        info = blank.set_montage(info, verbose="error")
    channels = getattr(info, "info", info)["chs"]
    known = {each["ch_name"]: each["loc"][:3] for each in channels}
    known = {name: place for name, place in known.items() if np.nansum(np.abs(place)) > 0}
    if hasattr(info, "get_components") and known:
        weights = info.get_components()[[name in known for name in info.ch_names]] ** 8
        places = np.array([known[name] for name in info.ch_names if name in known])
        peaks = weights.T @ places / weights.sum(axis=0)[:, None]
        known |= {f"ICA{number:03}": place for number, place in enumerate(peaks)}
    return known


def _by_name(table: pd.DataFrame, n_axes: int) -> Any:
    """Such as the electrodes.tsv of BIDS; a table without names is in the nodes' order."""
    table = table.rename(columns=lambda name: str(name).strip().lower())
    if named := [name for name in table if name in ("name", "label", "channel", "ch_name")]:
        table = table.set_index(named[0])
    axes = list("xyz"[:n_axes])
    places = (table[axes] if set(axes) <= set(table) else table).to_numpy(float)
    is_unnamed = table.index.equals(pd.RangeIndex(len(table)))
    return places if is_unnamed else dict(zip(map(str, table.index), places, strict=True))


def _placed(names: list[str], known: Mapping[str, Any], where: str) -> list[Any]:
    """Allow for letter case, clinical labels and the old temporal names, and bipolar pairs."""
    plain = {_plain(str(name)): place for name, place in known.items()}

    def place(name: str) -> Any:
        if name in known or _plain(name) in plain:
            return known.get(name, plain.get(_plain(name)))
        ends = [_plain(each) for each in _plain(name).split("-")]
        if len(ends) == 2 and ends[1].isdigit():  # as in LH1-2
            ends[1] = ends[0].rstrip("0123456789") + ends[1]
        is_pair = len(ends) == 2 and all(end in plain for end in ends)
        return np.mean([plain[end] for end in ends], axis=0) if is_pair else None

    places = [place(name) for name in names]
    if missing := [name for name, each in zip(names, places, strict=True) if each is None]:
        hint = ". For components, give their ICA" * missing[0].startswith("ICA")
        raise ValueError(f"There is no position for {listing(missing)} in {where}{hint}.")
    return places


def _plain(name: str) -> str:
    name = re.sub(r"^eeg\s+|-(ref|le|ar|avg?)$|\.+$", "", name.strip().lower()).strip()
    name = re.sub(r"^([^am].*)-[am][12]$", r"\1", name)  # against an ear
    return _OLD_NAMES.get(name, name)


def ten_five() -> str:
    """The name of the 10-05 montage, which depends on MNE's release."""
    return next(
        name
        for name in ("spherical_1005", "standard_1005")
        if name in mne.channels.get_builtin_montages()
    )


def draw_margins(axes: Array, con: xr.DataArray, maps: Any) -> None:
    """Small heads beside a grid, which say where each row and column is."""
    for ax, name in zip(axes[0], con["target"].values, strict=True):
        _draw_map(ax.inset_axes([0.2, 1.22, 0.6, 0.62]), str(name), maps)
        ax.set_title(ax.get_title(), size=10, y=1)
    for ax, name in zip(axes[:, -1], con["source"].values, strict=True):
        _draw_map(ax.inset_axes([1.03, 0.15, 0.5, 0.7]), str(name), maps)


def _draw_map(ax: Any, name: str, maps: Any) -> None:
    if hasattr(maps, "get_components"):
        patterns, number = maps.get_components(), re.fullmatch(r"ICA(\d+)", name)
        if not number or int(number[1]) >= patterns.shape[1]:
            raise ValueError(
                f"{name} is no component of this ICA; keep the names of ica.get_sources."
            )
        own = mne.pick_types(
            maps.info,
            **({"eeg": True} if "eeg" in maps else {"meg": "mag" if "mag" in maps else True}),
        )
        mne.viz.plot_topomap(
            patterns[own, int(number[1])],
            mne.pick_info(maps.info, own),
            axes=ax,
            sensors=False,
            contours=0,
            show=False,
        )
        return
    draw_head(ax)
    ax.plot(*on_scalp(maps, [name])[0], "o", color=style.VERMILION)
    ax.set_aspect("equal")
    ax.set_axis_off()
