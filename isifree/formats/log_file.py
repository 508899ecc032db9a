"""The one reader of pulses and recordings: which column is the time, and which are readings."""

import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isifree._support.errors import IsifreeError, excerpt, positive
from isifree._support.markov import Floats, Ints
from isifree.formats import log_cells, textio
from isifree.formats.log_cells import names_index, names_time
from isifree.formats.log_table import Column, Table, read_columns

Columns = str | int | Sequence[str | int] | None

_END_LINES = 20
_READING = re.compile(r"reading|signal|value|concentration|counts?\b", re.IGNORECASE)
_UNIT_SETTING = re.compile(
    r"\b(?:time|x|horizontal)[ _]?(?:units?\W+|\w* ?in )(\w+)", re.IGNORECASE
)


class Log(NamedTuple):
    """Rising times in seconds, and a column of readings for each sensor."""

    times: Floats
    readings: Floats
    unit_assumed: bool  # nothing said that the times are seconds


def read_log(
    path: textio.Path,
    sensors: int | None,
    time_unit: str | None = None,
    sample_rate: float | None = None,
    columns: Columns = None,
    exactly: bool = True,
) -> Log:
    """Read the times and so many sensors, or all if `sensors` is None."""
    if time_unit is not None and sample_rate is not None:
        raise IsifreeError("give --time-unit or --sample-rate, not both")
    unit = None if time_unit is None else log_cells.seconds_in(time_unit)
    rate = None if sample_rate is None else positive("the sample rate", sample_rate)
    table = read_columns(path)
    chosen = _named(table, columns)
    clock = None
    if len(chosen) > 1 and (
        _is_clock(chosen[0])
        or (len(chosen) - 1 == sensors and (exactly or np.all(_steps(chosen[0]) >= 0)))
    ):
        clock, *chosen = chosen
    clock = None if rate else clock or _time_column(table, chosen, sensors if exactly else 1)
    chosen = chosen or _reading_columns(table, clock, sensors)
    if exactly and sensors is not None and len(chosen) != sensors:
        raise IsifreeError(
            f"expected {sensors} column{'s' * (sensors > 1)} of readings, not {len(chosen)}; "
            f"--columns can choose among {_listed(table.columns)}"
        )
    rows = _whole_rows(table, chosen + ([clock] if clock else []))
    readings = np.column_stack([column.values[:rows] for column in chosen])
    if clock is None:
        if table.remark:
            raise IsifreeError(f"line {table.remark[0]}: {table.remark[1]} may be a lost sample")
        return Log(np.arange(rows) / (rate or 1), readings, False)
    times, known = _seconds(clock, clock.values[:rows], unit, table.above)
    if rows > 2 and np.all(np.diff(times) < 0):  # the newest row first
        times, readings = times[::-1], readings[::-1]
    times = _rising(times, table.lines)
    if clock.form.period or times[0] > 1e9:  # a time of day, or since 1970
        times = times - times[0]
    return Log(times, readings, not known)


def check_sampling(times: Floats, slot: float, unit_assumed: bool) -> None:
    """Refuse a slot that makes no sense on these times, which usually means another unit."""
    step, span = float(np.median(np.diff(times[:100_000]))), float(times[-1] - times[0])
    if step > 1.01 * slot:
        doubt = f"samples lie {step:g} s apart, further than the slot of {slot:g} s"
        if unit_assumed and step > 2 * slot:
            raise IsifreeError(f"{doubt}; say what the times are in with --time-unit, such as ms")
        warnings.warn(f"{doubt}, so they cannot show a slot; check --time-unit", stacklevel=3)
    elif unit_assumed and span < slot:
        doubt = f"the whole log lasts {span:g} s, less than a slot; check --time-unit"
        warnings.warn(doubt, stacklevel=3)


def _listed(columns: list[Column]) -> str:
    names = [f"{c.place + 1} {excerpt(c.heading) if c.heading else ''}".strip() for c in columns]
    return f"column{'s' * (len(names) > 1)} " + ", ".join(names[:12]) + ", ..." * (len(names) > 12)


def _named(table: Table, columns: Columns) -> list[Column]:
    """The columns that the user names, by heading or by number from 1."""
    if isinstance(columns, str | int):
        columns = re.split("[,;]", str(columns))
    chosen = []
    for name in columns or []:
        wanted = str(name).strip().casefold()
        spellings = (
            lambda c: [text.casefold() for text in (*c.headings[:1], c.heading, c.form.label)],
            lambda c: [re.split(r"\s*[(\[/]", c.heading.casefold())[0]],
            lambda c: [str(c.place + 1)],
        )
        matches = ([c for c in table.columns if wanted in spell(c)] for spell in spellings)
        found = next(filter(None, matches), []) if wanted else []
        if len(found) != 1 or found[0] in chosen:
            raise IsifreeError(
                f"--columns: {excerpt(name)} does not pick out one more of {_listed(table.columns)}"
            )
        chosen += found
    return chosen


def _is_clock(column: Column) -> bool:
    return bool(column.form.period) or names_time(column.heading)


