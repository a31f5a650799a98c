"""Branches of equilibria over one parameter, and the bifurcations on them."""

from symmosq.numerics.continuation.diagram import Bifurcation, Branch, Diagram
from symmosq.numerics.continuation.search import follow

__all__ = ["Bifurcation", "Branch", "Diagram", "follow"]
