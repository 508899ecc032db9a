"""What a heading says: that its column is a time or a count of rows, and in what unit."""

import re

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
_TIME_WORDS |= {"tout", "epoch", "millis", "micros", "zeit", "uhrzeit", "temps", "tiempo", "tempo"}
_SCALED = rf"\d\s*[*x]?\s*({'|'.join(SECONDS_IN)})\b|10\^|\de-?\d|deci(?!m)|centi|kilo|ths\b"
_INDEX_WORDS = {"index", "idx", "i", "n", "no", "nr", "row", "sample", "samples", "sequence", "id"}


def words(heading: str) -> list[str]:
    """The words of a heading such as `elapsedMillis` or `Time [ms]`, in lower case."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading)
    joined = re.sub(r"\b(milli|micro|nano|m|\u03bc)[ _-](?=se[ck]|s\b)", r"\1", spaced.casefold())
    return re.findall(r"[^\W\d_]+", joined)


def names_time(heading: str) -> bool:
    found = words(heading)
    bare = heading.strip(" ()[]").casefold()
    bare_unit = bare in SECONDS_IN and len(bare) > 1 and "mS" not in heading  # millisiemens
    of_a_day = {"fraction", "day"} <= {*found}
    return found[:1] == ["t"] or bool(_TIME_WORDS & {*found}) or bare_unit or of_a_day


def names_index(heading: str) -> bool:
    found = [word for word in words(heading) if word not in ("number", "num", "x", "unnamed")]
    return heading.strip() == "#" or (bool(found) and {*found} <= _INDEX_WORDS)


def unit_of(heading: str) -> float | None:
    """The seconds in the unit that a time column's heading states, if it states one."""
    if not (names_time(heading) or re.search(r"[(\[{/_]|\bin\b|^\w+$", heading)):
        return None  # a title such as "Day 3" only stands where a heading would
    units = {SECONDS_IN[word] for word in words(heading) if word in SECONDS_IN}
    bracket = re.search(r"[(\[{](.+?)[)\]}]", heading)
    if len(units) > 1 or re.search(_SCALED, heading.casefold()) or (bracket and not units):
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
