"""Saving a notebook's numbers and figures. The same results always give the same bytes."""

import io
import os
import tomllib
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from isifree._support.atomic import replacing
from isifree._support.errors import IsifreeError

CONTENTS = "notebooks/contents.toml"  # the list of the published results
PUBLISH = "ISIFREE_PUBLISH"  # the variable by which make lets a notebook replace them


def checkout() -> Path:
    """The clone that holds the working folder, or else the one that holds this package."""
    for folder in (Path.cwd(), *Path.cwd().parents, Path(__file__).resolve().parents[2]):
        if (folder / CONTENTS).is_file():
            return folder
    raise IsifreeError(
        "this was started outside a clone of isifree: start in one, or set output_dir"
    )


def published(root: Path) -> dict[str, dict[str, Any]]:
    """For each name of a result that this folder publishes, its entry in the contents."""
    path = root / CONTENTS
    return tomllib.loads(path.read_text("utf-8")) if path.is_file() else {}


class Results:
    """Writes to the data/ and figures/ folders under `root`, by default those of the checkout.

    Only make replaces a published file. If any other run would, it writes under experiments/.
    """

    def __init__(self, root: str | Path | None = None) -> None:
        self._root = checkout() if root is None else Path(root)
        self.data, self.figures = self._root / "data", self._root / "figures"
        self._kept = {} if os.environ.get(PUBLISH) else published(self._root)
        self._saved: dict[Path, Path] = {}
        for folder in (self.data, self.figures):
            folder.mkdir(parents=True, exist_ok=True)

    def table(self, name: str, frame: Any, note: str = "") -> Any:
        """Save a DataFrame as CSV, to ten significant digits, and return it as saved.

        Draw from what is returned: the digits beyond those differ between processors.
        """
        saved = frame.copy()
        for column in saved.select_dtypes("floating"):
            saved[column] = saved[column].map(_rounded, na_action="ignore")
        content = saved.to_csv(index=False, float_format="%.10g", lineterminator="\n")
        self.text(f"{name}.csv", f"# {note}\n{content}" if note else content)
        return saved

    def text(self, file_name: str, content: str) -> None:
        """Save any other text in data/."""
        self._save(self.data, file_name, content.encode())

    def path(self, file_name: str) -> Path:
        """Where this run's table or text of that name was saved."""
        return self._saved.get(self.data / file_name, self.data / file_name)

    def figure(self, name: str, figure: Figure) -> None:
        """Save a figure as PDF and PNG."""
        for suffix, metadata in [("pdf", {"CreationDate": None}), ("png", {})]:
            content = io.BytesIO()
            figure.savefig(content, format=suffix, metadata=metadata)
            self._save(self.figures, f"{name}.{suffix}", content.getvalue())

    def _save(self, folder: Path, file_name: str, content: bytes) -> None:
        path, result = folder / file_name, Path(Path(file_name).parts[0]).stem
        try:
            if result in self._kept and not (path.is_file() and path.read_bytes() == content):
                aside = Path("experiments", folder.name, file_name)
                print(f"Saved as {aside.as_posix()}, since it differs from the published file.")
                path = self._root / aside
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(str(path.resolve())) as file:
                file.write(content)
        except OSError as error:
            raise IsifreeError(f"cannot write {path}: {error.strerror}") from None
        self._saved[folder / file_name] = path


def _rounded(value: float) -> float:
    """Round in two steps, or noise would decide a value whose 11th and last digit is a 5."""
    return float(f"{float(f'{value:.13g}'):.10g}") + 0.0
