"""The one table of methods."""

import importlib
import inspect
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import suggestion
from .call import keywords_of
from .estimator import Estimator
from .method import Method
from .request import Options

_METHODS: dict[str, Method] = {}
_REFUSALS: dict[str, str] = {}


def add_methods(*methods: Method) -> None:
    """Enter methods in the table, as each family does when it is imported."""
    _METHODS.update({each.name: each for each in methods})


def add_refusal(name: str, reason: str) -> None:
    """Say why a name that users may expect does not exist."""
    _REFUSALS[name] = reason


def _table() -> dict[str, Method]:
    """The families enter themselves on import, which a worker's process may not have done yet."""
    importlib.import_module("mne_dcoh._methods")
    return _METHODS


def find(name: Any) -> Method | None:
    """The method of this name, in any case, if there is one."""
    return _table().get(name.lower()) if isinstance(name, str) else None


def look_up(names: Any) -> list[Method]:
    """The methods for one name or a list of them."""
    wanted = list(names) if isinstance(names, list | tuple | np.ndarray) else [names]
    if not wanted or not all(isinstance(name, str) for name in wanted):
        raise TypeError(f"method must be a name or a list of names; got {names!r}.")
    for name in wanted:
        if find(name) is None and name.lower() in _REFUSALS:
            raise ValueError(f"There is no {name}: {_REFUSALS[name.lower()]}")
        if find(name) is None:
            raise ValueError(
                f"Unknown method {name!r}. {suggestion(name, _METHODS)} See available_methods()."
            )
    return [_METHODS[name] for name in dict.fromkeys(name.lower() for name in wanted)]


def general_options() -> list[type[Options]]:
    """The families' options that every method is handed."""
    kinds = dict.fromkeys(each.estimator.Options for each in _table().values())
    return [kind for kind in kinds if kind.is_general]


def own_keywords(family: type[Estimator]) -> list[str]:
    """The arguments that a family declares beside the general ones, which may share a name."""
    general = set(keywords_of(*general_options()))
    if not family.Options.is_general:
        general -= set(inspect.get_annotations(family.Options))
    return [name for name in keywords_of(family.Options) if name not in general]


def available_methods(*, details: bool = False) -> pd.DataFrame:
    """List the methods that :func:`connectivity` and the statistics accept.

    Parameters
    ----------
    details : bool
        Add each method's ``formula`` (LaTeX, from source j to target i) and ``reference``.

    Returns
    -------
    DataFrame
        A row for each name: its ``family``, ``long_name``, whether it is ``directed`` and has a
        ``frequency`` dimension, its range from ``low`` to ``high``, and its own ``options``.
        The measures come first. Last are the names such as ``kalman_pdc``, which are short for a
        measure with ``fit=``.

    Examples
    --------
    >>> import mne_dcoh
    >>> mne_dcoh.available_methods(details=True).loc["pdc", "reference"]
    'Baccalá and Sameshima 2001'
    """
    options = {kind: own_keywords(kind) for kind in {each.estimator for each in _table().values()}}
    rows = [
        {
            "method": each.name,
            "family": each.family,
            "long_name": each.long_name,
            "directed": each.directed,
            "frequency": each.spectral,
            "low": each.bounds[0],
            "high": each.bounds[1],
            "options": ", ".join(options[each.estimator]),
        }
        | ({"formula": each.formula, "reference": each.reference} if details else {})
        for each in sorted(_table().values(), key=lambda each: each.is_alias)
    ]
    return pd.DataFrame(rows).set_index("method")
