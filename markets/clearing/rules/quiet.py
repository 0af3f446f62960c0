"""HiGHS 1.12 prints a debugging line on some models whatever its options say, which would spoil a printed result.

Only the C library's stream is diverted. Python writes to the descriptor itself, so other threads lose no output.
"""

import ctypes
import os
import platform
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

_lock = threading.Lock()
_solving: list[None] = []  # one entry per solve under way, in any thread


@cache
def _streams() -> tuple[ctypes.c_void_p, int | None, int] | None:
    """The C library's variable for standard output, its usual value, and a stream to nowhere."""
    if sys.platform != "darwin" and platform.libc_ver()[0] != "glibc":
        return None
    libc = ctypes.CDLL(None)
    libc.fopen.restype = ctypes.c_void_p
    variable = ctypes.c_void_p.in_dll(libc, "__stdoutp" if sys.platform == "darwin" else "stdout")
    nowhere = libc.fopen(os.fsencode(os.devnull), b"w")
    return (variable, variable.value, nowhere) if nowhere else None


@contextmanager
def native_output_dropped() -> Iterator[None]:
    with _lock:
        streams = _streams()
        _solving.append(None)
        if streams:
            streams[0].value = streams[2]
    try:
        yield
    finally:
        with _lock:
            _solving.pop()
            if streams and not _solving:
                streams[0].value = streams[1]
