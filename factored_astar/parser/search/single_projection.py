"""Scores for parsing with one projection alone: the other is made to score every tree alike."""

import numpy as np

from factored_astar._kernels.fixed_point import IMPOSSIBLE
from factored_astar.parser.search.scores import SentenceScores, no_dependencies, one_head_each
from factored_astar.pcfg.grammar import PhraseGrammar, PhraseScores, build_grammar
from factored_astar.treebank.binarise import Kind, State, StateRule
from factored_astar.treebank.tree import ROOT, UNLABELLED


def phrases_alone(scores: SentenceScores) -> SentenceScores:
    length, tag_count = scores.phrases.tags.shape
    return SentenceScores(scores.phrases, no_dependencies(length), one_head_each(length, tag_count))


def dependencies_alone(scores: SentenceScores, flat: PhraseGrammar) -> SentenceScores:
    """Return scores for the `flat_grammar`. Each head keeps only its best tag, at no cost."""
    given = scores.phrases.tags
    tags = np.full_like(given, IMPOSSIBLE)
    for head, word in enumerate(scores.dependencies.position):
        tags[word, np.where(scores.head_of[word] == head, given[word], IMPOSSIBLE).argmax()] = 0
    rules = np.zeros(len(flat.rules.parent), np.int32)
    phrases = PhraseScores(rules, tags, flat.blank_anchors(len(tags)))
    return SentenceScores(phrases, scores.dependencies, scores.head_of)


def flat_grammar(tags: list[str]) -> PhraseGrammar:
    """Return a grammar that derives each dependency tree once, with a flat phrase for each head."""
    root, word, phrase = (State(Kind.TOP, label) for label in (ROOT, "word", "phrase"))
    rightward, leftward = (State(Kind.PART, UNLABELLED, side) for side in ("right", "left"))
    whole, chain = State(Kind.WHOLE, UNLABELLED), (UNLABELLED,)
    rules = [StateRule(phrase, whole, chain=chain), StateRule(root, whole, chain=chain)]
    for number, label in enumerate(tags):
        tag = State(Kind.TAG, label, f"{number:09}")  # sorts as in `tags`
        rules += [StateRule(word, tag), StateRule(root, tag, chain=chain)]
    for dependent in (word, phrase):
        for head in (word, rightward):
            rules += [StateRule(parent, head, dependent, True) for parent in (rightward, whole)]
        for head in (word, rightward, leftward):
            rules += [StateRule(parent, dependent, head, False) for parent in (leftward, whole)]
    return build_grammar(rules)[0]
