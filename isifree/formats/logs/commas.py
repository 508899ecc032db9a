"""Whether the commas in a log mark decimals, group thousands or separate cells."""

import re
import warnings
from itertools import pairwise

from isifree._support.errors import IsifreeError, excerpt

_PAIR = re.compile(r"\s*([-+]?\d+),(\d+)\s*")
_PADDED = re.compile(r",0\d")  # no whole number is written so, but decimals are
_GROUP = re.compile(r"(?<!\d)[1-9]\d{0,2},\d{3}(?![\deE])")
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


def check_pairs(rows: list[list[str]], names: int, line: int) -> None:
    """Refuse cells between commas that may be the halves of decimals, as in 0,05,0,503."""
    whole = all(re.fullmatch(r"[-+]?\d+", cell) for row in rows for cell in row)
    width = len(rows[0])
    padded = any(_PADDED.match("," + cell) for row in rows for cell in row[1::2])
    if whole and width % 2 == 0 and names < width and (padded or 2 * names == width > 2):
        raise IsifreeError(
            f"line {line}: cannot tell whether the commas in {excerpt(','.join(rows[0]))} mark "
            f"decimals or separate cells; give --comma decimal or --comma separator"
        )


class Watch:
    """Sees every number that is read with a decimal comma, and doubts that reading if it must."""

    def __init__(self) -> None:
        self.first: tuple[int, str] | None = None  # the line and the cell
        self.places: set[int] = set()
        self.points, self.only_groups, self.padded, self.long = False, True, False, False

    def see(self, place: int, cells: list[str], lines: list[int]) -> None:
        joined = "\n".join(cells)
        self.points |= re.search(r"\.\d", joined) is not None
        if "," in joined:
            row = joined.count("\n", 0, joined.index(","))
            self.first = self.first or (lines[row], excerpt(cells[row].strip()))
            self.places.add(place)
            self.only_groups &= len(_GROUP.findall(joined)) == joined.count(",")
            self.padded |= _PADDED.search(joined) is not None
            self.long |= re.search(r",\d\d", joined) is not None

    def judge(self, settled: bool) -> None:
        """Semicolons or a heading have `settled` that a comma does not separate."""
        if self.first is None:
            return
        doubt = f"line {self.first[0]}: cannot tell whether the comma in {self.first[1]}"
        if self.points or self.only_groups:
            raise IsifreeError(f"{doubt} marks decimals or thousands, or separates; {_CHOICES}")
        if self.long and len(self.places) == 1 and not (settled or self.padded):
            warnings.warn(
                f"{doubt} separates; it is read as a decimal mark; {_CHOICES}", stacklevel=6
            )
