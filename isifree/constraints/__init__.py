"""Constraints. Each supplies a labelled graph; all else in the package works from that."""

from isifree.constraints.base import Constraint
from isifree.constraints.custom import Graph
from isifree.constraints.molecular import ISIFree
from isifree.constraints.patterns import Forbidden, Homopolymer, RunLength

KINDS: dict[str, type[Constraint]] = {
    kind.kind: kind for kind in (ISIFree, RunLength, Homopolymer, Forbidden, Graph)
}

__all__ = ["KINDS", "Constraint", "Forbidden", "Graph", "Homopolymer", "ISIFree", "RunLength"]
