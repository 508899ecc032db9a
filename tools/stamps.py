"""Whether a notebook must run again: a digest of all that it reads and writes, kept in build/."""

import hashlib
import re
import sys
from importlib import metadata
from pathlib import Path

import nbformat

from isifree.results.files import CONTENTS
from tools.data_guide import published_files, writer_of

_LIBRARIES = ("numpy", "scipy", "matplotlib", "pandas", "numba", "papermill")
_OPTIONAL_PARTS = ("cli", "link", "testbed")  # the rest of the package never imports these


def is_current(notebook: Path) -> bool:
    """Whether nothing has changed since the notebook last ran here."""
    stamp = _stamp(notebook)
    return stamp.exists() and stamp.read_text() == _digest(notebook)


def record(notebook: Path) -> None:
    """Note that the notebook has just run."""
    _stamp(notebook).parent.mkdir(parents=True, exist_ok=True)
    _stamp(notebook).write_text(_digest(notebook))


def code_of(notebook: Path) -> str:
    """The source of all its code cells."""
    cells = nbformat.read(notebook, 4).cells
    return "\n".join(cell.source for cell in cells if cell.cell_type == "code")


def _stamp(notebook: Path) -> Path:
    return notebook.parent.parent / "build" / "stamps" / notebook.stem


def _digest(notebook: Path) -> str:
    digest = hashlib.sha256(repr([sys.version, *map(metadata.version, _LIBRARIES)]).encode())
    for path in _files(notebook):
        digest.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _files(notebook: Path) -> list[Path]:
    """The notebook, the source that it can import, and the files that it reads and writes."""
    root = notebook.parent.parent
    code = code_of(notebook)
    imports = " ".join(re.findall(r"^(?:from|import) isifree.*", code, re.MULTILINE))
    imports += " link" * ("testbed" in imports)
    unused = {part for part in _OPTIONAL_PARTS if part not in imports}
    files = {notebook, *root.glob("tools/notebooks.py")}
    for path in root.glob("isifree/**/*"):
        if not {"__pycache__", ".ipynb_checkpoints", *unused} & set(path.relative_to(root).parts):
            files.add(path)
    files |= {root / name for name in re.findall(r'checkout\(\) / "(.+?)"', code)}
    files |= {root / CONTENTS} if "overview" in imports else set()
    outputs = published_files(root)
    files |= {path for path in outputs if writer_of(path.relative_to(root)) == notebook.stem}
    return sorted(path for path in files if path.is_file())
