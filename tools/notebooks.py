"""Run notebooks headless with papermill, so that equal results give equal files."""

import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

import click
import nbformat
import papermill
from nbclient.exceptions import DeadKernelError
from tqdm import tqdm
from traitlets.config import Config

from isifree._support.errors import IsifreeError
from isifree.formats.textio import writing
from isifree.results.files import PUBLISH, published
from tools import data_guide, stamps
from tools.parameters import parameters_for

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("[0-9]*.ipynb"))
_AT_ONCE = 2
_LONGEST_FOLDER = 60  # bytes; the whole path of a socket must fit in about 100
_KERNEL = "isifree-own"
_WIDGET = "application/vnd.jupyter.widget-view+json"

logging.getLogger("papermill").addHandler(logging.NullHandler())  # we report failures ourselves


def find(name: str) -> Path:
    """The notebook with this number, name or path."""
    stem = Path(name).stem
    for path in NOTEBOOKS:
        number, _, title = path.stem.partition("_")
        if stem in (path.stem, title) or stem.zfill(2) == number:
            return path
    raise IsifreeError(f"no notebook {name!r}; there are {', '.join(p.stem for p in NOTEBOOKS)}")


def is_quick(notebook: Path) -> bool:
    """Whether it takes seconds. One that takes longer says `slow` in its metadata."""
    return not nbformat.read(notebook, 4).metadata.get("slow")


def in_running_order(notebooks: list[Path]) -> list[Path]:
    """The paper's first, and then the longest, so that short ones fill the last gaps on a core."""
    entries = published(ROOT).values()
    papers = {entry["notebook"] for entry in entries if entry.get("group") == "The paper"}
    return sorted(notebooks, key=lambda path: (path.stem not in papers, is_quick(path)))


def execute(notebook: Path, folder: Path = ROOT, parameters: dict[str, Any] | None = None) -> None:
    """Run a notebook, writing notebooks/, data/ and figures/ under `folder`."""
    parameters = dict(parameters or {})
    if folder != ROOT:
        parameters["output_dir"] = str(folder)
    with _scratch_folder() as scratch:
        _use_own_kernel(Path(scratch), publishing=folder == ROOT)
        # Sockets in a private folder cannot race for ports with other kernels.
        config = Config({"KernelManager": {"transport": "ipc", "ip": f"{scratch}/k"}})
        try:
            executed = papermill.execute_notebook(
                str(notebook),
                None,
                parameters,
                kernel_name=_KERNEL,
                cwd=str(notebook.parent),
                progress_bar=False,
                config=config,
            )
        except DeadKernelError:
            raise IsifreeError(
                f"{notebook.stem}: its kernel was killed, perhaps for want of memory"
            ) from None
        except papermill.PapermillExecutionError as error:
            if error.ename == IsifreeError.__name__:  # bad input, which the message names
                raise IsifreeError(f"{notebook.stem}: {error.evalue}") from None
            raise IsifreeError(
                f"{notebook.stem} failed with {error.ename}: {error.evalue}\n"
                f"in this cell:\n{error.source}"
            ) from None
    target = folder / "notebooks" / notebook.name
    target.parent.mkdir(parents=True, exist_ok=True)
    with writing(target) as file:
        file.write((nbformat.writes(_tidied(executed)) + "\n").encode())


def _scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    """A private folder whose path is short enough to hold sockets."""
    usual = tempfile.gettempdir()
    return tempfile.TemporaryDirectory(
        dir=usual if len(os.fsencode(usual)) <= _LONGEST_FOLDER else "/tmp"
    )


def _use_own_kernel(folder: Path, publishing: bool) -> None:
    """Neither a stale kernelspec nor the user's settings may reach a notebook's results."""
    spec = folder / "kernels" / _KERNEL / "kernel.json"
    spec.parent.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    command.append("--IPKernelApp.log_level=CRITICAL")  # or it logs its own shutdown as an error
    environment = {
        "PYTHONPATH": str(ROOT),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "MPLCONFIGDIR": _matplotlib_folder(),
        "IPYTHONDIR": str(folder / "ipython"),
        "OPENBLAS_NUM_THREADS": "1",
        PUBLISH: "1" if publishing else "",
        **dict.fromkeys(["PYTHONSTARTUP", "PYTHONWARNINGS", "PYTHONOPTIMIZE", "MATPLOTLIBRC"], ""),
    }
    spec.write_text(
        json.dumps(
            {"argv": command, "language": "python", "display_name": _KERNEL, "env": environment}
        )
    )
    os.environ["JUPYTER_PATH"] = str(folder)


