"""Factored A* for your own graphs."""

from factored_astar.search.check import BoundReport, check_bound
from factored_astar.search.graph import Graph, Projection
from factored_astar.search.shortest import SearchResult, shortest_path

__all__ = ["BoundReport", "Graph", "Projection", "SearchResult", "check_bound", "shortest_path"]
