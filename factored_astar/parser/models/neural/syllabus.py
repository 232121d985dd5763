"""From treebanks to the scorers that they call for, and the lessons that train those."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from factored_astar.encoder.lessons import Lesson, Target
from factored_astar.parser.models.counts.estimation import count_rules, relative_frequencies
from factored_astar.parser.models.neural.functions import FunctionScorer
from factored_astar.parser.models.neural.likelihood import tree_targets
from factored_astar.parser.models.neural.model import Scorers
from factored_astar.parser.models.neural.phrases import TAGS, PhraseScorers
from factored_astar.parser.models.neural.recipe import MAX_TRAINING_LENGTH
from factored_astar.pcfg.grammar import PhraseGrammar
from factored_astar.text.spelling import canonical
from factored_astar.treebank.binarise import BinarisedTree
from factored_astar.treebank.tree import Tree
from factored_astar.ud.labels import Labels
from factored_astar.ud.scorers import DependencyScorers
from factored_astar.ud.treebank import DependencyTree

# Arcs cost far less than a chart does.
MAX_DEPENDENCY_LENGTH = 300

_MIN_ANCHOR_COUNT = 10


class Syllabus(NamedTuple):
    scorers: Scorers
    lessons: list[Lesson]
    rule_weights: np.ndarray | None  # to start from
    too_long: list[Sequence[str]]  # sentences that give their labels and words, but no lesson


def draw_up(
    trees: Sequence[BinarisedTree],
    with_functions: Sequence[Tree],
    dependency_trees: Sequence[DependencyTree],
    span_features: int,
) -> Syllabus:
    """`with_functions` is empty, or has each of `trees` with its function tags."""
    phrases = functions = ud = rule_weights = None
    lessons: list[Lesson] = []
    too_long: list[Sequence[str]] = []
    if trees:
        grammar, numbering, uses = count_rules(trees)
        phrases = PhraseScorers(
            grammar, _share_outputs(grammar, uses), span_features, span_features
        )
        rule_weights = 0.5 * relative_frequencies(grammar, uses)
        functions = FunctionScorer.learn(with_functions) if with_functions else None
        for index, tree in enumerate(trees):
            if len(tree.words) > MAX_TRAINING_LENGTH:
                too_long.append(tree.words)
                continue
            marks = functions.targets(with_functions[index]) if functions else {}
            lessons.append(Lesson(tree.words, tree_targets(phrases, numbering, tree) | marks))
    if dependency_trees:
        ud = DependencyScorers(Labels.learn(dependency_trees))
        arcs = []
        for sentence in dependency_trees:
            words = canonical(sentence.words)
            if len(words) > MAX_DEPENDENCY_LENGTH:
                too_long.append(words)
            else:
                arcs.append(Lesson(words, ud.targets(sentence) | _tag_targets(phrases, sentence)))
        lessons = _merged(lessons, arcs)
    return Syllabus(Scorers(phrases, functions, ud), lessons, rule_weights, too_long)


def _share_outputs(grammar: PhraseGrammar, uses: np.ndarray) -> np.ndarray:
    """Give each common anchor an output. A rare one shares its outer label's, or the last."""
    anchors = grammar.rules.anchor
    counts = np.bincount(anchors[anchors >= 0], uses[anchors >= 0], grammar.anchor_count)
    keys = [*grammar.chains, *grammar.parts]
    common = [key for key, count in zip(keys, counts, strict=True) if count >= _MIN_ANCHOR_COUNT]
    number = {key: output for output, key in enumerate(common)}
    shared = [number.get(chain[:1], len(common)) for chain in grammar.chains]
    shared += [len(common)] * len(grammar.parts)
    return np.array([number.get(*pair) for pair in zip(keys, shared, strict=True)], np.int32)


def _tag_targets(phrases: PhraseScorers | None, tree: DependencyTree) -> dict[str, Target]:
    """Where XPOS is the phrase treebank's tag set, it teaches the grammar's tags too."""
    tags = phrases.grammar.tags if phrases else []
    if not phrases or len(set(tags)) < len(tags):  # a split tag depends on the phrases round it
        return {}
    classes = [tags.index(tag) if tag in tags else -1 for tag in tree.xpos]
    is_same_set = classes.count(-1) < len(classes) / 2
    return {TAGS: Target.of_classes(classes, phrases.tag_width)} if is_same_set else {}


def _merged(with_phrases: list[Lesson], with_arcs: list[Lesson]) -> list[Lesson]:
    """A sentence that both kinds of treebank have is one lesson, and so is encoded once."""
    arcs = {tuple(lesson.words): lesson.targets for lesson in with_arcs}
    shared = {tuple(lesson.words) for lesson in with_phrases}
    both = [Lesson(words, {**arcs.get(tuple(words), {}), **own}) for words, own in with_phrases]
    return both + [lesson for lesson in with_arcs if tuple(lesson.words) not in shared]
