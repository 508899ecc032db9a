"""Which columns or setting give the time: the rules of docs/logs.md, in its order."""

import re
import warnings
from math import isnan
from typing import NamedTuple

import numpy as np

from isifree._support.errors import IsifreeError, excerpt
from isifree.logs.clocks import clock_from, is_clock, is_rounded
from isifree.logs.columns import Body, Role, unevenness
from isifree.logs.layout import Column, is_one_way, listed, steps_of
from isifree.logs.settings import Setting, settings_in
from isifree.logs.timing import Timing, times_of
from isifree.logs.words import SECONDS_IN, names_index, unit_of, words


class Evidence(NamedTuple):
    """What the rules go by."""

    body: Body
    above: list[list[str]]  # the rows of titles and settings
    decimal: str  # the file's decimal mark, if it shows one
    free: list[Column]  # the columns that may be the time
    spare: int  # how many of those are not needed as readings
    unit: float | None  # that the user or a setting gives
    given_unit: float | None  # that the user gives

    def clock(self, column: Column, reason: str) -> Timing:
        return clock_from(column, self.free, self.body, self.given_unit, self.unit, reason)

    def repeated_headings(self) -> dict[int, list[str]]:
        body = self.body
        return {row: cells for row, cells in body.texts.items() if body.roles[row] == Role.HEADING}

    def paces(self) -> list[Setting]:
        """The steps and rates that the settings state, including those not understood."""
        tops = self.above, list(self.repeated_headings().values())
        settings = (setting for rows in tops for setting in settings_in(rows, self.decimal))
        return [s for s in settings if s.kind != "start" and not s.value <= 0]


def find_timing(evidence: Evidence, named: Column | None) -> Timing:
    """The user's choice of a column, or else the answer of the first rule that has one."""
    found = evidence.clock(named, "--columns names it") if named else None
    for rule in RULES:
        found = found or rule(evidence)
    if found is None:
        raise IsifreeError(
            f"there is no time beside the readings, in {listed(evidence.body.columns)}; "
            f"give --sample-rate, in samples a second"
        )
    return _checked_against_settings(found, evidence)


def named_clock(evidence: Evidence) -> Timing | None:
    """A column that its heading or its cells propose, and that rises with its parts."""
    proposed = [c for c in evidence.free if is_clock(c) or _has_time_unit(c)]
    clocks = [evidence.clock(c, "its heading or its cells say so, and it rises") for c in proposed]
    # A plain count of seconds is known by the named part that completes it.
    others = [c for c in evidence.free if c not in proposed and c.rises and not c.counts]
    wholes = [evidence.clock(c, "with its parts, it rises evenly") for c in others if proposed]
    clocks += [clock for clock in wholes if {*clock.columns} & {*proposed}]
    steps = {c.column: steps_of(times_of(c, evidence.body.roles)) for c in clocks}
    clocks = [clock for clock in clocks if is_one_way(steps[clock.column])]
    parts = {part for clock in clocks for part, _ in clock.parts}
    clocks = [clock for clock in clocks if clock.column not in parts]
    evenest = min((unevenness(steps[clock.column]) for clock in clocks), default=0)

    def is_rounded_copy(clock: Timing) -> bool:
        ticks = steps[clock.column]
        return unevenness(ticks) > 2 * evenest + 1e-6 and is_rounded(ticks / clock.step)

    for is_worse in (
        lambda clock: isnan(clock.unit or 0),
        lambda clock: np.sum(steps[clock.column] < 0) > 1,
        is_rounded_copy,
    ):
        clocks = [clock for clock in clocks if not is_worse(clock)] or clocks
    numbers = [c.columns[0] for c in clocks if not c.columns[0].is_stamp and is_clock(c.columns[0])]
    if len(numbers) > 1 and np.corrcoef(np.nan_to_num([c.values for c in numbers])).min() < 0.999:
        raise IsifreeError(f"{listed(numbers)} may each be the time; name it first in --columns")
    stated = [c for c in numbers if {*words(c.heading)} & {*SECONDS_IN}]  # a device's own clock
    return min(
        clocks, key=lambda c: (c.column not in stated, not c.columns[0].is_stamp), default=None
    )