def _steps(column: Column) -> Floats:
    return np.diff(column.values[~np.isnan(column.values)])


def _time_column(table: Table, chosen: list[Column], sensors: int | None) -> Column:
    """A device's own clock if its unit is stated, then a time stamp, then the first column."""
    others = [c for c in table.columns if c not in chosen and not names_index(c.heading)]
    named = [c for c in others if not c.form.period and _is_clock(c) and _steps(c).any()]
    if len(named) > 1 and np.corrcoef(np.nan_to_num([c.values for c in named])).min() < 0.999:
        raise IsifreeError(f"{_listed(named)} may each be the time; name it first in --columns")
    stated = [c for c in named if {*log_cells.words(c.heading)} & {*log_cells.SECONDS_IN}]
    stamps = [c for c in others if c.form.period]
    timed = [c for c in others if c.form.unit in log_cells.SECONDS_IN]
    if found := stated + stamps + named + timed:
        return found[0]
    spare = len(others) - (0 if chosen else sensors or 1)
    others = [c for c in others if _steps(c).any()] if spare > 1 else others
    if spare < 1 or not others:
        raise IsifreeError(
            f"there is no time beside the readings, in {_listed(table.columns)}; "
            f"give --sample-rate, in samples a second"
        )
    counted = np.all(_steps(others[0]) == 1) and len(others) > 1 and np.all(_steps(others[1]) > 0)
    return others[1] if spare > 1 and counted else others[0]


def _reading_columns(table: Table, clock: Column | None, sensors: int | None) -> list[Column]:
    found = [c for c in table.columns if c is not clock and not _is_clock(c)]
    tests = (
        lambda c: not names_index(c.heading) and not np.all(_steps(c) == 1),
        lambda c: bool(_steps(c).any()),
        lambda c: bool(c.heading) or not np.all(_steps(c) > 0),
        lambda c: sensors is None or bool(_READING.match(c.heading)),
    )
    for could_be_reading in tests:  # drop counters, constants and clocks, while too many remain
        fewer = list(filter(could_be_reading, found))
        found = fewer if len(fewer) >= (sensors or 1) else found
    if not found:
        raise IsifreeError(f"there are no readings beside the time, in {_listed(table.columns)}")
    return found


def _whole_rows(table: Table, used: list[Column]) -> int:
    """The number of rows, without end lines such as a total or a row that was cut short."""
    whole = ~np.any([np.isnan(column.values) for column in used], axis=0)
    rows = len(whole) if whole.all() else int(whole.argmin())
    if whole[rows:].any() or len(whole) - rows > _END_LINES or not rows:
        raise IsifreeError(next(c.fault for c in used if np.isnan(c.values[rows])))
    return rows


def _seconds(
    clock: Column, values: Floats, unit: float | None, above: list[str]
) -> tuple[Floats, bool]:
    """The times in seconds, and whether their unit was known."""
    if period := clock.form.period:
        if period == log_cells.UNSURE:
            if unit not in (1, 60):
                raise IsifreeError(
                    "times such as 14:03 may end in minutes or in seconds; "
                    "give --time-unit min or --time-unit s"
                )
            values, period = values * unit, log_cells.DAY if unit == 60 else log_cells.HOUR
        return np.unwrap(values, period=period), True
    if unit is None:
        unit = log_cells.unit_of(f"{clock.heading} ({clock.form.unit})".removesuffix(" ()"))
    settings = (found[1].casefold() for found in map(_UNIT_SETTING.search, above) if found)
    unit = unit or next(filter(None, map(log_cells.SECONDS_IN.get, settings)), None)
    since_1970 = (scale for scale in (1e-3, 1e-6, 1e-9) if 1e9 < values[0] * scale < 4e9)
    unit = unit or next(since_1970, None)
    if unit is None and len(values) > 1 and np.all(values == np.rint(values)):
        warnings.warn(
            "the times are whole numbers without a unit, and are taken as seconds; "
            "if they are not, give --time-unit or --sample-rate",
            stacklevel=4,
        )
    return (values / round(1 / unit) if unit and unit < 1 else values * (unit or 1)), bool(unit)


def _rising(times: Floats, lines: Ints) -> Floats:
    """Spread out the samples that share a stamp, as those of a coarse clock do."""
    steps = np.diff(times)
    for row in np.flatnonzero(steps < 0)[:1]:
        raise IsifreeError(
            f"line {lines[row + 1]}: times must rise, but {times[row + 1]:.10g} s follows "
            f"{times[row]:.10g} s; if they are not times, give --columns or --sample-rate"
        )
    if steps.all():
        return times
    ticks = np.flatnonzero(steps) + 1  # the samples at which the clock moves on
    if len(ticks) < 2:
        raise IsifreeError("the times hardly change; give --sample-rate")
    pace = (times[ticks[-1]] - times[ticks[0]]) / (ticks[-1] - ticks[0])
    rows = np.arange(len(times))
    beyond = rows - np.clip(rows, ticks[0], ticks[-1])
    return np.asarray(np.interp(rows, ticks, times[ticks]) + pace * beyond)
