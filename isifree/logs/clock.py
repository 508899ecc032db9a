"""From columns to times: one column, several that each hold a part, or a start and a step."""

import re
import warnings
from itertools import chain
from typing import NamedTuple

import numpy as np

from isifree._support.errors import IsifreeError, excerpt
from isifree._support.markov import Floats, Ints
from isifree.logs import dates
from isifree.logs.cells import DAY, HOUR, UNSURE, Kind
from isifree.logs.columns import Body, Role, unevenness
from isifree.logs.headings import SECONDS_IN, names_index, names_time, unit_of, words
from isifree.logs.layout import Column, listed
from isifree.logs.settings import settings_in

_UNIT_SETTING = re.compile(
    r"\b(?:time|x|horizontal)[ _]?(?:units?\W+|\w* ?in )(\w+)", re.IGNORECASE
)
_FRACTION = re.compile(r"frac|sub.?sec", re.IGNORECASE)
_CALENDAR = ["year", "month", "day", "date", "datum"]


class Clock(NamedTuple):
    """The time of each row in seconds, or NaN, and where that came from."""

    times: Floats
    source: str
    unit: float | None  # in seconds; None if nothing said, so that seconds are assumed
    columns: list[Column]  # none if the rows are only counted
    relative: bool = False  # it is to count from the first sample
    period: int = 0  # the seconds after which it starts again, as a time of day does


def is_clock(column: Column) -> bool:
    return column.form.kind in (Kind.TIME, Kind.DURATION) or names_time(column.heading)


def may_tell_time(column: Column) -> bool:
    """Judged on its first rows. Any other column is left unread unless it is a sensor's."""
    named = _FRACTION.search(column.heading) or {*words(column.heading)} & {*SECONDS_IN, *_CALENDAR}
    return bool(
        is_clock(column)
        or named
        or not column.heading
        or np.all(column.steps >= 0)
        or rises(column)
    )


def rises(column: Column) -> bool:
    """Nearly always, so that a reset or a damaged row does not hide a clock."""
    return bool(column.steps.any() and np.mean(column.steps >= 0) > 0.9)


def find_clock(
    body: Body,
    above: list[list[str]],
    named: Column | None,
    readings: list[Column],
    unit: float | None,
    sensors: int,
) -> Clock:
    """`named` and `readings` are the user's columns. Without the latter, `sensors` must remain."""
    calendar = date_columns(body.columns)
    others = [column for column in body.columns if column not in readings + calendar]
    column = named if named not in calendar else None
    column = column or _time_column(others)
    if column is None:
        spare = [c for c in others if not names_index(c.heading)]
        column = _first_column(spare, len(spare) - (0 if readings else sensors))
        counts = column is None or not rises(column) or bool(np.all(column.steps == 1))
        if counts and (
            stated := _from_settings(body, above, others if readings else others[:-1], unit)
        ):
            return stated
    if column is None:
        raise IsifreeError(
            f"there is no time beside the readings, in {listed(body.columns)}; "
            f"give --sample-rate, in samples a second"
        )
    clock = _with_parts(_with_days(_in_seconds(column, unit, above), calendar), others)
    return _with_days(clock, calendar)  # hours and minutes make a time of day only together


def counted(roles: Ints) -> Floats:
    """The number of each row, where there are no times. An empty cell keeps its place."""
    samples, blank = np.flatnonzero(roles == Role.SAMPLE), roles == Role.BLANK
    filled = np.flatnonzero(~blank)
    following = np.append(roles[filled], Role.NOTHING)[
        np.searchsorted(filled, np.arange(len(roles)))
    ]
    double_spaced = np.all(np.diff(samples) > 1)
    timed = (roles == Role.SAMPLE) | (blank & (following != Role.HEADING) & ~double_spaced)
    timed[: samples[0] if len(samples) else None] = False
    return np.where(timed, np.cumsum(timed) - 1.0, np.nan)


