"""The best way to cut a set of futures, all under one edge, into parts with given shares.

A set is a bit mask, and `part = part - 1 & whole` goes through the subsets of `whole`. A share is
a number of units, and each of its binary digits is the share of one part. So a share of 5 means a
part with 4 units and another with 1. A part earns its share times its value. The best for a set
and a share is found from the largest digit: try each subset as that part, and look up what the
rest of the set can earn with the rest of the share.
"""

from typing import NamedTuple

import numpy as np

from isifree._support.arrays import Floats, Ints
from isifree._support.jit import Kernel


class Earnings(NamedTuple):
    """What the sets of one class can earn. Twins share a row."""

    values: Floats  # by mask
    row: Ints  # by mask
    below_half: Floats  # by row and share, for the shares that can remain after a first part
    in_full: Floats  # by share, for each of the sets that were asked for


def tabulate(values: Floats, twins: Ints, asked: Ints, units: int) -> Earnings:
    """`twins` gives, for each mask, the least that is like it."""
    sets, row = np.unique(twins, return_inverse=True)
    value_of_row = np.full(len(sets), -np.inf)
    np.maximum.at(value_of_row, row, values)
    below_half = np.full((len(sets), units // 2), -np.inf)
    below_half[:, 0] = 0
    rows, place = np.unique(row[asked], return_inverse=True)
    from_half = np.full((len(rows), units // 2), -np.inf)
    fill = _FILL.pick(_subsets_in(sets))
    fill(sets, row.astype(np.int32), value_of_row, below_half, rows, from_half)
    everything = 2 * from_half[:, :1]  # one part again, with twice the share
    return Earnings(
        values, row, below_half, np.hstack([below_half[rows], from_half, everything])[place]
    )


def best_parts(earnings: Earnings, sets: Ints, shares: Ints, depth: int) -> Ints:
    """For each set and its share: the part that each binary digit stands for, or 0."""
    span = 2 ** (depth + 1)
    pairs, place = np.unique(sets * span + shares, return_inverse=True)
    sets, shares = np.divmod(pairs, span)
    chosen = np.zeros((len(pairs), depth + 1), np.int64)
    _CHOOSE.pick(_subsets_in(sets))(sets, shares, *earnings[:3], chosen)
    return chosen[place]


def raised(values: Floats, twins: Ints) -> Floats:
    """Values at which a set is worth at least any subset, and any split of it by one bit."""
    values = values[twins]
    _RAISE.pick(3 ** (len(values).bit_length() - 1))(twins, values)
    return values


def _subsets_in(sets: Ints) -> int:
    return int(np.sum(2.0 ** np.bitwise_count(sets)))


def _improve(out: Floats, earned: float, table: Floats, row: int) -> None:
    np.maximum(out, earned + table[row, : len(out)], out=out)


def _improve_loop(out: Floats, earned: float, table: Floats, row: int) -> None:
    for rest in range(len(out)):
        out[rest] = max(out[rest], earned + table[row, rest])


def _octave(whole: int, row: Ints, value_of_row: Floats, table: Floats, out: Floats) -> None:
    """Fill the shares from len(out) to twice that: one part gets len(out), and others the rest."""
    part = whole
    while part:
        _improve(out, len(out) * value_of_row[row[part]], table, row[whole ^ part])
        part = part - 1 & whole


def _fill(
    sets: Ints, row: Ints, value_of_row: Floats, below_half: Floats, rows: Ints, from_half: Floats
) -> None:
    quarter = below_half.shape[1] // 2
    for place in range(len(sets)):
        _octave(sets[place], row, value_of_row, below_half, below_half[place, quarter:])
        for share in range(quarter - 1, 0, -1):  # half the share has the same parts
            below_half[place, share] = below_half[place, 2 * share] / 2
    for place in range(len(rows)):
        _octave(sets[rows[place]], row, value_of_row, below_half, from_half[place])


def _choose(
    sets: Ints, shares: Ints, values: Floats, row: Ints, below_half: Floats, chosen: Ints
) -> None:
    """Ties go to the larger mask."""
    for place in range(len(sets)):
        whole, rest = sets[place], shares[place]
        for digit in range(chosen.shape[1] - 1, -1, -1):
            if rest >> digit:
                rest, most, part = rest - (1 << digit), -np.inf, whole
                while part:
                    earned = (1 << digit) * values[part] + below_half[row[whole ^ part], rest]
                    if earned > most:
                        most, chosen[place, digit] = earned, part
                    part = part - 1 & whole
                whole ^= chosen[place, digit]


def _raise(twins: Ints, values: Floats) -> None:
    for whole in range(1, len(values)):
        values[whole] = values[twins[whole]]
        part = whole - 1 & whole if twins[whole] == whole else 0
        while part > whole ^ part:
            one, other = values[part], values[whole ^ part]
            values[whole] = max(values[whole], one, other, 1 + (one + other) / 2)
            part = part - 1 & whole


_FILL = Kernel(_fill, 150_000, (_octave,), {_improve: _improve_loop})
_CHOOSE = Kernel(_choose, 1_000_000)
_RAISE = Kernel(_raise, 300_000)
