"""From rows to columns of values, a piece at a time."""

import itertools
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from isifree._support.errors import IsifreeError, excerpt
from isifree._support.markov import Floats, Ints
from isifree.formats import textio
from isifree.formats.logs import commas, rows, text
from isifree.formats.logs.cells import LARGEST, PLAIN, Form, is_failed_read, parse
from isifree.formats.logs.rows import Layout

MAX_VALUES = 100_000_000
_MAX_REMARKS = 2_000_000
_TOO_MANY = f"a log is limited to {MAX_VALUES:,} numbers; split it, or average its samples"


@dataclass(eq=False)
class Column:
    """A column of values. A cell that holds none gives NaN."""

    place: int
    form: Form
    headings: list[str]  # its name first, then any unit that has a row of its own
    aliases: list[str]  # what else stands above it
    values: Floats = field(default_factory=lambda: np.empty(0))
    fault: str = ""  # names the first cell that is in another unit

    @property
    def heading(self) -> str:
        return " ".join(filter(None, [*self.headings, self.form.label]))

    @property
    def steps(self) -> Floats:
        return np.diff(self.values[~np.isnan(self.values)])

    def __str__(self) -> str:
        return f"{self.place + 1} {excerpt(self.heading) if self.heading else ''}".strip()


class Remark(NamedTuple):
    """A line that holds no value."""

    line: int
    cells: list[str]
    repeated: bool  # it begins as a line at the top does, so it is part of a heading


class Table(NamedTuple):
    """The rows that hold values, and what stands above and among them."""

    columns: list[Column]
    lines: Ints  # the line number of each row
    above: list[list[str]]
    remarks: list[Remark]
    banners: list[int]  # the lines above that have a time stamp


def listed(columns: list[Column]) -> str:
    names = ", ".join(map(str, columns[:12])) + ", ..." * (len(columns) > 12)
    return f"column{'s' * (len(columns) > 1)} {names}"


def read_columns(
    pieces: Iterable[str], comma: str | None, lines: int = 0, separator: str = ""
) -> Table:
    """Find the layout from the first lines, and hold the rest, of about so many `lines`, to it."""
    whole, head = text.whole_lines(pieces), ""
    for piece in whole:
        head += piece
        if len(head) >= textio.PIECE:
            break
    else:
        head = rows.down_the_page(head)
    head = rows.tidied(head)
    reader = _Reader(rows.find_layout(head, comma, separator))
    if reader.take(head) * lines / head.count("\n") > MAX_VALUES:
        raise IsifreeError(_TOO_MANY)
    for piece in whole:
        if reader.take(piece) > MAX_VALUES:
            raise IsifreeError(_TOO_MANY)
    return reader.finish()


class _Reader:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._commas = layout, commas.Watch()
        near = layout.above[-len(layout.headings) - 3 :]
        self._columns = [
            Column(n, form, [row[n] for row in layout.headings], [r[n] for r in near if n < len(r)])
            for n, form in layout.forms.items()
        ]
        self._openings = {row[0] for row in layout.above if row}
        self._values: list[Floats] = []
        self._lines: list[Ints] = []
        self._remarks: list[Remark] = []
        self._banners: list[int] = []
        self._read = self._count = 0

    def take(self, piece: str) -> int:
        """Read some whole lines, and say how many values there are so far."""
        lines = piece.split("\n")[:-1]
        above = max(self._layout.first - self._read, 0)
        for number, line in enumerate(lines[:above], start=self._read + 1):
            values = zip(self._columns, self._layout.values_in(line), strict=True)
            stamped = any(c.form.period and not np.isnan(value) for c, value in values)
            if stamped and not (number == self._layout.first and self._layout.headings):
                self._banners.append(number)
        numbers = np.arange(self._read + 1, self._read + 1 + len(lines))[above:]
        self._read, lines = self._read + len(lines), lines[above:]
        if lines:
            found = self._quickly(lines)
            found, numbers = self._carefully(lines, numbers) if found is None else (found, numbers)
            self._values.append(found)
            self._lines.append(numbers)
            self._count += found.size
        return self._count

    def finish(self) -> Table:
        if not self._count:
            raise IsifreeError("found no rows of two numbers, time and reading")
        separator, _, comma = self._layout.dialect
        if comma is None:
            self._commas.judge(settled=separator in ";," or bool(self._layout.headings))
        for index, column in enumerate(self._columns):
            column.values = np.concatenate([part[:, index] for part in self._values])
        lines, above = np.concatenate(self._lines), list(self._layout.above)
        return Table(self._columns, lines, above, self._remarks, self._banners)

    def _quickly(self, lines: list[str]) -> Floats | None:
        """Nearly all of a long log is plain numbers, which NumPy can read."""
        separator, inner, comma = self._layout.dialect
        if inner or comma or any(column.form != PLAIN for column in self._columns):
            return None
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            values = np.loadtxt(
                lines, delimiter=separator.strip(" ") or None, comments=None, ndmin=2
            )
            if values.shape == (len(lines), len(self._columns)) and np.all(
                np.abs(values) < LARGEST
            ):
                self._commas.points |= any("." in line for line in lines)
                return values
        return None

    def _carefully(self, lines: list[str], numbers: Ints) -> tuple[Floats, Ints]:
        layout = self._layout
        cells = layout.dialect.cells("\n".join(lines))
        values = np.column_stack(
            [self._convert(column, cells, numbers) for column in self._columns]
        )
        odd = [len(row) > layout.width or (layout.unlabelled and any(row[:1])) for row in cells]
        kept = np.ones(len(lines), bool)
        for index in np.flatnonzero(np.isnan(values).any(axis=1) | np.array(odd)):
            row = rows.trimmed(cells[index])
            if np.isnan(values[index]).any() or len(row) > layout.width or layout.unlabelled:
                values[index] = layout.values_in(lines[index]) if row else np.nan
                kept[index] = self._is_row(row, int(numbers[index]), values[index])
        return values[kept], numbers[kept]

    def _convert(self, column: Column, table: list[list[str]], numbers: Ints) -> Floats:
        cells = [row[column.place] if column.place < len(row) else "" for row in table]
        values, joined = None, "\n".join(cells)
        if column.form == PLAIN and "_" not in joined:
            with suppress(ValueError):
                values = np.array([cell.replace(",", ".") or "nan" for cell in cells], float)
        if values is None:
            values = np.array([rows.value_in(cell, column.form) for cell in cells], float)
        values[~(np.abs(values) < LARGEST)] = np.nan
        if not column.form.period and ("," in joined or not self._commas.points):
            good = ~np.isnan(values) & [len(row) > self._columns[-1].place for row in table]
            self._commas.see(
                column.place, list(itertools.compress(cells, good)), numbers[good].tolist()
            )
        return values

    def _is_row(self, row: list[str], number: int, values: Floats) -> bool:
        """A line with any value is a row, and so is one of failed reads. Note what others are."""
        if not row or rows.is_comment(row):
            return False
        for column in self._columns:
            found = parse(row[column.place]) if column.place < len(row) else None
            other = found and found[0].label == column.form.label and found[0] != column.form
            if other and column.form.unit and not column.fault:
                cell = excerpt(row[column.place])
                column.fault = f"line {number}: {cell} is not in {column.form.unit} like the others"
        if not np.isnan(values).all() or all(map(is_failed_read, filter(None, row))):
            return True
        if len(self._remarks) == _MAX_REMARKS:
            raise IsifreeError(f"line {number}: over {_MAX_REMARKS:,} lines so far hold no sample")
        self._remarks.append(Remark(number, row[:8], row[0] in self._openings))
        return False
