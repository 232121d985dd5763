"""Fitting a new treebank to the labels of a model that is to go on learning from it."""

from collections import Counter
from collections.abc import Iterable, Sequence

from factored_astar._messages import named
from factored_astar.errors import InputError, warn
from factored_astar.parser.equivalents import readings
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.models.neural.projections import NeuralProjections
from factored_astar.treebank.normalise import join_label, normalise, split_label
from factored_astar.treebank.tree import Tree
from factored_astar.ud.treebank import BLANK, ROOT_RELATION, DependencyTree


def in_labels_of(
    model: ParserModel, trees: Sequence[Tree], sentences: Sequence[DependencyTree]
) -> list[Tree]:
    """`trees` with only the model's labels. One warning names all that it could not take.

    An unknown phrase gives way to its children, and an unknown tag to the model's own choice.
    Unknown function tags and values of UD's columns teach nothing.
    """
    assert model.neural is not None
    if trees and model.projections is None:
        raise InputError("the model has no phrases, so it cannot go on from bracketed trees")
    if sentences and model.neural.ud is None:
        raise InputError("the model has no Universal Dependencies, so it cannot go on from CoNLL-U")
    unknown: dict[str, Counter[str]] = {}
    if isinstance(model.projections, NeuralProjections) and trees:
        known = {label for chain in model.projections.grammar.chains for label in chain}
        labels = [split_label(node.label) for tree in trees for node in _phrases(tree)]
        unknown["phrases"] = Counter(bare for bare, _ in labels if bare not in known)
        unknown["tags"] = Counter(tag for tree in trees for tag in _retag(tree, model.projections))
        if functions := model.neural.functions:
            suffixes = (join_label("", own) for _, own in labels)
            unknown["function tags"] = Counter(s for s in suffixes if s not in functions.suffixes)
        trees = [normalise(tree, unknown["phrases"], keep_functions=True) for tree in trees]
    if ud := model.neural.ud:
        for name, column in (
            ("UPOS", "upos"),
            ("XPOS", "xpos"),
            ("features", "feats"),
            ("relations", "deprels"),
        ):
            known = {*ud.labels.classes[column], BLANK, ROOT_RELATION, ""}
            values = (value for tree in sentences for value in getattr(tree, column))
            unknown[name] = Counter(value for value in values if value not in known)
    if lost := [f"{kind} {_with_counts(counts)}" for kind, counts in unknown.items() if counts]:
        warn(f"the model keeps its own labels, and cannot learn these: {'; '.join(lost)}")
    return list(trees)


def _phrases(tree: Tree) -> Iterable[Tree]:
    return (node for node in tree.nodes() if node.word is None and node is not tree)


def _retag(tree: Tree, projections: NeuralProjections) -> list[str]:
    """Replace the tags that the model lacks, and return those that had no equivalent."""
    tags, words, lost = projections.grammar.tags, tree.words(), []
    leaves, scores = [node for node in tree.nodes() if node.word is not None], None
    for place, (leaf, word) in enumerate(zip(leaves, words, strict=True)):
        if leaf.label in tags:
            continue
        if same := [tag for tag in readings(word, leaf.label) if tag in tags]:
            leaf.label = same[0]
            continue
        if scores is None:
            outputs, rows = projections.outputs_for(words)
            scores = outputs.tags.array[rows, : len(tags)]
        lost.append(leaf.label)
        leaf.label = tags[scores[place].argmax()]
    return lost


def _with_counts(counts: Counter[str]) -> str:
    return named(f"{name} ({count:,})" for name, count in counts.most_common())
