"""Dates, in whatever order they are written. Only the days between them matter."""

import datetime
import re
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from isifree._support.arrays import Floats

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_ORDERS = [(0, 1, 2), (2, 1, 0), (2, 0, 1)]  # where the year, the month and the day may stand


def packed(first: Any, second: Any, third: Any) -> Any:
    """A date's three numbers as one, in the order in which they are written."""
    return first * 1e8 + second * 1e4 + third


@lru_cache(maxsize=64)
def from_text(text: str) -> float:
    parts = re.findall("|".join([r"\d{1,4}", *_MONTHS]), text.casefold())
    numbers = [int(part) if part.isdigit() else _MONTHS.index(part) + 1 for part in parts]
    return float(packed(*[*numbers, 2000, 2000][:3]))


def days(dates: Floats) -> Floats:
    """Days from the first date, in the order of day and month that puts the dates closest."""
    known = ~np.isnan(dates)
    distinct, which = np.unique(dates[known].astype(np.int64), return_inverse=True)
    numbers = [(date // 10**8, date // 10**4 % 10**4, date % 10**4) for date in distinct.tolist()]
    readings = []
    for year, month, day in _ORDERS:
        with suppress(ValueError):
            full = [(n[year] + 2000 * (n[year] < 100), n[month], n[day]) for n in numbers]
            readings.append(np.array([datetime.date(*date).toordinal() for date in full])[which])
    # If no order fits, as with a month's name in another language, each change is one day.
    counted = min(readings, key=np.ptp, default=np.cumsum(np.diff(which, prepend=0) != 0))
    latest = np.maximum(np.cumsum(known) - 1, 0)  # a date holds until the next is given
    return np.asarray(counted[latest] - counted[0], float)
