"""Keep the garbage collector from walking over SymPy's and the results' many objects again and again."""

from __future__ import annotations

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

THRESHOLDS = (100_000, 200, 50)


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """For a command, which ends before much garbage in cycles piles up."""
    before = gc.get_threshold()
    gc.set_threshold(*THRESHOLDS)
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)  # which spares the last collection
    try:
        yield
    finally:
        gc.set_threshold(*before)
