"""Symbol files: encoding a file into one and decoding it back, in constant memory."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from isifree._support.errors import IsifreeError, check_version, excerpt
from isifree.codec import automaton
from isifree.constraints.base import alphabet_of
from isifree.constraints.symbols import (
    MAX_NAME_LENGTH,
    SEPARATORS,
    Alphabet,
    SymbolError,
    Symbols,
    tokens,
)
from isifree.formats import textio

if TYPE_CHECKING:
    from isifree.codes.code import Code

VERSION = 1
_PER_LINE = 32
_LONG_BLOCK = 100_000
_HEADER = re.compile(r"#\s*isifree-symbols\s+(\d{1,9})\b(?:\s+code\s+(\w+))?", re.IGNORECASE)
_COMMENT = re.compile(r"#.*")


def encode_file(code: "Code", source: textio.FilePath, target: textio.FilePath) -> None:
    """Write the symbols for the bytes of `source` to `target`."""
    encoder, names = code.encoder(), code.constraint.symbols
    spelled = np.array([(name + end).encode() for end in " \n" for name in names])
    written = 0

    def spell(symbols: Symbols) -> bytes:
        nonlocal written
        indices = symbols.indices.astype(np.int32)
        indices[(-written - 1) % _PER_LINE :: _PER_LINE] += len(names)
        written += len(indices)
        return spelled[indices].tobytes().replace(b"\0", b"")

    with textio.writing(target) as file:
        file.write(f"# isifree-symbols {VERSION} code {code.fingerprint}\n".encode())
        for piece in textio.read_pieces(source):
            for start in range(0, len(piece), 1 << 15):
                file.write(spell(encoder.feed(piece[start : start + (1 << 15)])))
        file.write(spell(encoder.finish()).rstrip() + b"\n")


def decode_file(code: "Code", source: textio.FilePath, target: textio.FilePath) -> None:
    """Write the bytes for the symbols of `source` to `target`, or nothing if they are damaged."""
    decoder, alphabet = code.decoder(), alphabet_of(code.constraint)
    scanner, position, title = _Scanner(alphabet), 0, ""
    fasta = False
    with textio.blaming(source), textio.writing(target) as file:
        try:
            for line, block in _blocks(source):
                if position == 0:
                    _check_header(block, code)
                block = _COMMENT.sub("", block) if "#" in block else block
                fasta = fasta or (position == 0 and re.search("(?m)^>", block) is not None)
                block = _without_fasta_comments(block, alphabet, fasta) if ";" in block else block
                if position == 0 and not title:
                    block, title = _without_title(block, line, alphabet)
                names = scanner.split(block)
                try:
                    file.write(decoder.feed(names))
                except SymbolError as error:
                    ends = np.cumsum([len(alphabet.split(row)) for row in block.split("\n")])
                    line += int(np.searchsorted(ends, error.position - position, side="right"))
                    raise IsifreeError(f"line {line}, {error}") from None
                position += len(names)
            decoder.finish()
        except textio.FileError:
            raise
        except IsifreeError as error:
            raise IsifreeError(f"{error}{title}") from None


class _Scanner:
    """Splits text into symbols, ten times faster than usual where it is as `encode` wrote it."""

    def __init__(self, alphabet: Alphabet) -> None:
        self._alphabet = alphabet

    def split(self, block: str) -> Sequence[str]:
        names = self._alphabet.names
        if len(block) > _LONG_BLOCK and len(names) <= 256:
            text = np.frombuffer(bytearray(block + " ", "utf-8"), np.uint8)
            used, indices, _ = automaton.run(self._table, 0, text, len(text), 1)
            if used == len(text):
                return Symbols(indices, names)
        return self._alphabet.split(block)

    @cached_property
    def _table(self) -> automaton.Automaton:
        spellings = [(name, bytes([index])) for index, name in enumerate(self._alphabet.names)]
        words = [
            ((name + end).encode(), out, 0)
            for name, out in [("", b""), *spellings]
            for end in " \n"
        ]
        return automaton.packed(automaton.prefix_trees([words], 256))


def _blocks(path: textio.FilePath) -> Iterator[tuple[int, str]]:
    """Pieces of text that split no symbol or comment, each with the number of its first line."""
    line, rest = 1, ""
    for piece in textio.read_text_pieces(path):
        block = rest + piece
        end = block.rfind("\n") + 1
        if len(block) - end < textio.PIECE:
            block, rest = block[:end], block[end:]
        elif "#" in block[end:]:  # lines too long to hold are split where that is safe
            rest = "#"
        else:
            end = max(map(block.rfind, " \t\n" + SEPARATORS)) + 1
            end = end if len(block) - end <= MAX_NAME_LENGTH else len(block)
            block, rest = block[:end], block[end:]
        yield line, block
        line += block.count("\n")
    yield line, rest.rstrip("\x1a")


def _check_header(block: str, code: "Code") -> None:
    header = _HEADER.search(block)
    if header is None:
        return
    check_version("stream", int(header[1]), VERSION)
    if header[2] and header[2].lower() != code.fingerprint:
        raise IsifreeError(
            f"the header names the code {excerpt(header[2])}, but this code is "
            f"'{code.fingerprint}'; use the code file that encoded the stream"
        )


def _without_fasta_comments(block: str, alphabet: Alphabet, fasta: bool) -> str:
    """Outside FASTA, a line that begins with a semicolon may also be a row of symbols."""

    def kept(line: re.Match[str]) -> str:
        symbols = all(alphabet.find(name) is not None for name in alphabet.split(line[0]))
        return line[0] if symbols and not fasta else ""

    return re.sub("(?m)^;.*", kept, block)


def _without_title(block: str, line: int, alphabet: Alphabet) -> tuple[str, str]:
    """Skip a first line that is mostly not symbols. If that was wrong, the checksum will tell."""
    content = block.lstrip(" \t\n" + SEPARATORS)
    first, _, rest = content.partition("\n")
    words = tokens(first[:1000])
    strange = [w for w in words if any(alphabet.find(s) is None for s in alphabet.split(w))]
    if not rest.strip() or 2 * len(strange) <= len(words):
        return block, ""
    blank = block[: len(block) - len(content)].count("\n")
    note = f" (line {line + blank} was read as a title, as {excerpt(strange[0])} is not a symbol)"
    return "\n" * (blank + 1) + rest, note
