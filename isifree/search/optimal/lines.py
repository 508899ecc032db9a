"""The bound of a branch, as a function of how many sequences are extended at one node.

Each multiplier (see `relaxation`) gives a bound that is a straight line in that number. It begins
at `lines[node, multiplier]`, and has the slope `slopes[node, multiplier]`. The bound is the lowest
of the lines, so it rises to a peak and then falls. Once it is too low on one side, it stays so.

Three functions have a twin that ends in `_loop`, which does the same in the form that suits Numba.
"""

from typing import Any

import numpy as np

from isifree._support.arrays import Floats


def bound_at(lines: Floats, slopes: Floats, node: int, number: int) -> float:
    """The bound with `number` sequences of a node extended."""
    return (lines[node] + float(number) * slopes[node]).min()  # type: ignore[no-any-return]


def _bound_at_loop(lines: Floats, slopes: Floats, node: int, number: int) -> float:
    bound = np.inf
    for column in range(lines.shape[1]):
        bound = np.minimum(bound, lines[node, column] + float(number) * slopes[node, column])
    return bound


def _rises(lines: Floats, slopes: Floats, node: int, number: int) -> bool:
    """Whether the lowest line slopes upwards at `number`."""
    return slopes[node, (lines[node] + float(number) * slopes[node]).argmin()] > 0  # type: ignore[no-any-return]


def _rises_loop(lines: Floats, slopes: Floats, node: int, number: int) -> bool:
    bound, column = bound_at(lines, slopes, node, number), 0
    while lines[node, column] + float(number) * slopes[node, column] > bound:
        column += 1
    return slopes[node, column] > 0  # type: ignore[no-any-return]


def move_lines(lines: Floats, to: int, node: int, number: int, change: Floats) -> None:
    """Set the lines at `to` to those at `node`, after `number` of that node's changes."""
    lines[to] = lines[node] + float(number) * change[node]


def _move_lines_loop(lines: Floats, to: int, node: int, number: int, change: Floats) -> None:
    for column in range(lines.shape[1]):
        lines[to, column] = lines[node, column] + float(number) * change[node, column]


def peak_of(lines: Floats, slopes: Floats, node: int, most: int) -> int:
    """The least number extended from which the bound no longer rises, or else `most`."""
    low, high = 0, most
    if not _rises(lines, slopes, node, low):
        return low
    if _rises(lines, slopes, node, high):
        return high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if _rises(lines, slopes, node, middle) else (low, middle)
    return high


def first_above(lines: Floats, slopes: Floats, node: int, peak: int, floor: float) -> int:
    """The least number extended whose bound exceeds `floor`, or else the peak."""
    low, high = 0, peak
    if bound_at(lines, slopes, node, low) > floor:
        return low
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (low, middle) if bound_at(lines, slopes, node, middle) > floor else (middle, high)
        )
    return high


LOOPS: dict[Any, Any] = {
    bound_at: _bound_at_loop,
    _rises: _rises_loop,
    move_lines: _move_lines_loop,
}
