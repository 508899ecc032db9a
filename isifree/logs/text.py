"""A log in a text file, read a piece at a time."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator

from isifree._support.errors import IsifreeError
from isifree._support.markov import Floats
from isifree.constraints.symbols import PLAIN_DASHES
from isifree.formats import textio
from isifree.logs.dialect import MAX_LINE, Dialect, find_dialect
from isifree.logs.table import TOP_ROWS, Row, Table, turned, typed

MAX_FILE_BYTES = 2**30
_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B])
_BROKEN_CELL = re.compile(r'(?m)(?:^|(?<=[,;\t]))"[^"\n]{0,99}(?:\n[^"\n]{0,99}){1,4}"(?=[,;\t\n])')


def read_text(path: textio.Path, comma: str | None) -> Table:
    pieces = textio.read_pieces(path) if os.path.isfile(path) else []  # a pipe is read only once
    lines = sum(piece.count(b"\n") or piece.count(b"\r") for piece in pieces)
    return text_table(textio.read_text_pieces(path, lenient=True), comma)._replace(length=lines)


def text_table(pieces: Iterable[str], comma: str | None) -> Table:
    rest, head = _whole_lines(pieces), ""
    for piece in rest:
        head += piece
        if head.count("\n") > TOP_ROWS or len(head) > 10 * MAX_LINE:
            break
    if head.count("# name: ") > 1 and "# type: " in head:
        raise IsifreeError(
            "this is Octave's text format; save it again with save('-v7', 'log.mat'), or export "
            "it with csvwrite('log.csv', [time(:) reading(:)])"
        )
    lines = _joined_headings(head).split("\n")[:-1]
    dialect = find_dialect(lines[:TOP_ROWS], comma)
    rows = dialect.rows(lines)
    if len(head) <= 10 * MAX_LINE and len(lines) <= TOP_ROWS and (across := turned(rows)):
        return across
    top = [dialect.as_heading(*own) for own in zip(lines, typed(rows), strict=False)]
    return Table(top, _blocks(rows, rest, dialect), 0, parted=dialect.separator in ";,")


def _blocks(
    first: list[Row], rest: Iterable[str], dialect: Dialect
) -> Iterator[list[Row] | Floats]:
    yield first
    for piece in filter(None, rest):
        lines = piece.split("\n")[:-1]
        numbers = dialect.numbers(lines)
        yield dialect.rows(lines) if numbers is None else numbers


def _joined_headings(head: str) -> str:
    """Join a heading that a spreadsheet broke within its quotes, and keep the lines' numbers."""
    top = _BROKEN_CELL.sub(lambda found: found[0].replace("\n", "\x1f"), head[:5000])
    lines = ("\n" * line.count("\x1f") + line.replace("\x1f", " ") for line in top.split("\n"))
    return "\n".join(lines) + head[5000:]


def _whole_lines(pieces: Iterable[str]) -> Iterator[str]:
    """The same text in pieces that end with a line, and with look-alike signs made plain."""
    rest, size = "", 0
    for piece in pieces:
        size += len(piece)
        if not piece.isascii():
            piece = unicodedata.normalize("NFKC", piece).translate(PLAIN_DASHES | _INVISIBLE)
        whole, newline, rest = (rest + piece).rpartition("\n")
        if len(rest) > MAX_LINE or size > MAX_FILE_BYTES:
            raise IsifreeError(
                f"a log is limited to 1 GiB, in lines of {MAX_LINE:,} characters; "
                f"samples should run down the page"
            )
        yield whole + newline
    yield rest.rstrip("\x1a\0") + "\n"
