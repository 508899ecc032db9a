"""Diagrams of one's own graphs and codes, and a style that the reader's settings cannot reach."""

import matplotlib as mpl
import pytest
from matplotlib.figure import Figure

from isifree import Graph, ISIFree, RunLength, design, plots


@pytest.fixture
def axes():
    with mpl.rc_context():
        plots.use_style()
        yield Figure(figsize=(3.5, 3.5)).subplots()


def texts(axes):
    return sorted(text.get_text() for text in axes.texts)


def test_a_graphs_own_edges_can_be_drawn(axes):
    graph = Graph([("idle", "-", "idle"), ("idle", "$x", "busy"), ("busy", "-", "idle")])
    plots.draw_graph(graph.edges(1), axes)
    assert texts(axes) == ["$x", "busy", "idle", "−", "−"]
    axes.figure.draw_without_rendering()


def test_a_tangle_becomes_a_matrix(axes):
    constraint = ISIFree(3, 2)
    plots.draw_graph(constraint.edges(1), axes)
    assert axes.images[0].get_array().sum() == len(axes.texts) == len(constraint.edges(1))
    assert len(axes.get_yticklabels()) == 13 and not axes.patches


@pytest.mark.parametrize(
    ("constraint", "delay"), [(ISIFree(4, 1), 2), (RunLength(1, 4), 1), (ISIFree(1, 4), 6)]
)
def test_every_move_of_a_five_state_code_has_a_label(constraint, delay, axes):
    code = design(constraint, delay)
    plots.draw_code(code, axes)
    moves = {(row.state, row.next) for row in code.table()}
    assert all(texts(axes)) and len(axes.texts) == len(moves) + code.size.states * (not axes.images)


def test_the_readers_settings_do_not_reach_a_figure(cli, tmp_path):
    command = "channel --diffusion 79.4 --radius 5 --distance 10 --slot 0.2 --plot "
    with mpl.rc_context():
        cli(command + "usual.png")
        hostile = {"text.usetex": True, "text.color": "w", "figure.facecolor": "k"}
        mpl.rcParams.update(hostile | {"savefig.bbox": "tight", "font.family": "serif"})
        assert cli(command + "other.png").exit_code == 0
    assert (tmp_path / "usual.png").read_bytes() == (tmp_path / "other.png").read_bytes()
