"""The guard that refuses a design too large for memory, before it is built."""

import os
from contextlib import suppress
from pathlib import Path

from tailstat.core.errors import InputError

_GB = 2**30
_UNKNOWN = 16 * _GB  # taken where the system does not say
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ALWAYS_FITS = 2**26  # bytes: a small design does not pay for asking the system


def require_room(
    rows: int,
    columns: int,
    copies: float = 6,
    remedy: str = "Leave out identifiers, group the rare categories, or use fewer rows.",
) -> None:
    """Refuse a matrix of floats if `copies` of it do not fit; a solver holds about six."""
    needed = 8 * copies * rows * columns
    if needed > _ALWAYS_FITS and needed > (room := available()):
        raise InputError(
            f"a design of {rows:,} rows by {columns:,} columns needs about {needed / _GB:,.1f} GB. "
            f"With the {room / _GB:,.1f} GB that this process can use, the limit is "
            f"{int(room / 8 / copies / rows):,} columns for as many rows. {remedy}"
        )


def available() -> float:
    """The bytes that this process may still take: the machine's, a container's or a ulimit's."""
    try:
        import resource

        page = os.sysconf("SC_PAGE_SIZE")
        limits = [page * os.sysconf("SC_PHYS_PAGES")]
    except (ImportError, ValueError):
        return _UNKNOWN
    mapped = resident = data = 0
    with suppress(OSError):
        sizes = Path("/proc/self/statm").read_text().split()
        mapped, resident, data = (page * int(sizes[at]) for at in (0, 1, 5))
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    room = min(limits) - resident
    for kind, used in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, data)):
        if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            room = min(room, cap - used)
    return max(room, 0)
