"""Reading a time series, two columns of numbers, from a CSV file."""

import re
import unicodedata

import numpy as np

from isifree._support.errors import IsifreeError, excerpt
from isifree._support.markov import Floats
from isifree.constraints.symbols import folded
from isifree.formats import textio
from isifree.formats.csv_cells import Line, read_table

MAX_FILE_BYTES = 32 * 2**20
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[-+]?[0-9]+)?")
_TIME = re.compile(r"(time|t|zeit|temps|tiempo|seconds?|secs?)(?![a-z])|timestamp|elapsed")
_READING = re.compile(r"reading|signal|value|concentration|counts?\b")


def read_series(path: textio.Path) -> tuple[str, Floats, Floats]:
    """Give the heading of the time column, the times and the readings."""
    lines = [
        Line(number, [folded(unicodedata.normalize("NFKC", c)).removeprefix("'") for c in cells])
        for number, cells in read_table(textio.read_text(path, MAX_FILE_BYTES), 2)
    ]
    start = first_data = next((i for i, line in enumerate(lines) if _is_data(line.cells)), -1)
    if start < 0:
        raise IsifreeError("found no rows of two numbers, time and reading")
    above = [line for line in lines[:start] if len(line.cells) > 1]
    if above and _is_number(above[-1].cells[0]):
        start = lines.index(above.pop())  # a damaged first row is an error, not a heading
    named = [line.cells for line in above if any(map(_TIME.match, line.cells))]
    heading = named[-1] if named else ["", ""]
    rows = [line for line in lines[start:] if line.cells != heading]
    time, reading = _columns(heading, lines[first_data])
    widest = max(len(heading), len(lines[first_data].cells))
    for number, cells in rows:
        if not max(time, reading) < len(cells) <= widest:
            raise IsifreeError(
                f"line {number}: expected two cells, time and reading, but found {excerpt(cells)}"
            )
    rows = [Line(number, [cells[time], cells[reading]]) for number, cells in rows]
    _check_decimal_marks(rows)
    times, readings = np.array([[_number(c, number) for c in cells] for number, cells in rows]).T
    for row in np.flatnonzero(times < 0)[:1]:
        raise IsifreeError(f"line {rows[row].number}: the time {times[row]:g} is negative")
    for row in np.flatnonzero(np.diff(times) <= 0)[:1]:
        raise IsifreeError(
            f"line {rows[row + 1].number}: times must rise, "
            f"but {times[row + 1]:g} follows {times[row]:g}"
        )
    labels = [heading, *(line.cells for line in above[-1:])]  # units may have a row of their own
    return " ".join(cells[time] for cells in labels if time < len(cells)), times, readings


def _columns(heading: list[str], first: Line) -> tuple[int, int]:
    """The columns of time and reading: the two that hold numbers, or else those so named."""
    numeric = [i for i, cell in enumerate(first.cells) if _is_number(cell)]
    times = [i for i, cell in enumerate(heading) if _TIME.match(cell)]
    time = next((i for i in times if i in numeric), numeric[0])
    others = [i for i in numeric if i != time]
    if len(others) > 1:
        others = [i for i in others if times and i < len(heading) and _READING.match(heading[i])]
    # Numbers under no heading may be the halves of decimal commas in a comma-separated file.
    if len(others) != 1 or (times and (time not in times or numeric[-1] >= len(heading))):
        raise IsifreeError(
            f"line {first.number}: cannot tell the time and the reading in {excerpt(first.cells)}; "
            f"give both as plain numbers, under the headings time and reading"
        )
    return time, others[0]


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
