"""From text to rows: what separates their cells, where they begin, and what heads them."""

import re
from collections import Counter
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from isifree._support.errors import IsifreeError
from isifree.formats.logs import commas
from isifree.formats.logs.cells import LARGEST, PLAIN, SECONDS_IN, Form, names_time, parse
from isifree.formats.logs.text import MAX_LINE
from isifree.formats.separator import SEPARATORS, find_separator, split_quoted

MIN_SAMPLES = 10
_SAMPLE_LINES = 1500
_HEADING_ROWS = 6
_COMMENT = ("#", "%", "//")
_GLUED = re.compile(rf" *([:=]) +| +(=)|(?<=\d) (?=(?:[aApP][mM]|{'|'.join(SECONDS_IN)})\b)")
_STAMP_PREFIX = re.compile(r"(?m)^\[([^]\n]*\d:\d[^]\n]*)\] *|^([^>\n]*\d:\d[^>\n]*?) *-?> *")
_BROKEN_CELL = re.compile(r'(?m)(?:^|(?<=[,;\t]))"[^"\n]{0,99}(?:\n[^"\n]{0,99}){1,4}"(?=[,;\t\n])')


class Dialect(NamedTuple):
    """How a line is cut into cells."""

    separator: str
    inner: tuple[int, str] | None = None  # a cell that another separator divides further
    comma: str | None = None  # what the user says that a comma is

    def cells(self, text: str) -> list[list[str]]:
        """The cells of each line. A serial monitor's time stamp becomes a cell too."""
        if ">" in text or "[" in text:
            text = _STAMP_PREFIX.sub(lambda found: (found[1] or found[2]) + self.separator, text)
        if self.comma == "decimal" and self.separator == ",":
            text = re.sub(r"(?<![\d.:])(\d+),(\d+)(?![\d.:])", r"\1.\2", text)
        if self.separator == " ":
            text = _GLUED.sub(r"\1\2", text) if re.search("[a-zA-Z=]", text) else text
            rows = [line.split() for line in text.replace('"', " ").split("\n")]
        elif '"' in text:
            rows = [split_quoted(line[:MAX_LINE], self.separator) for line in text.split("\n")]
        else:
            rows = [line.split(self.separator) for line in text.split("\n")]
        if self.comma == "thousands":
            rows = [[cell.replace(",", "") for cell in row] for row in rows]
        if self.inner is not None:
            place, mark = self.inner
            for row in (row for row in rows if len(row) > place):
                row[place : place + 1] = row[place].split(mark.strip(" ") or None) or [""]
        return rows


class Layout(NamedTuple):
    """What the first lines of a log show."""

    dialect: Dialect
    forms: dict[int, Form]  # of the cells that hold values, by place
    width: int = 0  # the cells in a row
    unlabelled: bool = False  # rows begin with an empty cell, so one with a word there is a setting
    others: str = ""  # separators that some rows may have instead
    first: int = 0  # the lines before the first row
    above: tuple[list[str], ...] = ()  # those lines: titles, settings and headings
    headings: tuple[list[str], ...] = ()

    def values(self, row: list[str]) -> list[float]:
        """The slow and careful way: NaN for each cell that does not hold its value."""
        setting = self.unlabelled and bool(row) and bool(row[0].strip())
        crowded = len(trimmed(row)) > self.width and len(shape_of(row)) > len(self.forms)
        cells = [] if is_comment(row) or setting or crowded else row
        return [
            value_in(cells[i], form) if i < len(cells) else np.nan for i, form in self.forms.items()
        ]

    def values_in(self, line: str) -> list[float]:
        """The same for a line, which may have another separator than most."""
        usual = self.values(self.dialect.cells(line)[0])
        for separator in self.others if np.isnan(usual).all() else "":
            values = self.values(Dialect(separator).cells(line)[0])
            if not np.isnan(values).any():
                return values
        return usual


def tidied(head: str) -> str:
    """Join a heading that a spreadsheet broke within its quotes, and keep the lines' numbers."""
    top, rest = head[:5000], head[5000:]
    top = _BROKEN_CELL.sub(lambda found: found[0].replace("\n", "\x1f"), top)
    lines = ("\n" * line.count("\x1f") + line.replace("\x1f", " ") for line in top.split("\n"))
    return "\n".join(lines) + rest


