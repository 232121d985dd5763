"""Provably optimal multiple sequence alignment (Klein and Manning 2003, section 3.1)."""

from factored_astar.alignment.api import align, score_alignment
from factored_astar.alignment.result import Alignment

__all__ = ["Alignment", "align", "score_alignment"]
