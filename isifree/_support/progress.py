"""A status line on standard error, which appears only once a run has become long."""

import sys
import threading
from functools import cache
from typing import Any


@cache
def _counter() -> Any:
    from tqdm import tqdm

    # tqdm's own lock is a system semaphore, which a worker that is stopped would leave behind.
    return type("Counter", (tqdm,), {"_lock": threading.RLock()})


def status_line(description: str, shown: bool, total: float | None = None) -> Any:
    """A tqdm counter to use in a `with` block."""
    bar = " {percentage:3.0f}%|{bar:20}|" if total else ""
    return _counter()(
        desc=description,
        total=total,
        disable=not shown,
        delay=2,
        leave=False,
        miniters=0,
        mininterval=0.2 if shown and sys.stderr.isatty() else 2,
        bar_format="{desc}" + bar + " [{elapsed}{postfix}]",
    )