def stated_pace(evidence: Evidence) -> Timing | None:
    """A step or a rate among the settings, unless the first column is plainly a clock."""
    pace = _pace(evidence)
    if pace is None:
        return None
    first = first_column(evidence)
    column = first.column if first else None
    if column and column.rises and not column.counts:
        even = unevenness(column.steps) < 1e-3  # as no running total is
        if even or isnan(pace.value) or _unit_at_pace(column, pace, evidence):
            return None
    if isnan(pace.value):
        raise IsifreeError(
            f"cannot understand the setting {excerpt(pace.text)}; give --sample-rate"
        )
    counter = next((c for c in evidence.free if c.counts and evidence.spare > 0), None)
    return _paced(pace, counter, evidence)


def first_column(evidence: Evidence) -> Timing | None:
    """With no other sign, the first column that changes, or the one after a count of the rows."""
    columns = [c for c in evidence.free if not (names_index(c.heading) and c.rises)]
    spare = evidence.spare - (len(evidence.free) - len(columns))
    columns = [column for column in columns if column.steps.any()] if spare > 1 else columns
    if spare < 1 or not columns:
        return None
    after_count = spare > 1 and len(columns) > 1 and columns[0].counts and columns[1].rises
    return evidence.clock(columns[after_count], "nothing else gives it, and it comes first")


RULES = (named_clock, stated_pace, first_column)


def _has_time_unit(column: Column) -> bool:
    """As "Czas [ms]" has, or a cell such as "10 ms"."""
    stated = column.form.unit in SECONDS_IN or (unit_of(column.heading) or 0) > 0
    return stated and not column.heading.rstrip(")]").endswith("S")  # which is siemens


def _pace(evidence: Evidence) -> Setting | None:
    return min(evidence.paces(), key=lambda pace: isnan(pace.value), default=None)


def _seconds(setting: Setting, evidence: Evidence) -> float:
    return setting.value * (setting.unit or evidence.unit or 1)


def _unit_at_pace(column: Column, pace: Setting, evidence: Evidence) -> float | None:
    """The unit, if any, in which this column's usual step is the stated one."""
    usual = abs(np.median(column.steps) or np.mean(column.steps)) if len(column.steps) else 0
    ratios = {unit: usual * unit / _seconds(pace, evidence) for unit in SECONDS_IN.values()}
    return next((unit for unit, ratio in ratios.items() if abs(ratio - 1) < 0.05), None)


def _paced(pace: Setting, counter: Column | None, evidence: Evidence) -> Timing:
    body, step = evidence.body, _seconds(pace, evidence)
    steps = [_seconds(other, evidence) for other in evidence.paces() if not isnan(other.value)]
    if any(abs(other / step - 1) > 1e-3 for other in steps):
        raise IsifreeError("the settings give several sampling intervals; give --sample-rate")
    if evidence.decimal != "." and re.search(r"(?<![\d.])[1-9]\d{0,2}\.\d{3}(?![\deE])", pace.text):
        doubt = f"the point in {excerpt(pace.text)} is taken to mark decimals"
        warnings.warn(f"{doubt}; if it marks thousands, give --sample-rate", stacklevel=7)
    unit = evidence.unit or (1.0 if pace.unit or step < 1 else None)  # a bare 50 may well be ms
    timing = Timing(f"the setting {excerpt(pace.text)}", "the file states it", counter, step, unit)
    times = times_of(timing, body.roles)
    offsets = np.full(len(times), -np.nanmin(times))
    tops = {0: evidence.above} | {n: [cells] for n, cells in evidence.repeated_headings().items()}
    for row, cells in tops.items():  # a later segment may begin after a pause
        for start in (s for s in settings_in(cells, evidence.decimal) if s.kind == "start"):
            pause = _seconds(start, evidence) - np.nanmin((times + offsets)[row:], initial=np.inf)
            offsets[row:] += pause if pause > step / 2 or (row == 0 and pause < 0) else 0
    return timing._replace(offsets=offsets)


def _checked_against_settings(timing: Timing, evidence: Evidence) -> Timing:
    """A stated pace gives a column the unit that it lacks. If the two disagree, say so."""
    pace, column = _pace(evidence), timing.column
    if not (pace and pace.unit and column and timing.source.startswith("column")) or timing.parts:
        return timing
    unit = _unit_at_pace(column, pace, evidence)
    if timing.unit is None and unit:
        return timing._replace(step=unit, unit=unit)
    if timing.unit is None and column.counts:
        return _paced(pace, column, evidence)
    if unit != timing.step:
        doubt = f"{timing.source} disagrees with the setting {excerpt(pace.text)}"
        warnings.warn(f"{doubt}, and is used; --sample-rate would replace it", stacklevel=6)
    return timing
