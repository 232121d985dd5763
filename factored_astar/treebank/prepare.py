"""The normalisation that training and scoring share."""

import tomllib
from functools import cache

from factored_astar._files import bundled
from factored_astar.treebank.normalise import category, normalise
from factored_astar.treebank.tree import Tree


def prepare(tree: Tree) -> Tree:
    """Normalise `tree` and remove document markup, as listed in grammars/markup.toml."""
    return normalise(tree, *_markup())


def markup_in(tree: Tree) -> set[str]:
    """The markup labels that `prepare` would remove."""
    splice, drop = _markup()
    labels = {category(node.label) for node in tree.nodes()}
    return labels & (splice | drop)


@cache
def _markup() -> tuple[frozenset[str], frozenset[str]]:
    listed = tomllib.loads(bundled("grammars/markup.toml").read_text("utf-8"))
    return frozenset(listed["splice"]), frozenset(listed["drop"])
