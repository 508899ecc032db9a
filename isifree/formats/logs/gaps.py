"""Rows that hold no sample: leaving them out, saying so, and refusing if too many are lost."""

import re
import warnings

import numpy as np

from isifree._support.errors import IsifreeError, excerpt
from isifree._support.markov import Floats, Ints
from isifree.formats.logs.clock import Clock
from isifree.formats.logs.columns import Table

_MOST_LOST = 0.1  # of the samples; with more, the gaps and not the sensor would shape the result
_STALE_ROWS = 3
_END_LINES = 20  # such as totals, which are left out without a word


def samples_of(table: Table, clock: Clock, readings: Floats) -> tuple[Ints, Ints]:
    """The rows that hold samples, in order of time, and the lines that are skipped."""
    rows = np.flatnonzero(~np.isnan(clock.times) & ~np.isnan(readings).any(axis=1))
    if not len(rows):
        raise IsifreeError(
            "no row has both a time and all the readings; choose some with --columns"
        )
    last = table.lines[rows[-1]]
    if not clock.columns:
        for line, cells, repeated in table.remarks:
            if line < last and not repeated:
                raise IsifreeError(
                    f"line {line}: {excerpt(' '.join(cells))} may be a lost sample, and there are "
                    f"no times to tell; remove the line, or write nan in its place"
                )
    if len(rows) > 2 and np.all(np.diff(clock.times[rows]) < 0):  # the newest row first
        rows = rows[::-1]
    rows = _in_order(rows, clock.times, table.lines)
    rows = rows[_stale_rows(clock.times[rows[:100]]) :]

    unused = np.ones(len(table.lines), bool)
    unused[rows] = False
    remarks = [r.line for r in table.remarks if r.line < last or re.search(r"\d", "".join(r.cells))]
    skipped = np.sort(np.concatenate([table.banners, table.lines[unused], remarks])).astype(
        np.int64
    )
    if np.count_nonzero(skipped > last) <= _END_LINES:
        skipped = skipped[skipped < last]
    if len(skipped):
        _judge(skipped, table.lines[rows], clock.times[rows])
    return rows, skipped


def _in_order(rows: Ints, times: Floats, lines: Ints) -> Ints:
    """Leave out lone rows whose time is damaged, and the few on the far side of a reset."""
    own = times[rows]
    falls = np.flatnonzero(np.diff(own) < 0)
    if not len(falls):
        return rows
    sound = np.ones(len(own), bool)
    for fall in falls[: len(own) // 10].tolist():
        if fall + 2 < len(own) and own[fall] <= own[fall + 2]:
            sound[fall + 1] = False  # too early
        elif fall and own[fall - 1] <= own[fall + 1]:
            sound[fall] = False  # too late
    runs = np.split(rows[sound], np.flatnonzero(np.diff(own[sound]) < 0) + 1)
    longest = max(runs, key=len)
    if len(longest) < (1 - _MOST_LOST) * len(rows):
        raise IsifreeError(
            f"line {lines[rows[falls[0] + 1]]}: times must rise, but {own[falls[0] + 1]:.10g} s "
            f"follows {own[falls[0]]:.10g} s; if the logger began again, split the file there; if "
            f"they are not times, give --columns or --sample-rate"
        )
    return longest


def _stale_rows(times: Floats) -> int:
    """A port that is opened in mid-line gives a row or two whose times are far too early."""
    steps = np.diff(times)
    usual = steps[_STALE_ROWS:].max(initial=0)
    leaps = np.flatnonzero(steps[:_STALE_ROWS] > 20 * usual)
    return int(leaps[-1]) + 1 if usual and len(leaps) else 0


def _judge(skipped: Ints, lines: Ints, times: Floats) -> None:
    """A remark costs no sample, so count the time that is missing and not the lines."""
    broken = np.diff(np.searchsorted(skipped, lines)) != 0
    steps = np.diff(times)
    usual = steps[~broken].mean() if steps[~broken].any() else np.inf
    lost = min(np.sum(steps[broken] / usual - 1), len(skipped)) + np.count_nonzero(
        skipped > lines.max()
    )
    said = f"{len(skipped):,} line{'s hold' if len(skipped) > 1 else ' holds'} no sample"
    said += f", the first being line {skipped[0]}"
    if lost > _MOST_LOST * (lost + len(lines)):
        raise IsifreeError(
            f"{said}; over a tenth of the samples are lost, so the result is in doubt"
        )
    warnings.warn(f"skipped: {said}", stacklevel=5)


def spread_out(times: Floats) -> Floats:
    """Spread out the samples that share a stamp, as those of a coarse clock do."""
    steps = np.diff(times)
    if steps.all():
        return times
    ticks = np.flatnonzero(steps) + 1  # the samples at which the clock moves on
    if len(ticks) < 2:
        raise IsifreeError("the times hardly change; give --sample-rate")
    pace = (times[ticks[-1]] - times[ticks[0]]) / (ticks[-1] - ticks[0])
    rows = np.arange(len(times))
    beyond = rows - np.clip(rows, ticks[0], ticks[-1])
    return np.asarray(np.interp(rows, ticks, times[ticks]) + pace * beyond)
