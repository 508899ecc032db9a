"""Rows of cells from a CSV file as a spreadsheet, a logger or a person saves it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from isifree._support.errors import IsifreeError
from isifree.formats.separator import HINT, find_separator

_SAMPLE_LINES = 200


class Line(NamedTuple):
    """The cells of a row that is not blank, and its line number."""

    number: int
    cells: list[str]


def read_table(text: str, columns: int) -> list[Line]:
    """Split text at the separator that most often gives at least so many cells.

    Blank rows, lines that begin with # and columns that are empty throughout are left out.
    """
    text = re.sub(r"(?m)^[ \t]*#.*$", "", text)
    sample = "\n".join(text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES])
    separator = find_separator(text, lambda separator: _score(sample, separator, columns))
    if hint := HINT.match(text):
        text = "\n" * hint[0].count("\n") + text[hint.end() :]
    lines = list(_lines(text, separator))
    widest = max((len(line.cells) for line in lines), default=0)
    if widest > 1000:
        raise IsifreeError("a row has more than 1,000 cells")
    filled = sorted({i for line in lines for i, cell in enumerate(line.cells) if cell})
    if len(filled) == widest:
        return lines
    return [Line(n, [cells[i] for i in filled if i < len(cells)]) for n, cells in lines]


def _score(sample: str, separator: str, columns: int) -> int:
    try:
        sizes = Counter(sum(map(bool, line.cells)) for line in _lines(sample, separator))
    except IsifreeError:
        return 0
    return sum(count for size, count in sizes.items() if size >= columns)


def _lines(text: str, separator: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.replace("\ufeff", "").replace("\u200b", "").strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Line(reader.line_num, cells)
    except csv.Error as error:
        raise IsifreeError(f"line {reader.line_num}: not readable as CSV ({error})") from None
