"""Numbers as people write them, and what a point or a comma in a column's numbers means."""

import re
import warnings
from dataclasses import dataclass, field

import numpy as np

from isifree._support.arrays import Floats
from isifree._support.errors import IsifreeError, excerpt

_THOUSANDS = r"[1-9]\d{0,2}(?:(?:[ '\u2019\xa0\u202f]\d{3})+|(?:,\d{3})+(?=\.)|(?:\.\d{3})+(?=,))"
NUMBER = (
    rf"[-+]?(?:[1-9]\d{{0,2}}(?:(?:,\d{{3}}){{2,}}|(?:\.\d{{3}}){{2,}})(?![.,\d])"
    rf"|(?:(?:{_THOUSANDS}|\d{{1,60}})(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?)"
)
EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # as 1.080 may be 1.08 or 1080
CHOICES = "give --comma decimal, --comma separator or --comma thousands"
_IN_CELLS = re.compile(rf"(?im)^(?:[^\n:=]*[:=])?[' ]*({NUMBER})(?![.,\d])(?:[^\d\n:].*)?$")
OTHER = {".": ",", ",": "."}


def decimal_mark(number: str) -> str:
    """The last point or comma, unless it is repeated and so marks thousands."""
    mark = max(".,", key=number.rfind)
    return mark if number.count(mark) == 1 else OTHER[mark]


def value_of(number: str) -> float:
    """The value of a whole `NUMBER`. A lone point or comma is taken to mark decimals."""
    mark = decimal_mark(number)
    return float(re.sub(rf"[^-+\deE{mark}]", "", number).replace(",", "."))


@dataclass
class Marks:
    """What the numbers of one column show about its points and commas."""

    first: dict[str, tuple[int, str]] = field(default_factory=dict)  # each mark's line and number
    decimal: set[str] = field(default_factory=set)  # those that cannot mark thousands
    bare: bool = False  # a number has neither mark
    zero_ended: bool = False  # as 1.080 is
    pairs: bool = False  # as in 50,20, which may be two numbers
    padded: bool = False  # as in 50,02, which cannot

    def see(self, cells: list[str], first_line: int) -> None:
        joined = "\n".join(cells)
        self.pairs |= re.search(r",\d\d", joined) is not None
        self.padded |= re.search(r",0\d", joined) is not None
        if (self.bare or self.decimal) and not {
            mark for mark in ".," if mark in joined
        } - self.decimal:
            return
        for number in dict.fromkeys(_IN_CELLS.findall(joined)):
            if "." not in number and "," not in number:
                self.bare = True
                continue
            mark = decimal_mark(number)
            if mark in number and mark not in self.first:
                self.first[mark] = first_line + joined.count("\n", 0, joined.find(number)), number
            self.zero_ended |= number.endswith("0")
            self.decimal |= set() if EITHER_WAY.fullmatch(number) else {mark}

    def see_plain(self, values: Floats, first_line: int) -> None:
        """The same for values that NumPy has read, whose text is gone."""
        fractions = np.flatnonzero(values % 1 > 0)
        if len(fractions):
            self.first.setdefault(".", (first_line + int(fractions[0]), str(values[fractions[0]])))
            sizes = np.abs(values[fractions])
            if np.any((sizes < 1) | (sizes > 1000) | (sizes.round(3) != sizes)):
                self.decimal.add(".")

    def thousands(self, values: Floats, decimal_elsewhere: set[str]) -> str:
        """The mark of thousands, if this column shows by itself that it has one."""
        if len(self.first) != 1 or self.decimal & {*self.first}:
            return ""
        # Nobody writes 700 beside 1.080 for 1.08, and no reading leaps from 999 to 1.001.
        values = values[(values % 1 > 0) | (np.abs(values) >= 10)]  # a 1 may have been 1.000
        smoother = _leaps(np.where(values % 1, 1000 * values, values)) < _leaps(values)
        mixed = self.bare and self.zero_ended and not decimal_elsewhere & {*self.first}
        shown = smoother or mixed or self.decimal  # the last, by a number such as 1.080.000
        return "".join(self.first) if shown else ""


def _leaps(values: Floats) -> float:
    return round(float(np.abs(np.diff(np.log1p(np.abs(values)))).sum()), 6)


def thousands_marks(columns: list[tuple[Marks, Floats]], parted: bool) -> list[str]:
    """For each column: what it shows itself, or else what the others agree on.

    Unless the cells are known to be `parted` already, a comma in doubt may still separate.
    """
    decimal = {mark for marks, _ in columns for mark in marks.decimal}
    found = [marks.thousands(values, decimal) for marks, values in columns]
    agreed = {*found, *map(OTHER.__getitem__, decimal)} - {""}
    if len(agreed) != 1 or (agreed == {","} and not parted):
        return found
    return [
        mark or "".join(set() if marks.decimal else agreed & {*marks.first})
        for mark, (marks, _) in zip(found, columns, strict=True)
    ]


def check_commas(used: list[Marks], read: list[Marks], parted: bool) -> None:
    """Any other comma is read as a decimal mark; doubt that if the `used` columns give cause."""
    first = min((marks.first[","] for marks in used if "," in marks.first), default=None)
    if first is None:
        return
    seen = [marks for marks in read if "," in marks.first]
    doubt = f"line {first[0]}: cannot tell whether the comma in {excerpt(first[1])}"
    if any("." in marks.first for marks in used) or not any(marks.decimal for marks in seen):
        raise IsifreeError(f"{doubt} marks decimals or thousands, or separates; {CHOICES}")
    if len(seen) == 1 and seen[0].pairs and not (parted or seen[0].padded):
        warnings.warn(f"{doubt} separates; it is read as a decimal mark; {CHOICES}", stacklevel=5)