def _time_column(columns: list[Column]) -> Column | None:
    """A device's own clock if its unit is stated, then a time stamp, then a heading or a unit."""
    others = [c for c in columns if not names_index(c.heading)]
    stamps = [c for c in others if c.form.kind in (Kind.TIME, Kind.DURATION)]
    stamps.sort(key=lambda c: not c.steps.any())
    named = [c for c in others if c not in stamps and is_clock(c) and c.steps.any()]
    parts = {c: size for c in others if (size := _part_size(c))}
    wraps = any(np.any(c.steps < 0) and np.nanmax(c.values) * parts[c] < 60 for c in parts)
    by_size = sorted(parts, key=parts.__getitem__, reverse=True)
    larger = (
        stamps
        + by_size[:-1]
        + [c for c in others if c not in parts and c.steps.any() and np.all(c.steps >= 0)]
    )
    if wraps and larger:  # the time is in parts, so begin with the largest
        return larger[0]
    named = [c for c in named if rises(c) or not stamps]
    if len(named) > 1 and np.corrcoef(np.nan_to_num([c.values for c in named])).min() < 0.999:
        if not all(c in parts for c in named[1:]):
            raise IsifreeError(f"{listed(named)} may each be the time; name it first in --columns")
        return named[0]
    stated = [c for c in named if {*words(c.heading)} & {*SECONDS_IN}]
    timed = [c for c in others if c.form.unit in SECONDS_IN]
    return next(iter(stated + stamps + named + timed), None)


def _first_column(columns: list[Column], spare: int) -> Column | None:
    """Without any sign, the time comes first, or after a count of the rows."""
    columns = [column for column in columns if column.steps.any()] if spare > 1 else columns
    if spare < 1 or not columns:
        return None
    counted = len(columns) > 1 and np.all(columns[0].steps == 1) and np.all(columns[1].steps > 0)
    return columns[1] if spare > 1 and counted else columns[0]


def _in_seconds(column: Column, unit: float | None, above: list[list[str]]) -> Clock:
    values, period, source = column.values, column.form.period, f"column {column}"
    if period == UNSURE:
        if unit not in (1, 60):
            raise IsifreeError(
                "times such as 14:03 may end in minutes or in seconds; "
                "give --time-unit min or --time-unit s"
            )
        return Clock(values * unit, source, unit, [column], True, DAY if unit == 60 else HOUR)
    if column.form.kind is not Kind.NUMBER:
        return Clock(values, source, 1.0, [column], bool(period), period)
    unit = unit or unit_of(f"{column.heading} ({column.form.unit})".removesuffix(" ()"))
    # Single words make a sentence. Else a setting is the first two cells, and the rest are notes.
    rows = ([*filter(None, row)] for row in above)
    openings = (" ".join(row[:2] if " " in "".join(row) else row) for row in rows)
    settings = (found[1].casefold() for found in map(_UNIT_SETTING.search, openings) if found)
    unit = unit or next(filter(None, map(SECONDS_IN.get, settings)), None)
    typical = np.nanmedian(values[:1000]) if not np.isnan(values[:1000]).all() else 0
    unit = unit or next((size for size in (1e-3, 1e-6, 1e-9) if 1e9 < typical * size < 4e9), None)
    times = values / round(1 / unit) if unit and unit < 1 else values * (unit or 1)
    if unit == DAY and not np.any((values < 0) | (values >= 1)):  # a fraction of the day
        return Clock(times, source, unit, [column], True, DAY)
    return Clock(times, source, unit, [column], typical * (unit or 1) > 1e9)  # or since 1970


def _with_parts(clock: Clock, columns: list[Column]) -> Clock:
    """Add each column that holds a finer part of the time, such as minutes or milliseconds."""
    first, size = clock.columns[0], clock.unit or 1.0
    while _is_whole(clock.times / size):
        parts = ((c, _size_as_part(c, clock, size)) for c in columns if c not in clock.columns)
        column, size = max(
            ((c, s) for c, s in parts if s), key=lambda part: part[1], default=(first, 0)
        )
        if column is first:
            break
        used = [*clock.columns, column]
        times = clock.times + column.values * size
        source = listed(used).replace(", ", " + ")
        clock = clock._replace(times=times, source=source, unit=clock.unit or 1.0, columns=used)
    if len(clock.columns) > 1 and clock.unit in (60, HOUR) and not first.form.period:
        return clock._replace(relative=True, period=DAY if clock.unit == HOUR else HOUR)
    if clock.unit is None and _is_whole(clock.times):
        warnings.warn(
            "the times are whole numbers without a unit, and are taken as seconds; "
            "if they are not, give --time-unit or --sample-rate",
            stacklevel=5,
        )
    return clock


