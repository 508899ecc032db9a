"""Opening files: `-` for the standard streams, any common encoding, and atomic writes."""

import codecs
import io
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any, BinaryIO, cast

from isifree._support.atomic import replacing
from isifree._support.errors import IsifreeError
from isifree.formats.inputs import FileError as FileError
from isifree.formats.inputs import note_use

FilePath = str | os.PathLike[str]

PIECE = 1 << 18
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


@contextmanager
def blaming(path: FilePath) -> Iterator[None]:
    """Put a file's name on the errors raised within."""
    name = "standard input" if os.fspath(path) == "-" else os.fspath(path)
    try:
        yield
    except FileError:
        raise
    except IsifreeError as error:
        raise FileError(f"{name}: {error}") from None


def read_pieces(path: FilePath) -> Iterator[bytes]:
    """The bytes of a file, a bounded piece at a time."""
    note_use("input", os.fspath(path))
    try:
        if os.fspath(path) == "-":
            yield from iter(lambda: sys.stdin.buffer.read(PIECE), b"")
        else:
            with open(path, "rb") as file:
                yield from iter(lambda: file.read(PIECE), b"")
    except OSError as error:
        raise FileError(f"cannot read {os.fspath(path)}: {error.strerror}") from None


def read_text_pieces(path: FilePath, lenient: bool = False) -> Iterator[str]:
    """The text of a file, a bounded piece at a time, with every line ending as a newline.

    Where only numbers matter it can be `lenient`, and read stray bytes as Windows-1252.
    """
    decoder, line, errors = None, 1, "isifree-legacy" if lenient else "strict"
    pieces = read_pieces(path)
    while True:
        piece = next(pieces, b"")
        if decoder is None:
            inner = codecs.getincrementaldecoder(_encoding(piece, lenient))(errors)
            decoder = io.IncrementalNewlineDecoder(inner, translate=True)
        try:
            text = decoder.decode(piece, final=not piece)
        except UnicodeDecodeError as error:
            line += error.object[: error.start].count(b"\n")
            raise IsifreeError(
                f"line {line}: the byte 0x{error.object[error.start]:02X} is not valid "
                f"{error.encoding.upper()}; if this is a text file, save it as UTF-8"
            ) from None
        line += text.count("\n")
        yield text
        if not piece:
            return


def _as_legacy(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("isifree-legacy", _as_legacy)


def _encoding(start: bytes, lenient: bool) -> str:
    # Noise at the start of a log may look like a mark, or hold zeros. Wide text has them all along.
    sample = start[len(start) // 4 * 2 :][:200] if lenient else start[:200]
    for mark, encoding in _MARKS:
        if start.startswith(mark) and (0 in sample or not lenient):
            return encoding
    if sample[1::2].count(0) > len(sample) // 4:  # UTF-16 without its mark
        return "utf-16-le"
    if sample[::2].count(0) > len(sample) // 4:
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        # Windows-1252 dashes, quotes, spaces, degree and micro signs are plain to see. Other
        # bytes mean different letters in different code pages, so those are not guessed.
        if not start.translate(None, bytes(range(128)) + b"\x91\x92\x93\x94\x96\x97\xa0\xb0\xb5"):
            return "cp1252"
    return "utf-8-sig"


def read_text(path: FilePath, most_bytes: int) -> str:
    """The whole text of a file of bounded size."""
    too_large = IsifreeError(f"the file is larger than the limit of {most_bytes // 2**20} MiB")
    if os.path.isfile(path) and os.path.getsize(path) > most_bytes:
        raise too_large
    pieces, size = [], 0
    for piece in read_text_pieces(path):
        pieces.append(piece)
        size += len(piece)
        if size > most_bytes:
            raise too_large
    return "".join(pieces).lstrip("\ufeff").rstrip("\x1a")


@contextmanager
def writing(path: FilePath) -> Iterator[BinaryIO]:
    """A file to write to, which takes the place of `path` only if no error is raised.

    A device, pipe or open descriptor is written to and never replaced. Its output waits in a
    temporary file, so it too is whole or absent.
    """
    name = os.fspath(path)
    note_use("output", name)
    try:
        if is_plain_file(name):
            with replacing(os.path.realpath(name)) as file:
                yield file
        else:
            with tempfile.TemporaryFile() as spool:
                yield cast(BinaryIO, spool)
                spool.seek(0)
                with _stream(name) as stream:
                    shutil.copyfileobj(spool, stream)
                    stream.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise FileError(f"cannot write {name}: {error.strerror}") from None


def write_all(contents: Mapping[str, bytes]) -> None:
    """Write several files, or if one of them fails, leave all as they were."""
    drafts: dict[str, str] = {}
    moves: list[tuple[str, str]] = []
    with ExitStack() as folders:
        try:
            for name, content in contents.items():
                note_use("output", name)
                target = os.path.realpath(name)
                if os.path.isdir(target):
                    raise IsADirectoryError(0, "it is a folder")
                beside = tempfile.TemporaryDirectory(
                    prefix=".isifree-", dir=os.path.dirname(target)
                )
                drafts[target] = os.path.join(folders.enter_context(beside), "new")
                with replacing(drafts[target]) as file:
                    file.write(content)
            for name, draft in drafts.items():
                steps = [(name, draft + ".old")] if os.path.exists(name) else []
                for step in [*steps, (draft, name)]:
                    os.replace(*step)
                    moves.append(step)
        except BaseException as error:
            for source, moved_to in reversed(moves):
                os.replace(moved_to, source)
            if isinstance(error, OSError):
                raise FileError(f"cannot write {name}: {error.strerror}") from None
            raise


def is_plain_file(path: str) -> bool:
    """Whether output to this path makes or replaces a file, and does not go to a stream."""
    if path == "-" or _descriptor(path) is not None:
        return False
    return os.path.isfile(path) or not os.path.exists(path)


def is_standard_output(path: str | None) -> bool:
    """Whether a path is standard output under any of its names."""
    return path is not None and (path == "-" or _descriptor(path) == (os.getpid(), 1))


def _descriptor(path: str) -> tuple[int, int] | None:
    """The process and open descriptor that a path such as /dev/stdout or /dev/fd/3 leads to."""
    for _ in range(40):  # as many links as the system follows
        folder, name = os.path.split(path)
        path = os.path.join(os.path.realpath(folder), name)
        if found := re.fullmatch(r"(?:/dev|/proc/(\d+)(?:/task/\d+)?)/fd/(\d{1,9})", path):
            return int(found[1] or os.getpid()), int(found[2])
        if not os.path.islink(path):
            break
        path = os.path.join(os.path.dirname(path), os.readlink(path))
    return None


def _stream(path: str) -> AbstractContextManager[BinaryIO]:
    if path == "-":
        return nullcontext(sys.stdout.buffer)
    process, number = _descriptor(path) or (None, 0)
    if process != os.getpid():
        return open(path, "wb") if process is None else open(path, "ab")
    sys.stdout.flush()
    # Opening the path anew would lose the descriptor's position, and empty a log behind it.
    return open(number, "wb", closefd=False)
