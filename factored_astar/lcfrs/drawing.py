"""Trees with crossing branches as pictures."""

from factored_astar.lcfrs.tree import DiscontinuousTree, children
from factored_astar.pictures.picture import Picture
from factored_astar.treebank.tree import Tree


def picture_of(tree: DiscontinuousTree) -> Picture:
    nodes = [Tree(tag, word=token) for token, tag in zip(tree.tokens, tree.tags, strict=True)]
    position = {id(leaf): number for number, leaf in enumerate(nodes)}
    for label, below in zip(tree.labels, children(tree)[len(nodes) :], strict=True):
        nodes.append(Tree(label, [nodes[child] for child in below]))
    leaves = (node for node in nodes[-1].nodes() if node.word is not None)
    return Picture(nodes[-1], positions=[position[id(leaf)] for leaf in leaves])
