"""Choosing the columns: those that the user names, or else those that look like readings."""

import re
import warnings

import numpy as np

from isifree._support.errors import IsifreeError, excerpt
from isifree.logs.cells import Kind
from isifree.logs.clock import Clock, date_columns, is_clock, may_tell_time, rises
from isifree.logs.headings import names_index
from isifree.logs.layout import Column, Layout, listed
from isifree.logs.table import MIN_SAMPLES

_READING = re.compile(r"reading|signal|value|concentration|counts?\b", re.IGNORECASE)


def by_name(layout: Layout, names: list[str]) -> list[Column]:
    """The columns that the user names, by heading or by number from 1."""
    spellings = (
        lambda c: [*c.headings[:1], c.heading, c.form.label],
        lambda c: [re.split(r"\s*[(\[/]", c.heading)[0]],
        lambda c: [str(c.place + 1)],
        lambda c: c.aliases,
    )
    chosen = []
    for name in names:
        wanted = name.casefold()
        matches = (
            [c for c in columns if wanted in map(str.casefold, spell(c))]
            for spell in spellings
            for columns in (layout.columns, layout.sparse)
        )
        found = next(filter(None, matches), []) if wanted else []
        if len(found) != 1 or found[0] in chosen:
            raise IsifreeError(
                f"--columns: {excerpt(name)} does not pick out one more of {listed(layout.columns)}"
            )
        chosen += found
    return chosen


def to_read(layout: Layout, places: list[int]) -> list[Column]:
    """The user's columns and any that may give the time, or else all."""
    wanted = [c for c in layout.columns if not places or c.place in places or may_tell_time(c)]
    wanted += [column for column in layout.sparse if column.place in places]
    for column in wanted:
        needed = not places or column.place in places or is_clock(column)
        if needed and column.form.kind is Kind.FORMULA:
            raise IsifreeError(
                f"the formulas in column {column} have no saved values; open the workbook in a "
                f"spreadsheet program and save it, or choose other columns with --columns"
            )
    headed = [column for column in layout.sparse if column.heading and not places]
    if unread := [c for c in headed if len(c.steps) >= MIN_SAMPLES or _READING.match(c.heading)]:
        warnings.warn(f"mostly empty, and read only with --columns: {listed(unread)}", stacklevel=4)
    return sorted(wanted, key=lambda column: column.place)


def readings_among(
    columns: list[Column], clock: Clock, sensors: int | None, least: int
) -> list[Column]:
    """Drop counters, constants and other clocks, while the `least` number of columns remain."""
    timing = clock.columns + date_columns(columns)
    found = [column for column in columns if column not in timing]
    found = [c for c in found if not is_clock(c)] or [
        c for c in found if not c.form.period and not rises(c)
    ]
    found = [c for c in found if not (names_index(c.heading) and np.all(c.steps == 1))]
    tests = (
        lambda c: not names_index(c.heading) and not np.all(c.steps == 1),
        lambda c: bool(c.steps.any()),
        lambda c: bool(c.heading) or not np.all(c.steps > 0),
    )
    for could_be_reading in tests:
        fewer = list(filter(could_be_reading, found))
        found = fewer if len(fewer) >= least else found
    named = [column for column in found if _READING.match(column.heading)]
    if not found:
        raise IsifreeError(f"there are no readings beside the time, in {listed(columns)}")
    return named if sensors and len(named) >= sensors else found
