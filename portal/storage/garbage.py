"""Work that builds millions of rows in memory, none of them in a cycle."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def uncollected() -> Iterator[None]:
    """Searching those rows for cycles would take a sixth of the time. The first thread to finish resumes it for all."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