def _matplotlib_folder() -> str:
    """One with its list of fonts made, or a notebook would store Matplotlib's remarks on that."""
    folder = ROOT / "build" / "matplotlib"
    if not any(folder.glob("fontlist-*.json")):
        command = [sys.executable, "-c", "import matplotlib.font_manager"]
        subprocess.run(command, env=os.environ | {"MPLCONFIGDIR": str(folder)}, capture_output=True)
    return str(folder)


def _tidied(notebook: Any) -> Any:
    """Remove what differs from run to run: times, versions, widget ids and breaks in streams."""
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    slow = {"slow": True} if notebook.metadata.get("slow") else {}
    notebook.metadata = nbformat.from_dict(
        {"kernelspec": kernel, "language_info": {"name": "python"}, **slow}
    )
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        cell.metadata = nbformat.from_dict(
            {"tags": tags} if (tags := cell.metadata.get("tags")) else {}
        )
        outputs: list[Any] = []
        for output in cell.get("outputs", []):
            if (
                outputs
                and output.output_type == "stream"
                and outputs[-1].get("name") == output.name
            ):
                outputs[-1].text += output.text
            elif _WIDGET not in output.get("data", {}):
                outputs.append(output)
        if cell.cell_type == "code":
            cell.outputs = outputs
    return notebook


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (IsifreeError, OSError, BrokenProcessPool) as error:
            raise click.ClickException(str(error)) from None


@click.group(cls=_Commands)
def main() -> None:
    """Run the notebooks."""


@main.command()
@click.argument("names", nargs=-1)
@click.option("--force", envvar="FORCE", default="", help="Unless 0, run unchanged notebooks too.")
def figures(names: tuple[str, ...], force: str) -> None:
    """Run in place those of the named notebooks, or of all, whose inputs have changed."""
    chosen = list(map(find, names)) or NOTEBOOKS
    forced = force.lower() not in ("", "0", "no", "false")
    stale = [path for path in chosen if forced or not stamps.is_current(path)]
    stale = in_running_order(stale)
    running: dict[Future[None], tuple[Path, float]] = {}
    with (
        ProcessPoolExecutor(_AT_ONCE) as pool,
        tqdm(bar_format="{desc}", leave=False, disable=None) as line,
    ):
        waiting = list(stale)
        while waiting or running:
            while waiting and len(running) < _AT_ONCE:
                path = waiting.pop(0)
                running[pool.submit(execute, path)] = path, time.monotonic()
                line.write(f"running {path.stem}")
            now = time.monotonic()
            line.set_description_str(
                ", ".join(f"{path.stem} {now - start:.0f} s" for path, start in running.values())
            )
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                path, start = running.pop(future)
                future.result()
                stamps.record(path)
                line.write(f"ran {path.stem} in {time.monotonic() - start:.0f} s")
    data_guide.write()
    if unchanged := len(chosen) - len(stale):
        click.echo(f"{unchanged} of {len(chosen)} notebooks are up to date; FORCE=1 runs them too")


@main.command()
@click.option("--notebook", envvar="NOTEBOOK", default="")
@click.option("--out", envvar="OUT", default="")
@click.option("--params", envvar="PARAMS", default="")
def run(notebook: str, out: str, params: str) -> None:
    """Run one notebook with other parameters, into a folder of its own."""
    if not notebook or not out:
        raise IsifreeError('usage: make run NOTEBOOK=05 PARAMS="max_delay: 8" OUT=folder')
    folder = Path(out).expanduser().resolve()
    if folder == ROOT or any(folder.is_relative_to(ROOT / name) for name in ("data", "figures")):
        raise IsifreeError("OUT must be a folder other than the repository, data/ or figures/")
    path = find(notebook)
    execute(path, folder, parameters_for(path, params))
    click.echo(f"wrote {folder}")


if __name__ == "__main__":
    main()
