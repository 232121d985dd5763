"""PARSEVAL, tagging and dependency accuracy, and the significance of a difference."""

from factored_astar.evaluation.bootstrap import paired_bootstrap
from factored_astar.evaluation.parseval import Comparison, by_label, by_length, compare, summarise

__all__ = ["Comparison", "by_label", "by_length", "compare", "paired_bootstrap", "summarise"]
