"""Having each run reuse the memory of the last, which the system would otherwise clear anew.

This changes malloc for a whole process, so it is only for our own: workers, and the command line.
"""

import ctypes
import platform
from collections.abc import Iterator
from contextlib import contextmanager

# From glibc's malloc.h.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3
_MMAP_MAX = -4
_KEEPING = {_TRIM_THRESHOLD: 2**31 - 1, _MMAP_MAX: 0}
_USUAL = {_TRIM_THRESHOLD: 64 << 20, _MMAP_THRESHOLD: 32 << 20, _MMAP_MAX: 65_536}


def keep_freed_memory() -> None:
    """Have glibc hold on to what is freed. Other allocators are left as they are."""
    _set(_KEEPING)


@contextmanager
def keeping_freed_memory() -> Iterator[None]:
    """The same for a while, after which the memory is given back."""
    keep_freed_memory()
    try:
        yield
    finally:
        if libc := _set(_USUAL):
            libc.malloc_trim(0)


def _set(options: dict[int, int]) -> ctypes.CDLL | None:
    if platform.libc_ver()[0] != "glibc":
        return None
    libc = ctypes.CDLL(None)
    for option, value in options.items():
        libc.mallopt(option, value)
    return libc
