"""The columns of a log, read a piece at a time, whatever stands above and below them."""

import itertools
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from isifree._support.errors import IsifreeError, excerpt
from isifree._support.markov import Floats, Ints
from isifree.constraints.symbols import PLAIN_DASHES
from isifree.formats import textio
from isifree.formats.log_cells import Form, parse
from isifree.formats.log_layout import (
    MAX_LINE,
    Layout,
    cells_of,
    find_layout,
    is_comment,
    shape_of,
    trimmed,
    value_in,
)

MAX_FILE_BYTES = 2**30
MAX_VALUES = 100_000_000
_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B])
_FOREIGN = {
    b"PK\x03\x04": "a spreadsheet workbook or a zip archive; save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"MATLAB": "a MATLAB file; export it with writematrix([time(:) reading(:)], 'log.csv')",
    b"\x89HDF": "an HDF5 or MATLAB file; export time and readings as CSV",
    b"\x93NUMPY": "a NumPy array; export it with numpy.savetxt",
    b"TDSm": "a LabVIEW TDMS file; export it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
}


@dataclass(eq=False)
class Column:
    """A column of values. A cell that holds none gives NaN, and the first such is the `fault`."""

    place: int
    form: Form
    headings: list[str]  # its name first, then any unit that has a row of its own
    values: Floats = field(default_factory=lambda: np.empty(0))
    fault: str = ""

    @property
    def heading(self) -> str:
        return " ".join(filter(None, [*self.headings, self.form.label]))


class Table(NamedTuple):
    """The rows that hold values."""

    columns: list[Column]
    lines: Ints  # the line number of each row
    above: list[str]  # titles and settings
    remark: tuple[int, str] | None  # the first line of words alone among the rows


def read_columns(path: textio.Path) -> Table:
    """Find the layout from the first lines, and hold the rest of the file to it."""
    _check_kind_and_size(path)
    pieces = _whole_lines(path)
    head = ""
    for piece in pieces:
        head += piece
        if len(head) >= textio.PIECE:
            break
    reader = _Reader(find_layout(head))
    for piece in itertools.chain([head], pieces):
        reader.take(piece)
    return reader.finish()


def _check_kind_and_size(path: textio.Path) -> None:
    if os.path.isfile(path):
        if os.path.getsize(path) > MAX_FILE_BYTES:
            raise IsifreeError("a log is limited to 1 GiB; split it, or average its samples")
        start = next(textio.read_pieces(path), b"")
        for mark, kind in _FOREIGN.items():
            if start.startswith(mark) and b"\0" in start:
                raise IsifreeError(f"this is not text but {kind}")


def _whole_lines(path: textio.Path) -> Iterator[str]:
    rest, size = "", 0
    for piece in textio.read_text_pieces(path):
        size += len(piece)
        if not piece.isascii():
            piece = unicodedata.normalize("NFKC", piece).translate(PLAIN_DASHES | _INVISIBLE)
        whole, newline, rest = (rest + piece).rpartition("\n")
        if len(rest) > MAX_LINE or size > MAX_FILE_BYTES:
            raise IsifreeError(f"a log is limited to 1 GiB, in lines of {MAX_LINE:,} characters")
        yield whole + newline
    yield rest.rstrip("\x1a\0") + "\n"