def down_the_page(text: str) -> str:
    """Turn a few long rows of samples, with any labels before them, into columns."""
    lines = [line for line in text.split("\n") if re.search(r"\d", line)]
    if len(lines) > 100:
        return text
    dialect = Dialect(_separator(text, [max(lines, key=len, default="")]))
    rows = list(map(trimmed, dialect.cells(text)))
    longest = max(map(len, rows))
    long = [row for row in rows if len(row) >= max(longest - 1, 2 * MIN_SAMPLES)]
    if not 0 < len(long) < MIN_SAMPLES or not all(parse(row[-1]) for row in long):
        return text
    columns = [row if parse(row[0]) is None else ["", *row] for row in long]
    return "".join("\t".join(row) + "\n" for row in zip_longest(*columns, fillvalue=""))


def find_layout(head: str, comma: str | None, separator: str) -> Layout:
    """Take the commonest shape of line for the rows. Find the `separator` if none is given."""
    lines = head.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    layout, usual = _layout(lines, Dialect(separator or _separator(head, lines), None, comma))
    if inner := _inner_separator(layout, usual):
        layout, usual = _layout(lines, layout.dialect._replace(inner=inner))
    if layout.dialect.separator == "," and comma is None:
        names = max((len(trimmed(row)) for row in layout.headings or layout.above[-1:]), default=0)
        commas.check_pairs(list(map(trimmed, usual)), names, layout.first + 1)
        _check_headings(layout)
    return layout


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
    return found[1] if found and found[0] == form and abs(found[1]) < LARGEST else np.nan


