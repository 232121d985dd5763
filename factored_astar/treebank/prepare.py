"""The normalisation that training and scoring share."""

from factored_astar.treebank.conventions import markup
from factored_astar.treebank.normalise import category, normalise
from factored_astar.treebank.tree import Tree


def prepare(tree: Tree, *, keep_functions: bool = False) -> Tree:
    """Normalise `tree` and remove document markup, as listed in grammars/markup.toml."""
    return normalise(tree, *markup(), keep_functions=keep_functions)


def markup_in(tree: Tree) -> set[str]:
    """Return the markup labels that `prepare` would remove."""
    splice, drop = markup()
    labels = {category(node.label) for node in tree.nodes()}
    return labels & (splice | drop)
