"""Channel names: given, picked, and selected as sources or targets."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import mne
import numpy as np

from .._kernels import Index
from .._utils.messages import listing, suggestion

Groups = dict[str, tuple[int, ...]]


def names_for_array(names: Any, count: int) -> list[str]:
    """The checked names of an array's channels; a ``Label`` stands for its name."""
    if names is None:
        return [str(index) for index in range(count)]
    found = [name_of(name) for name in as_list(names)]
    if len(found) != count:
        raise ValueError(
            f"{len(found)} names were given for {count} channels. Arrays must be laid out "
            "(epoch, channel, time) or (channel, time), with one name for each channel."
        )
    _refuse_repeats("names", found)
    return found


def name_of(item: Any) -> str:
    """The name of a channel or of a ``Label``."""
    return str(getattr(item, "name", item))


def as_name(label: Any) -> str:
    """A label of a table or an array as text."""
    if isinstance(label, tuple):
        return " ".join(map(as_name, label))
    return label.decode() if isinstance(label, bytes) else name_of(label)


def as_list(items: Any) -> list[Any]:
    """Take one item, or many."""
    if getattr(items, "ndim", None) is not None:
        return np.ravel(items).tolist()
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def pick(names: Sequence[str], types: Sequence[str], bads: Sequence[str], picks: Any) -> Index:
    """Resolve ``picks`` as MNE does, by letting it pick from a one-sample recording."""
    if picks is not None and not isinstance(picks, slice):
        picks = _checked_picks(as_list(picks), names, types)
        if isinstance(picks, list) and picks and all(p in range(len(names)) for p in picks):
            return np.array(picks, int)
    if picks is None and set(types) <= {"misc", "stim"} and "misc" in types:  # such as ICA sources
        picks = ["misc"]
    # Numbers stand for the names, since MNE refuses a channel that is called like a type.
    info = mne.create_info(len(names), 1.0, list(types), verbose="error")
    info["bads"] = [str(index) for index, name in enumerate(names) if name in bads]
    probe = mne.EvokedArray(np.arange(len(names), dtype=float)[:, None], info, verbose="error")
    try:
        probe.pick("data" if picks is None else picks, exclude="bads", verbose="error")
    except (ValueError, IndexError) as error:
        wanted = "no good data channel" if picks is None else f"nothing for picks={picks!r}"
        raise ValueError(
            f"There is {wanted} among these {len(names)} channels, of type "
            f"{listing(sorted(set(types)))}. Give picks as names, types or indices."
        ) from error
    picked = probe.data[:, 0].astype(int)
    return picked[np.array(types)[picked] != "ref_meg"] if picks is None else picked


def _checked_picks(picks: list[Any], names: Sequence[str], types: Sequence[str]) -> Any:
    picks = [
        each if isinstance(each, int | np.number | np.bool) else name_of(each) for each in picks
    ]
    kinds = {*mne.io.get_channel_type_constants(), "all", "data", "meg", "fnirs", "eyetrack"}
    for each in picks:
        if isinstance(each, str) and each not in names and each not in kinds:
            raise ValueError(
                f"picks names {each!r}, which is no channel. {suggestion(each, names)}"
            )
    if picks and all(isinstance(each, bool | np.bool) for each in picks):
        return np.flatnonzero(picks)
    _refuse_repeats("picks", picks)
    if all(each in names for each in picks) and not (len(picks) == 1 and picks[0] in types):
        return [names.index(each) for each in picks]
    return picks[0] if picks in (["all"], ["data"]) else picks


def select(
    role: str, wanted: Any, names: Sequence[str], regions: Mapping[str, list[str]] | None = None
) -> Groups:
    """Resolve sources, mediators or targets: names of channels or regions, or a dict of groups."""
    if regions and not isinstance(wanted, Mapping):
        labels = list(regions) if wanted is None else [name_of(each) for each in as_list(wanted)]
        if any(label in regions for label in labels):
            wanted = {label: regions.get(label, label) for label in labels}
    if isinstance(wanted, Mapping):
        groups: Groups = {
            str(label): _indices(role, members, names) for label, members in wanted.items()
        }
    else:
        chosen = range(len(names)) if wanted is None else _indices(role, wanted, names)
        groups = {names[index]: (index,) for index in chosen}
    if not groups or not all(groups.values()):
        raise ValueError(f"{role} is empty or holds an empty group; name at least one channel.")
    return groups


def _indices(role: str, wanted: Any, names: Sequence[str]) -> tuple[int, ...]:
    found = as_list(wanted)
    for each in found:
        if isinstance(each, int | np.number):
            raise TypeError(f"{role} takes channel names such as {names[0]!r}, not indices.")
        if name_of(each) not in names:
            raise ValueError(
                f"{role} names {name_of(each)!r}, which is not among the analysed channels (bad "
                f"and non-data channels need picks). {suggestion(name_of(each), names)}"
            )
    _refuse_repeats(role, map(name_of, found))
    return tuple(names.index(name_of(each)) for each in found)


def _refuse_repeats(what: str, items: Iterable[Any]) -> None:
    repeated = [item for item, count in Counter(items).items() if count > 1]
    if repeated:
        raise ValueError(f"{what} holds {listing(repeated)} more than once; give each only once.")
