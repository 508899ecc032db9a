"""The time that one column gives, with its unit, its finer parts and its dates."""

import warnings
from math import isnan, nan

import numpy as np

from isifree._support.arrays import Floats
from isifree._support.errors import IsifreeError, excerpt
from isifree.logs import dates
from isifree.logs.cells import DAY, HOUR, UNSURE
from isifree.logs.columns import Body, unevenness
from isifree.logs.layout import Column, listed, steps_of
from isifree.logs.timing import Timing, times_of
from isifree.logs.words import CALENDAR, bare_unit, names_time, unit_of

# The years 1982 to 2064, as spreadsheets, MATLAB and astronomers count days
_SERIAL_DAYS = [(30_000, 60_000), (723_000, 754_000), (2_445_000, 2_475_000)]


def is_clock(column: Column) -> bool:
    """Whether its heading or its cells propose it. Its values must still bear that out."""
    return column.is_stamp or names_time(column.heading)


def clock_from(
    column: Column,
    others: list[Column],
    body: Body,
    given_unit: float | None,
    file_unit: float | None,
    reason: str,
) -> Timing:
    """Its unit is NaN if one is stated and not understood; see `check_unit`."""
    period, unit = column.form.period, given_unit
    if period == UNSURE:
        unit, period = (unit if unit in (1, 60) else nan), DAY if unit == 60 else HOUR
    elif column.is_stamp:
        unit = 1.0
    else:
        unit = unit or unit_of(f"{column.heading} ({column.form.unit})".removesuffix(" ()"))
        unit = unit or file_unit or _unit_by_size(column)
        period = DAY * (unit == DAY and not np.any((column.values < 0) | (column.values >= 1)))
    step = 1.0 if unit is None or isnan(unit) else unit
    relative = bool(period or _typical(column) * step > 1e9)  # since 1970, or since 1900
    timing = Timing(f"column {column}", reason, column, step, unit, (), period, 0.0, relative)
    return _with_parts(timing, [c for c in others if c is not column], body)


def check_unit(timing: Timing, body: Body, stated: bool) -> None:
    """Refuse a unit that is not understood, and warn of one that is only guessed."""
    column, unit = timing.column, timing.unit
    if column and unit and isnan(unit):
        if column.form.period == UNSURE:
            raise IsifreeError(
                "times such as 14:03 may end in minutes or in seconds; "
                "give --time-unit min or --time-unit s"
            )
        raise IsifreeError(f"cannot tell the unit of {excerpt(column.heading)}; give --time-unit")
    doubt = ""
    if unit is None and _is_whole(times_of(timing, body.roles)):
        doubt = "are whole numbers without a unit, and are taken as seconds"
    elif column and unit is None and not is_clock(column) and column.rises:
        uneven = unevenness(column.steps) > 0.05  # as a running total is
        doubt = f"are taken from column {column}, which rises unevenly" * uneven
    elif column and unit == DAY and not (stated or column.form.unit or unit_of(column.heading)):
        doubt = "look like serial days, and are taken as days"
    elif column and timing.step < 1 and {*column.marks.first} - column.marks.decimal == {"."}:
        doubt = f"are like {column.marks.first['.'][1]}, whose point is taken to mark decimals"
    if doubt:
        advice = "if that is wrong, give --time-unit or --sample-rate"
        warnings.warn(f"the times {doubt}; {advice}", stacklevel=5)


def is_rounded(steps: Floats) -> bool:
    """Whether these steps differ by no more than one in their last digit."""
    digit = next((d for d in 10.0 ** -np.arange(10) if _is_whole(steps / d, 1e-3)), 0)
    return bool(np.mean(np.abs(steps - np.median(steps)) < 1.5 * digit) > 0.9)


def date_columns(columns: list[Column]) -> list[Column]:
    """Those that hold a date and no time of day, or a year, a month or a day."""
    changes = {c: np.count_nonzero(c.steps) for c in columns if c.form.period}
    found = [c for c in changes if not np.any(c.values > 0)]
    # 06.05.25 is a date if a clock beside it changes far more often.
    found += [c for c in changes if c.form.unit == "." and 20 * changes[c] < max(changes.values())]
    named = (c for c in columns if c.heading.casefold() in CALENDAR and c not in changes)
    return found + [c for c in named if _is_whole(c.values) and np.count_nonzero(c.steps) < 3]


