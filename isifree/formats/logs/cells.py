"""What one cell of a log can say: a number or a time stamp, with its label and its unit."""

import re
from typing import NamedTuple

from isifree._support.errors import IsifreeError, excerpt

_SPELLINGS = {
    1e-9: "ns nsec nanos nanosec nanosecond",
    1e-6: "us \u03bcs usec \u03bcsec micros microsec microsecond mikrosekunden",
    1e-3: "ms msec millis millisec millisecond milliseconde millisekunden milisegundo",
    1.0: "s sec second seconde sek sekunden seg segundo",
    60.0: "min minute minuten minuto",
    3600.0: "h hr hour heure std stunden hora",
    86400.0: "d day",
}
SECONDS_IN = {
    word + plural: seconds
    for seconds, words in _SPELLINGS.items()
    for word in words.split()
    for plural in ("", "s" * (len(word) > 1))
}
_TIME_WORDS = {"time", "times", "timestamp", "datetime", "elapsed", "clock", "uptime", "runtime"}
_TIME_WORDS |= {"epoch", "millis", "micros", "zeit", "uhrzeit", "temps", "tiempo", "tempo"}
_INDEX_WORDS = {"index", "idx", "i", "n", "no", "nr", "row", "sample", "samples", "sequence", "id"}

_VALUE = re.compile(
    r"""'?(?: (?P<label> [^\W\d][^:=]{0,60}? ) \s*[:=]\s* )??
    (?: (?P<date> [\w./, -]{0,30}\d[\w./, -]{0,12}[ t_] )?
        (?P<clock> \d{1,6}(?::\d\d?){1,2} ) (?: [.,:](?P<fraction>\d+) )?
        \s* (?: (?P<half>[ap])\.?m\.? )?
        \s* (?: [a-z]{1,4} )? (?P<zone> [-+]\d\d:?\d\d )?
      | (?P<number> [-+]?(?:\d{1,60}(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)? )
        \s* (?P<unit> [^\d\s.,:;|/'+-][^\s,;]{0,11} )?
    )""",
    re.VERBOSE | re.IGNORECASE,
)


class Form(NamedTuple):
    """How a column writes its values. A cell in another form is not one of them."""

    label: str
    unit: str
    period: int  # 0 for a number; for a clock, the count at which it starts again


PLAIN = Form("", "", 0)
LARGEST = 9e37  # instruments write 9.9e37 for a reading that is out of range
DAY, HOUR = 86400, 3600
UNSURE = 1440  # the period of a clock such as 14:03, which may count minutes or seconds


def parse(cell: str) -> tuple[Form, float] | None:
    """The form and value of a cell, or None if it is text. A clock gives its time of day."""
    found = _VALUE.fullmatch(cell.strip())
    if found is None:
        return None
    label = found["label"] or ""
    if found["number"]:
        return Form(label, found["unit"] or "", 0), float(found["number"].replace(",", "."))
    parts = [int(part) for part in found["clock"].split(":")]
    fraction = float("0." + (found["fraction"] or ""))
    if len(parts) == 2 and not (found["date"] or found["half"]):
        period = HOUR if found["fraction"] else UNSURE
        return Form(label, "", period), parts[0] * 60 + parts[1] + fraction
    hours, minutes, seconds = [*parts, 0][:3]
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].lower() == "p")
    if zone := found["zone"]:
        hours, minutes = hours - int(zone[:3]), minutes - int(zone[0] + zone[-2:])
    return Form(label, "", DAY), hours * 3600 + minutes * 60 + seconds + fraction


def is_failed_read(cell: str) -> bool:
    """Whether this is how a program prints a number that it could not get."""
    return cell.strip("+-#!").casefold() in ("nan", "inf", "ovf", "n/a", "null", "none", "overflow")


def words(heading: str) -> list[str]:
    """The words of a heading such as `elapsedMillis` or `Time [ms]`, in lower case."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading)
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def names_time(heading: str) -> bool:
    found = words(heading)
    bare = heading.strip(" ()[]").casefold()
    bare_unit = bare in SECONDS_IN and len(bare) > 1
    return found[:1] == ["t"] or bool(_TIME_WORDS & {*found}) or (bare_unit and "mS" not in heading)


def names_index(heading: str) -> bool:
    found = [word for word in words(heading) if word not in ("number", "num", "x", "unnamed")]
    return heading.strip() == "#" or (bool(found) and {*found} <= _INDEX_WORDS)


def unit_of(heading: str) -> float | None:
    """The seconds in the unit that a time column's heading states, if it states one."""
    if not (names_time(heading) or re.search(r"[(\[{/_]|\bin\b|^\w+$", heading)):
        return None  # a title such as "Day 3" only stands where a heading would
    units = {SECONDS_IN[word] for word in words(heading) if word in SECONDS_IN}
    bracket = re.search(r"[(\[{](.+?)[)\]}]", heading)
    scaled = re.search(
        rf"\d\s*[*x]?\s*({'|'.join(SECONDS_IN)})\b|10\^|\de-?\d", heading, re.IGNORECASE
    )
    if len(units) > 1 or scaled or (bracket and not units):
        raise IsifreeError(f"cannot tell the unit of {excerpt(heading)}; give --time-unit")
    return units.pop() if units else None


def seconds_in(unit: object) -> float:
    """The seconds in a unit that the user names."""
    name = str(unit).strip().casefold()
    if name not in SECONDS_IN:
        raise IsifreeError(
            f"the time unit must be one of ns, us, ms, s, min, h, d; not {excerpt(unit)}"
        )
    return SECONDS_IN[name]
