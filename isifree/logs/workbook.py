"""A log in a workbook: .xlsx, .xls or .ods."""

import datetime
import io
import re
import zipfile
from typing import Any
from xml.etree import ElementTree

from isifree._support.errors import IsifreeError
from isifree.formats import textio
from isifree.logs.cells import UNSAVED
from isifree.logs.containers import check_unpacked, damage_means, one_of
from isifree.logs.table import MIN_SAMPLES, RawRow, Table, table_of, turned, typed
from isifree.logs.text import text_table, whole_lines

_MAX_CELLS = 30_000_000  # from A1 to a sheet's last row and column, as all of those are stored
_CELL = rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"([^>/]*)>'
_FORMULA = _CELL + rb"\s*<(?:\w+:)?f\b(?:[^>]*/>|[^<]*<[^>]*>)\s*(?:<(?:\w+:)?v>([^<]*))?"
_ODS_TAG = re.compile(rb"<(?:\w+:)?(?:covered-)?table(-row|-cell|)(?=[\s/>])([^>]*)>")
_DURATION = re.compile(r"PT(\d{1,6})H(\d\d?)M([\d.]{1,15})S")
_DAY_0 = datetime.datetime(1899, 12, 31)


def read_workbook(path: textio.FilePath, name: str | None, comma: str | None) -> Table:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with damage_means("it is no readable workbook, or has a password; save it as .xlsx or CSV"):
        content = io.BytesIO(b"".join(textio.read_pieces(path)))
        sources = _sheet_sources(content)
        content.seek(0)
        book = CalamineWorkbook.from_filelike(content)  # a path would be judged by its suffix

        def rows_of(title: str) -> list[RawRow]:
            _check_cells(_xlsx_extent(sources.get(title, b"")))
            rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            rows = [[_as_time(cell) for cell in row] for row in rows]
            return _with_unsaved_formulas(rows, sources.get(title, b""))

        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        seen = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if name is None:
            logs = {title: rows for title in seen if _holds_samples(rows := rows_of(title))}
            rows = one_of(logs, None, "sheet")
        else:
            titles = seen + [sheet.name for sheet in sheets if sheet.name == name]
            rows = rows_of(one_of({title: title for title in titles}, name, "sheet"))
    if lines := _pasted_lines(rows):
        return text_table(lambda: whole_lines(["\n".join(lines)]), comma)
    if comma == "thousands":
        rows = [[c.replace(",", "") if isinstance(c, str) else c for c in row] for row in rows]
    return turned(rows) or table_of(rows)


def _holds_samples(rows: list[RawRow]) -> bool:
    counts = [sum(cell.is_value for cell in row) for row in typed(rows)]
    return max([sum(map(bool, counts)), *counts]) >= MIN_SAMPLES or bool(_pasted_lines(rows))


def _pasted_lines(rows: list[RawRow]) -> list[str]:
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
        if "content.xml" in archive.namelist():  # calamine lays out all of an .ods as it opens it
            _check_cells(_ods_extent(archive.read("content.xml")))
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        paths = {to.get("Id"): re.sub("^/?(xl/)?", "xl/", to.get("Target", "")) for to in links}
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        return {
            sheet.attrib["name"]: archive.read(paths[link])
            for sheet in sheets
            for key, link in sheet.items()
            if key.endswith("}id") and paths.get(link) in archive.namelist()
        }


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _check_cells(cells: int) -> None:
    if cells > _MAX_CELLS:
        raise IsifreeError(f"a sheet is limited to {_MAX_CELLS:,} cells; export it as CSV")


def _xlsx_extent(source: bytes) -> int:
    if not re.search(rb' r="[A-Z]{2}', source):  # 26 columns cannot be too many
        return 0
    letters, rows, _ = zip(*re.findall(_CELL, source), (b"A", b"1", b""), strict=True)
    return (max(map(_column, {*letters})) + 1) * max(map(int, rows))


def _ods_extent(source: bytes) -> int:
    """The cells of all sheets up to the last filled ones. One tag may stand for many."""
    earlier = row = place = height = width = 0
    for kind, attributes in (tag.groups() for tag in _ODS_TAG.finditer(source)):
        repeated = re.search(rb"-repeated=.(\d+)", attributes)
        count = int(repeated[1]) if repeated else 1
        if not kind:
            earlier, row, height, width = earlier + height * width, 0, 0, 0
        elif kind == b"-row":
            row, place = row + count, 0
        else:
            place += count
            if b"value" in attributes or not attributes.endswith(b"/"):
                height, width = row, max(width, place)
    return earlier + height * width


def _as_time(cell: Any) -> Any:
    """Past 24:00, calamine gives ISO text for .ods, and a date in 1904 for old Mac workbooks."""
    if isinstance(cell, datetime.date) and cell.year == 1904:
        return cell - (datetime.datetime(1904, 1, 1) - _DAY_0)
    if isinstance(cell, str) and (found := _DURATION.fullmatch(cell)):
        hours, minutes, seconds = map(float, found.groups())
        return _DAY_0 + datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return cell


def _with_unsaved_formulas(rows: list[list[Any]], source: bytes) -> list[RawRow]:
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
