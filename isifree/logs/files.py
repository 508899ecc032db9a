"""Telling the kind of a file by its first bytes."""

import os
import re

from isifree._support.errors import IsifreeError
from isifree.formats import textio
from isifree.logs.matlab import read_matlab
from isifree.logs.table import Table
from isifree.logs.text import MAX_FILE_BYTES, read_text
from isifree.logs.workbook import read_workbook

_FOREIGN = {
    b"MATLAB 7.3": "a MATLAB 7.3 file; save it again with save('log.mat', '-v7'), or export it "
    "with writematrix([time(:) reading(:)], 'log.csv')",
    b"\x89HDF": "an HDF5 file; export time and readings as CSV",
    b"\x93NUMPY": "a NumPy array; export it with numpy.savetxt",
    b"TDSm": "a LabVIEW TDMS file; export it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
}


def read_table(
    path: textio.FilePath, sheet: str | None, comma: str | None, names: list[str]
) -> Table:
    regular = os.path.isfile(path)
    if regular and os.path.getsize(path) > MAX_FILE_BYTES:
        raise IsifreeError("a log is limited to 1 GiB; split it, or average its samples")
    start = next(textio.read_pieces(path), b"") if regular else b""
    if b"\0" in start:
        for mark, kind in _FOREIGN.items():
            if start.startswith(mark):
                raise IsifreeError(f"this is not text but {kind}")
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return read_workbook(path, sheet, comma)
        if start[126:128] in (b"IM", b"MI") or os.fspath(path).lower().endswith(".mat"):
            return read_matlab(path, sheet, names)
    if re.search(rb"(?i)<(td|(ss:)?cell)[ >]|^\W*<\?xml", start.replace(b"\0", b"")):
        raise IsifreeError(
            "this is HTML or XML, whatever its name; open it in a "
            "spreadsheet program, and save it as .xlsx or CSV"
        )
    if sheet is not None:
        raise IsifreeError("--sheet is for workbooks and MATLAB files, and this is text")
    return read_text(path, comma)
