"""Train the bundled English model, as models/README.md describes it."""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

from factored_astar import Parser
from factored_astar.treebank.normalise import normalise
from factored_astar.treebank.prepare import prepare
from factored_astar.treebank.reader import read_treebank
from factored_astar.treebank.tree import ROOT, Tree

# The genres whose licences allow commercial use.
GUM_GENRES = ("academic", "bio", "court", "interview", "news", "voyage")
# General English is the small part of the data, and most of what users parse.
GUM_COPIES, MASC_COPIES, CLAUSE_COPIES = 4, 2, 2
LONGEST_CLAUSE = 7
FINITE = {"VBD", "VBP", "VBZ", "MD"}
EPOCHS = 6


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path, help="holds craft/train, masc, gum/train and gum/dev")
    options.add_argument("output", type=Path)
    given = options.parse_args()

    def gum(split: str) -> list[Tree]:
        files = sorted((given.data / "gum" / split).glob("GUM_*"))
        return harmonised(file for file in files if file.name.split("_")[1] in GUM_GENRES)

    craft, masc = harmonised([given.data / "craft/train"]), harmonised([given.data / "masc"])
    craft = [tree for tree in craft if not is_caption(tree)]
    general = gum("train")
    clauses = [clause for tree in masc + general + craft for clause in short_clauses(tree)]
    trees = craft + MASC_COPIES * masc + GUM_COPIES * general + CLAUSE_COPIES * clauses
    Parser.train(trees, dev=gum("dev"), epochs=EPOCHS).save(given.output)


def harmonised(paths: Iterable[Path]) -> list[Tree]:
    """Bring the corpora to GUM's conventions, so that the model's output has one style."""
    trees = [
        normalise(prepare(tree), splice={"NML"}, drop={"EDITED"}) for tree in read_treebank(paths)
    ]
    for phrase in (node for tree in trees for node in tree.nodes()):
        for child in phrase.children:
            if child.label == "TO" and phrase.label in ("PP", "WHPP"):
                child.label = "IN"
            child.label = {"-LSB-": "-LRB-", "-RSB-": "-RRB-"}.get(child.label, child.label)
    return [tree for tree in trees if not {"NP", "XX"} & set(tree.tags())]  # slips, not tags


def is_caption(tree: Tree) -> bool:
    """CRAFT's verbless captions would teach that a short sentence with a stop is a noun phrase."""
    tags = tree.tags()
    return tags[-1:] == ["."] and len(tags) <= 2 * LONGEST_CLAUSE and not FINITE & set(tags)


def short_clauses(tree: Tree) -> Iterator[Tree]:
    """Embedded clauses as sentences of their own: the corpora have few as short as users try."""
    # A clause after a relative pronoun has a gap.
    parents = [
        node
        for node in tree.nodes()
        if node.children and not node.children[0].label.startswith("WH")
    ]
    for node in (child for parent in parents for child in parent.children):
        labels = [child.label for child in node.children]
        is_clause = node.label == "S" and labels == ["NP", "VP"]
        if (
            is_clause
            and node.children[1].tags()[0] in FINITE
            and len(node.words()) <= LONGEST_CLAUSE
        ):
            clause = node.fold(lambda part, below: Tree(part.label, below, part.word))
            first = next(part for part in clause.nodes() if part.word)
            first.word = first.word[0].upper() + first.word[1:]
            yield Tree(ROOT, [Tree("S", [*clause.children, Tree(".", word=".")])])


if __name__ == "__main__":
    main()
