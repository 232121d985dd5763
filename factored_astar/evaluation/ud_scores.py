"""The scores of the CoNLL 2018 shared task on Universal Dependencies.

Each is an F1 over paired words, which is an accuracy when both sides have the same words.
Punctuation counts, and relations are compared without their subtypes.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from operator import methodcaller
from typing import Any

from factored_astar.evaluation.bootstrap import Fraction, bootstrap
from factored_astar.evaluation.parseval import label_table, length_table
from factored_astar.evaluation.ud_document import ROOT_HEAD, Document, WordLabels
from factored_astar.evaluation.word_alignment import paired_words

WORD_SCORES = ("upos", "xpos", "ufeats", "lemmas", "uas", "las")
SEGMENTATION_SCORES = ("token_f1", "word_f1", "sentence_f1")


@dataclass(frozen=True, slots=True)
class UDComparison:
    """The counts for one gold sentence, and for whatever the system began within it."""

    length: int  # in gold words
    right: Counter[str] = field(default_factory=Counter)  # by score
    sizes: Counter[str] = field(default_factory=Counter)  # both sides' tokens, and sentences
    gold: Counter[str] = field(default_factory=Counter)  # words, by relation
    parsed: Counter[str] = field(default_factory=Counter)
    matched: Counter[str] = field(default_factory=Counter)  # with the right head too

    def fraction(self, score: str) -> Fraction:
        size = self.sizes.get(score, self.gold.total() + self.parsed.total())
        return 2 * self.right[score], size


def compare_documents(gold: Document, parsed: Document) -> list[UDComparison]:
    """A comparison for each gold sentence. The documents must have the same text."""
    rows = [UDComparison(length) for length in gold.sentence_lengths]

    def row_at(position: int) -> UDComparison:
        return rows[gold.sentence_at(position)]

    units = {
        "token_f1": (gold.tokens, parsed.tokens),
        "sentence_f1": (gold.sentences, parsed.sentences),
    }
    for score, (gold_spans, parsed_spans) in units.items():
        for start, _ in gold_spans + parsed_spans:
            row_at(start).sizes[score] += 1
        for start, _ in set(gold_spans) & set(parsed_spans):
            row_at(start).right[score] += 1
    for word, labels in zip(gold.words, gold.labels, strict=True):
        row_at(word.start).gold[labels.relation] += 1
    for word, labels in zip(parsed.words, parsed.labels, strict=True):
        row_at(word.start).parsed[labels.relation] += 1

    partners = {theirs: ours for ours, theirs in paired_words(gold.words, parsed.words)}
    for theirs, ours in partners.items():
        wanted, given = gold.labels[ours], parsed.labels[theirs]
        head = ROOT_HEAD if given.head == ROOT_HEAD else partners.get(given.head)
        earned = _earned(wanted, given, head == wanted.head)
        row = row_at(gold.words[ours].start)
        row.right.update(earned)
        row.matched[wanted.relation] += "las" in earned
    return rows


def summarise(comparisons: Iterable[UDComparison]) -> dict[str, Any]:
    rows = list(comparisons)
    summary: dict[str, Any] = {"sentences": len(rows)}
    for score in WORD_SCORES + SEGMENTATION_SCORES:
        right, size = map(sum, zip((0, 0), *(row.fraction(score) for row in rows), strict=True))
        summary[score] = 100 * (right / size) if size else 0.0  # rounds as the official one does
    return summary


def by_label(comparisons: Iterable[UDComparison]) -> list[dict[str, Any]]:
    """Labelled attachment for each relation."""
    return label_table((row.gold, row.parsed, row.matched) for row in comparisons)


def by_length(comparisons: Iterable[UDComparison]) -> list[dict[str, Any]]:
    return length_table(comparisons, summarise)


def paired_bootstrap(
    first: Sequence[UDComparison], second: Sequence[UDComparison]
) -> dict[str, dict[str, Any]]:
    return bootstrap(
        first, second, {score: methodcaller("fraction", score) for score in WORD_SCORES}
    )


def _earned(wanted: WordLabels, given: WordLabels, has_head: bool) -> list[str]:
    """The scores in which a paired word is right."""
    verdicts = {
        "word_f1": True,
        "upos": given.upos == wanted.upos,
        "xpos": given.xpos == wanted.xpos,
        "ufeats": given.ufeats == wanted.ufeats,
        "lemmas": wanted.lemma in ("_", given.lemma),
        "uas": has_head,
        "las": has_head and given.relation == wanted.relation,
    }
    return [score for score, is_right in verdicts.items() if is_right]
