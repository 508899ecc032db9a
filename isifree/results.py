"""Where a notebook's numbers and figures go. The same results always give the same bytes."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from isifree.formats.textio import writing


class Results:
    """Writes to the data/ and figures/ folders under `root`."""

    def __init__(self, root: str) -> None:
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
        with writing(self.data / f"{name}.csv") as file:
            file.write((f"# {note}\n{content}" if note else content).encode())
        return saved

    def figure(self, name: str, figure: Figure) -> None:
        """Save a figure as PDF and PNG."""
        for suffix, metadata in [("pdf", {"CreationDate": None}), ("png", {})]:
            with writing(self.figures / f"{name}.{suffix}") as file:
                figure.savefig(file, format=suffix, metadata=metadata)


def _rounded(value: float) -> float:
    """Round in two steps, or noise would decide a value whose 11th and last digit is a 5."""
    return float(f"{float(f'{value:.13g}'):.10g}") + 0.0
