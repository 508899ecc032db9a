"""From bytes to text: whole lines, a piece at a time, within the limits of size."""

import os
import unicodedata
from collections.abc import Iterable, Iterator

from isifree._support.errors import IsifreeError
from isifree.constraints.symbols import PLAIN_DASHES
from isifree.formats import textio

MAX_FILE_BYTES = 2**30
MAX_LINE = 100_000
_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B])
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or protected Excel workbook; save the sheet as .xlsx or CSV",
    b"MATLAB 7.3": "a MATLAB 7.3 file; save it again with save('log.mat', '-v7'), or export it "
    "with writematrix([time(:) reading(:)], 'log.csv')",
    b"\x89HDF": "an HDF5 file; export time and readings as CSV",
    b"\x93NUMPY": "a NumPy array; export it with numpy.savetxt",
    b"TDSm": "a LabVIEW TDMS file; export it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
}


def kind_of(path: textio.Path) -> str:
    """Tell "text", "workbook" and "MATLAB" by the first bytes, and refuse other kinds."""
    if not os.path.isfile(path):
        return "text"
    if os.path.getsize(path) > MAX_FILE_BYTES:
        raise IsifreeError("a log is limited to 1 GiB; split it, or average its samples")
    start = next(textio.read_pieces(path), b"")
    if b"\0" not in start:
        return "text"
    for mark, kind in _FOREIGN.items():
        if start.startswith(mark):
            raise IsifreeError(f"this is not text but {kind}")
    if start[126:128] in (b"IM", b"MI") or os.fspath(path).lower().endswith(".mat"):
        return "MATLAB"
    return "workbook" if start.startswith(b"PK\x03\x04") else "text"


def count_lines(path: textio.Path) -> int:
    """Quickly, without decoding. A pipe cannot be read twice, so it counts as empty."""
    pieces = textio.read_pieces(path) if os.path.isfile(path) else []
    return sum(piece.count(b"\n") or piece.count(b"\r") for piece in pieces)


def whole_lines(pieces: Iterable[str]) -> Iterator[str]:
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
