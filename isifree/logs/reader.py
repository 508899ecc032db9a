"""From a file to times and readings, with an account of what was read."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from isifree._support.arrays import Floats
from isifree._support.errors import IsifreeError, one_of
from isifree._support.names import COMMAS
from isifree.formats import textio
from isifree.logs import gaps
from isifree.logs.description import LogOptions, describe
from isifree.logs.files import read_table
from isifree.logs.timing import times_of
from isifree.logs.words import SECONDS_IN

Columns = str | int | Sequence[str | int] | None

_UNIT_NAMES = {SECONDS_IN[name]: name for name in ("ns", "us", "ms", "s", "min", "h", "d")}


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
    reason: str = ""  # for the time
    numbers: str = ""  # their format
    left_out: tuple[str, ...] = ()  # each column that was not read, with why

    def summary(self) -> dict[str, Any]:
        return vars(self) | {"readings": list(self.readings), "left_out": list(self.left_out)}

    def lines(self) -> dict[str, str | None]:
        """For the command line."""
        return {
            "time": f"{self.time}, in {self.unit}" + " (assumed)" * self.unit_assumed,
            "because": self.reason,
            "samples": f"{self.samples:,}, every {self.interval:.4g} s, over {self.span:.6g} s",
            "lines": f"{self.first_line} to {self.last_line}, with {self.skipped:,} skipped",
            "sensors": f"column{'s' * (len(self.readings) > 1)} {', '.join(self.readings)}",
            "omitted": "; ".join(self.left_out) or None,
            "numbers": self.numbers,
        }


class Log(NamedTuple):
    """Rising times in seconds, and a column of readings for each sensor."""

    times: Floats
    readings: Floats
    source: Source
    gaps: dict[int, int]  # the first skipped line before each sample that follows one


def read_log(
    path: textio.FilePath,
    sensors: int | None,
    exactly: bool,
    time_unit: str | None,
    sample_rate: float | None,
    columns: Columns,
    comma: str | None,
    sheet: str | None,
) -> Log:
    """Read the times and so many sensors, or all if `sensors` is None.

    Unless it is meant `exactly`, that number only helps to choose among the columns.
    """
    if time_unit is not None and sample_rate is not None:
        raise IsifreeError("give --time-unit or --sample-rate, not both")
    parts = re.split("[,;]", str(columns)) if isinstance(columns, str | int) else columns or []
    names = [str(part).strip() for part in parts]
    options = LogOptions(time_unit, sample_rate, names, comma and one_of("comma", comma, COMMAS))
    table = read_table(path, sheet, comma, names)
    (timing, chosen, left_out, numbers), body = describe(table, options, sensors, exactly)
    times = times_of(timing, body.roles)
    rows, skipped = gaps.samples_of(body, times, timing.columns, chosen)
    times = gaps.spread_out(times[rows])
    if timing.relative:
        gaps.check_leaps(times, rows)
        times -= times[0]
    source = Source(
        time=timing.source,
        reason=timing.reason,
        numbers=numbers,
        left_out=tuple(f"column {column}: {why}" for column, why in left_out.items()),
        unit=_UNIT_NAMES[timing.unit or 1],
        unit_assumed=timing.unit is None,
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
