"""From a file to times and readings, with an account of what was read."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from isifree._support.errors import IsifreeError, one_of, positive
from isifree._support.markov import Floats
from isifree._support.names import COMMAS
from isifree.formats import textio
from isifree.logs import commas, gaps
from isifree.logs.choice import by_name, readings_among, to_read
from isifree.logs.clock import Clock, counted, find_clock, is_clock, rises
from isifree.logs.columns import Body, read_columns
from isifree.logs.files import read_table
from isifree.logs.headings import SECONDS_IN, seconds_in
from isifree.logs.layout import Column, Layout, find_layout, listed

Columns = str | int | Sequence[str | int] | None

_MAX_SENSORS = 16
_UNIT_NAMES = {SECONDS_IN[name]: name for name in ("ns", "us", "ms", "s", "min", "h", "d")}


class Options(NamedTuple):
    """What the user says about a log. docs/logs.md describes each."""

    time_unit: str | None = None
    sample_rate: float | None = None
    columns: Columns = None
    comma: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Source:
    """What was read from a file, so that a misreading shows at a glance."""

    time: str  # the columns or the setting that gave it
    unit: str
    unit_assumed: bool
    interval: float  # the median, in seconds
    span: float
    samples: int
    readings: tuple[str, ...]  # the number and any heading of each column
    skipped: int  # lines
    first_line: int = 0  # of the samples
    last_line: int = 0

    def summary(self) -> dict[str, Any]:
        return vars(self) | {"readings": list(self.readings)}

    def lines(self) -> dict[str, str]:
        """For the command line."""
        return {
            "time": f"{self.time}, in {self.unit}" + " (assumed)" * self.unit_assumed,
            "samples": f"{self.samples:,}, every {self.interval:.4g} s, over {self.span:.6g} s",
            "lines": f"{self.first_line} to {self.last_line}, with {self.skipped:,} skipped",
            "sensors": f"column{'s' * (len(self.readings) > 1)} {', '.join(self.readings)}",
        }


class Log(NamedTuple):
    """Rising times in seconds, and a column of readings for each sensor."""

    times: Floats
    readings: Floats
    source: Source
    gaps: dict[int, int]  # the first skipped line before each sample that follows one


def read_log(path: textio.Path, options: Options, sensors: int | None, exactly: bool = True) -> Log:
    """Read the times and so many sensors, or all if `sensors` is None.

    Unless it is meant `exactly`, that number only helps to choose among the columns.
    """
    if options.time_unit is not None and options.sample_rate is not None:
        raise IsifreeError("give --time-unit or --sample-rate, not both")
    given = options.columns
    parts = re.split("[,;]", str(given)) if isinstance(given, str | int) else given or []
    names = [str(part).strip() for part in parts]
    comma = options.comma and one_of("comma", options.comma, COMMAS)
    table = read_table(path, options.sheet, comma, names)
    layout = find_layout(table)
    places = [column.place for column in by_name(layout, names)]
    body = read_columns(table, layout, to_read(layout, places))
    chosen = [next(c for c in body.columns if c.place == place) for place in places]
    least = (sensors or 1) if exactly else 1
    clock, chosen = _clock_and_chosen(body, layout, options, chosen, sensors, least)
    chosen = chosen or readings_among(body.columns, clock, sensors, least)
    if len(chosen) > _MAX_SENSORS or (exactly and len(chosen) != (sensors or len(chosen))):
        wanted = sensors if exactly and sensors else f"at most {_MAX_SENSORS}"
        raise IsifreeError(
            f"expected {wanted} column{'s' * (wanted != 1)} of readings, not {len(chosen)}; "
            f"--columns can choose among {listed(layout.columns)}"
        )
    used = chosen + clock.columns
    if faults := [column.fault for column in used if column.fault]:
        raise IsifreeError(faults[0])
    if comma is None:
        settled = table.parted or any(column.headings for column in used)
        commas.judge([c.marks for c in used], [c.marks for c in body.columns], settled)
    rows, skipped = gaps.samples_of(body, clock, chosen)
    times = gaps.spread_out(clock.times[rows])
    if clock.relative:
        gaps.check_leaps(times, rows)
        times -= times[0]
    source = Source(
        time=clock.source,
        unit=_UNIT_NAMES[clock.unit or 1],
        unit_assumed=clock.unit is None,
        interval=float(f"{interval_of(times):.9g}"),
        span=float(f"{times[-1] - times[0]:.12g}"),
        samples=len(times),
        readings=tuple(map(str, chosen)),
        skipped=len(skipped),
        first_line=int(rows.min()) + 1,
        last_line=int(rows.max()) + 1,
    )
    after = np.flatnonzero(np.diff(np.searchsorted(skipped, rows))) + 1
    holes = {int(n): int(min(rows[n - 1 : n + 1])) + 2 for n in after}
    return Log(times, np.column_stack([c.values[rows] for c in chosen]), source, holes)


def check_sampling(times: Floats, slot: float, unit_assumed: bool) -> None:
    """Refuse a slot that makes no sense on these times, which usually means another unit."""
    step, span = interval_of(times), float(times[-1] - times[0])
    if step > 1.01 * slot:
        doubt = f"samples lie {step:g} s apart, further than the slot of {slot:g} s"
        if unit_assumed and step > 2 * slot:
            raise IsifreeError(f"{doubt}; say what the times are in with --time-unit, such as ms")
        warnings.warn(f"{doubt}, so they cannot show a slot; check --time-unit", stacklevel=3)
    elif unit_assumed and span < slot:
        doubt = f"the whole log lasts {span:g} s, less than a slot; check --time-unit"
        warnings.warn(doubt, stacklevel=3)


def interval_of(times: Floats) -> float:
    """The usual seconds from one sample to the next."""
    return float(np.median(np.diff(times[:100_000]))) if len(times) > 1 else 0.0


def _clock_and_chosen(
    body: Body,
    layout: Layout,
    options: Options,
    chosen: list[Column],
    sensors: int | None,
    least: int,
) -> tuple[Clock, list[Column]]:
    """The first of the user's columns is the time, if it looks like one or is one too many."""
    named = None
    if len(chosen) > 1:
        ignored = options.sample_rate is not None and least == sensors
        one_way = rises(chosen[0]) or np.all(chosen[0].steps < 0)
        extra = len(chosen) - 1 == sensors and (ignored or one_way)
        if extra or is_clock(chosen[0]):
            named, *chosen = chosen
    if options.sample_rate is not None:
        times = counted(body.roles) / positive("the sample rate", options.sample_rate)
        return Clock(times, "--sample-rate", 1.0, []), chosen
    unit = None if options.time_unit is None else seconds_in(options.time_unit)
    return find_clock(body, layout.above, named, chosen, unit, least), chosen
