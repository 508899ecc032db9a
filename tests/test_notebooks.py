"""Every notebook runs, and its numbers are those committed in data/."""

import re
import shutil
import subprocess
import sys
import tempfile
from functools import cache

import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest
from click.testing import CliRunner

from isifree import link
from isifree.results import Results
from tests import tables
from tools import notebooks, site, stamps
from tools.notebooks import NOTEBOOKS, ROOT

DATA = ROOT / "data"
SPHERE = link.AbsorbingSphere(79.4, 5, 10)
DOCUMENTED = {"", ".link", ".paper", ".plots", ".results", ".testbed"}
# The longest go first, so that the short ones fill the gaps on the other cores.
LONGEST_FIRST = sorted(NOTEBOOKS, key=notebooks.is_quick)


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.*"))


@cache
def writer_of(name):
    """The one notebook that saves a table under this name, or has this folder in data/."""
    stem = re.split(r"[./]", name)[0]
    saving = re.compile(rf'(table|winners|cut|show)\([^()]*?"{stem}"|results.data / "{stem}"')
    sources = {
        path: "\n".join(c.source for c in nbformat.read(path, 4).cells) for path in NOTEBOOKS
    }
    (writer,) = (path for path, source in sources.items() if saving.search(source))
    return writer


@pytest.mark.slow
@pytest.mark.parametrize("notebook", LONGEST_FIRST, ids=lambda path: path.stem)
def test_notebook_reproduces_its_data(notebook, tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # other tests are using the other cores
    notebooks.execute(notebook, tmp_path)
    written, found = files_in(tmp_path / "data"), []
    assert written == sorted(name for name in files_in(DATA) if writer_of(name) == notebook)
    for name in written:
        computed, committed = tmp_path / "data" / name, DATA / name
        if name.endswith(".csv"):
            found += tables.differences(tables.read(computed), tables.read(committed), name)
        elif computed.read_bytes() != committed.read_bytes():
            found.append(f"{name} differs")
    assert not found, "\n".join(found)
    listed = tables.read(ROOT / "data/overview.csv").query("has_figure")
    for figure in tmp_path.glob("figures/*"):
        assert (ROOT / "figures" / figure.name).exists()
        assert (tmp_path / "data" / f"{figure.stem}.csv").exists()
        assert listed.set_index("name")["notebook"][figure.stem] == notebook.stem
        assert figure.suffix != ".pdf" or b"/Type3" not in figure.read_bytes()


def test_the_comparison_names_a_changed_number_and_a_lost_row():
    committed = tables.read(DATA / "fig4_rate_vs_delay.csv")
    changed = committed.copy()
    changed.loc[23, "optimal"] = 1.6
    (found,) = tables.differences(changed, committed, "fig4.csv")
    assert found.startswith("fig4.csv, row 24, column optimal: 1.6, but was 1.64")
    assert tables.differences(committed[:-1], committed, "fig4.csv")


def test_the_comparison_allows_other_random_numbers_but_not_another_link():
    def simulated(seed, molecules=50):
        setup = link.Link(link.scheme("ook"), SPHERE, molecules=molecules, bit_rate=5)
        result = link.simulate(setup, seed=seed, frame_errors=10**6, max_bits=200_000)
        return pd.DataFrame([result.summary()]).filter(regex="bit_error_rate(_low|_high)?$")

    committed = simulated(0)
    for seed in range(1, 6):
        assert not simulated(seed).equals(committed)
        assert not tables.differences(simulated(seed), committed, "ook.csv")
    (found,) = tables.differences(simulated(1, molecules=40), committed, "ook.csv")
    assert found.startswith("ook.csv, row 1, column bit_error_rate: 0.0")


def test_noise_does_not_decide_the_last_saved_digit(tmp_path):
    halfway = 1.0000000005 * np.array([1 - 2e-15, 1, 1 + 2e-15])
    saved = Results(tmp_path).table("t", pd.DataFrame({"x": halfway}))
    assert saved["x"].nunique() == 1 and saved.equals(tables.read(tmp_path / "data/t.csv") * 1.0)


def test_a_notebook_is_stale_only_if_its_own_files_change(tmp_path):
    for folder in ("notebooks", "isifree", "data", "figures"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*.nb?"))
    (tmp_path / "LICENSE").write_text("the file that notebook 10 stores")
    watched = [next(tmp_path.glob(f"notebooks/{number}*")) for number in ("04", "10", "11")]
    assert not any(map(stamps.is_current, watched))
    for changed, stale in [
        ("isifree/cli/codes.py", []),
        ("isifree/link/frames.py", ["11"]),
        ("isifree/plots.py", ["04", "10", "11"]),
        ("data/table2.csv", ["04"]),
        ("figures/taps.pdf", ["11"]),
        ("LICENSE", ["10"]),
        ("notebooks/04_tables.ipynb", ["04"]),
    ]:
        list(map(stamps.record, watched))
        with open(tmp_path / changed, "a") as file:
            file.write("\n")
        assert [path.name[:2] for path in watched if not stamps.is_current(path)] == stale


@pytest.mark.slow
def test_a_long_temporary_folder_is_no_obstacle(tmp_path, monkeypatch):
    folder = tmp_path / ("t" * 101)
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    notebooks.execute(NOTEBOOKS[0], tmp_path)
    assert (tmp_path / "data/overview.csv").exists()


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)
def test_committed_notebook_is_executed_and_clean(notebook):
    cells = [cell for cell in nbformat.read(notebook, 4).cells if cell.cell_type == "code"]
    assert cells[0].metadata.tags == ["parameters"]
    assert len(papermill.inspect_notebook(str(notebook))) == len(cells[0].source.splitlines())
    assert max(len(cell.source.splitlines()) for cell in cells) <= 20
    modules = re.findall(r"(?:from|import) isifree(\S*)", "\n".join(cell.source for cell in cells))
    assert set(modules) <= DOCUMENTED
    assert "assert " in cells[-1].source
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not any(output.get("name") == "stderr" for cell in cells for output in cell.outputs)


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_file_parameter_is_found_from_the_callers_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "note.txt").write_text("seven b")
    arguments = ["run", "--notebook", "10", "--out", "out"]
    arguments += ["--params", "stored_file: note.txt, max_delay: 2, dna_delay: 2"]
    assert CliRunner().invoke(notebooks.main, arguments).exit_code == 0
    assert pd.read_csv("out/data/dna_storage.csv")["bytes"][0] == 7


