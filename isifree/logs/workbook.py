"""A log in a workbook: .xlsx, .xls or .ods."""

import io
import re
import zipfile
from typing import Any
from xml.etree import ElementTree

from isifree._support.errors import IsifreeError
from isifree.formats import textio
from isifree.logs.cells import UNSAVED
from isifree.logs.containers import check_unpacked, damage_means, one_of
from isifree.logs.table import MIN_SAMPLES, Row, Table, table_of, turned, typed
from isifree.logs.text import text_table

_MAX_CELLS = 30_000_000  # from A1 to a sheet's last row and column, as all of those are stored
_CELL = rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"([^>/]*)>'
_FORMULA = _CELL + rb"\s*<(?:\w+:)?f\b(?:[^>]*/>|[^<]*<[^>]*>)\s*(?:<(?:\w+:)?v>([^<]*))?"


def read_workbook(path: textio.Path, name: str | None, comma: str | None) -> Table:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with damage_means("it is no readable workbook, or has a password; save it as .xlsx or CSV"):
        content = io.BytesIO(b"".join(textio.read_pieces(path)))
        sources = _sheet_sources(content)
        content.seek(0)
        book = CalamineWorkbook.from_filelike(content)  # a path would be judged by its suffix

        def rows_of(title: str) -> list[Row]:
            _check_extent(sources.get(title, b""))
            rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            return _with_unsaved_formulas(rows, sources.get(title, b""))

        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        seen = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if name is None:
            logs = {title: own for title in seen if _holds_samples(own := rows_of(title))}
            rows = one_of(logs, None, "sheet")
        else:
            titles = seen + [sheet.name for sheet in sheets if sheet.name == name]
            rows = rows_of(one_of({title: title for title in titles}, name, "sheet"))
    if lines := _pasted_lines(rows):
        return text_table(["\n".join(lines)], comma)
    if comma == "thousands":
        rows = [[c.replace(",", "") if isinstance(c, str) else c for c in row] for row in rows]
    return turned(rows) or table_of(rows)


def _holds_samples(rows: list[Row]) -> bool:
    counts = [sum(cell.is_value for cell in row) for row in typed(rows)]
    return max([sum(map(bool, counts)), *counts]) >= MIN_SAMPLES or bool(_pasted_lines(rows))


def _pasted_lines(rows: list[Row]) -> list[str]:
    """The lines of a text file that was opened or pasted into one column, if that is all."""
    pasted = (
        r for r in rows if r and re.fullmatch(r"[-+ \d].*\d.*", str(r[0])) and r[0] == str(r[0])
    )
    if sum(any(raw != "" for raw in row[1:]) for row in rows) >= MIN_SAMPLES:
        return []
    enough = sum(1 for _ in pasted) >= max(MIN_SAMPLES, len(rows) / 2)
    return [str(row[0]).replace("\n", " ") for row in rows] if enough else []


def _sheet_sources(content: io.BytesIO) -> dict[str, bytes]:
    """The XML of each sheet of an .xlsx file, for two things that calamine does not tell."""
    if not content.getvalue().startswith(b"PK"):
        return {}
    with zipfile.ZipFile(content) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()))
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        paths = {own.get("Id"): re.sub("^/?(xl/)?", "xl/", own.get("Target", "")) for own in links}
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        return {
            sheet.attrib["name"]: archive.read(paths[link])
            for sheet in sheets
            for key, link in sheet.items()
            if key.endswith("}id") and paths.get(link) in archive.namelist()
        }


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _check_extent(source: bytes) -> None:
    if re.search(rb' r="[A-Z]{2}', source):  # 26 columns cannot be too many
        letters, rows, _ = zip(*re.findall(_CELL, source), (b"A", b"1", b""), strict=True)
        if (max(map(_column, {*letters})) + 1) * max(map(int, rows)) > _MAX_CELLS:
            raise IsifreeError(f"a sheet is limited to {_MAX_CELLS:,} cells; export it as CSV")


def _with_unsaved_formulas(rows: list[list[Any]], source: bytes) -> list[Row]:
    """A program that writes formulas without working them out saves nothing for them, or zeros."""
    formulas = re.findall(_FORMULA, source) if re.search(rb"[<:]f[ >]", source) else []
    blanks = (b"",) if any(value not in (b"", b"0") for *_, value in formulas) else (b"", b"0")
    for letters, number, attributes, value in formulas:
        if value in blanks and b't="str"' not in attributes:
            rows += [[] for _ in range(int(number) - len(rows))]
            row, place = rows[int(number) - 1], _column(letters)
            row += [""] * (place + 1 - len(row))
            row[place] = UNSAVED
    return [*rows]
