"""Loops that BLAS cannot do, compiled by Numba.

Numba is slow to import, so callers import these modules inside their functions.
"""

import functools
import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}
_SOURCES = b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))
_EDITION = hashlib.sha256(_SOURCES).hexdigest()[:12]


def compiled(function: Function) -> Function:
    """A loop that Python calls: compiled on first use, and kept on disk where that can be done.

    Numba watches only the loop's own file. The cache is named after all files here, so that no
    change to a helper that the loop calls leaves stale code.
    """
    function.__qualname__ += f"_{_EDITION}"
    try:
        loop: Any = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written to
        loop = numba.njit(**_OPTIONS)(function)

    @functools.wraps(loop, updated=())
    def run(*arguments: Any) -> Any:
        if not getattr(loop, "signatures", True) and not _is_on_disk(loop):
            _announce()
        try:
            return loop(*arguments)
        except OSError:  # a full disk: the code was made, though not stored, and has not run yet
            return loop(*arguments)

    return cast(Function, run)


def _is_on_disk(loop: Any) -> bool:
    folder = loop.stats.cache_path
    return bool(folder) and any(Path(folder).glob(f"*.{loop.__qualname__}-*.nbc"))


@functools.cache
def _announce() -> None:
    logging.getLogger("mne").info("Compiling inner loops, which is needed only once.")


def helper(function: Function) -> Function:
    """What only other compiled code calls, and so is kept on disk within that."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Become part of each caller, so that a constant argument can unroll a loop."""
    return cast(Function, numba.njit(inline="always")(function))
