"""Packed sets of parses: feature forests and Maxwell-Kaplan packed representations."""

from typing import TYPE_CHECKING

from factored_astar._lazy import lazy_exports

if TYPE_CHECKING:
    from factored_astar.forest.builder import ForestBuilder
    from factored_astar.forest.derivation import Derivation
    from factored_astar.forest.forest import Forest

__all__ = ["Derivation", "Forest", "ForestBuilder"]

__getattr__ = lazy_exports(
    __name__, {"Derivation": "derivation", "Forest": "forest", "ForestBuilder": "builder"}
)
