"""The command that runs `design` or `simulate` over a grid of options."""

import itertools
import math
import os
import re
import warnings
from collections.abc import Callable
from typing import Any

import click

from isifree._support.errors import IsifreeError, whole_number
from isifree.cli import arguments
from isifree.cli import options as shared
from isifree.cli.output import check_outputs, resumable

vary_option = click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="OPTION=A,B,...",
    help="Values of an option; repeat for a grid. Values that hold commas go between spaces.",
)


@click.group()
def sweep() -> None:
    """Run many designs or simulations in parallel, into a table.

    It is CSV, unless the file ends in .txt, .json, .md or .tex.

    With -o FILE, finished points are kept in FILE.points until the sweep is complete, so running
    the same command again resumes it.

    \b
    Example:
      isifree sweep design --memory 1 --vary types=2,3 --vary delay=1,2,3 -o rates.csv
    """


@sweep.command()
@vary_option
@shared.design_options
@shared.worker_options
@shared.output_option("The table.")
def design(**options: Any) -> None:
    """Design a code at each point.

    \b
    Example:
      isifree sweep design --delay 8 --vary "rll=1,3 1,7 2,7"
    """
    _run("design", arguments.design_arguments, options)


@sweep.command()
@vary_option
@shared.simulate_options
@shared.worker_options
@shared.output_option("The table.")
def simulate(**options: Any) -> None:
    """Simulate a link at each point.

    \b
    Example:
      isifree sweep simulate --vary scheme=isi-free,ook --vary molecules=100,200 --bit-rate 5 \\
        --diffusion 79.4 --radius 5 --distance 10
    """
    _run("simulate", arguments.simulate_arguments, options)


def _run(
    task: str, build: Callable[[arguments.Options], arguments.Options], options: arguments.Options
) -> None:
    from isifree import link
    from isifree.formats.textio import writing
    from isifree.link.sweeps import MAX_POINTS

    output = options["output"]
    check_outputs(output)
    axes = dict(map(_axis, options["vary"]))
    if len(axes) < len(options["vary"]):
        raise IsifreeError("--vary names one option twice")
    for name in arguments.given(options, *(name for name in axes if name != "forbid")):
        flag = name.replace("_", "-")
        warnings.warn(f"--vary {flag} takes the place of the {flag} that is given", stacklevel=1)
    whole_number("the number of points", math.prod(map(len, axes.values())), 1, MAX_POINTS)
    grid = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    chosen = [options | {name: value for name, (_, value) in point.items()} for point in grid]
    for point in chosen if "forbid" in axes else []:  # words that are not varied stay forbidden
        point["forbid"] = (options["forbid"] or []) + point["forbid"]
    points = [build(point) for point in chosen]
    with resumable(options) as where:
        rows = link.sweep(task, points, **where, progress=True)
        with writing(output) as file:
            file.write(_table(grid, rows, output).encode())


def _table(grid: list[dict[str, tuple[str, Any]]], results: list[dict[str, Any]], path: str) -> str:
    from isifree.formats.table_export import FORMATS, SUFFIXES

    rows = []
    for point, result in zip(grid, results, strict=True):
        row = {name: value for name, (_, value) in point.items()} | result
        for name, (typed, value) in point.items():
            if isinstance(row[name], list):
                row[name] = value[0] if len(value) == 1 else typed
        rows.append(row)
    names = list(dict.fromkeys(name for row in rows for name in row))
    style = SUFFIXES.get(os.path.splitext(path)[1].lower(), "csv")
    return FORMATS[style](names, [[row.get(name) for name in names] for row in rows])


def _axis(text: str) -> tuple[str, list[tuple[str, Any]]]:
    """Give the option that `--vary` names, and its values both as typed and as parsed."""
    context = click.get_current_context()
    flag, _, values = text.partition("=")
    name = flag.strip().lstrip("-").replace("-", "_")
    fixed = ("vary", "output", "workers", "scheduler", "checkpoint")
    known = {p.name: p for p in context.command.params if p.name and p.name not in fixed}
    if name not in known or not values.strip(", "):
        choices = ", ".join(name.replace("_", "-") for name in known)
        raise IsifreeError(f"--vary {text}: expected OPTION=A,B,... with one of {choices}")
    values = re.sub(r",\s+", ",", values.strip())
    typed = values.split() if " " in values else values.strip(",").split(",")
    return name, [(value, known[name].type(value, known[name], context)) for value in typed]
