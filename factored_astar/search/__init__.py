"""Factored A* for your own graphs; and the agenda, table and scores of the built-in searches."""

from factored_astar.search.check import BoundReport, check_bound
from factored_astar.search.graph import Graph, Projection
from factored_astar.search.shortest import SearchResult, shortest_path

__all__ = ["BoundReport", "Graph", "Projection", "SearchResult", "check_bound", "shortest_path"]
