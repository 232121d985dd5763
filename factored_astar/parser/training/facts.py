"""What a model file records of its training."""

from collections.abc import Sequence
from typing import Any

from factored_astar.parser.training.plan import Plan
from factored_astar.treebank.tree import Tree


def phrase_facts(plan: Plan, trees: Sequence[Tree], scores: dict[str, Any]) -> dict[str, Any]:
    """The options, the size of the treebank, and the `scores` on held-out trees."""
    tokens = sum(len(tree.words()) for tree in trees)
    facts: dict[str, Any] = {
        "pcfg": plan.pcfg,
        "dep": plan.dep,
        "trees": len(trees),
        "tokens": tokens,
    }
    if scores.get("sentences"):
        kept = ("sentences", "f1", "dependency_accuracy", "tagging")
        facts["held_out"] = {key: round(scores[key], 2) for key in kept}
    return facts
