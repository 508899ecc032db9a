"""The columns of a log, read a piece at a time, whatever stands above and below them."""

import csv
import itertools
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from isifree._support.errors import IsifreeError, excerpt
from isifree._support.markov import Floats, Ints
from isifree.constraints.symbols import PLAIN_DASHES
from isifree.formats import textio
from isifree.formats.log_cells import SECONDS_IN, Form, names_time, parse

MAX_FILE_BYTES = 2**30
MAX_VALUES = 100_000_000
_MAX_LINE = 100_000
_SAMPLE_LINES = 1500
_COMMENT = ("#", "%", "//")
_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B])
_GLUED = re.compile(rf" *([:=]) +| +(=)|(?<=\d) (?=(?:[aApP][mM]|{'|'.join(SECONDS_IN)})\b)")
_STAMP_PREFIX = re.compile(r"(?m)^\[([^]\n]*\d:\d[^]\n]*)\] *|^([^>\n]*\d:\d[^>\n]*?) *-?> *")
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
    delimiter = _delimiter("\n".join(head.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]))
    reader = _Reader(head, delimiter)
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
        if len(rest) > _MAX_LINE or size > MAX_FILE_BYTES:
            raise IsifreeError(f"a log is limited to 1 GiB, in lines of {_MAX_LINE:,} characters")
        yield whole + newline
    yield rest.rstrip("\x1a\0") + "\n"


def _rows(text: str, delimiter: str) -> list[list[str]]:
    """The cells of each line. A serial monitor's time stamp becomes a cell too."""
    if ">" in text or "[" in text:
        text = _STAMP_PREFIX.sub(lambda found: (found[1] or found[2]) + delimiter, text)
    if delimiter == " ":
        text = _GLUED.sub(r"\1\2", text) if re.search("[a-zA-Z=]", text) else text
        return [line.split() for line in text.replace('"', " ").split("\n")]
    if '"' not in text:
        return [line.split(delimiter) for line in text.split("\n")]
    lines = text.replace("\0", "").split("\n")
    return [
        next(csv.reader([s[:_MAX_LINE]], delimiter=delimiter, skipinitialspace=True)) for s in lines
    ]


def _is_comment(row: list[str]) -> bool:
    return bool(row) and row[0].lstrip().startswith(_COMMENT)


def _shape(row: list[str]) -> tuple[int, ...]:
    """The places of the cells that hold values."""
    return () if _is_comment(row) else tuple(i for i, cell in enumerate(row[:1000]) if parse(cell))


