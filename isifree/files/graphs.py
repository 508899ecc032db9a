"""Reading a constraint from a CSV edge list."""

import re
import unicodedata

from isifree import textio
from isifree.constraints.custom import Graph, checked_edge
from isifree.errors import IsifreeError, excerpt
from isifree.files.tables import Line, read_table
from isifree.symbols import DASHES, folded

MAX_FILE_BYTES = 16 * 2**20
_HEADINGS = (
    {"from", "source", "src", "state", "start", "current", "origin", "tail"},
    {"symbol", "label", "letter", "output", "input", "sym", "edge"},
    {"to", "target", "dst", "dest", "destination", "next", "end", "head"},
)


def read_graph(path: textio.Path) -> Graph:
    """Read (from, symbol, to) edges. A header may name the columns in any order."""
    with textio.blaming(path):
        lines = read_table(unicodedata.normalize("NFC", textio.read_text(path, MAX_FILE_BYTES)), 3)
        columns, rows = _columns_and_rows(lines)
        edges = []
        for number, cells in rows:
            if _header(cells) is not None:  # repeated, where two files were joined
                continue
            try:
                edges.append(_edge(cells, columns))
            except IsifreeError as error:
                raise IsifreeError(f"line {number}: {error}") from None
        if columns is None and edges:
            _check_first_row(rows[0], edges)
        return Graph(_one_spelling(edges))


def _header(cells: list[str]) -> list[int] | None:
    """The positions of the three columns, if these cells name them."""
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
    """Merge names that differ only in case where the graph shows them to be one, else ask."""
    sources, targets = {edge[0] for edge in edges}, {edge[2] for edge in edges}
    states: dict[str, list[str]] = {}
    for name in dict.fromkeys(state for edge in edges for state in edge[::2]):
        states.setdefault(folded(name), []).append(name)
    symbols: dict[str, str] = {}
    for _, symbol, _ in edges:
        if symbols.setdefault(folded(symbol), symbol) != symbol:
            raise _ambiguous("symbol", symbols[folded(symbol)], symbol)
    for names in states.values():
        whole = [name for name in names if name in sources and name in targets]
        if len(whole) > 1:
            raise _ambiguous("state", *whole[:2])
        names[0] = whole[0] if whole else names[0]
    return [(states[folded(a)][0], symbol, states[folded(b)][0]) for a, symbol, b in edges]


def _ambiguous(what: str, first: str, second: str) -> IsifreeError:
    return IsifreeError(
        f"{excerpt(first)} and {excerpt(second)} differ only in letter case or kind of dash: "
        f"spell them alike if they are one {what}, or rename one if they are two"
    )
