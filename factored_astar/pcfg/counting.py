"""The rules of some derivations, and their relative frequencies."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from factored_astar.pcfg.grammar import Numbering, PhraseGrammar, build_grammar
from factored_astar.treebank.binarise import BinarisedTree, StateRule


def count_rules(
    derivations: Sequence[BinarisedTree],
) -> tuple[PhraseGrammar, Numbering, np.ndarray]:
    """The grammar of the derivations, and how often they use each rule."""
    # `binarise` shares one object among a rule's uses, and identity is far quicker to hash.
    used = [step.rule for derivation in derivations for step in derivation.steps]
    objects, counts = dict(zip(map(id, used), used, strict=True)), Counter[StateRule]()
    for identity, count in Counter(map(id, used)).items():
        counts[objects[identity]] += count
    grammar, numbering = build_grammar(counts)
    return grammar, numbering, np.array([counts[rule] for rule in numbering.rules])


def relative_frequencies(grammar: PhraseGrammar, uses: np.ndarray) -> np.ndarray:
    """log P(rule | parent)"""
    parents = grammar.rules.parent
    return np.log(uses / np.bincount(parents, uses)[parents])
