"""Linear context-free rewriting systems: grammars and parsers for discontinuous constituents."""

from typing import TYPE_CHECKING

from factored_astar._lazy import lazy_exports

if TYPE_CHECKING:
    from factored_astar.lcfrs.formalism.automaton import Automaton
    from factored_astar.lcfrs.formalism.chart import Chart
    from factored_astar.lcfrs.formalism.derivation import Derivation
    from factored_astar.lcfrs.formalism.grammar import Grammar
    from factored_astar.lcfrs.formats import read_trees
    from factored_astar.lcfrs.formats.export import to_export
    from factored_astar.lcfrs.parser.model import TreebankParser
    from factored_astar.lcfrs.parser.result import Parse
    from factored_astar.lcfrs.scoring import evaluate
    from factored_astar.lcfrs.tree import DiscontinuousTree

__all__ = [
    "Automaton",
    "Chart",
    "Derivation",
    "DiscontinuousTree",
    "Grammar",
    "Parse",
    "TreebankParser",
    "evaluate",
    "read_trees",
    "to_export",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "Automaton": "formalism.automaton",
        "Chart": "formalism.chart",
        "Derivation": "formalism.derivation",
        "DiscontinuousTree": "tree",
        "Grammar": "formalism.grammar",
        "Parse": "parser.result",
        "TreebankParser": "parser.model",
        "evaluate": "scoring",
        "read_trees": "formats",
        "to_export": "formats.export",
    },
)
