"""The table that every kind of file becomes, with its samples running down the page."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from isifree._support.arrays import Floats
from isifree.logs.cells import TEXT, Cell, Kind, cell_of

MIN_SAMPLES = 10
TOP_ROWS = 1500  # these show the layout
_TOP_CELLS = 200_000

RawRow = Sequence[Any]  # as the file gives it, for `cell_of`; a comment has no cells at all


class Table(NamedTuple):
    """A cell's place is its row, which is a line of the file, and its position in that row."""

    top: list[list[Cell]]
    blocks: Callable[[bool], Iterable[list[RawRow] | Floats]]  # all rows; with True, as arrays too
    length: int  # about so many rows, or 0 if that is not known yet
    parted: bool = True  # a comma within a cell is unlikely to be a separator
    names: Sequence[str] = ()  # of the columns, where a file keeps them apart from its rows
    settings: Sequence[list[str]] = ()  # likewise


def typed(rows: Sequence[RawRow]) -> list[list[Cell]]:
    """The first rows, as cells."""
    sizes = np.cumsum([len(row) for row in rows[:TOP_ROWS]])
    count = max(int(np.count_nonzero(sizes <= _TOP_CELLS)), 5 * MIN_SAMPLES)
    return [[cell_of(raw) for raw in row] for row in rows[:count]]


def table_of(rows: list[RawRow]) -> Table:
    blocks = [rows[start : start + 20_000] for start in range(0, len(rows), 20_000)]
    return Table(typed(rows), lambda _: blocks, len(rows))


def turned(rows: list[RawRow]) -> Table | None:
    """If the samples run across the page, the table with each long row as a column."""
    if max(map(len, rows), default=0) <= sum(any(raw != "" for raw in row) for row in rows):
        return None
    cells = [[cell_of(raw) for raw in row] for row in rows]
    counts = [sum(cell.is_value for cell in row) for row in cells]
    long = [n for n, count in enumerate(counts) if count >= MIN_SAMPLES]
    if max(counts, default=0) < max(2 * MIN_SAMPLES, sum(map(bool, counts))):
        return None
    labelled = any(cells[n][0].form == TEXT for n in long)
    if sum(map(bool, counts[long[0] :])) >= MIN_SAMPLES:  # enough for samples down the page too
        firsts = [next(cell for cell in cells[n] if cell.is_value) for n in long[1:]]
        headed = any(sum(c.form == TEXT for c in row) >= MIN_SAMPLES for row in cells)
        if headed or all(cell.form.kind is not Kind.NUMBER for cell in firsts):
            return None
        if not labelled and _taken_down(firsts):
            return None
    columns = [[""] * (labelled and cells[n][0].is_value) + list(rows[n]) for n in long]
    return table_of(list(zip_longest(*columns, fillvalue="")))


def _taken_down(firsts: list[Cell]) -> bool:
    """With no names to tell, samples run down if the first column rises like a clock. Say so."""
    steps = np.diff([cell.value for cell in firsts])
    down = bool(0 < np.max(steps, initial=0) < 2 * np.min(steps, initial=np.inf))
    way = "down" if down else "across"
    warnings.warn(
        f"the table can be read in two directions, and is read {way} the page; put a name "
        f"above each sensor's column, or before each sensor's row",
        stacklevel=3,
    )
    return down
