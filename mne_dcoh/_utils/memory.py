"""How much memory there is, and the refusal of work that would not fit in it."""

from collections.abc import Iterator
from pathlib import Path

import psutil

# Asking the system costs more than a small request is worth.
_ALWAYS_FITS = 2**25

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For versions 2 and 1: the files of the limit and of the use, and the entry of idle file cache.
_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}

# glibc hands freed memory back to the system until it has seen one large block freed. Before that,
# each resample faults its workspace in anew, which takes a quarter of a test's time. No page of
# this block is touched.
bytes(30 * 2**20)


def available_bytes() -> int:
    """The memory left under the machine's, the container's and the process's limits."""
    process = psutil.Process()
    used = process.memory_info()
    left = [psutil.virtual_memory().available]
    left += _left_in_groups()
    if hasattr(process, "rlimit"):
        cap = process.rlimit(psutil.RLIMIT_AS)[0]
        if cap != psutil.RLIM_INFINITY:
            left.append(cap - used.vms)
    return max(min(left), 0)


def _left_in_groups() -> Iterator[int]:
    """What this process's control group, and each above it, has left: a container's or a job's."""
    for line in _text(_MEMBERSHIP).splitlines() or ["0::/", "1:memory:/"]:
        _, controllers, path = line.split(":", 2)
        for kind in _FILES.keys() & controllers.split(","):
            limit_file, use_file, cache = _FILES[kind]
            own = Path(path.lstrip("/"))
            for folder in (_CGROUPS / kind / each for each in (own, *own.parents)):
                if (limit := _text(folder / limit_file)).isdigit():
                    stat = dict(each.split() for each in _text(folder / "memory.stat").splitlines())
                    yield int(limit) - int(_text(folder / use_file) or 0) + int(stat.get(cache, 0))


def _text(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse work that needs more memory than there is."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (left := available_bytes()):
        raise MemoryError(
            f"{what} needs {n_bytes / 1e9:.2f} GB, but only {left / 1e9:.2f} GB of memory is "
            f"available. To shrink it, {remedy}."
        )
