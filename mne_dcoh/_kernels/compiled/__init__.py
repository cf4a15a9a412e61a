"""Loops that BLAS cannot do, compiled by Numba.

Numba is slow to import, so callers import these modules inside their functions.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}


def compiled(function: Function) -> Function:
    """Compile on first use and keep the code on disk; NaN and inf keep their meaning."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written to
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Become part of each caller, so that a constant argument can unroll a loop."""
    return cast(Function, numba.njit(inline="always")(function))