class _Reader:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._columns = [
            Column(place, form, [row[place] for row in layout.headings])
            for place, form in layout.forms.items()
        ]
        self._values: list[Floats] = []
        self._lines: list[Ints] = []
        self._read = self._count = 0
        self._remark: tuple[int, str] | None = None
        self._damage: tuple[int, str] | None = None  # not a row, but perhaps an end line
        self._comma: tuple[int, str] | None = None
        self._points, self._only_groups = False, True

    def take(self, piece: str) -> None:
        rows = cells_of(piece, self._layout.delimiter)[:-1]
        skipped = max(self._layout.first - self._read, 0)
        numbers = np.arange(self._read + 1, self._read + 1 + len(rows))[skipped:]
        self._read, rows = self._read + len(rows), rows[skipped:]
        self._count += len(rows) * len(self._columns)
        if self._count > MAX_VALUES:
            raise IsifreeError(f"a log is limited to {MAX_VALUES:,} numbers")
        values = np.column_stack([self._convert(c, rows, numbers) for c in self._columns])
        kept = np.asarray(~np.isnan(values).all(axis=1))
        for index in np.flatnonzero(np.isnan(values).any(axis=1)):
            kept[index] &= not is_comment(rows[index])
            self._note(rows[index], int(numbers[index]), values[index] if kept[index] else None)
        for index in np.flatnonzero(kept & (np.array(list(map(len, rows))) > self._layout.width)):
            if len(trimmed(rows[index])) > self._layout.width and len(shape_of(rows[index])) > len(
                self._columns
            ):
                raise IsifreeError(
                    f"line {numbers[index]}: expected {self._layout.width} cells, "
                    f"but found {excerpt(trimmed(rows[index]))}"
                )
        self._values.append(values[kept])
        self._lines.append(numbers[kept].astype(np.int32))

    def finish(self) -> Table:
        lines = np.concatenate(self._lines)
        if not len(lines):
            raise IsifreeError("found no rows of two numbers, time and reading")
        if self._damage and self._damage[0] < lines[-1]:
            raise IsifreeError(f"line {self._damage[0]}: {self._damage[1]} is not a row of numbers")
        if self._comma and (self._points or self._only_groups):
            raise IsifreeError(
                f"line {self._comma[0]}: cannot tell whether the comma in {self._comma[1]} marks "
                f"decimals or thousands; write all numbers with a decimal point only"
            )
        for index, column in enumerate(self._columns):
            column.values = np.concatenate([part[:, index] for part in self._values])
        inside = self._remark if self._remark and self._remark[0] < lines[-1] else None
        return Table(self._columns, lines, self._layout.above, inside)

    def _convert(self, column: Column, rows: list[list[str]], numbers: Ints) -> Floats:
        cells = [row[column.place] if column.place < len(row) else "" for row in rows]
        values, joined = None, "\n".join(cells)
        if column.form == ("", "", 0) and "_" not in joined:
            with suppress(ValueError):  # the quick way, for a piece of plain numbers
                values = np.array([c.replace(",", ".") or "nan" for c in cells], float)
        if values is None:
            values = np.array([value_in(cell, column.form) for cell in cells], float)
        values[~(np.abs(values) < 1e90)] = np.nan
        if not column.form.period and ("," in joined or not self._points):
            self._watch_marks(cells, np.flatnonzero(~np.isnan(values)), numbers)
        return values

    def _watch_marks(self, cells: list[str], good: Ints, numbers: Ints) -> None:
        """A comma is a decimal mark only where it cannot be separating thousands."""
        joined = "\n".join([cells[index] for index in good.tolist()])
        self._points |= re.search(r"\.\d", joined) is not None
        if "," in joined:
            first = good[joined.count("\n", 0, joined.index(","))]
            self._comma = self._comma or (int(numbers[first]), excerpt(cells[first].strip()))
            groups = len(re.findall(r"(?<!\d)[1-9]\d{0,2},\d{3}(?![\deE])", joined))
            self._only_groups &= groups == joined.count(",")

    def _note(self, row: list[str], number: int, values: Floats | None) -> None:
        """Remember the first of each kind of line that is not a whole row."""
        cells = trimmed(row)
        if values is not None:
            for column, value in zip(self._columns, values, strict=True):
                if np.isnan(value) and not column.fault:
                    cell = cells[column.place] if column.place < len(cells) else ""
                    what = (
                        "a time like the others" if column.form.period else "a plain, finite number"
                    )
                    like = " like the others" * (parse(cell) is not None and not column.form.period)
                    cause = f"{excerpt(cell)} is not {what}{like}" if cell else "a value is missing"
                    column.fault = f"line {number}: {cause}"
        elif cells and not is_comment(row) and tuple(cells) not in self._layout.repeats:
            text = self._layout.delimiter.join(cells)
            if re.search(r"\d", text):
                self._damage = self._damage or (number, excerpt(text))
            else:
                self._remark = self._remark or (number, excerpt(text))
