"""`firmware`: write the C and the sketch for a code into a folder."""

import os
import re
import warnings
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from isifree._support.errors import IsifreeError
from isifree.codec.messages import as_bytes
from isifree.codes.code import Code
from isifree.formats import textio
from isifree.link.frames import FRAME_BITS, Framer
from isifree.link.receivers.trellis import molecular_constraint
from isifree.testbed import layout
from isifree.testbed.microcontroller import tables

_SOURCES = (
    "isifree.h",
    "isifree.c",
    "isifree_board.h",
    "isifree_sender.c",
    "isifree_listener.c",
    "isifree_pins.h",
)
_TRIAL_MESSAGE = b"hello\n"


class Firmware(NamedTuple):
    """The files that were written, and the flash that the tables take."""

    files: list[Path]
    table_bytes: int


def firmware(
    code: Code,
    folder: textio.FilePath,
    *,
    frame_bits: int = FRAME_BITS,
    correct: int = 0,
    message: bytes | None = None,
) -> Firmware:
    """Write a C99 encoder and receiver, and an Arduino sketch, into a folder.

    With a `message`, the board plays its schedule from flash instead. That works for any code and
    any options, so it is also what happens, with a warning, if the board cannot hold the encoder.
    """
    constraint, framer = molecular_constraint(code), Framer(code, frame_bits, correct)
    if message is None:
        try:
            flash = tables.for_code(framer)
        except tables.DoesNotFit as reason:
            message = _TRIAL_MESSAGE
            warnings.warn(
                f"{reason}, so the board will play one stored message; that is 'hello' until you "
                f"give yours with --message FILE",
                stacklevel=2,
            )
    if message is not None:
        flash = tables.for_message(code, as_bytes(message), frame_bits, correct)
    title = (
        f"/* Made by isifree for the code {code.fingerprint}: {constraint}, d = {code.delay}. */\n"
    )
    sizes = {
        "TYPES": constraint.types,
        "LEVELS": constraint.levels,
        "FRAME_BYTES": max(frame_bits, layout.HEADER_BITS) // 8,
        "STORED": message is not None,
    }
    name = os.path.basename(os.path.abspath(folder))  # Arduino wants the sketch named as its folder
    sketch = name if re.fullmatch(r"\w[\w.-]*", name, re.ASCII) else "sketch"
    sources = resources.files(__package__) / "c"
    contents = {
        "isifree_sizes.h": title
        + tables.defines(sizes, "ISIFREE_")
        + _for_each_type(constraint.types),
        "isifree_tables.h": title + flash.source(),
        **{file: (sources / file).read_text("utf-8") for file in _SOURCES},
        f"{sketch}.ino": (sources / "sketch.ino").read_text("utf-8"),
    }
    return Firmware(_write(Path(folder), contents), flash.size)


def _for_each_type(types: int) -> str:
    """A macro that keeps as many pins as there are types, so that a board may lack the others."""
    pins = [f"m{number + 1}" for number in range(layout.MAX_TYPES)]
    return f"#define ISIFREE_FOR_EACH_TYPE({', '.join(pins)}) {', '.join(pins[:types])}\n"


def _write(folder: Path, contents: dict[str, str]) -> list[Path]:
    """A sketch that is there already is kept, as its owner will have set pins and times in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise IsifreeError(f"cannot make the folder {folder}: {error.strerror}") from None
    kept = [name for name in contents if name.endswith(".ino") and (folder / name).exists()]
    files = {folder / name: text for name, text in contents.items() if name not in kept}
    textio.write_all({str(path): text.encode() for path, text in files.items()})
    return list(files)
