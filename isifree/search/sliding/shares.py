"""Dividing the probability of a step among the edges of a state.

Each edge has a table: a row for each set of futures that may follow it, a column for each share
in whole units, and as the entry the most that this share can earn there.
"""

import numpy as np
from numpy.typing import NDArray

from isifree._support.arrays import Floats, Ints


def best_shares(tables: list[Floats], units: int) -> tuple[Floats, Ints]:
    """Divide all the units among the edges, for every choice of one row from each edge's table.

    Return the best sums, the first edge's row changing fastest, and each edge's share in them.
    The edges are joined in two halves, since the last join needs only the full share.
    """
    if len(tables) == 1:
        return tables[0][:, units], np.full((1, len(tables[0])), units)
    futures_so_far = np.cumsum([len(table).bit_length() - 1 for table in tables])
    middle = 1 + int(np.argmin(np.abs(2 * futures_so_far[:-1] - futures_so_far[-1])))
    first, first_shares = _joined(tables[:middle])
    second, second_shares = _joined(tables[middle:])
    best = np.empty((len(second), len(first)))
    to_first = np.empty(best.shape, np.int64)
    for row, earnings in enumerate(second):
        sums = first + earnings[::-1]  # the second half gets what the first leaves
        best[row], to_first[row] = sums.max(axis=1), sums.argmax(axis=1)
    second_row, first_row = np.indices(best.shape)
    shares = [first_shares[:, first_row, to_first], second_shares[:, second_row, units - to_first]]
    return best.ravel(), np.concatenate(shares).reshape(len(tables), -1).astype(np.int64)


def _joined(tables: list[Floats]) -> tuple[Floats, NDArray[np.int16]]:
    """The table of several edges together, and by edge, row and column the share of each."""
    totals = np.arange(tables[0].shape[1], dtype=np.int16)
    joined, shares = tables[0], np.broadcast_to(totals, (1, *tables[0].shape))
    for table in tables[1:]:
        best = np.empty((len(table), *joined.shape))
        to_newest = np.empty(best.shape, np.int16)
        for total in totals:
            sums = table[:, None, : total + 1] + joined[None, :, total::-1]
            best[..., total], to_newest[..., total] = sums.max(axis=2), sums.argmax(axis=2)
        to_earlier = shares[:, np.arange(len(joined))[:, None], totals - to_newest]
        joined = best.reshape(-1, len(totals))
        shares = np.concatenate([to_earlier, to_newest[None]]).reshape(-1, *joined.shape)
    return joined, shares
