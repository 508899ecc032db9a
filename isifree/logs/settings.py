"""Settings above the rows that give the time: a start, and a step or a sampling rate."""

import re
from itertools import pairwise, product
from typing import NamedTuple

from isifree.logs.headings import SECONDS_IN

_SETTINGS = {
    "step": r"delta ?[xt]|dt|(x|time) ?(inc|increment|step|interval)|increment|interval"
    r"|(sampl\w+|scan|log\w*) ?(interval|period)",
    "rate": r"(sampl\w+|scan) ?(rate|freq\w*)|fs",
    "start": r"x0|start|x ?(origin|zero|org)",
}
_VALUE = (  # with a unit before or after it; a date or a time of day is none
    r"\b\W*?(?P<before>[^\W\d]*)[^\w+-]*?"
    r"(?P<value>[-+]?\d*[.,]?\d+(?:e[-+]?\d+)?)(?![\d:/.-])\W*(?P<after>[^\W\d]*)"
)
_HERTZ = {"khz": 1e3, "ksa": 1e3, "ks": 1e3, "mhz": 1e6, "msa": 1e6, "gsa": 1e9}


class Setting(NamedTuple):
    kind: str  # a key of _SETTINGS
    name: str
    value: float
    unit: str

    def step(self, usual_unit: float) -> float:
        if self.kind == "rate":
            return 1 / (self.value * _HERTZ.get(self.unit, 1))
        return self.value * SECONDS_IN.get(self.unit, usual_unit)


def settings_in(rows: list[list[str]]) -> list[Setting]:
    """A setting's value follows its name, or in a wide row may stand below it."""
    texts = [" ".join(row) for row in rows]
    for row, below in pairwise(rows):
        texts += [" ".join(pair) for pair in zip(row, below, strict=False) if len(row) > 2]
    found = []
    for text, (kind, names) in product(texts, _SETTINGS.items()):
        if match := re.match(
            rf"\W*(?P<name>{names}){_VALUE}", text.replace("_", " "), re.IGNORECASE
        ):
            unit = (match["before"] or match["after"]).casefold()
            found.append(
                Setting(kind, match["name"], float(match["value"].replace(",", ".")), unit)
            )
    return found
