"""From columns to times: one column, several that each hold a part, or a start and a step."""

import re
import warnings
from itertools import chain
from typing import NamedTuple

import numpy as np

from isifree._support.errors import IsifreeError, excerpt
from isifree._support.markov import Floats
from isifree.formats.logs import cells
from isifree.formats.logs.cells import DAY, HOUR, SECONDS_IN, names_index, names_time
from isifree.formats.logs.columns import Column, Table, listed
from isifree.formats.logs.settings import settings_in

_UNIT_SETTING = re.compile(
    r"\b(?:time|x|horizontal)[ _]?(?:units?\W+|\w* ?in )(\w+)", re.IGNORECASE
)
_FRACTION = re.compile(r"frac|sub.?sec", re.IGNORECASE)
_CALENDAR = {"year", "month", "day", "date"}


class Clock(NamedTuple):
    """The time of each row in seconds, or NaN, and where that came from."""

    times: Floats
    source: str
    unit: float | None  # in seconds; None if nothing said, so that seconds are assumed
    columns: list[Column]  # none if the rows are only counted
    relative: bool = False  # a time of day, which is to count from the first sample


def is_clock(column: Column) -> bool:
    return bool(column.form.period) or names_time(column.heading)


def rises(column: Column) -> bool:
    """Nearly always, so that a reset or a damaged row does not hide a clock."""
    return bool(column.steps.any() and np.mean(column.steps >= 0) > 0.9)


def find_clock(
    table: Table, named: Column | None, readings: list[Column], unit: float | None, sensors: int
) -> Clock:
    """`named` and `readings` are the user's columns. Without the latter, `sensors` must remain."""
    others = [column for column in table.columns if column not in readings]
    column = named or _time_column(others)
    if column is None:
        spare = [c for c in others if not names_index(c.heading)]
        column = _first_column(spare, len(spare) - (0 if readings else sensors))
        counts = column is None or not rises(column) or bool(np.all(column.steps == 1))
        if counts and (stated := _from_settings(table, others, unit)):
            return stated
    if column is None:
        raise IsifreeError(
            f"there is no time beside the readings, in {listed(table.columns)}; "
            f"give --sample-rate, in samples a second"
        )
    return _with_parts(_in_seconds(column, unit, table.above), others)


def _time_column(columns: list[Column]) -> Column | None:
    """A device's own clock if its unit is stated, then a time stamp, then a heading or a unit."""
    others = [c for c in columns if not names_index(c.heading) and not is_date(c)]
    stamps = [c for c in others if c.form.period]
    named = [c for c in others if not c.form.period and is_clock(c) and c.steps.any()]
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
    stated = [c for c in named if {*cells.words(c.heading)} & {*SECONDS_IN}]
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
    if period == cells.UNSURE:
        if unit not in (1, 60):
            raise IsifreeError(
                "times such as 14:03 may end in minutes or in seconds; "
                "give --time-unit min or --time-unit s"
            )
        return Clock(
            _unwrapped(values * unit, DAY if unit == 60 else HOUR), source, unit, [column], True
        )
    if period:
        return Clock(_unwrapped(values, period), source, 1.0, [column], True)
    unit = unit or cells.unit_of(f"{column.heading} ({column.form.unit})".removesuffix(" ()"))
    settings = (
        found[1].casefold() for row in above if (found := _UNIT_SETTING.search(" ".join(row)))
    )
    unit = unit or next(filter(None, map(SECONDS_IN.get, settings)), None)
    typical = np.nanmedian(values[:1000]) if not np.isnan(values[:1000]).all() else 0
    unit = unit or next((size for size in (1e-3, 1e-6, 1e-9) if 1e9 < typical * size < 4e9), None)
    times = values / round(1 / unit) if unit and unit < 1 else values * (unit or 1)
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
        clock = Clock(
            times, listed(used).replace(", ", " + "), clock.unit or 1.0, used, clock.relative
        )
    if len(clock.columns) > 1 and clock.unit in (60, HOUR) and not first.form.period:
        return clock._replace(
            times=_unwrapped(clock.times, DAY if clock.unit == HOUR else HOUR), relative=True
        )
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
    steps = (
        np.diff(times[~np.isnan(times)])
        for times in (clock.times, clock.times + column.values * size)
    )
    before, after = (np.mean(np.abs(own - np.median(own))) for own in steps)
    return size if after < before / 3 else None


def _part_size(column: Column) -> float | None:
    """The unit of a column whose heading is only a unit, such as "Minute" or "msec"."""
    words = [word for word in cells.words(column.heading) if word not in ("time", "stamp", "field")]
    if len(words) != 1 or "mS" in column.heading or column.form.period or is_date(column):
        return None
    return SECONDS_IN.get(words[0]) if len(words[0]) > 1 else None


def is_date(column: Column) -> bool:
    """Whether this is a year, month or day beside the time of day. Dates are ignored."""
    if column.heading.casefold() not in _CALENDAR or column.form.period:
        return False
    return _is_whole(column.values) and bool(np.mean(column.steps == 0) > 0.5)


def _is_whole(values: Floats) -> bool:
    return not np.any(np.abs(values - np.rint(values)) > 1e-6)


def _unwrapped(times: Floats, period: int) -> Floats:
    times, known = times.copy(), ~np.isnan(times)
    times[known] = np.unwrap(times[known], period=period)
    return times


def _from_settings(table: Table, columns: list[Column], unit: float | None) -> Clock | None:
    """Times from a step or a rate at the top, with a count of the samples if there is one."""
    repeated = {r.line: settings_in([r.cells]) for r in table.remarks if r.repeated}
    top = settings_in(table.above)
    paces = [s for s in chain(top, *repeated.values()) if s.kind != "start" and s.value > 0]
    if not paces:
        return None
    step = paces[0].step(unit or 1)
    if any(abs(pace.step(unit or 1) / step - 1) > 1e-3 for pace in paces):
        raise IsifreeError("the settings give several sampling intervals; give --sample-rate")
    counters = [column for column in columns[:-1] if np.mean(column.steps == 1) > 0.9][:1]
    counts = counters[0].values if counters else np.arange(len(table.lines))
    start = next((setting.value for setting in top if setting.kind == "start"), 0)
    times = start * (unit or 1) + step * (counts - np.nanmin(counts))
    for line, settings in repeated.items():  # a later segment may begin after a pause
        later = times[np.searchsorted(table.lines, line) :]
        for setting in settings if len(later) else []:
            if setting.kind == "start" and setting.value > later[0] + step / 2:
                later += setting.value - later[0]
    # A bare step such as 50 may well be in milliseconds.
    plain = paces[0].kind == "rate" or paces[0].unit in SECONDS_IN or step < 1
    source = f"the setting {excerpt(paces[0].name)}"
    return Clock(times, source, unit or (1.0 if plain else None), counters)
