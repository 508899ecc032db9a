"""Many designs or simulations, on local processes or a Dask cluster, with resumption."""

import dataclasses
import hashlib
import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from isifree import __version__
from isifree._support.errors import IsifreeError, one_of, whole_number
from isifree._support.progress import status_line
from isifree.codes.code import Code
from isifree.formats import textio
from isifree.link.simulation import simulate
from isifree.link.workers import WorkersLost, run_jobs
from isifree.search.design import design

MAX_POINTS = 100_000
MAX_WORKERS = 1024

Summary = dict[str, Any]


def sweep(
    task: str,
    points: Iterable[Mapping[str, Any]],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: textio.FilePath | None = None,
    progress: bool = False,
) -> list[Summary]:
    """Run "design" or "simulate" with each point's keyword arguments; give the summaries in order.

    The points run on `workers` local processes (default: one for each core), or on the Dask
    cluster at `scheduler`. A point holds its own seed, so where it runs makes no difference.
    Each finished point is stored in the folder `checkpoint`, and is not computed again.

    >>> from isifree import ISIFree
    >>> points = [{"constraint": ISIFree(2, 1), "delay": delay} for delay in (1, 3)]
    >>> [row["exact_rate"] for row in sweep("design", points, workers=1)]
    ['5/4', '297/235']
    """
    one_of("task", task, ("design", "simulate"))
    points = list(points)
    whole_number("the number of points", len(points), 0, MAX_POINTS)
    if workers is not None:
        whole_number("workers", workers, 1, MAX_WORKERS)
    files = [] if checkpoint is None else _checkpoint_files(Path(checkpoint), task, points)
    done = {index: row for index, file in enumerate(files) if (row := _stored(file)) is not None}
    jobs = [(task, index, point) for index, point in enumerate(points) if index not in done]
    with (
        status_line("sweeping", progress, total=len(jobs)) as line,
        closing(run_jobs(_run, jobs, workers, scheduler)) as results,
    ):
        try:
            for index, row in results:
                done[index] = row
                if files:
                    with textio.writing(files[index]) as file:
                        file.write(json.dumps(row).encode())
                line.update()
        except WorkersLost as error:
            advice = f"finished points are kept in {checkpoint}, so run it again to resume"
            if checkpoint is None:
                advice = "run it again with a checkpoint folder, from which it can resume"
            raise IsifreeError(f"{error}; {advice}") from None
    return [done[index] for index in range(len(points))]


def _run(task: str, index: int, point: Mapping[str, Any]) -> tuple[int, Summary]:
    try:
        return index, (design(**point) if task == "design" else simulate(**point)).summary()
    except IsifreeError as error:
        raise IsifreeError(f"point {index + 1}: {error}") from None


def _checkpoint_files(folder: Path, task: str, points: list[Mapping[str, Any]]) -> list[Path]:
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise IsifreeError(
            f"cannot make the checkpoint folder {folder}: {error.strerror}"
        ) from None
    texts = (
        json.dumps([__version__, task, dict(p)], sort_keys=True, default=_plain) for p in points
    )
    return [folder / f"{hashlib.sha256(text.encode()).hexdigest()[:24]}.json" for text in texts]


def remove_checkpoint(folder: Path) -> None:
    """Delete the stored points, and their folder unless it holds something else too."""
    for stored in folder.glob("*.json"):
        if re.fullmatch(r"[0-9a-f]{24}\.json", stored.name):
            stored.unlink()
    with suppress(OSError):
        folder.rmdir()


def _plain(value: Any) -> Any:
    """Describe an argument by content, so that a changed point is never taken as finished."""
    if isinstance(value, Code):
        return value.fingerprint
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return [type(value).__name__, fields]
    raise IsifreeError(f"a point that holds a {type(value).__name__} cannot be checkpointed")


def _stored(file: Path) -> Summary | None:
    """A finished point. One that cannot be read is simply computed again."""
    try:
        row = json.loads(file.read_bytes())
    except (OSError, ValueError):
        return None
    return row if isinstance(row, dict) else None