def _separator(text: str, lines: list[str]) -> str:
    """Commas and spaces count only if nothing else divides the rows."""
    lines = [line for line in lines if re.search(r"\d", line)]
    sample = "\n".join(lines[len(lines) // 2 :][-60:])

    def merit(separator: str) -> float:
        rows = [row for row in Dialect(separator).cells(sample) if shape_of(row)]
        filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
        # A row may begin with an empty cell, but an indent is no separator.
        between = re.search(rf"\S *{re.escape(separator)} *\S", text) is not None
        divided = min(sum(len(trimmed(row)) > 1 for row in rows), sample.count(separator)) * between
        if separator in "\t;|" and divided > sample.count("\n") / 2:
            return np.inf
        return sum(
            len(shape_of(row)) ** 3 / count**2 for row, count in zip(rows, filled, strict=True)
        )

    return find_separator(text, merit)


def _layout(lines: list[str], dialect: Dialect) -> tuple[Layout, list[list[str]]]:
    """The layout in this dialect, and the rows that have its shape."""
    rows = dialect.cells("\n".join(lines))
    shapes, weights = list(map(shape_of, rows)), Counter[tuple[int, ...]]()
    for place, shape in enumerate(shapes):  # settings stand at the top, and count for less
        weights[shape] += (place + 1) * len(shape)
    shape = weights.most_common(1)[0][0]
    if not shape:
        raise IsifreeError("found no rows of two numbers, time and reading")
    usual = [row for row, own in zip(rows, shapes, strict=True) if own == shape]
    usual = usual[len(usual) // 3 :]
    seen = [[found[0] for place in shape if (found := parse(row[place]))] for row in usual]
    forms = dict(zip(shape, Counter(map(tuple, seen)).most_common(1)[0][0], strict=True))
    unlabelled = shape[0] == 1 and sum(not row[0].strip() for row in usual) > len(usual) / 2
    others = SEPARATORS.replace(",", "") if "," in "".join(usual[-1]) else SEPARATORS
    layout = Layout(dialect, forms, len(trimmed(usual[-1])), unlabelled, others * (len(shape) > 1))

    first = _first_row(lines, rows, layout)
    titles = [line for line in lines[:first] if line.strip(" \t,;|")]
    above = tuple(_names(line, dialect, shape[-1] + 1) for line in titles)
    headings = _headings(list(above), layout)
    width = max([layout.width, *(len(trimmed(row)) for row in headings)])
    return layout._replace(width=width, first=first, above=above, headings=headings), usual


def _inner_separator(layout: Layout, usual: list[list[str]]) -> tuple[int, str] | None:
    """A logging program often puts its stamp and a tab before a line that has its own separator."""
    separator, _, comma = layout.dialect
    for place in range(min(map(len, usual))):
        cells = [row[place].strip() for row in usual]
        for mark in SEPARATORS.replace(separator, ""):
            pieces = cells[-1].split(mark.strip(" ") or None)
            if len(pieces) < 2 or not all(map(parse, filter(None, pieces))):
                continue
            if mark == "," and comma is not None:
                divides = comma == "separator"
            elif place in layout.forms:  # it can be read as one number
                heading = layout.headings[0][place] if layout.headings else ""
                last = place == max(layout.forms) and place > min(layout.forms)
                divides = mark == "," and last and commas.separates(cells, heading)
            else:
                divides = True
            if divides:
                return place, mark
    return None


def _check_headings(layout: Layout) -> None:
    last = layout.above[-1] if layout.above else []
    named = any(map(names_time, last)) and not shape_of(last)
    if named and 1 < len(last) <= max(layout.forms) and not layout.headings:
        raise IsifreeError(
            f"line {layout.first + 1}: cannot tell the time and the reading, as there are more "
            f"numbers than headings; write decimals with a point, or give --comma separator"
        )


def _first_row(lines: list[str], rows: list[list[str]], layout: Layout) -> int:
    """Where the data begin. Damaged rows and remarks below the headings count as data."""
    whole = (n for n, line in enumerate(lines) if not np.isnan(layout.values_in(line)).any())
    first = top = next(whole, 0)
    while top and _is_no_heading(rows[top - 1], layout):
        top -= 1
    heading = rows[top - 1] if top else []
    headed = len(heading) > max(layout.forms) and any(map(names_time, heading))
    return top if headed and not shape_of(heading) else first


def _is_no_heading(row: list[str], layout: Layout) -> bool:
    remark, shape = len(row) == 1 and len(row[0]) > 8, shape_of(row)
    return remark or (bool(shape) and shape[0] <= max(layout.forms))


def _headings(above: list[list[str]], layout: Layout) -> tuple[list[str], ...]:
    """The row of names, and any rows of units below it. They come after all the settings."""
    width, rows = max(layout.forms) + 1, above[-_HEADING_ROWS:]
    if rows and layout.forms.get(0, PLAIN).period and shape_of(rows[-1][:1]):
        # A serial monitor stamps the headings too, and one word after a stamp is only a banner.
        rows = [["", *rows[-1][1:]]] if width > 2 else []
    settings = [i for i, row in enumerate(rows[:-1]) if shape_of(row)]
    rows = rows[max(settings, default=-1) + 1 :]
    fitting = [i for i, row in enumerate(rows) if len(row) >= width and any(map(names_time, row))]
    start = fitting[-1] if fitting else max(len(rows) - 1, 0)
    if start - 1 in fitting and all(len(cell) < 9 for cell in rows[start]):
        start -= 1  # the row that was found holds units such as ms
    elif not fitting and start and max(shape_of(rows[start]), default=0) >= width:
        start -= 1  # it holds units, and then the values of settings that are named above it
    return tuple(row + [""] * width for row in rows[start:] if len(row) >= width or fitting)


def _names(line: str, dialect: Dialect, width: int) -> list[str]:
    """The cells of a line of headings, which may be a comment, and may have spaces in its names."""
    line = re.sub(r"^\s*(#|%|//)+ *(?=[^\s,;|])", "", line)
    cells = trimmed(dialect.cells(line)[0])
    if len(cells) == width + 1 and cells[0] in _COMMENT:
        return cells[1:]
    if len(cells) != width and (dialect.separator == " " or len(cells) == 1):
        ways = (r"\S+(?: \S+)*", r"[^,;]+", r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?', ".+")
        splits = [[cell.strip('" ') for cell in re.findall(way, line)] for way in ways]
        otherwise = splits[2] if dialect.separator == " " else cells
        return next((split for split in splits if len(split) == width), otherwise)
    return cells
