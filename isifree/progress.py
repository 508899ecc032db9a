"""A status line on standard error, which appears only once a run has become long."""

import sys
from typing import Any


def status_line(description: str, shown: bool, total: float | None = None) -> Any:
    """A tqdm counter to use in a `with` block."""
    from tqdm import tqdm

    bar = " {percentage:3.0f}%|{bar:20}|" if total else ""
    return tqdm(
        desc=description,
        total=total,
        disable=not shown,
        delay=2,
        leave=False,
        miniters=0,
        mininterval=0.2 if shown and sys.stderr.isatty() else 2,
        bar_format="{desc}" + bar + " [{elapsed}{postfix}]",
    )
