"""Settings above the rows that give the time: a start, a step or a sampling rate, and a unit."""

import re
from itertools import pairwise, product
from math import nan
from typing import NamedTuple

from isifree.logs.numbers import EITHER_WAY, NUMBER, decimal_mark, value_of
from isifree.logs.words import SECONDS_IN, hertz_in

_NAMES = {
    "step": r"delta ?[xt]|dt|(x|time) ?(inc|increment|step|interval)|increment|interval"
    r"|(sampl\w+|scan|log\w*) ?(interval|period)",
    "rate": r"(sampl\w+|scan) ?(rate|freq\w*)|fs",
    "start": r"x0|start|x ?(origin|zero|org)",
}
_VALUE = rf"\b(?P<before>(?:1/(?=\D)|\D)*?)(?!,|1/\w+[)\]])(?P<value>{NUMBER})(?P<after>.*)"
_PADDING = re.compile(r"(?i)^((in|is|every)\b ?)+|( ?per ?| ?/ ?)(point|sample)$|(?<=d) s$|\.$")
_UNIT = re.compile(r"(?i)\b(?:time|x|horizontal)[ _]?(?:units?\W+|\w* ?in )(\w+)")


class Setting(NamedTuple):
    kind: str  # a key of _NAMES
    text: str
    value: float  # the start, or the time between samples; NaN if it is not understood whole
    unit: float | None  # in seconds, if it is stated


def settings_in(rows: list[list[str]], decimal: str = "") -> list[Setting]:
    """A setting's value follows its name, or in a wide row may stand below it."""
    lines = [*rows]
    for row, below in pairwise(rows):
        lines += [list(pair) for pair in zip(row, below, strict=False) if len(row) > 2]
    found = []
    for cells, (kind, names) in product(lines, _NAMES.items()):
        text = "\t".join(cells).replace("_", " ").strip()
        pattern = r"\W*(?:" + names.replace(" ", r"\s") + ")" + _VALUE
        if match := re.match(pattern, text, re.IGNORECASE):
            value, unit = _understood(kind, match, decimal)
            found.append(Setting(kind, " ".join(text.split()), value, unit))
    return found


def _understood(kind: str, match: re.Match[str], decimal: str) -> tuple[float, float | None]:
    number, value = match["value"], value_of(match["value"])
    # What follows may be a unit and then a remark, the value again, or a gap and other cells.
    after = "" if re.match(rf"\t\t|\t{re.escape(number)}(\t|$)", match["after"]) else match["after"]
    cuts = [
        len(after),
        *(cut.start() for cut in re.finditer(r"(?<=[^\W\d])(\t|[,;]| [(#]| \w+ ?[:=])", after)),
    ]
    if EITHER_WAY.fullmatch(number) and decimal_mark(number) != (decimal or "."):
        value = value_of(number.replace(",", "")) if decimal == "." else nan
    for cut in cuts:
        phrase = re.sub(r"[\s:=,;|\"()\[\]]+", " ", f"{match['before']} {after[:cut]}")
        unit = _PADDING.sub("", phrase.strip())
        hertz = hertz_in(unit) if unit else float(kind == "rate")
        if unit.casefold() in SECONDS_IN or not (unit or hertz):
            return value, SECONDS_IN.get(unit.casefold())
        if hertz and value:
            return 1 / (value * hertz), 1.0
    return nan, None


def stated_unit(rows: list[list[str]]) -> float | None:
    """From a line such as "Horizontal Units,ms". Cells past its second are notes, or words."""
    filled = ([*filter(None, row)] for row in rows)
    openings = (" ".join(row[:2] if " " in "".join(row) else row) for row in filled)
    names = (found[1].casefold() for found in map(_UNIT.search, openings) if found)
    return next(filter(None, map(SECONDS_IN.get, names)), None)
