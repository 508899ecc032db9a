"""`firmware`: a code's tables as C, beside the fixed sources in the folder c/."""

import os
import re
import textwrap
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from isifree._support.errors import IsifreeError
from isifree.codec.automaton import NO_ENTRY, Automaton
from isifree.codes.code import Code, table_codec_of
from isifree.formats import textio
from isifree.link.frames import FRAME_BITS, Framer
from isifree.link.receivers.trellis import molecular_constraint, trellis
from isifree.testbed import layout

MAX_TABLE_BYTES = 26_000  # with the program, this fills the 32 KB of an ATmega328P
MAX_FRAME_BITS = 2040
_LEAST_BYTES_FOR_A_WORD = 8  # an entry in the encoder's table, and one in the decoder's
_WIDE = ("next", "output", "first_edge", "edge_target", "data_slots")  # tables of 16-bit numbers


class Firmware(NamedTuple):
    """The files that were written, and the flash that the tables take."""

    files: list[Path]
    table_bytes: int


def firmware(
    code: Code, folder: textio.Path, *, frame_bits: int = FRAME_BITS, correct: int = 0
) -> Firmware:
    """Write a C99 encoder and receiver, and an Arduino sketch, into a folder."""
    constraint, preamble = molecular_constraint(code), layout.preamble(code)
    _check_flash("at least ", _LEAST_BYTES_FOR_A_WORD * code.size.words)
    framer = Framer(code, frame_bits, correct)
    if framer.outer is not None:
        raise IsifreeError(
            f"the firmware has no error correction ({framer.outer}); use transmit and receive"
        )
    if frame_bits > MAX_FRAME_BITS:
        raise IsifreeError(
            f"frames of {frame_bits} bits need {frame_bits // 8 + 2:,} bytes of RAM and "
            f"{framer.masks.size:,} of flash for their masks; the firmware takes up to "
            f"{MAX_FRAME_BITS} bits"
        )
    largest = max(frame_bits, layout.HEADER_BITS)
    tables = _tables(code, largest) | {"preamble": preamble}
    size = sum(len(values) * (1 + name.endswith(_WIDE)) for name, values in tables.items())
    _check_flash("", size)
    title = (
        f"/* Made by isifree for the code {code.fingerprint}: {constraint}, d = {code.delay}. */\n"
    )
    public = {"TYPES": constraint.types, "LEVELS": constraint.levels, "FRAME_BYTES": largest // 8}
    private = {
        "VERSION": layout.VERSION,
        "SENT_FRAME_BYTES": frame_bits // 8,
        "MASK_BITS": framer.mask_bits,
        "GUARD_SLOTS": framer.slots - framer.data_slots,
        "PADDING": table_codec_of(code).padding,
        "STATES": code.size.states,
    }
    name = os.path.basename(os.path.abspath(folder))  # Arduino wants the sketch named as its folder
    sketch = name if re.fullmatch(r"\w[\w.-]*", name, re.ASCII) else "sketch"
    sources = resources.files("isifree.testbed") / "c"
    contents = {
        "isifree_sizes.h": title + _defines(public, "ISIFREE_"),
        "isifree_tables.h": title + _defines(private, "") + "".join(map(_array, tables.items())),
        **{file: (sources / file).read_text("utf-8") for file in ("isifree.h", "isifree.c")},
        f"{sketch}.ino": (sources / "sketch.ino").read_text("utf-8"),
    }
    return Firmware(_write(Path(folder), contents), size)


def _check_flash(qualifier: str, size: int) -> None:
    if size > MAX_TABLE_BYTES:
        raise IsifreeError(
            f"the code's tables need {qualifier}{size:,} bytes of flash, and {MAX_TABLE_BYTES:,} "
            f"would fit; use a shorter delay, or fewer bits in a word"
        )


def _tables(code: Code, frame_bits: int) -> dict[str, Any]:
    codec, graph = table_codec_of(code), trellis(code)
    _check_flash("at least ", 4 * (len(codec.by_bit.length) + len(codec.by_symbol.length)))
    places: dict[bytes, int] = {}
    outputs = bytearray()  # each is its length, and then its symbols or bits

    def flattened(name: str, table: Automaton, inputs: int) -> dict[str, list[int]]:
        following, output = [], []
        for entry in range(len(table.length)):
            if table.length[entry] == NO_ENTRY:  # as in a frame's decoder: the first that is known
                node = entry - entry % inputs
                entry = node + int(np.argmax(table.length[node : node + inputs] != NO_ENTRY))
            own = table.pool[table.start[entry] :][: table.length[entry]].tobytes()
            if len(own) > 255:
                raise IsifreeError(f"a word has {len(own)} symbols or bits, and 255 would fit")
            if own not in places:
                places[own] = len(outputs)
                outputs.extend(bytes([len(own)]) + own)
            following.append(int(table.following[entry]))
            output.append(places[own])
        return {f"{name}_next": following, f"{name}_output": output}

    framers = [Framer(code, bits) for bits in range(8, frame_bits + 1, 8)]
    if framers[-1].slots >= 2**16:
        raise IsifreeError(f"a frame has {framers[-1].slots:,} slots, and 65,535 would fit")
    return {
        **flattened("encoder", codec.by_bit, 2),
        **flattened("decoder", codec.by_symbol, len(graph.levels)),
        "outputs": outputs,
        "first_edge": graph.first,
        "edge_symbol": graph.symbol,
        "edge_target": graph.target,
        "levels": graph.levels.ravel(),
        "data_slots": [framer.data_slots for framer in framers],
        "masks": framers[-1].masks.ravel(),  # those of a smaller frame are the first of these
    }


def _defines(values: dict[str, Any], prefix: str) -> str:
    return "".join(f"#define {prefix}{name} {int(value)}\n" for name, value in values.items())


def _array(table: tuple[str, Any]) -> str:
    name, values = table
    numbers = textwrap.fill(", ".join(str(int(value)) for value in values), 96)
    kind = "uint16_t" if name.endswith(_WIDE) else "uint8_t"
    return f"\nstatic const {kind} {name}[] PROGMEM = {{\n{textwrap.indent(numbers, '    ')}\n}};\n"


def _write(folder: Path, contents: dict[str, str]) -> list[Path]:
    """A sketch that is there already is kept, as its owner will have set pins and times in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise IsifreeError(f"cannot make the folder {folder}: {error.strerror}") from None
    written = []
    for name, text in contents.items():
        if not (name.endswith(".ino") and (folder / name).exists()):
            with textio.writing(folder / name) as file:
                file.write(text.encode())
            written.append(folder / name)
    return written
