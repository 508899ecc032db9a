"""Every notebook runs, and its numbers are those committed in data/."""

import subprocess
import sys

import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest
from click.testing import CliRunner

from tools import notebooks, site
from tools.notebooks import NOTEBOOKS, ROOT

# The slowest notebooks run in part. Each row that they write must then be a committed row.
SLICES = {
    "08_atlas": {"max_types": 4, "max_memory": 3, "max_delay": 4, "longest_delay": 10},
    "12_error_rates": {"budgets": [25, 50], "bit_rates": [14, 20]},
}


def same_rows(computed, committed):
    """For each computed row and each committed one, whether they agree."""
    assert list(computed) == list(committed)
    same = np.ones((len(computed), len(committed)), bool)
    for column in computed:
        new, old = computed[column].to_numpy()[:, None], committed[column].to_numpy()
        if pd.api.types.is_numeric_dtype(committed[column]):
            same &= np.isclose(new.astype(float), old, rtol=1e-8, atol=2e-9, equal_nan=True)
        else:
            same &= new.astype(str) == old.astype(str)
    return same


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_reproduces_its_data(notebook, tmp_path):
    notebooks.execute(notebook, tmp_path, SLICES.get(notebook.stem))
    written = sorted(tmp_path.glob("data/*.csv"))
    assert written
    for path in written:
        computed, committed = (
            pd.read_csv(file, comment="#", dtype={"bits": str})
            for file in (path, ROOT / "data" / path.name)
        )
        same = same_rows(computed, committed)
        if notebook.stem in SLICES:
            assert same.any(axis=1).all(), f"{path.name} has changed"
        else:
            assert len(computed) == len(committed) and same.diagonal().all(), (
                f"{path.name} has changed"
            )
    for figure in tmp_path.glob("figures/*"):
        assert (ROOT / "figures" / figure.name).exists()
        assert (tmp_path / "data" / f"{figure.stem}.csv").exists()
        assert figure.suffix != ".pdf" or b"/Type3" not in figure.read_bytes()


def test_the_comparison_notices_a_changed_number():
    committed = pd.read_csv(ROOT / "data" / "table2.csv")
    changed = committed.assign(optimal=committed["optimal"] + 1e-7)
    assert not same_rows(changed, committed).any()


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)
def test_committed_notebook_is_executed_and_clean(notebook):
    cells = [cell for cell in nbformat.read(notebook, 4).cells if cell.cell_type == "code"]
    assert cells[0].metadata.tags == ["parameters"]
    assert len(papermill.inspect_notebook(str(notebook))) == len(cells[0].source.splitlines())
    assert "assert " in cells[-1].source
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not any(output.get("name") == "stderr" for cell in cells for output in cell.outputs)


def test_own_parameters_go_to_their_own_folder(tmp_path):
    def run(parameters, folder=tmp_path / "my results"):
        arguments = ["run", "--notebook", "1", "--params", parameters, "--out", str(folder)]
        return CliRunner().invoke(notebooks.main, arguments)

    assert "no parameter 'typse'" in run("typse: 3").stderr
    assert "must read like" in run("types=3").stderr
    assert "other than the repository" in run("types: 3", ROOT).stderr
    assert not list(tmp_path.iterdir())
    assert run("types: 3, longest: 1e1").exit_code == 0
    assert pd.read_csv(tmp_path / "my results/data/path_counts.csv")["sequences"][0] == 4


def test_a_file_parameter_is_found_from_the_callers_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "note.txt").write_text("seven b")
    arguments = ["run", "--notebook", "10", "--out", "out"]
    arguments += ["--params", "stored_file: note.txt, max_delay: 2, dna_delay: 2"]
    assert CliRunner().invoke(notebooks.main, arguments).exit_code == 0
    assert pd.read_csv("out/data/dna_storage.csv")["bytes"][0] == 7


def test_output_widgets_do_not_hang_the_runner(tmp_path):
    source = "import ipywidgets\nwith ipywidgets.Output(): display(*['x' * 20_000] * 3)"
    notebook = nbformat.read(NOTEBOOKS[0], 4)
    notebook.cells[2:] = [nbformat.v4.new_code_cell(source) for _ in range(150)]
    nbformat.write(notebook, tmp_path / "widgets.ipynb")
    script = "import sys; from tools.notebooks import *; execute(*map(Path, sys.argv[1:]))"
    command = [sys.executable, "-c", script, tmp_path / "widgets.ipynb", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, timeout=120)
    assert nbformat.read(tmp_path / "notebooks/widgets.ipynb", 4).cells[-1].execution_count > 150


def test_site_has_its_maths_and_links_and_fetches_nothing(tmp_path):
    from bs4 import BeautifulSoup

    site.build(tmp_path)
    for path in tmp_path.rglob("*.html"):
        page = BeautifulSoup(path.read_text("utf-8"), "html.parser")
        assert not page("script")
        for tag in page.select("a[href], img[src]"):
            target = (tag.get("href") or tag["src"]).partition("#")[0]
            assert ":" in target or (path.parent / target).exists(), (path.name, target)
    assert "<mfrac>" in (tmp_path / "notebooks/11_physics_to_memory.html").read_text("utf-8")
