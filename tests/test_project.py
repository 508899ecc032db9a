"""The docs tell the truth, and the repository keeps its shape."""

import ast
import json
import re
import shlex
import tomllib
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest
import yaml

import isifree
import isifree.link
import isifree.paper
import isifree.testbed

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|console|json|csv)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_run_and_print_what_they_show(page, cli):
    names = {}
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "console":
            for command, *shown in map(str.splitlines, block.split("$ isifree ")[1:]):
                result = cli(shlex.split(command))
                assert result.exit_code == 0, result.stderr
                assert set(shown) <= set(result.stdout.splitlines()), result.stdout
        else:
            result = cli("table -" if language == "json" else "capacity --graph -", block)
            assert result.exit_code == 0, result.stderr


def test_readme_tables_quote_the_data():
    readme = PAGES[0].read_text("utf-8")
    rates = pd.read_csv(ROOT / "data/delay_capacity.csv").dropna()
    for r in rates.itertuples():
        cells = [f"{r.printed:.4f}"]
        for family in ("optimal", "sliding"):
            path, rate = ROOT / f"data/proofs/{family}-{r.delay}.json", getattr(r, family)
            cells.append(f"at least {rate:.6f}")
            if path.exists():
                exact = Fraction(json.loads(path.read_text())["rate"])
                cells[-1] = f"{exact} = {rate:.6f}"
                assert float(exact) == pytest.approx(rate, abs=1e-9)
        assert f"| {r.delay} | {' | '.join(cells)} |" in readme
    errors = pd.read_csv(ROOT / "data/headline_errors.csv")
    errors = errors.set_index(["molecules", "bit_rate", "scheme"])["bit_error_rate"]
    for point in [(50, 5), (200, 10)]:
        names = ["OOK", "MCSK", "fixed", "2×RLIM", "2×fixed"]
        cells = [*map(str, point), *(f"{errors[*point, name]:.2g}" for name in names)]
        assert f"| {' | '.join(cells)} |" in readme
    assert len(rates) == 5


def test_every_public_name_exists_and_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    for package in (isifree, isifree.link, isifree.paper, isifree.testbed):
        for name in package.__all__:
            assert getattr(package, name).__doc__
            assert re.search(rf"`(isifree\.)?{name}[(`]", manual), name


def test_conda_environment_has_the_same_pins():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = project["optional-dependencies"]["dev"]
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    assert environment["dependencies"][-1]["pip"] == [*pins, "-e ."]
    pinned = {pin.partition("==")[0] for pin in pins}
    assert {requirement.partition(">=")[0] for requirement in project["dependencies"]} <= pinned


def test_citation_has_this_version():
    assert (
        yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == isifree.__version__
    )


def test_imports_follow_the_order_in_the_architecture_page():
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    order = re.findall(r"`(\w+)/?`", " ".join(rows))
    for path in ROOT.glob("isifree/**/*.py"):
        part = path.relative_to(ROOT).parts[1].removesuffix(".py")
        source = re.sub(r"if TYPE_CHECKING:\n(    .*\n)+", "", path.read_text("utf-8"))
        for node in ast.walk(ast.parse(source)):
            if (
                isinstance(node, ast.ImportFrom)
                and node.module.startswith("isifree.")
                and not part.startswith("__")
            ):
                assert order.index(node.module.split(".")[1]) <= order.index(part), path
