"""What goes when samples are spoilt: their stretches, their epochs, or their channels."""

from typing import Any

import mne
import numpy as np

from .._kernels import Index, Mask, Real, Span
from .._kernels.outliers import runs_of
from .._utils.messages import listing
from .remedies import annotate

_OFTEN = 0.2  # of the data: a channel that spoils more is not worth it
_MOST_DATA, _MOST_CHANNELS = 0.5, 0.5
_FEW_CHANNELS = 1 / 3  # if more are often spoilt, the fault is not theirs


def unusable(inst: Any, names: list[str], spans: tuple[Span, ...]) -> tuple[Mask, Index]:
    """Which channels never vary; and where others are not finite, as rows of ``Faults``."""
    is_read = _covered(np.array(spans), len(inst.times))
    dead, places = np.zeros(len(names), bool), [np.empty((0, 4), int)]
    for channel, name in enumerate(names):
        samples = _one_channel(inst, name)
        if (missing := ~np.isfinite(samples) & is_read).any():
            places.append(np.insert(runs_of(missing), 1, channel, axis=1))
        moves = (samples[:, 1:] != samples[:, :-1]) & ~missing[:, 1:] & ~missing[:, :-1]
        dead[channel] = not any(moves[:, start : stop - 1].any() for start, stop in spans)
    return dead, np.concatenate(places)


def _one_channel(inst: Any, name: str) -> Real:
    pick = inst.ch_names.index(name)
    is_raw = isinstance(inst, mne.io.BaseRaw)
    return inst.get_data([pick]) if is_raw else inst.get_data(copy=False)[:, pick]


def _covered(ranges: Index, length: int) -> Mask:
    mask = np.zeros(length, bool)
    for start, stop in ranges:
        mask[start:stop] = True
    return mask


class Losses:
    """Takes data away from a copy, keeps count, and refuses to take most of it."""

    def __init__(self, inst: Any, names: list[str], may_lose_channels: bool) -> None:
        self.inst, self.names, self.may_lose_channels = inst, names, may_lose_channels
        self.is_raw, self.n_channels = isinstance(inst, mne.io.BaseRaw), len(names)
        self.channels: dict[str, list[str]] = {}  # by the reason
        self.kept, self.count, self.seconds = 1.0, 0, 0.0

    def log(self) -> list[str]:
        lines = [f"marked {listing(own, 24)} as bad ({why})" for why, own in self.channels.items()]
        if self.count and self.is_raw:
            lines.append(f"annotated {self.seconds:.3g} s with artefacts or dropouts as bad")
        elif self.count:
            lines.append(
                f"dropped {self.count} epoch{'s' * (self.count > 1)} with artefacts or dropouts"
            )
        return (
            [*lines[:-1], f"{lines[-1]}, {1 - self.kept:.1%} of the data"] if self.count else lines
        )

    def leave_out(self, channels: Mask, why: str) -> None:
        names = np.array(self.names)[channels].tolist()
        if len(self.names) - len(names) < max(2, (1 - _MOST_CHANNELS) * self.n_channels):
            raise ValueError(
                f"Too few channels would be left: {listing(names)} are {why}. Look at check_data, "
                'and choose with picks; or keep them with skip="channels".'
            )
        self.channels.setdefault(why, []).extend(names)
        self.inst.info["bads"] = list(dict.fromkeys([*self.inst.info["bads"], *names]))
        self.names[:] = [name for name in self.names if name not in names]

    def remove(self, places: Index, spans: tuple[Span, ...]) -> None:
        """Take away the places, or else the few channels that have too many."""
        if not len(places):
            return
        channels = np.arange(len(self.names))
        shares = np.array([self._share(places[places[:, 1] == each], spans) for each in channels])
        worst = self._worst_channels(places, spans, shares)
        places = places[~np.isin(places[:, 1], worst)]
        share = self._share(places, spans)
        self._require_most(share, np.array(self.names)[shares > 0])
        if len(worst):
            self.leave_out(np.isin(channels, worst), "often spoilt")
        if self.is_raw:
            spoilt = self._spoilt(places, spans)
            gaps = runs_of(spoilt)
            annotate(self.inst, gaps, "BAD_artefact")
            self.kept *= 1 - share
            self.count += len(gaps)
            self.seconds += spoilt.sum() / self.inst.info["sfreq"]
        else:
            self.drop(np.unique(places[:, 0]).tolist(), "artefact")

    def drop(self, epochs: list[int], why: str) -> None:
        if epochs:
            self._require_most(share := len(epochs) / len(self.inst), np.array(self.names))
            self.kept, self.count = self.kept * (1 - share), self.count + len(epochs)
            self.inst.drop(epochs, why)

    def _worst_channels(self, places: Index, spans: tuple[Span, ...], shares: Real) -> Index:
        """Those that are often spoilt, and as many more as it takes to keep most of the data."""
        ranked, lost = np.argsort(-shares, kind="stable"), self.n_channels - len(self.names)
        most = min(int(_FEW_CHANNELS * self.n_channels) - lost, len(self.names) - 2)
        often = int(np.sum(shares > _OFTEN))
        for count in range(often, most + 1) if self.may_lose_channels else ():
            rest = places[~np.isin(places[:, 1], ranked[:count])]
            if self.kept * (1 - self._share(rest, spans)) >= 1 - _MOST_DATA:
                return ranked[:count]
        return ranked[:0]

    def _spoilt(self, places: Index, spans: tuple[Span, ...]) -> Mask:
        length = len(self.inst.times)
        return _covered(places[:, 2:], length) & _covered(np.array(spans), length)

    def _share(self, places: Index, spans: tuple[Span, ...]) -> float:
        if not self.is_raw:
            return len(np.unique(places[:, 0])) / len(self.inst)
        return float(self._spoilt(places, spans).sum() / np.diff(spans).sum()) if len(places) else 0

    def _require_most(self, share: float, channels: Any) -> None:
        if (lost := 1 - self.kept * (1 - share)) > _MOST_DATA:
            other = "Crop to a good part" if self.is_raw else "Prepare the Raw, crop the epochs"
            raise ValueError(
                f"{lost:.0%} of the data would go, for artefacts or dropouts in "
                f"{listing(channels)}; check_data says where. {other}, mark those channels as "
                'bad, or keep the samples with skip="artefacts".'
            )
