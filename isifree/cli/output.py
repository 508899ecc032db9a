"""Printing results, and checking where they are to go."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click

from isifree._support.errors import IsifreeError
from isifree.formats.inputs import note_use
from isifree.formats.textio import is_plain_file, is_standard_output, writing

_OUTPUT_OPTIONS = ("output", "plot", "save_response")


def print_json(document: Mapping[str, object]) -> None:
    """Print one object on standard output."""
    click.echo(json.dumps(document, indent=2, allow_nan=False))


def print_fields(fields: Mapping[str, object], to_stderr: bool = False) -> None:
    """Print labelled lines, leaving out those without a value."""
    width = max(map(len, fields)) + 2
    for label, value in fields.items():
        if value is not None:
            click.echo(f"{label:{width}}{value}", err=to_stderr)


def check_outputs(*outputs: str | None, as_json: bool = False) -> None:
    """Catch a hopeless choice of paths, and announce the outputs, before any work is done."""
    named = [output for output in outputs if output is not None]
    given = click.get_current_context().params
    if sum(value == "-" for name, value in given.items() if name not in _OUTPUT_OPTIONS) > 1:
        raise IsifreeError("only one input can come from standard input")
    if len(set(map(os.path.realpath, named))) < len(named):
        raise IsifreeError("two outputs go to the same place")
    for output in named:
        if is_standard_output(output) and as_json:
            raise IsifreeError("--json and the output both need standard output; choose one")
        if output != "-" and os.path.isdir(output or "."):
            raise IsifreeError(f"cannot write {output or repr(output)}: it is a folder")
        if not os.path.isdir(os.path.dirname(output) or "."):
            raise IsifreeError(f"cannot write {output}: its folder does not exist")
        note_use("output", output)


@contextmanager
def figure_to(path: str | None) -> Iterator[Any]:
    """Give a figure to draw on, and then save it. Without a path, give None."""
    if path is None:
        yield None
        return
    kind = os.path.splitext(path)[1].lower().lstrip(".")
    if kind not in ("png", "pdf", "svg", "jpg", "jpeg"):
        raise IsifreeError(f"--plot {path}: the name must end in .png, .pdf, .svg or .jpg")
    try:
        from matplotlib.figure import Figure

        from isifree.plots import use_style
    except ImportError:
        raise IsifreeError("--plot needs Matplotlib: install isifree's extra named plots") from None
    use_style()
    figure = Figure()
    yield figure
    with writing(path) as file:
        figure.savefig(file, format=kind)


@contextmanager
def resumable(options: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Give the arguments that say where points run and are kept.

    With -o FILE and no --checkpoint, they are kept in FILE.points until the work is complete.
    """
    from isifree.link.sweeps import remove_checkpoint

    where = {name: options[name] for name in ("workers", "scheduler", "checkpoint")}
    output = options["output"]
    if where["checkpoint"] is not None or output is None or not is_plain_file(output):
        yield where
        return
    folder = Path(f"{output}.points")
    try:
        yield where | {"checkpoint": folder}
        remove_checkpoint(folder)
    finally:
        with suppress(OSError):
            folder.rmdir()  # only if nothing was finished
