"""How a log is laid out: what divides its cells, where its rows begin, and what heads them."""

import csv
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from isifree._support.errors import IsifreeError
from isifree.formats.log_cells import SECONDS_IN, Form, names_time, parse

MAX_LINE = 100_000
_SAMPLE_LINES = 1500
_COMMENT = ("#", "%", "//")
_GLUED = re.compile(rf" *([:=]) +| +(=)|(?<=\d) (?=(?:[aApP][mM]|{'|'.join(SECONDS_IN)})\b)")
_STAMP_PREFIX = re.compile(r"(?m)^\[([^]\n]*\d:\d[^]\n]*)\] *|^([^>\n]*\d:\d[^>\n]*?) *-?> *")


class Layout(NamedTuple):
    """What the first lines of a log show."""

    delimiter: str
    first: int  # the lines before the first row
    width: int  # the cells in a row
    forms: dict[int, Form]  # of the cells that hold values, by place
    headings: list[list[str]]
    above: list[str]  # titles and settings
    repeats: set[tuple[str, ...]]  # lines from the top, which a logger may write again


def find_layout(head: str) -> Layout:
    """Take the commonest shape of line for the rows."""
    lines = head.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    delimiter = _delimiter(lines)
    rows = cells_of("\n".join(lines), delimiter)
    shapes, weights = list(map(shape_of, rows)), Counter[tuple[int, ...]]()
    for place, shape in enumerate(shapes):  # settings stand at the top, and count for less
        weights[shape] += (place + 1) * len(shape)
    shape = weights.most_common(1)[0][0]
    if not shape:
        raise IsifreeError("found no rows of two numbers, time and reading")
    usual = [row for row, own in zip(rows, shapes, strict=True) if own == shape]
    forms = {}
    for place in shape:
        seen = Counter(found[0] for row in usual if (found := parse(row[place])))
        forms[place] = seen.most_common(1)[0][0]
    first = _first_row(rows, forms)
    above = [line for line in lines[:first] if line.strip(" \t,;|")]
    headings = _headings(above, delimiter, shape[-1] + 1, first + 1)
    width = max(len(trimmed(row)) for row in [usual[0], *headings])
    repeats = {tuple(trimmed(row)) for row in rows[:first]}
    return Layout(delimiter, first, width, forms, headings, above, repeats)


def cells_of(text: str, delimiter: str) -> list[list[str]]:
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
        next(csv.reader([s[:MAX_LINE]], delimiter=delimiter, skipinitialspace=True)) for s in lines
    ]


def trimmed(row: list[str]) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_comment(row: list[str]) -> bool:
    return bool(row) and row[0].lstrip().startswith(_COMMENT)


def shape_of(row: list[str]) -> tuple[int, ...]:
    """The places of the cells that hold values."""
    return () if is_comment(row) else tuple(i for i, cell in enumerate(row[:1000]) if parse(cell))


def value_in(cell: str, form: Form) -> float:
    found = parse(cell)
    return found[1] if found and found[0] == form else np.nan


def _delimiter(lines: list[str]) -> str:
    """Commas and spaces have other uses, so they count only if nothing else divides the rows."""
    lines = [line for line in lines if re.search(r"\d", line)]
    sample, scores = "\n".join(lines[len(lines) // 2 :][-60:]), {}
    for delimiter in "\t;|, ":
        rows = [row for row in cells_of(sample, delimiter) if shape_of(row)]
        filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
        values = [len(shape_of(row)) for row in rows]
        divided = min(sum(n > 1 for n in filled), sample.count(delimiter))
        if delimiter in "\t;|" and divided > sample.count("\n") / 2:
            return delimiter
        scores[delimiter] = sum(v**3 / n**2 for v, n in zip(values, filled, strict=True))
    return max(scores, key=lambda delimiter: round(scores[delimiter], 6))


def _first_row(rows: list[list[str]], forms: dict[int, Form]) -> int:
    """Where the data begin. A damaged row below the headings is data, and not a title."""

    def held(row: list[str]) -> list[bool]:
        cells = [] if is_comment(row) else row
        return [
            i < len(cells) and not np.isnan(value_in(cells[i], form)) for i, form in forms.items()
        ]

    first = next(n for n, row in enumerate(rows) if held(row)[0] and len(trimmed(row)) > max(forms))
    top = first
    while top and any(held(rows[top - 1])):
        top -= 1
    heading = rows[top - 1] if top else []
    return top if len(heading) > max(forms) and any(map(names_time, heading)) else first


def _headings(above: list[str], delimiter: str, width: int, first: int) -> list[list[str]]:
    """The row of names, and any rows of units below it."""
    rows = [_names(line, delimiter, width) for line in above[-4:]]
    named = [i for i, row in enumerate(rows) if any(map(names_time, row)) and not shape_of(row)]
    fitting = [i for i in named if len(rows[i]) >= width]
    if not fitting and delimiter == "," and len(rows) - 1 in named and len(rows[-1]) > 1:
        # Numbers under no heading may be the halves of decimal commas.
        raise IsifreeError(
            f"line {first}: cannot tell the time and the reading, as there are more numbers than "
            f"headings; write them with decimal points"
        )
    start = fitting[-1] if fitting else max(len(rows) - 1, 0)
    if start - 1 in fitting and all(len(cell) < 9 for cell in rows[start]):
        start -= 1  # the row that was found holds units such as ms
    return [row + [""] * width for row in rows[start:] if len(row) >= width or fitting]


def _names(line: str, delimiter: str, width: int) -> list[str]:
    """The cells of a line of headings, which may be a comment, and may have spaces in its names."""
    line = re.sub(r"^\s*(#|%|//)+ *(?=[^\s,;|])", "", line)
    cells = trimmed(cells_of(line, delimiter)[0])
    if len(cells) == width + 1 and cells[0] in _COMMENT:
        return cells[1:]
    if len(cells) != width and (delimiter == " " or len(cells) == 1):
        ways = (r"\S+(?: \S+)*", r"[^,;]+", r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?', ".+")
        splits = [[cell.strip('" ') for cell in re.findall(way, line)] for way in ways]
        return next((split for split in splits if len(split) == width), splits[2])
    return cells
