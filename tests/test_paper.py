"""`isifree.paper` and the rest of the package share no code, so each checks the other."""

import ast
import itertools
import random
from pathlib import Path

import pytest

import isifree
from isifree import ISIFree, design, paper

SMALL = [(1, 1, 4), (1, 2, 4), (2, 1, 3), (2, 2, 2), (3, 1, 2), (3, 2, 1)]


@pytest.mark.parametrize(("types", "memory"), [(1, 3), (2, 1), (3, 2), (2, 3)])
def test_graphs_and_capacities_agree(types, memory):
    graph, constraint = paper.constraint_graph(types, memory), ISIFree(types, memory)
    deep = paper.depth_graph(graph, 3)
    assert sorted((s, *edge) for s in deep for edge in deep[s]) == sorted(constraint.edges(3))
    assert paper.capacity(graph) == pytest.approx(constraint.capacity, abs=1e-12)
    for symbols in itertools.product(constraint.symbols, repeat=4):
        assert paper.is_isi_free(symbols, memory) == constraint.allows(symbols)


@pytest.mark.parametrize(("types", "memory", "delay"), SMALL)
def test_best_codes_agree(types, memory, delay):
    graph, best = paper.constraint_graph(types, memory), design(ISIFree(types, memory), delay)
    code = paper.best_code(graph, delay)
    assert paper.rate(code) == pytest.approx(best.rate, abs=1e-10)
    assert paper.best_rate(graph, delay) == pytest.approx(best.rate, abs=1e-10)
    assert paper.gain(graph, delay, best.rate) == pytest.approx(0, abs=1e-10)
    rows = [(state, bits, *edge) for state in code for bits, edge in code[state].items()]
    checked = isifree.Code.from_table(best.constraint, rows, delay=delay)
    bits = "".join(random.Random(0).choices("01", k=200))
    sent, whole = paper.modulate(code, bits), list(checked.modulate(bits + "0" * 20))
    assert len(sent) > 50 and sent == whole[: len(sent)]


def test_the_paper_imports_nothing_else_of_ours():
    for path in Path(paper.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith(("isifree", "numba")):
                assert node.module.startswith("isifree.paper"), path