def _delimiter(sample: str) -> str:
    """Commas and spaces have other uses, so they count only if nothing else divides the rows."""
    lines = [line for line in sample.split("\n") if re.search(r"\d", line)]
    sample, scores = "\n".join(lines[len(lines) // 2 :][-60:]), {}
    for delimiter in "\t;|, ":
        rows = [row for row in _rows(sample, delimiter) if _shape(row)]
        filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
        values = [len(_shape(row)) for row in rows]
        divided = min(sum(n > 1 for n in filled), sample.count(delimiter))
        if delimiter in "\t;|" and divided > sample.count("\n") / 2:
            return delimiter
        scores[delimiter] = sum(v**3 / n**2 for v, n in zip(values, filled, strict=True))
    return max(scores, key=lambda delimiter: round(scores[delimiter], 6))


class _Reader:
    def __init__(self, head: str, delimiter: str) -> None:
        lines = head.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
        rows = _rows("\n".join(lines), delimiter)
        shapes, weights = list(map(_shape, rows)), Counter[tuple[int, ...]]()
        for place, shape in enumerate(shapes):  # settings stand at the top, and count for less
            weights[shape] += (place + 1) * len(shape)
        shape = weights.most_common(1)[0][0]
        if not shape:
            raise IsifreeError("found no rows of two numbers, time and reading")
        forms = {
            place: Counter(
                found[0] for row, own in zip(rows, shapes, strict=True)
                if own == shape and (found := parse(row[place]))
            ).most_common(1)[0][0]
            for place in shape
        }  # fmt: skip
        self._first = _first_row(rows, forms)
        width = len(_trimmed(rows[shapes.index(shape)]))
        self.above = [line for line in lines[: self._first] if line.strip(" \t,;|")]
        headings = _headings(self.above, delimiter, shape[-1] + 1, self._first + 1)
        self._columns = [
            Column(place, form, [row[place] for row in headings]) for place, form in forms.items()
        ]
        self._delimiter, self._width = (
            delimiter,
            max(width, *(len(_trimmed(row)) for row in [[], *headings])),
        )
        self._repeats = {tuple(_trimmed(row)) for row in rows[: self._first]}
        self._values: list[Floats] = []
        self._lines: list[Ints] = []
        self._read = self._count = 0
        self._remark: tuple[int, str] | None = None
        self._damage: tuple[int, str] | None = (
            None  # a line that is no row, unless it is an end line
        )
        self._comma: tuple[int, str] | None = None
        self._points, self._only_groups = False, True

    def take(self, piece: str) -> None:
        rows = _rows(piece, self._delimiter)[:-1]
        skipped = max(self._first - self._read, 0)
        numbers = np.arange(self._read + 1, self._read + 1 + len(rows))[skipped:]
        self._read, rows = self._read + len(rows), rows[skipped:]
        self._count += len(rows) * len(self._columns)
        if self._count > MAX_VALUES:
            raise IsifreeError(f"a log is limited to {MAX_VALUES:,} numbers")
        values = np.column_stack([self._convert(c, rows, numbers) for c in self._columns])
        kept = np.asarray(~np.isnan(values).all(axis=1))
        for index in np.flatnonzero(np.isnan(values).any(axis=1)):
            kept[index] &= not _is_comment(rows[index])
            self._note(rows[index], int(numbers[index]), values[index] if kept[index] else None)
        for index in np.flatnonzero(kept & (np.array(list(map(len, rows))) > self._width)):
            if len(_trimmed(rows[index])) > self._width and len(_shape(rows[index])) > len(
                self._columns
            ):
                raise IsifreeError(
                    f"line {numbers[index]}: expected {self._width} cells, "
                    f"but found {excerpt(_trimmed(rows[index]))}"
                )
        self._values.append(values[kept])
        self._lines.append(numbers[kept].astype(np.int32))

    def finish(self) -> Table:
        lines = np.concatenate(self._lines)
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
        return Table(self._columns, lines, self.above, inside)

    def _convert(self, column: Column, rows: list[list[str]], numbers: Ints) -> Floats:
        cells = [row[column.place] if column.place < len(row) else "" for row in rows]
        values, joined = None, "\n".join(cells)
        if column.form == ("", "", 0) and "_" not in joined:
            with suppress(ValueError):  # the quick way, for a piece of plain numbers
                values = np.array([c.replace(",", ".") or "nan" for c in cells], float)
        if values is None:
            values = np.array([_value(cell, column.form) for cell in cells], float)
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
        cells = _trimmed(row)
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
        elif cells and not _is_comment(row) and tuple(cells) not in self._repeats:
            text = self._delimiter.join(cells)
            if re.search(r"\d", text):
                self._damage = self._damage or (number, excerpt(text))
            else:
                self._remark = self._remark or (number, excerpt(text))


def _first_row(rows: list[list[str]], forms: dict[int, Form]) -> int:
    """Where the data begin. A damaged row below the headings is data, and not a title."""

    def held(row: list[str]) -> list[bool]:
        cells = [] if _is_comment(row) else row
        return [
            i < len(cells) and not np.isnan(_value(cells[i], form)) for i, form in forms.items()
        ]

    first = next(
        n for n, row in enumerate(rows) if held(row)[0] and len(_trimmed(row)) > max(forms)
    )
    top = first
    while top and any(held(rows[top - 1])):
        top -= 1
    heading = rows[top - 1] if top else []
    return top if len(heading) > max(forms) and any(map(names_time, heading)) else first


def _value(cell: str, form: Form) -> float:
    found = parse(cell)
    return found[1] if found and found[0] == form else np.nan


def _trimmed(row: list[str]) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _headings(above: list[str], delimiter: str, width: int, first: int) -> list[list[str]]:
    """The row of names, and any rows of units below it."""
    rows = []
    for line in above[-4:]:
        line = re.sub(
            r"^\s*(#|%|//)+\s*(?=[^\s,;|])", "", line, count=delimiter != "\t" or line[:2] != "#\t"
        )
        cells = _trimmed(_rows(line, delimiter)[0])
        if len(cells) != width and (delimiter == " " or len(cells) == 1):
            ways = (r"\S+(?: \S+)*", r"[^,;]+", r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?', ".+")
            splits = [[cell.strip('" ') for cell in re.findall(way, line)] for way in ways]
            cells = next((split for split in splits if len(split) == width), splits[2])
        rows.append(cells)
    named = [i for i, row in enumerate(rows) if any(map(names_time, row)) and not _shape(row)]
    fitting = [i for i in named if len(rows[i]) >= width]
    if (
        not fitting
        and named
        and named[-1] == len(rows) - 1
        and len(rows[-1]) > 1
        and delimiter == ","
    ):
        # Numbers under no heading may be the halves of decimal commas.
        raise IsifreeError(
            f"line {first}: cannot tell the time and the reading, as there are more numbers than "
            f"headings; write them with decimal points"
        )
    start = fitting[-1] if fitting else len(rows) - 1
    if start > 0 and all(len(cell) < 9 for cell in rows[start]) and start - 1 in fitting:
        start -= 1  # the row that was found holds units such as ms
    return (
        [row + [""] * width for row in rows[start:] if len(row) >= width or start in fitting]
        if rows
        else []
    )
