"""What a notebook takes and gives: checks on its parameters, and its numbers and figures.

The same results always give the same bytes.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from matplotlib.figure import Figure

from isifree._support.atomic import replacing
from isifree._support.errors import IsifreeError, finite_number, whole_number

__all__ = ["Results", "checkout", "inches", "whole_number", "whole_numbers"]


def whole_numbers(name: str, values: object, least: int, most: int | None = None) -> list[int]:
    """One whole number in the range, or a list of them, as a rising list without repeats."""
    listed = values if isinstance(values, list | tuple | range) and values else [values]
    return sorted({whole_number(name, value, least, most) for value in listed})


def inches(width: object) -> float:
    """Return a figure's width, if its text can fit."""
    number = finite_number("width", width)
    if not 3 <= number <= 20:
        raise IsifreeError(f"width must lie between 3 and 20 inches, but is {number:g}")
    return number


def checkout() -> Path:
    """The clone that holds the working folder, or else the one that holds this package."""
    for folder in (Path.cwd(), *Path.cwd().parents, Path(__file__).resolve().parent.parent):
        if (folder / "notebooks/00_overview.ipynb").is_file():
            return folder
    raise IsifreeError(
        "this was started outside a clone of isifree: start in one, or set output_dir"
    )


class Results:
    """Writes to the data/ and figures/ folders under `root`, by default those of the checkout."""

    def __init__(self, root: str | Path | None = None) -> None:
        root = checkout() if root is None else root
        self.data, self.figures = Path(root, "data"), Path(root, "figures")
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
        with _writing(self.data / file_name) as file:
            file.write(content.encode())

    def figure(self, name: str, figure: Figure) -> None:
        """Save a figure as PDF and PNG."""
        for suffix, metadata in [("pdf", {"CreationDate": None}), ("png", {})]:
            with _writing(self.figures / f"{name}.{suffix}") as file:
                figure.savefig(file, format=suffix, metadata=metadata)


@contextmanager
def _writing(path: Path) -> Iterator[BinaryIO]:
    try:
        with replacing(str(path.resolve())) as file:
            yield file
    except OSError as error:
        raise IsifreeError(f"cannot write {path}: {error.strerror}") from None


def _rounded(value: float) -> float:
    """Round in two steps, or noise would decide a value whose 11th and last digit is a 5."""
    return float(f"{float(f'{value:.13g}'):.10g}") + 0.0