def _typical(column: Column) -> float:
    known = column.values[~np.isnan(column.values)][:1000]
    return float(np.median(known)) if len(known) else 0.0


def _unit_by_size(column: Column) -> float | None:
    """Times since 1970 show their unit by their size. So do serial days, with their tiny steps."""
    typical, step = _typical(column), abs(np.median(column.steps)) if len(column.steps) else 0
    in_minutes = abs(step * 1440 - round(step * 1440)) < 1e-3 and not _is_whole(1000 * step, 1e-3)
    if any(low < typical < high for low, high in _SERIAL_DAYS) and (0 < step < 9e-4 or in_minutes):
        return DAY
    return next((size for size in (1e-3, 1e-6, 1e-9) if 1e9 < typical * size < 4e9), None)


def _with_parts(timing: Timing, others: list[Column], body: Body) -> Timing:
    """Add the columns that hold finer parts, such as minutes or milliseconds, and the dates."""
    column = timing.columns[0]
    sizes = {other: _size_as_part(other, timing.step) for other in others}
    parts = [(other, size) for other, size in sizes.items() if size and _is_whole(column.values)]
    if parts and timing.unit in (60, HOUR) and not timing.period:
        timing = timing._replace(period=DAY if timing.unit == HOUR else HOUR, relative=True)
    timing = _with_days(timing, date_columns(body.columns))

    def uneven(parts: list[tuple[Column, float]]) -> float:
        return unevenness(steps_of(times_of(timing._replace(parts=tuple(parts)), body.roles)))

    def belongs(part: tuple[Column, float], named: list[tuple[Column, float]]) -> bool:
        rest, (other, _) = [each for each in named if each != part], part
        # Beside a clock that is even already, a part that only jitters is known by its full name.
        spelt_out = len(other.heading) > 3 and len(others) > len(named)
        if part in named and is_clock(column) and (spelt_out or not other.steps.any()):
            return True
        return uneven([*rest, part]) < uneven(rest) / (2 if part in named else 3) - 1e-9

    named = [part for part in parts if bare_unit(part[0].heading)]
    named = [part for part in named if belongs(part, named)]
    unnamed = [part for part in parts if not bare_unit(part[0].heading) and belongs(part, named)]
    kept = sorted(named + unnamed[:1], key=lambda part: -part[1])
    source = listed([column, *(part for part, _ in kept)]).replace(", ", " + ")
    return (
        timing._replace(source=source, parts=tuple(kept), unit=timing.unit or 1.0)
        if kept
        else timing
    )


def _size_as_part(column: Column, whole: float) -> float | None:
    """The unit in which a column stays below the `whole`: its heading's, or else a likely one."""
    if column.is_stamp or np.isnan(column.values).all() or np.nanmin(column.values) < 0:
        return None
    stated = bare_unit(column.heading)
    sizes = [stated] if stated else [1, 1e-1, 1e-2, 1e-3, 1e-6, 1e-9] * (whole == 1)
    return next(
        (s for s in sizes if s < whole + (not stated) and np.nanmax(column.values) * s < whole),
        None,
    )


def _with_days(timing: Timing, calendar: list[Column]) -> Timing:
    """Add the days that the dates show. If they show none, a clock may still start again."""
    numbers = {c.heading.casefold(): c.values for c in calendar if not c.form.period}
    parts = [numbers.get(name, usual) for name, usual in zip(CALENDAR, (2000, 1, 1), strict=False)]
    found = [timing.columns[0].dates, *(c.dates for c in calendar), dates.packed(*parts)]
    for digits in (numbers[name] for name in CALENDAR[3:] if name in numbers):  # as in 20250506
        found.append(dates.packed(digits // 10**4, digits // 100 % 100, digits % 100))
    for dotted in (c.values for c in calendar if c.form.unit == "."):  # read as a clock so far
        found.append(dates.packed(dotted // HOUR, dotted // 60 % 60, dotted % 60))
    for days in found if timing.period == DAY else []:
        if isinstance(days, np.ndarray) and steps_of(days).any():
            return timing._replace(offsets=DAY * dates.days(days), period=0)
    return timing


def _is_whole(values: Floats | float, within: float = 1e-6) -> bool:
    return not np.any(np.abs(values - np.rint(values)) > within)
