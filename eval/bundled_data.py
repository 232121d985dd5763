"""The treebanks of the bundled model, brought to one style."""

from collections.abc import Iterable
from pathlib import Path

from factored_astar.treebank.normalise import normalise
from factored_astar.treebank.prepare import prepare
from factored_astar.treebank.reader import read_treebank
from factored_astar.treebank.tree import Tree

# The genres whose licences allow commercial use.
GUM_GENRES = ("academic", "bio", "court", "interview", "news", "voyage")
WH_TAGS = {"WDT", "WP", "WP$", "WRB"}


def gum(data: Path, split: str) -> list[Tree]:
    files = sorted((data / "data/gum" / split).glob("GUM_*"))
    return harmonised(file for file in files if file.name.split("_")[1] in GUM_GENRES)


def harmonised(paths: Iterable[Path]) -> list[Tree]:
    trees = [
        normalise(prepare(tree), splice={"NML"}, drop={"EDITED"}) for tree in read_treebank(paths)
    ]
    for phrase in (node for tree in trees for node in tree.nodes()):
        for child in phrase.children:
            if child.label == "TO" and phrase.label in ("PP", "WHPP"):
                child.label = "IN"
            child.label = {"-LSB-": "-LRB-", "-RSB-": "-RRB-"}.get(child.label, child.label)
        if phrase.label in ("SBAR", "SBARQ") and len(phrase.children) > 1:
            mark_fronted(phrase.children[0])
    return [tree for tree in trees if not {"NP", "XX"} & set(tree.tags())]  # slips, not tags


def mark_fronted(phrase: Tree) -> None:
    """The parser that made GUM's trees often calls a fronted `which` an NP, not a WHNP."""
    if phrase.label in ("NP", "PP", "ADVP", "ADJP") and WH_TAGS & set(phrase.tags()):
        phrase.label = "WH" + phrase.label
        for child in phrase.children:
            mark_fronted(child)