@pytest.mark.slow
def test_output_widgets_do_not_hang_the_runner(tmp_path):
    source = "import ipywidgets\nwith ipywidgets.Output(): display(*['x' * 20_000] * 3)"
    notebook = nbformat.read(NOTEBOOKS[0], 4)
    notebook.cells[2:] = [nbformat.v4.new_code_cell(source) for _ in range(100)]
    nbformat.write(notebook, tmp_path / "widgets.ipynb")
    script = "import sys; from tools.notebooks import *; execute(*map(Path, sys.argv[1:]))"
    command = [sys.executable, "-c", script, tmp_path / "widgets.ipynb", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, timeout=120)
    assert nbformat.read(tmp_path / "notebooks/widgets.ipynb", 4).cells[-1].execution_count > 100


@pytest.mark.slow
def test_site_has_its_maths_and_links_and_fetches_nothing(tmp_path):
    from bs4 import BeautifulSoup

    site.build(tmp_path)
    for path in tmp_path.rglob("*.html"):
        page = BeautifulSoup(path.read_text("utf-8"), "html.parser")
        assert not page("script")
        assert page.select("nav a") and page.select("meta[name=viewport]")
        for tag in page.select("a[href], img[src]"):
            target = (tag.get("href") or tag["src"]).partition("#")[0]
            assert ":" in target or (path.parent / target).exists(), (path.name, target)
    gallery = BeautifulSoup((tmp_path / "index.html").read_text("utf-8"), "html.parser")
    assert len(gallery.select(".gallery figure")) == len(list(ROOT.glob("figures/*.png")))
    assert "<mfrac>" in (tmp_path / "notebooks/11_physics_to_memory.html").read_text("utf-8")
