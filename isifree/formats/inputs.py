"""Keeping a command from replacing a file that it reads. Every opening of a file reports here."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from isifree._support.errors import IsifreeError

# For each file, its name as an "input" and as an "output". Python programs are not watched.
_uses: ContextVar[dict[object, dict[str, str]] | None] = ContextVar("uses", default=None)


class FileError(IsifreeError):
    """An error whose message already names its file."""


@contextmanager
def protecting_inputs() -> Iterator[None]:
    token = _uses.set({})
    try:
        yield
    finally:
        _uses.reset(token)


def note_use(role: str, name: str) -> None:
    """Refuse a file that is both an input and an output, under whatever names and in any order."""
    uses = _uses.get()
    if uses is None or (role, name) == ("output", "-"):
        return
    with suppress(OSError):  # an output that does not exist yet can be no input
        status = os.stat(0 if name == "-" else name)
        names = uses.setdefault((status.st_dev, status.st_ino), {})
        names[role] = name
        if len(names) == 2 and stat.S_ISREG(status.st_mode):
            raise FileError(
                f"the output {names['output']} would overwrite the input {names['input']}"
            )
