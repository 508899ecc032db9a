"""Logs in workbooks and MATLAB files. Either may hold several things that could be a log."""

import datetime
import itertools
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from isifree._support.errors import IsifreeError, excerpt
from isifree._support.markov import Floats
from isifree.formats import textio
from isifree.formats.logs.cells import LARGEST, PLAIN, parse
from isifree.formats.logs.columns import Column, Table
from isifree.formats.logs.rows import MIN_SAMPLES

MAX_UNPACKED_BYTES = 2**28
_MOST_SENSORS = 64  # a wider matrix is an image or a set of runs, and not a log
_COMPRESSED = 15  # the type of a compressed variable in a MATLAB file

Choice = TypeVar("Choice")


def sheet_lines(path: textio.Path, name: str | None) -> Iterator[str]:
    """A workbook's sheet as text, with tabs between its cells."""
    import openpyxl

    with _damage_means("it is a zip archive, but no readable .xlsx workbook; save it as CSV"):
        with zipfile.ZipFile(path) as archive:
            _check_unpacked(sum(member.file_size for member in archive.infolist()))
        with open(path, "rb") as file:
            with warnings.catch_warnings(action="ignore"):  # of styles that it does not know
                sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            logs = {sheet.title: sheet for sheet in sheets if name or _holds_numbers(sheet)}
            rows = _rows(_one_of(logs, name, "sheet"))
            while lines := ["\t".join(row) + "\n" for row in itertools.islice(rows, 5000)]:
                yield "".join(lines)


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # which some programs state wrongly
    return ([_as_text(cell) for cell in row] for row in sheet.iter_rows(values_only=True))


def _holds_numbers(sheet: Any) -> bool:
    rows = itertools.islice(_rows(sheet), 1000)
    counts = [sum(parse(cell) is not None for cell in row) for row in rows]
    return max(sum(map(bool, counts)), max(counts, default=0)) >= MIN_SAMPLES


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        return f"{cell.total_seconds()}s"
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat(timespec="microseconds")
    return "" if cell is None else " ".join(str(cell).replace('"', "").split())


def matlab_table(path: textio.Path, name: str | None, wanted: list[str]) -> Table:
    """Vectors of one length make a log, with at most one matrix. Scalars are its settings."""
    from scipy.io import loadmat

    with _damage_means("it is not a readable MATLAB file; export it with writematrix"):
        _check_unpacked(_unpacked_size(path))
        with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
            arrays = dict(_arrays(loadmat(file, simplify_cells=True), ""))
    settings = [f"{key.rpartition('.')[2]}\t{a.item()}" for key, a in arrays.items() if a.size == 1]
    series = {
        k: a for k, a in arrays.items() if len(a) >= MIN_SAMPLES and a.shape[1] <= _MOST_SENSORS
    }
    logs: dict[str, list[str]] = {}
    for key, array in series.items():
        vectors = [k for k, a in series.items() if a.shape == (len(array), 1)]
        matrices = [k for k, a in series.items() if len(a) == len(array) and k not in vectors]
        if key in matrices or not matrices:
            members = list(dict.fromkeys([*vectors, key]))
            logs[", ".join(members)] = members
    asked = {text.casefold() for text in ([name] if name else wanted)}
    holding = {title: own for title, own in logs.items() if asked & {*map(str.casefold, own)}}
    members = _one_of(holding or logs, None if holding else name, "variable")
    members.sort(key=lambda key: not np.all(np.diff(series[key][:, 0]) > 0))  # the time first
    named = [
        (key if series[key].shape[1] == 1 else "", values)
        for key in members
        for values in series[key].T
    ]
    columns = [Column(n, PLAIN, [key], [], values) for n, (key, values) in enumerate(named)]
    lines = np.arange(1, len(named[0][1]) + 1)
    return Table(columns, lines, [line.split("\t") for line in settings], [], [])


def _arrays(value: Any, name: str) -> Iterator[tuple[str, Floats]]:
    """The real vectors and matrices, within structures too, each running down its longer side."""
    if isinstance(value, dict):
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from _arrays(inner, f"{name}.{key}".removeprefix("."))
    elif isinstance(value, np.ndarray | int | float):
        array = np.atleast_2d(value)
        if array.dtype.kind in "iuf" and array.ndim == 2 and array.size:
            array = np.where(np.abs(array) < LARGEST, array, np.nan).astype(float)
            yield name, array.T if array.shape[1] > len(array) else array


def _unpacked_size(path: textio.Path) -> int:
    """Of a MATLAB file, as its variables state it."""
    with open(path, "rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])
        total = file.seek(0, 2) if order is None else 0  # version 4 has no compression
        while total <= MAX_UNPACKED_BYTES and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if kind == _COMPRESSED:  # it unpacks to a tag that states its size
                size = struct.unpack(
                    f"{order}II", zlib.decompressobj().decompress(file.read(999), 8)
                )[1]
            total += size
            file.seek(end)
    return total


def _check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise IsifreeError(
            "a workbook or MATLAB file is limited to 256 MiB unpacked; export it as CSV"
        )


def _one_of(choices: Mapping[str, Choice], name: str | None, what: str) -> Choice:
    if not choices:
        advice = "; export a MATLAB table with writetable" * (what == "variable")
        raise IsifreeError(f"no {what} holds {MIN_SAMPLES} samples or more{advice}")
    fitting = [
        own for title, own in choices.items() if (name or title).casefold() == title.casefold()
    ]
    if len(fitting) != 1:
        listed = "; ".join(map(excerpt, itertools.islice(choices, 20)))
        cause = f"there is no {what} {excerpt(name)}" if name else "several parts could be the log"
        raise IsifreeError(f"{cause}; name one {what} with --sheet, from: {listed}")
    return fitting[0]


@contextmanager
def _damage_means(message: str) -> Iterator[None]:
    """The libraries raise nearly anything for a damaged file."""
    try:
        yield
    except (IsifreeError, MemoryError):
        raise
    except Exception:
        raise IsifreeError(message) from None
