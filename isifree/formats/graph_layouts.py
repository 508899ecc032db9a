"""Graph files that are not lists of (from, symbol, to): other orders, and matrices."""

import re
import warnings

import numpy as np

from isifree._support.errors import IsifreeError
from isifree.formats.csv_cells import Line

_COUNT = re.compile(r"(\d{1,2})(?:\.0*(?:e\+00)?)?")  # NumPy saves 1 as 1.000e+00


def in_usual_order(rows: list[Line]) -> list[Line]:
    """Rows without a header, as (from, symbol, to).

    They are that already, unless another reading puts more of the edges on cycles. Then they are
    read so if the usual reading makes no sense, and else the user must say.
    """
    names = [str(number + 1) for number in range(len(rows))]
    matrix = _edges_of_matrix(rows, names)
    if matrix and len(rows) != 3:
        return matrix
    triples = without_final_states(rows)
    if any(len(row.cells) != 3 for row in triples):
        return rows
    swapped = [Line(number, [start, symbol, end]) for number, (start, end, symbol) in triples]
    readings = {"from, to, symbol": swapped, "an adjacency matrix": matrix}
    usual = _on_cycles(triples)
    better = {name: own for name, own in readings.items() if _on_cycles(own) > usual}
    if not better:
        ends = [sorted(row.cells[::2] for row in own) for own in (triples, swapped)]
        if _on_cycles(swapped) == 1 and _one_way(swapped) and ends[0] != ends[1]:
            _say("from, symbol, to, though from, to, symbol would fit too")
        return rows
    name, edges = next(iter(better.items()))
    if len(better) == 1 and _one_way(edges) and not (usual and _one_way(triples)):
        _say(name)
        return edges
    raise IsifreeError(
        f"cannot tell whether the rows are from, symbol, to or {' or '.join(better)}; begin "
        f"the file with the header from,symbol,to or from,to,symbol, "
        f"or name a matrix's rows and columns"
    )


def labelled_matrix(lines: list[Line]) -> list[Line]:
    """The edges of a matrix whose rows and columns bear the states' names, if this is one."""
    for top, header in enumerate(lines[:5]):
        rows = lines[top + 1 :]
        names = [row.cells[0] for row in rows]
        heads_rows = len({*names}) == len(names) > 1 and header.cells[-len(names) :] == names
        if heads_rows and (header.cells == names or not header.cells[0].isdigit()):
            return _edges_of_matrix([Line(n, cells[1:]) for n, cells in rows], names)
    return []


def without_final_states(rows: list[Line]) -> list[Line]:
    """OpenFst lists these alone on their lines. Here a path may end anywhere."""
    states = {cell for row in rows if len(row.cells) > 1 for cell in row.cells[:2]}
    return [row for row in rows if len(row.cells) > 1 or row.cells[0] not in states]


def _edges_of_matrix(rows: list[Line], names: list[str]) -> list[Line]:
    """An edge's symbol is the state that it enters, and a number too if several edges do."""
    edges = []
    for name, (number, cells) in zip(names, rows, strict=True):
        counts = [int(found[1]) for cell in cells if (found := _COUNT.fullmatch(cell))]
        if not len(counts) == len(cells) == len(rows):
            return []
        for target, count in zip(names, counts, strict=True):
            symbols = [target] if count == 1 else [f"{target}.{n + 1}" for n in range(count)]
            edges += [Line(number, [name, symbol, target]) for symbol in symbols]
    return edges


def _on_cycles(edges: list[Line]) -> float:
    """The share of the edges that lie within the largest strongly connected part."""
    from scipy.sparse import coo_array, csgraph

    if not edges:
        return 0.0
    states, ends = np.unique([row.cells[::2] for row in edges], return_inverse=True)
    starts, targets = ends.reshape(-1, 2).T
    links = coo_array((np.ones(len(edges)), (starts, targets)), shape=(len(states),) * 2)
    parts = csgraph.connected_components(links, connection="strong")[1]
    within = parts[starts][parts[starts] == parts[targets]]
    return int(np.bincount(within, minlength=1).max()) / len(edges)


def _one_way(edges: list[Line]) -> bool:
    """Whether no symbol leads two ways from a state."""
    return len({tuple(row.cells[:2]) for row in edges}) == len({tuple(row.cells) for row in edges})


def _say(reading: str) -> None:
    warnings.warn(
        f"the graph is read as {reading}; a header of names would settle it", stacklevel=4
    )
