"""Packed sets of parses: feature forests, Maxwell-Kaplan representations, and their sources."""

from typing import TYPE_CHECKING

from factored_astar._lazy import lazy_exports

if TYPE_CHECKING:
    from factored_astar.forest.builder import ForestBuilder
    from factored_astar.forest.conditions import Condition
    from factored_astar.forest.derivation import Derivation
    from factored_astar.forest.forest import Forest
    from factored_astar.forest.grammar import Grammar
    from factored_astar.forest.packed import PackedForest, PackedParses
    from factored_astar.forest.reading import read_sentences
    from factored_astar.forest.sentence import Sentence
    from factored_astar.forest.trees import Constituent, LocalTree

__all__ = [
    "Condition",
    "Constituent",
    "Derivation",
    "Forest",
    "ForestBuilder",
    "Grammar",
    "LocalTree",
    "PackedForest",
    "PackedParses",
    "Sentence",
    "read_sentences",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "Condition": "conditions",
        "Constituent": "trees",
        "Derivation": "derivation",
        "Forest": "forest",
        "ForestBuilder": "builder",
        "Grammar": "grammar",
        "LocalTree": "trees",
        "PackedForest": "packed",
        "PackedParses": "packed",
        "Sentence": "sentence",
        "read_sentences": "reading",
    },
)
