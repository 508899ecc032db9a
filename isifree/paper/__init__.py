"""Arjmandi et al., "On ISI-free Modulations for Diffusion based Molecular Communication".

This is the paper as written, in plain Python, to be read beside it in this order:

    graph.py    Definitions 1, 2 and 4, and Theorem 1
    codes.py    Figs. 1 and 3, Table III, and the rate of a code, eqs. (2) and (3)
    huffman.py  geometric Huffman coding, which maximises eq. (6)
    dp.py       the cuts, G(R) of eq. (5), and its root, eq. (4)

It shares no code with the rest of the package, whose tests use it as their reference. It checks
no input and is slow beyond the smallest cases; `isifree.design` is the tool for real work.

>>> graph = constraint_graph(types=2, memory=1)
>>> [round(rate(best_code(graph, delay)), 6) for delay in (1, 2, 3)]
[1.25, 1.25, 1.26383]
"""

from isifree.paper.codes import MODIFIED_MCSK, TABLE_III, mcsk, modulate, rate, stationary
from isifree.paper.dp import best_code, best_rate, cuts, gain
from isifree.paper.graph import (
    Edge,
    adjacency,
    capacity,
    constraint_graph,
    depth_graph,
    is_isi_free,
)
from isifree.paper.huffman import ghc

__all__ = [
    "MODIFIED_MCSK",
    "TABLE_III",
    "Edge",
    "adjacency",
    "best_code",
    "best_rate",
    "capacity",
    "constraint_graph",
    "cuts",
    "depth_graph",
    "gain",
    "ghc",
    "is_isi_free",
    "mcsk",
    "modulate",
    "rate",
    "stationary",
]
