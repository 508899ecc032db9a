"""Reading a time series, two columns of numbers, from a CSV file."""

import re
import unicodedata

import numpy as np

from isifree import textio
from isifree.errors import IsifreeError, excerpt
from isifree.files.tables import Line, read_table
from isifree.markov import Floats
from isifree.symbols import folded

MAX_FILE_BYTES = 32 * 2**20
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[-+]?[0-9]+)?")
_TIME = re.compile(r"(time|t|zeit|temps|tiempo|seconds?|secs?)(?![a-z])|timestamp|elapsed")


def read_series(path: textio.Path) -> tuple[str, Floats, Floats]:
    """Give the heading of the time column, the times and the readings."""
    lines = [
        Line(number, [folded(unicodedata.normalize("NFKC", c)).removeprefix("'") for c in cells])
        for number, cells in read_table(textio.read_text(path, MAX_FILE_BYTES), 2)
    ]
    start = next((i for i, line in enumerate(lines) if _is_data(line.cells)), None)
    if start is None:
        raise IsifreeError("found no rows of two numbers, time and reading")
    above = [line for line in lines[:start] if len(line.cells) > 1]
    if above and _is_number(above[-1].cells[0]):
        start = lines.index(above.pop())  # a damaged first row is an error, not a heading
    named = [line.cells for line in above if any(map(_TIME.match, line.cells))]
    heading = named[-1] if named else ["", ""]
    rows = [line for line in lines[start:] if line.cells != heading]
    time = next((i for i, cell in enumerate(heading) if _TIME.match(cell)), 0)
    for number, cells in rows:
        if len(cells) != 2 or time > 1:
            raise IsifreeError(
                f"line {number}: expected two cells, time and reading, but found {excerpt(cells)}"
            )
    _check_decimal_marks(rows)
    values = np.array([[_number(cell, number) for cell in cells] for number, cells in rows])
    times, readings = values[:, time], values[:, 1 - time]
    for row in np.flatnonzero(times < 0)[:1]:
        raise IsifreeError(f"line {rows[row].number}: the time {times[row]:g} is negative")
    for row in np.flatnonzero(np.diff(times) <= 0)[:1]:
        raise IsifreeError(
            f"line {rows[row + 1].number}: times must rise, "
            f"but {times[row + 1]:g} follows {times[row]:g}"
        )
    units = [line.cells[time] for line in above[-1:] if len(line.cells) == 2]
    return " ".join([heading[time], *units]), times, readings


def _is_number(cell: str) -> bool:
    return len(cell) < 100 and _NUMBER.fullmatch(cell) is not None


def _is_data(cells: list[str]) -> bool:
    return sum(map(_is_number, cells)) >= 2


def _number(cell: str, line: int) -> float:
    value = float(cell.replace(",", ".")) if _is_number(cell) else np.nan
    if not abs(value) < 1e90:
        raise IsifreeError(f"line {line}: {excerpt(cell)} is not a plain, finite number")
    return value


def _check_decimal_marks(rows: list[Line]) -> None:
    """A comma is a decimal mark only where it cannot be separating thousands."""
    cells = [(number, cell) for number, row in rows for cell in row if _is_number(cell)]
    commas = [(number, cell) for number, cell in cells if "," in cell]
    grouped = all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for _, cell in commas)
    if commas and (grouped or any("." in cell for _, cell in cells)):
        raise IsifreeError(
            f"line {commas[0][0]}: cannot tell whether the comma in {excerpt(commas[0][1])} marks "
            f"decimals or thousands; write all numbers with a decimal point only"
        )
