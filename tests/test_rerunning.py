"""Running notebooks as a reader does: in a copy of the checkout, and not through our runner."""

import os
import shutil
import subprocess
import sys

import nbformat
import pandas as pd
import pytest

import isifree
from isifree.results import Results
from tests import shown
from tools import notebooks, stamps
from tools.notebooks import ROOT


@pytest.fixture
def copy(tmp_path):
    folder = tmp_path / "my copy"
    unwanted = shutil.ignore_patterns("__pycache__", ".ipynb_checkpoints")
    for name in ("notebooks", "data", "figures", "isifree", "tools", "docs"):
        shutil.copytree(ROOT / name, folder / name, ignore=unwanted)
    for name in ("Makefile", "README.md", "LICENSE", "CITATION.cff"):
        shutil.copy(ROOT / name, folder)
    return folder


def published(folder):
    paths = [*folder.glob("data/**/*.*"), *folder.glob("figures/*.*")]
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def run(folder, *command, **variables):
    environment = os.environ | variables
    environment["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr


def make(folder, *arguments, **variables):
    """With the packages that are installed here."""
    run(folder, "make", f'RUN="{sys.executable}"', "READY=", *arguments, **variables)


@pytest.mark.slow
def test_run_all_with_an_edit_leaves_the_published_files_alone(copy):
    path, before = copy / "notebooks/05_rate_curves.ipynb", published(copy)
    edit(path, r'"memories = [1, 2, 3]\n', r'"memories = [1, 2]\n')
    run(path.parent, "jupyter", "nbconvert", "--execute", "--inplace", path.name)
    assert published(copy) == before
    assert "Saved as experiments/figures/fig4_rate_vs_delay.png" in path.read_text("utf-8")
    assert set(pd.read_csv(copy / "experiments/data/fig4_rate_vs_delay.csv")["memory"]) == {1, 2}
    assert not list(copy.glob("experiments/data/fig6*"))  # which did not change
    assert "experiments/" in (ROOT / ".gitignore").read_text().split()


@pytest.mark.slow
def test_the_explorer_finishes_under_plain_papermill(copy):
    before = published(copy)
    run(copy / "notebooks", "papermill", "15_explorer.ipynb", "out.ipynb", "-p", "delay", "2")
    assert published(copy) == before
    assert pd.read_csv(copy / "experiments/data/explorer.csv")["delay"][0] == 2


def test_only_published_names_are_kept_safe(copy, monkeypatch, capsys):
    monkeypatch.chdir(copy / "notebooks")
    before, results = published(copy), Results()
    for name in ("table2.tex", "proofs/optimal-1.json", "proofs/optimal-9.json"):
        results.text(name, "other")
        assert results.path(name) == copy / "experiments/data" / name
        assert results.path(name).read_text() == "other"
    assert published(copy) == before and capsys.readouterr().out.count("Saved as") == 3
    for value in (1, 2):
        results.table("mine", pd.DataFrame({"x": [value]}))
        assert (results.data / "mine.csv").read_text() == f"x\n{value}\n"
    assert not capsys.readouterr().out


@pytest.mark.slow
def test_make_publishes_whatever_the_surroundings(copy, tmp_path):
    (tmp_path / "startup.py").write_text("print('hello'); import pandas; pandas.DataFrame = None")
    (tmp_path / "home").write_text("a file, so that nothing can be made in it")
    hostile = {"PYTHONSTARTUP": str(tmp_path / "startup.py"), "HOME": str(tmp_path / "home")}
    edit(copy / "Makefile", "01 02 03 04 05", "04")
    edit(copy / "data/table2.csv", "1.25", "9.99")
    make(copy, "paper", PYTHONSAFEPATH="1", **hostile)
    assert (copy / "data/table2.csv").read_bytes() == (ROOT / "data/table2.csv").read_bytes()
    name = "notebooks/04_tables.ipynb"
    assert not shown.verdict([], shown.output_differences(copy / name, ROOT / name))[0]
    assert not any(
        output.get("name") == "stderr"
        for cell in nbformat.read(copy / name, 4).cells
        for output in cell.get("outputs", [])
    )


@pytest.mark.slow
def test_the_site_leaves_out_checkpoints_and_a_readers_own_files(copy):
    for folder in ("data", "figures", "data/proofs", "notebooks", "docs"):
        (copy / folder / ".ipynb_checkpoints").mkdir()
        (copy / folder / ".ipynb_checkpoints/table2-checkpoint.csv").write_text("x")
    (copy / "figures/mine.png").write_text("x")
    make(copy, "site")
    assert published(copy / "site").keys() - published(ROOT).keys() == {
        type(copy)("data/README.html")
    }


def test_the_explorer_clears_first_and_designs_nothing_twice(tmp_path, monkeypatch):
    names = {}
    code = stamps.code_of(notebooks.find("15"))
    exec(code.replace("output_dir = None", f"output_dir = {str(tmp_path)!r}"), names)
    controls, status, table = names["controls"], names["status"], names["table"]
    calls, design = [], isifree.design

    def watched(constraint, delay, method, **options):
        calls.append((delay, status.value, "rate" in table.value))
        return design(constraint, delay, method, **options)

    monkeypatch.setattr(isifree, "design", watched)
    controls["delay"].value = 5
    assert calls == [(5, "Designing...", False), (4, "Drawing, with the shorter delays...", True)]
    controls["delay"].value = 3
    assert len(calls) == 2 and "d = 3" in table.value and not status.value
    controls["delay"].value = 9
    controls["method"].value = "sliding"
    assert calls[-1] == (9, "Designing... This choice may take a minute.", False)
    assert "too large" in status.value and not table.value
    controls["method"].value = "optimal"
    assert not status.value and "d = 9" in table.value
