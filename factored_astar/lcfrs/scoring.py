"""PARSEVAL for discontinuous trees: a bracket is a label and a set of token positions.

Punctuation, as the gold tags identify it, is removed first, so a gap that holds only punctuation
is no gap. The root is not scored.
"""

from collections import Counter
from collections.abc import Iterable
from itertools import accumulate, zip_longest
from typing import Any

from factored_astar.errors import InputError
from factored_astar.evaluation.parseval import (
    Comparison,
    bracket_scores,
    check_words,
    summarise,
)
from factored_astar.lcfrs.tree import DiscontinuousTree, fan_out, is_punctuation
from factored_astar.treebank.tree import ROOT

Brackets = Counter[tuple[str, int]]


def evaluate(
    gold: Iterable[DiscontinuousTree], parsed: Iterable[DiscontinuousTree]
) -> dict[str, Any]:
    """Scores in percent, and under "discontinuous" those of the phrases with a gap alone."""
    everything, gapped = [], []
    for number, (right, given) in enumerate(zip_longest(gold, parsed), 1):
        if right is None or given is None:
            shorter = "gold trees" if right is None else "parses"
            raise InputError(f"the {shorter} end early, after {number - 1} sentences")
        try:
            everything.append(compare(right, given))
        except InputError as error:
            raise InputError(f"sentence {number}: {error.cause}") from None
        gapped.append(compare(right, given, min_fan_out=2))
    scores = summarise(everything)
    del scores["dependency_accuracy"]
    counts = {
        side: sum(getattr(row, side).total() for row in gapped)
        for side in ("matched", "gold", "parsed")
    }
    return {**scores, "discontinuous": {**counts, **bracket_scores(**counts)}}


def compare(
    gold: DiscontinuousTree, parsed: DiscontinuousTree, *, min_fan_out: int = 1
) -> Comparison:
    """The counts for one sentence, in the form that `factored_astar.evaluation` works on."""
    check_words(list(gold.tokens), list(parsed.tokens))
    scored = [not is_punctuation(tag) for tag in gold.tags]
    bits = [kept << (rank - kept) for kept, rank in zip(scored, accumulate(scored), strict=True)]

    def brackets(tree: DiscontinuousTree) -> Brackets:
        masks = bits + [0] * len(tree.labels)
        for node, parent in enumerate(tree.parents[:-1]):
            masks[parent] |= masks[node]
        return Counter(
            (label, mask)
            for label, mask in zip(tree.labels, masks[len(bits) :], strict=True)
            if label != ROOT and fan_out(mask) >= min_fan_out
        )

    def labels(found: Brackets) -> Counter[str]:
        return Counter(label for label, _ in found.elements())

    right, given = brackets(gold), brackets(parsed)
    same_tags = zip(scored, gold.tags, parsed.tags, strict=True)
    return Comparison(
        length=len(scored),
        gold=labels(right),
        parsed=labels(given),
        matched=labels(right & given),
        words=sum(scored),
        correct_tags=sum(kept and a == b for kept, a, b in same_tags),
        correct_heads=None,
    )