def _size_as_part(column: Column, clock: Clock, above: float) -> float | None:
    """A part stays below the size `above` it. Its heading shows it, or else the even steps."""
    if column.form.period or np.isnan(column.values).all() or np.nanmin(column.values) < 0:
        return None
    highest, stated = np.nanmax(column.values), _part_size(column)
    if stated:
        return stated if highest * stated < above else None
    if above != 1:
        return None
    size = next((size for size in (1, 1e-1, 1e-2, 1e-3, 1e-6, 1e-9) if highest * size < 1), None)
    if size is None or _FRACTION.search(column.heading):
        return size
    evener = unevenness(clock.times + column.values * size) < unevenness(clock.times) / 3 - 1e-9
    return size if evener else None


def _part_size(column: Column) -> float | None:
    """The unit of a column whose heading is only a unit, such as "Minute" or "msec"."""
    own = [word for word in words(column.heading) if word not in ("time", "stamp", "field")]
    if len(own) != 1 or "mS" in column.heading or column.form.kind is not Kind.NUMBER:
        return None
    return SECONDS_IN.get(own[0]) if len(own[0]) > 1 else None


def date_columns(columns: list[Column]) -> list[Column]:
    """Those that hold a date and no time of day, or a year, a month or a day."""
    changes = {c: np.count_nonzero(c.steps) for c in columns if c.form.period}
    found = [c for c in changes if not np.any(c.values > 0)]
    # 06.05.25 is a date if a clock beside it changes far more often.
    found += [c for c in changes if c.form.unit == "." and 20 * changes[c] < max(changes.values())]
    named = (c for c in columns if c.heading.casefold() in _CALENDAR and c not in changes)
    return found + [c for c in named if _is_whole(c.values) and np.mean(c.steps == 0) > 0.5]


def _with_days(clock: Clock, calendar: list[Column]) -> Clock:
    """Add the days that the dates show. If they show none, a clock may still start again."""
    if not clock.period:
        return clock
    numbers = {c.heading.casefold(): c.values for c in calendar if not c.form.period}
    parts = [numbers.get(name, usual) for name, usual in zip(_CALENDAR, (2000, 1, 1), strict=False)]
    found = [clock.columns[0].dates, *(c.dates for c in calendar), dates.packed(*parts)]
    for digits in (numbers[name] for name in _CALENDAR[3:] if name in numbers):  # as in 20250506
        found.append(dates.packed(digits // 10**4, digits // 100 % 100, digits % 100))
    for dotted in (c.values for c in calendar if c.form.unit == "."):  # read as a clock so far
        found.append(dates.packed(dotted // HOUR, dotted // 60 % 60, dotted % 60))
    for own in found if clock.period == DAY else []:
        if isinstance(own, np.ndarray) and np.diff(own[~np.isnan(own)]).any():
            return clock._replace(times=clock.times + DAY * dates.days(own), period=0)
    times, known = clock.times.copy(), ~np.isnan(clock.times)
    times[known] = np.unwrap(times[known], period=clock.period)
    return clock._replace(times=times, period=0)


def _is_whole(values: Floats) -> bool:
    return not np.any(np.abs(values - np.rint(values)) > 1e-6)


def _from_settings(
    body: Body, above: list[list[str]], columns: list[Column], unit: float | None
) -> Clock | None:
    """Times from a step or a rate at the top, with a count of the samples if there is one."""
    headings = (row for row in body.texts if body.roles[row] == Role.HEADING)
    repeated = {row: settings_in([body.texts[row]]) for row in headings}
    top = settings_in(above)
    paces = [s for s in chain(top, *repeated.values()) if s.kind != "start" and s.value > 0]
    if not paces:
        return None
    step = paces[0].step(unit or 1)
    if any(abs(pace.step(unit or 1) / step - 1) > 1e-3 for pace in paces):
        raise IsifreeError("the settings give several sampling intervals; give --sample-rate")
    counters = [
        column for column in columns if np.sum(column.steps == 1) > 0.9 * len(column.steps)
    ][:1]
    counts = counters[0].values if counters else counted(body.roles)
    start = next((setting.value for setting in top if setting.kind == "start"), 0)
    times = start * (unit or 1) + step * (counts - np.nanmin(counts))
    for row, settings in repeated.items():  # a later segment may begin after a pause
        for later in (setting.value for setting in settings if setting.kind == "start"):
            pause = later - np.nanmin(times[row:], initial=np.inf)
            times[row:] += pause if pause > step / 2 else 0
    # A bare step such as 50 may well be in milliseconds.
    plain = paces[0].kind == "rate" or paces[0].unit in SECONDS_IN or step < 1
    source = f"the setting {excerpt(paces[0].name)}"
    return Clock(times, source, unit or (1.0 if plain else None), counters)
