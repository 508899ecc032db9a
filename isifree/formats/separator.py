"""Finding what separates the cells of a table, for graph files and logs alike."""

import csv
import re
from collections.abc import Callable

SEPARATORS = "\t;|, "  # in order of preference, as commas and spaces have other uses
HINT = re.compile(r'\s*"?sep=(.)"?[^\n]*', re.IGNORECASE)  # Excel's own, on the first line
_NEARLY_AS_GOOD = 0.7


def find_separator(text: str, merit: Callable[[str], float]) -> str:
    """The one that the text declares, or else the first whose `merit` is near the best."""
    declared = HINT.match(text)
    if declared and declared[1] in SEPARATORS:
        return declared[1]
    merits = {separator: round(merit(separator), 6) for separator in SEPARATORS}
    return next(s for s in SEPARATORS if merits[s] >= _NEARLY_AS_GOOD * max(merits.values()))


def split_quoted(line: str, separator: str) -> list[str]:
    """The cells of one line, in which quotes may protect a separator."""
    return next(csv.reader([line.replace("\0", "")], delimiter=separator, skipinitialspace=True))
