"""Whether the commas in a log mark decimals, group thousands or separate cells."""

import re
import warnings
from dataclasses import dataclass
from itertools import pairwise

from isifree._support.errors import IsifreeError, excerpt

_PAIR = re.compile(r"\s*([-+]?\d+),(\d+)\s*")
_PADDED = re.compile(r",0\d")  # no whole number is written so, but decimals are
_GROUP = re.compile(r"(?<!\d)[1-9]\d{0,2},\d{3}(?![\deE])")
_WITH_POINT = re.compile(r"(?m)^(?:[^\d\n]*[:=])?[-+ \d,]*\.\d+(?:[eE][-+]?\d+)?[^\d\n]*$")
_WITH_COMMA = re.compile(
    r"(?m)^(?:[^\d\n]*[:=])?[-+ \d.]*(?:,\d{3})*,[\d.]+(?:[eE][-+]?\d+)?[^\d\n]*$"
)
_CHOICES = "give --comma decimal, --comma separator or --comma thousands"


def separates(cells: list[str], heading: str) -> bool:
    """Whether the commas in these cells of one column, such as 50,200, must part two numbers."""
    pairs = [found.groups() for cell in cells if (found := _PAIR.fullmatch(cell))]
    if len(pairs) < 0.9 * len(cells) or _PADDED.search("\n".join(cells)):
        return False
    # Decimals have one length, or else no zeros at the end. And no reading only ever rises.
    ragged = len({len(right) for _, right in pairs}) > 1
    untidy = ragged and any(len(right) > 1 and right[-1] == "0" for _, right in pairs)
    counts_up = len(pairs) > 9 and all(int(a[0]) < int(b[0]) for a, b in pairwise(pairs))
    return heading.count(",") == 1 if heading and "(" not in heading else untidy or counts_up


def check_pairs(rows: list[list[str]], names: int) -> None:
    """Refuse cells between commas that may be the halves of decimals, as in 0,05,0,503."""
    if not rows or not all(re.fullmatch(r"[-+]?\d+", cell) for row in rows for cell in row):
        return
    width = len(rows[0])
    padded = any(_PADDED.match("," + cell) for row in rows for cell in row[1::2])
    repeats = any(row[0] == below[0] for row, below in pairwise(rows))  # as whole seconds would
    if names < width and (padded or 2 * names == width > 2 or (names > 1 and repeats)):
        raise IsifreeError(
            f"cannot tell whether the commas in {excerpt(','.join(rows[0]))} mark decimals or "
            f"separate cells; give --comma decimal or --comma separator"
        )


@dataclass
class Marks:
    """The points and commas in the numbers of one column."""

    first: tuple[int, str] | None = None  # the line and the cell of the first comma
    points: bool = False
    only_groups: bool = True  # as in 1,234
    may_be_pairs: bool = False  # as in 50,20
    padded: bool = False

    def see(self, cells: list[str], first_line: int) -> None:
        joined = "\n".join(cells)
        self.points = self.points or ("." in joined and _WITH_POINT.search(joined) is not None)
        settled = self.padded and not self.only_groups
        numbers = _WITH_COMMA.findall(joined) if "," in joined and not settled else []
        if numbers:
            self.first = self.first or (first_line + cells.index(numbers[0]), numbers[0].strip())
            joined = "\n".join(numbers)
            self.only_groups &= len(_GROUP.findall(joined)) == joined.count(",")
            self.may_be_pairs |= re.search(r",\d\d", joined) is not None
            self.padded |= _PADDED.search(joined) is not None


def judge(used: list[Marks], read: list[Marks], settled: bool) -> None:
    """A comma is read as a decimal mark; doubt that if the `used` columns give cause.

    Other columns that were `read` can only lift a doubt, as can a heading: it has `settled` that
    a comma does not separate.
    """
    first = min((marks.first for marks in used if marks.first), default=None)
    if first is None:
        return
    seen = [marks for marks in read if marks.first]
    doubt = f"line {first[0]}: cannot tell whether the comma in {excerpt(first[1])}"
    if any(marks.points for marks in used) or all(marks.only_groups for marks in seen):
        raise IsifreeError(f"{doubt} marks decimals or thousands, or separates; {_CHOICES}")
    if len(seen) == 1 and seen[0].may_be_pairs and not (settled or seen[0].padded):
        warnings.warn(f"{doubt} separates; it is read as a decimal mark; {_CHOICES}", stacklevel=4)
