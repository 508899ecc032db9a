"""Build the executed notebooks and the docs into static HTML that needs no network."""

import re
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from bs4 import BeautifulSoup
from latex2mathml.converter import convert
from nbconvert import HTMLExporter

from isifree.formats.textio import writing
from tools.notebooks import NOTEBOOKS, ROOT

_MATHS = re.compile(r"\$\$(.+?)\$\$|\$(.+?)\$", re.DOTALL)
_STYLE = """<style>
main, nav { max-width: 62rem; margin: auto; }
nav { padding: 0.6rem 1rem; font-family: sans-serif; }
nav a { color: #0d47a1; }
math { font-size: 1.1em; }
math[display="block"] { margin: 0.8em 0; }
.jp-MarkdownOutput table { table-layout: auto; margin-left: 0; font-size: 0.95em; }
.jp-MarkdownOutput td, .jp-MarkdownOutput th { text-align: left; }
.jp-MarkdownOutput.jp-RenderedHTMLCommon pre { margin: 0 0 1em; padding: 0.5em; background: #f5f5f5;
  overflow-x: auto; }
.jp-MarkdownOutput.jp-RenderedHTMLCommon pre code { background: none; padding: 0; }
.jp-RenderedImage img, .jp-MarkdownOutput img { max-width: 100%; }
</style>"""


def build(folder: Path) -> None:
    """Write index.html, a page for each notebook and doc, and the figures that they show."""
    pages = {path: nbformat.read(path, as_version=4) for path in NOTEBOOKS}
    docs = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    pages |= {path: _as_notebook(path.read_text("utf-8")) for path in docs}
    index = ["# isifree"]
    for heading, paths in [("Notebooks", NOTEBOOKS), ("Manual", docs)]:
        index += ["", f"## {heading}", ""]
        for path in paths:
            title = pages[path].cells[0].source.splitlines()[0].lstrip("# ")
            index.append(f"- [{title}]({path.relative_to(ROOT).as_posix()})")
    pages[ROOT / "index.md"] = _as_notebook("\n".join(index))
    files = {path.with_suffix(".html"): _page(path, page).encode() for path, page in pages.items()}
    for path in [
        *ROOT.glob("figures/*"),
        *ROOT.glob("data/*"),
        ROOT / "LICENSE",
        ROOT / "CITATION.cff",
    ]:
        files[path] = path.read_bytes()
    for path, content in files.items():
        target = folder / path.relative_to(ROOT)
        target.parent.mkdir(parents=True, exist_ok=True)
        with writing(target) as file:
            file.write(content)


def _as_notebook(markdown: str) -> Any:
    markdown = markdown.replace("```csv", "```text")  # nbconvert prints a language it lacks
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(markdown)])


def _page(path: Path, notebook: Any) -> str:
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                output.metadata["image/png"] = {"alt": "Plot drawn by the cell above"}
    exporter = HTMLExporter(exclude_input_prompt=True, exclude_output_prompt=True)
    html, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": path.stem}})
    page = BeautifulSoup(html, "html.parser")
    for script in page("script"):
        script.decompose()
    for text in [t for cell in page.select(".jp-MarkdownOutput") for t in cell(string=_MATHS)]:
        if text.find_parent(["code", "pre"]) is None:
            text.replace_with(BeautifulSoup(_with_mathml(str(text)), "html.parser"))
    for link in page("a", href=re.compile(r"^[^:]*$")):
        link["href"] = re.sub(r"\.(ipynb|md)(?=#|$)", ".html", str(link["href"]))
    home = "../" * (len(path.relative_to(ROOT).parts) - 1) + "index.html"
    navigation = f'{_STYLE}<nav><a href="{home}">isifree: all pages</a></nav>'
    page.select("body")[0].insert(0, BeautifulSoup(navigation, "html.parser"))
    return str(page)


def _with_mathml(text: str) -> str:
    """Browsers draw MathML themselves, where MathJax would have to be fetched."""
    parts = _MATHS.split(text)
    html = [escape(parts[0])]
    for block, inline, after in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        html += [convert(block or inline, display="block" if block else "inline"), escape(after)]
    return "".join(html)


if __name__ == "__main__":
    build(ROOT / "site")
    print("wrote site/index.html")
