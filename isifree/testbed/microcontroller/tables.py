"""What the firmware keeps in flash: a code's tables, or else one message's schedule."""

import textwrap
from typing import Any, NamedTuple

import numpy as np

from isifree._support.errors import IsifreeError
from isifree.codec.automaton import NO_ENTRY, Automaton
from isifree.codes.code import Code, table_codec_of
from isifree.link.frames import Framer
from isifree.link.receivers.trellis import release_levels, trellis
from isifree.testbed import layout

MAX_TABLE_BYTES = 26_000  # with the program, this fills the 32 KB of an ATmega328P
MAX_FRAME_BITS = 2040
_LEAST_BYTES_FOR_A_WORD = 8  # an entry in the encoder's table, and one in the decoder's
_WIDE = ("next", "output", "first_edge", "edge_target", "data_slots")  # tables of 16-bit numbers


class DoesNotFit(IsifreeError):
    """The board cannot encode with this code and these options."""


class Tables(NamedTuple):
    """The contents of isifree_tables.h."""

    constants: dict[str, int]
    arrays: dict[str, Any]

    @property
    def size(self) -> int:
        return sum(len(values) * (1 + name.endswith(_WIDE)) for name, values in self.arrays.items())

    def source(self) -> str:
        text = defines(self.constants)
        for name, values in self.arrays.items():
            numbers = ", ".join(str(int(value)) for value in values)
            numbers = textwrap.indent(textwrap.fill(numbers, 96), "    ")
            kind = "uint16_t" if name.endswith(_WIDE) else "uint8_t"
            text += f"\nstatic const {kind} {name}[] PROGMEM = {{\n{numbers}\n}};\n"
        return text


def defines(values: dict[str, int], prefix: str = "") -> str:
    return "".join(f"#define {prefix}{name} {int(value)}\n" for name, value in values.items())


def for_code(framer: Framer) -> Tables:
    """All that the board needs to encode and decode by itself."""
    code = framer.code
    if framer.outer is not None:
        raise DoesNotFit("the firmware has no error correction")
    if framer.frame_bits > MAX_FRAME_BITS:
        raise DoesNotFit(f"the firmware's frames are limited to {MAX_FRAME_BITS} bits")
    _check_flash(_LEAST_BYTES_FOR_A_WORD * code.size.words)
    arrays = _codec_arrays(code, max(framer.frame_bits, layout.HEADER_BITS))
    arrays |= {"levels": release_levels(code).ravel(), "preamble": layout.preamble(code)}
    constants = {
        "VERSION": layout.version_for(code),
        "SENT_FRAME_BYTES": framer.frame_bits // 8,
        "MASK_BITS": framer.mask_bits,
        "GUARD_SLOTS": framer.slots - framer.data_slots,
        "PADDING": table_codec_of(code).padding,
        "STATES": code.size.states,
    }
    tables = Tables(constants, arrays)
    _check_flash(tables.size)
    return tables


def for_message(code: Code, message: bytes, frame_bits: int, correct: int) -> Tables:
    """The symbols of one transmission, as many to a byte as will fit, the first lowest."""
    symbols, levels = layout.symbols_of(code, message, frame_bits, correct), release_levels(code)
    bits = next(bits for bits in (1, 2, 4, 8) if len(levels) <= 2**bits)
    digits = np.unpackbits(symbols[:, None], axis=1, count=bits, bitorder="little")
    arrays = {"levels": levels.ravel(), "schedule": np.packbits(digits, bitorder="little")}
    tables = Tables({"SYMBOL_BITS": bits, "SLOTS": len(symbols)}, arrays)
    if tables.size > MAX_TABLE_BYTES:
        raise IsifreeError(
            f"the schedule needs {tables.size:,} bytes of flash, and {MAX_TABLE_BYTES:,} would "
            f"fit; send a shorter message"
        )
    return tables


def _check_flash(size: int) -> None:
    if size > MAX_TABLE_BYTES:
        raise DoesNotFit(f"the code's tables need over {MAX_TABLE_BYTES:,} bytes of flash")


def _codec_arrays(code: Code, frame_bits: int) -> dict[str, Any]:
    codec, graph = table_codec_of(code), trellis(code)
    _check_flash(4 * (len(codec.by_bit.length) + len(codec.by_symbol.length)))
    places: dict[bytes, int] = {}
    outputs = bytearray()  # each is its length, and then its symbols or bits

    def flattened(name: str, table: Automaton, inputs: int) -> dict[str, list[int]]:
        following, output = [], []
        for entry in range(len(table.length)):
            if table.length[entry] == NO_ENTRY:  # as in a frame's decoder: the first that is known
                node = entry - entry % inputs
                entry = node + int(np.argmax(table.length[node : node + inputs] != NO_ENTRY))
            word = table.pool[table.start[entry] :][: table.length[entry]].tobytes()
            if len(word) > 255:
                raise DoesNotFit(f"a word has {len(word)} symbols or bits, and 255 would fit")
            if word not in places:
                places[word] = len(outputs)
                outputs.extend(bytes([len(word)]) + word)
            following.append(int(table.following[entry]))
            output.append(places[word])
        return {f"{name}_next": following, f"{name}_output": output}

    framers = [Framer(code, bits) for bits in range(8, frame_bits + 1, 8)]
    if framers[-1].slots >= 2**16:
        raise DoesNotFit(f"a frame has {framers[-1].slots:,} slots, and 65,535 would fit")
    return {
        **flattened("encoder", codec.by_bit, 2),
        **flattened("decoder", codec.by_symbol, len(graph.levels)),
        "outputs": outputs,
        "first_edge": graph.first,
        "edge_symbol": graph.symbol,
        "edge_target": graph.target,
        "data_slots": [framer.data_slots for framer in framers],
        "masks": framers[-1].masks.ravel(),  # those of a smaller frame are the first of these
    }
