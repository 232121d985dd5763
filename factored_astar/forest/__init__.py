"""Packed sets of parses: feature forests, Maxwell-Kaplan representations, and their sources."""

from typing import TYPE_CHECKING

from factored_astar._lazy import lazy_exports

if TYPE_CHECKING:
    from factored_astar.forest.core.builder import ForestBuilder
    from factored_astar.forest.core.derivation import Derivation
    from factored_astar.forest.core.forest import Forest
    from factored_astar.forest.core.sentence import Sentence
    from factored_astar.forest.features.trees import Constituent, LocalTree
    from factored_astar.forest.formats.reading import read_sentences
    from factored_astar.forest.grammars.grammar import Grammar
    from factored_astar.forest.packed.conditions import Condition
    from factored_astar.forest.packed.representation import PackedForest, PackedParses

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
        "Condition": "packed.conditions",
        "Constituent": "features.trees",
        "Derivation": "core.derivation",
        "Forest": "core.forest",
        "ForestBuilder": "core.builder",
        "Grammar": "grammars.grammar",
        "LocalTree": "features.trees",
        "PackedForest": "packed.representation",
        "PackedParses": "packed.representation",
        "Sentence": "core.sentence",
        "read_sentences": "formats.reading",
    },
)
