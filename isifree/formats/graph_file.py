"""Reading a constraint from a list of edges, or a matrix."""

import re
import unicodedata
import warnings
from collections.abc import Iterable
from itertools import pairwise

from isifree._support.errors import IsifreeError, excerpt
from isifree.constraints.custom import Graph, checked_edge
from isifree.constraints.symbols import DASHES, folded
from isifree.formats import textio
from isifree.formats.csv_cells import Line, read_table
from isifree.formats.graph_layouts import in_usual_order, labelled_matrix, without_final_states

MAX_FILE_BYTES = 16 * 2**20
_HEADINGS = (
    {"from", "source", "src", "state", "start", "current", "origin", "tail"},
    {"symbol", "label", "letter", "output", "input", "sym", "edge"},
    {"to", "target", "dst", "dest", "destination", "next", "end", "head"},
)


def read_graph(path: textio.Path) -> Graph:
    """Read (from, symbol, to) edges. A header may name the columns in any order."""
    with textio.blaming(path):
        text = unicodedata.normalize("NFKC", textio.read_text(path, MAX_FILE_BYTES))
        lines = read_table(text, 3)
        lines = read_table(text, 2) if len(lines) == 2 > len(lines[0].cells) else lines  # a matrix
        columns, rows = _columns_and_rows(lines)
        if columns is None:
            rows = labelled_matrix(lines) or in_usual_order(rows)
        elif columns == [0, 2, 1]:
            rows = without_final_states(rows)
        # The header comes again where two files were joined.
        rows, edges = [row for row in rows if _header(row.cells) is None], []
        for number, cells in rows:
            try:
                edges.append(_edge(cells, columns))
            except IsifreeError as error:
                raise IsifreeError(f"line {number}: {error}") from None
        if columns is None and edges:
            _check_first_row(rows[0], edges)
        edges = _one_spelling(edges)
        _warn_of_loose_ends([row.number for row in rows], edges)
        return Graph(edges)


def _header(cells: list[str]) -> list[int] | None:
    """The positions of the three columns, if these cells name them."""
    cells = re.split(r"[,;\t ]+", cells[0]) if len(cells) == 1 else cells  # in another separator
    names = [re.sub(r"[\W_]|(?<=\w)[\W_]?(state|node)$", "", cell.casefold()) for cell in cells]
    found = [[i for i, name in enumerate(names) if name in headings] for headings in _HEADINGS]
    return [places[0] for places in found] if all(len(places) == 1 for places in found) else None


def _columns_and_rows(lines: list[Line]) -> tuple[list[int] | None, list[Line]]:
    for position, line in enumerate(lines[:20]):
        columns = _header(line.cells)
        if columns is not None and sum(len(above.cells) == 3 for above in lines[:position]) < 2:
            return columns, lines[position + 1 :]
    titles = next((i for i, line in enumerate(lines) if len(line.cells) > 1), 0)
    return None, lines[titles:]


def _edge(cells: list[str], columns: list[int] | None) -> tuple[str, str, str]:
    if columns is not None:
        cells = [cells[column] for column in columns if column < len(cells)]
    if len(cells) != 3 or not all(cells):
        raise IsifreeError(f"expected from, symbol and to, but found {excerpt(cells)}")
    # An apostrophe marks a cell as text in a spreadsheet, and a lone dash is the gap.
    plain = [" ".join(cell.removeprefix("'").split()) for cell in cells]
    return checked_edge(["-" if len(cell) == 1 and cell in DASHES else cell for cell in plain])


def _check_first_row(line: Line, edges: list[tuple[str, str, str]]) -> None:
    """A first row that shares no state with the rest may be a header that we do not know."""
    source, _, target = edges[0]
    others = {folded(state) for edge in edges[1:] for state in edge[::2]}
    if others and source != target and not {folded(source), folded(target)} & others:
        raise IsifreeError(
            f"line {line.number}: cannot tell whether {excerpt(line.cells)} is a header or an "
            f"edge; begin the file with the header from,symbol,to"
        )


def _one_spelling(edges: list[tuple[str, str, str]]) -> list[tuple[str, str, str]]:
    """Settle names that differ only in case by what the graph shows, or else ask.

    Two symbols that leave one state are distinct, and so are two states with a symbol in common.
    A spelling that is never entered, or never left, is a slip for another.
    """
    leaving: dict[str, set[str]] = {}
    sources: dict[str, set[str]] = {}
    for source, symbol, _ in edges:
        leaving.setdefault(source, set()).add(symbol)
        sources.setdefault(symbol, set()).add(source)
    for names in _alike(sources):
        _check_distinct("symbol", names, sources)
    targets = {target for _, _, target in edges}
    spelling: dict[str, str] = {}
    for names in _alike(dict.fromkeys(state for edge in edges for state in edge[::2])):
        whole = [name for name in names if name in leaving and name in targets]
        _check_distinct("state", whole, leaving)
        spelling |= {name: name if len(whole) > 1 else (whole or names)[0] for name in names}
    return [(spelling[source], symbol, spelling[target]) for source, symbol, target in edges]


def _alike(names: Iterable[str]) -> list[list[str]]:
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(folded(name), []).append(name)
    return list(groups.values())


def _check_distinct(what: str, names: list[str], uses: dict[str, set[str]]) -> None:
    for first, second in pairwise(names):
        if not uses[first] & uses[second]:
            raise IsifreeError(
                f"{excerpt(first)} and {excerpt(second)} differ only in letter case or kind of "
                f"dash: spell them alike if they are one {what}, or rename one if they are two"
            )


def _warn_of_loose_ends(lines: list[int], edges: list[tuple[str, str, str]]) -> None:
    """A misspelt state is a valid graph, so point out the states that look like one."""
    sources, targets = {edge[0] for edge in edges}, {edge[2] for edge in edges}
    loose: dict[str, str] = {}
    for line, (source, _, target) in zip(lines, edges, strict=True):
        if source not in targets:
            loose.setdefault(source, f"no edge enters {excerpt(source)} (line {line})")
        if target not in sources:
            loose.setdefault(target, f"{excerpt(target)} is a dead end (line {line})")
    if loose:
        more = f"; and {len(loose) - 3} more such states" if len(loose) > 3 else ""
        warnings.warn(f"in the graph, {'; '.join(list(loose.values())[:3])}{more}", stacklevel=3)
