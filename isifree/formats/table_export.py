"""A code's table as text, JSON, CSV, Markdown, LaTeX or HTML. Names always stay plain text."""

import csv
import io
import json
import re
from collections.abc import Callable, Sequence
from html import escape

from isifree._support.names import TABLE_FORMATS
from isifree.codebooks.book import Row

_LATEX_ESCAPES = {
    **{letter: rf"\char{ord(letter)}{{}}" for letter in "\\^~_{}"},
    **{letter: "\\" + letter for letter in "&%$#"},
    **{letter: "{" + letter + "}" for letter in "-[]*`'<>|"},
}
# Text that a spreadsheet leaves alone: it begins with a letter, and is no truth value or date.
_INERT_CELL = re.compile(
    r"(?!true$|false$|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]|$", re.IGNORECASE
)


def _cells(rows: Sequence[Row]) -> list[tuple[str, ...]]:
    return [(row.state, row.bits, " ".join(row.symbols), row.next) for row in rows]


def as_text(rows: Sequence[Row]) -> str:
    """Aligned columns."""
    table = [Row._fields, *((s, bits or "(none)", w, n) for s, bits, w, n in _cells(rows))]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "".join("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in table)


def as_json(rows: Sequence[Row]) -> str:
    """A list of objects, one on each line."""
    return "[\n" + ",\n".join(f"  {json.dumps(row._asdict())}" for row in rows) + "\n]\n"


def spreadsheet_text(cell: str) -> str:
    """Add the apostrophe that keeps a spreadsheet from reading 010 as ten, or - M1 as a sum."""
    return cell if _INERT_CELL.match(cell) else "'" + cell


def as_csv(rows: Sequence[Row]) -> str:
    """CSV whose cells all open as text."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(Row._fields)
    for line in _cells(rows):
        writer.writerow(map(spreadsheet_text, line))
    return out.getvalue()


def as_markdown(rows: Sequence[Row]) -> str:
    """A pipe table."""

    def plain(cell: str) -> str:
        return re.sub(r"([\\`*_\[\]|~$!#@:.])", r"\\\1", escape(cell, quote=False))

    table = [Row._fields, ["---"] * 4, *(list(map(plain, line)) for line in _cells(rows))]
    return "".join(f"| {' | '.join(line)} |\n" for line in table)


def as_latex(rows: Sequence[Row]) -> str:
    """A tabular that needs no package. Letters beyond Latin-1 appear as their code points."""

    def plain(cell: str) -> str:
        letters = (
            _LATEX_ESCAPES.get(c, c) if c.isascii() or c in _LATEX_LETTERS else f"<U+{ord(c):04X}>"
            for c in cell
        )
        return r"\texttt{" + "".join(letters) + "}"

    lines = [r"\begin{tabular}{llll}", r"\hline", r"State & Bits & Symbols & Next \\"]
    previous = None
    for line in _cells(rows):
        lines += [r"\hline"] * (line[0] != previous) + [" & ".join(map(plain, line)) + r" \\"]
        previous = line[0]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


_LATEX_LETTERS = frozenset(map(chr, range(0xC0, 0x100))) - set("\xd0\xd7\xde\xf0\xf7\xfe")


def html(rows: Sequence[Row], caption: str, note: str) -> str:
    """A table for Jupyter. MathJax leaves <code> alone, so a $ in a name stays a $."""

    def line(cells: Sequence[str], tag: str) -> str:
        opening = f'<{tag} style="text-align: left">'
        return "<tr>" + "".join(f"{opening}{cell}</{tag}>" for cell in cells) + "</tr>"

    def plain(cell: str) -> str:
        return f"<code>{escape(cell)}</code>" if cell else ""

    body = "".join(line(list(map(plain, cells)), "td") for cells in _cells(rows))
    table = f"<table><thead>{line(Row._fields, 'th')}</thead><tbody>{body}</tbody></table>"
    return f"<p>{plain(caption)}</p>{table}" + (f"<p>{escape(note)}</p>" if note else "")


FORMATS: dict[str, Callable[[Sequence[Row]], str]] = dict(
    zip(TABLE_FORMATS, (as_text, as_json, as_csv, as_markdown, as_latex), strict=True)
)
