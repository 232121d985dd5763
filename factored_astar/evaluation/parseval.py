"""Labelled PARSEVAL with Collins's conventions, and tagging and dependency accuracy.

The gold tags say which words are punctuation, in both trees. (evalb asks each tree's own tags,
and drops the sentence when they disagree.)
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, zip_longest
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from factored_astar.errors import InputError
from factored_astar.treebank.normalise import split_label
from factored_astar.treebank.prepare import prepare
from factored_astar.treebank.reader import as_tree
from factored_astar.treebank.tree import ROOT, Tree, escape, unescape

if TYPE_CHECKING:
    import nltk

PUNCTUATION_TAGS = frozenset({",", ":", "``", "''", "."})
SAME_LABEL = {"PRT": "ADVP"}

LabelCounts = tuple[Counter[str], Counter[str], Counter[str]]  # gold, parsed and matched
_Bracket = tuple[str, int, int]
_Function = tuple[str, _Bracket]


class _OfSentence(Protocol):
    @property
    def length(self) -> int: ...


Row = TypeVar("Row", bound=_OfSentence)


@dataclass(frozen=True, slots=True)
class Comparison:
    """The counts for one sentence. Brackets are counted by label."""

    length: int  # tokens, punctuation included
    gold: Counter[str]
    parsed: Counter[str]
    matched: Counter[str]
    words: int  # tokens that are scored: all but punctuation
    correct_tags: int
    correct_heads: int | None  # None if no heads were given
    # The function tags of the matched phrases; None if neither tree has any.
    functions: LabelCounts | None = field(default=None, compare=False)


def compare(
    gold: "Tree | nltk.Tree | str",
    parsed: "Tree | nltk.Tree | str",
    gold_heads: Sequence[int] | None = None,
    parsed_heads: Sequence[int] | None = None,
) -> Comparison:
    """Compare two trees of one sentence. Heads are 1-based, with 0 for the root.

    NLTK trees and bracketed strings are normalised first; our own trees must be so already.
    A `parsed` tree without any word is a failure to parse, and gets nothing right.
    """
    gold, parsed = _own(gold), _own(parsed)
    gold_tags, parsed_tags = gold.tags(), parsed.tags()
    if parsed_tags:
        check_words(gold.words(), parsed.words())
    scored = [tag not in PUNCTUATION_TAGS for tag in gold_tags]
    position = [0, *accumulate(scored)]
    gold_brackets, gold_functions = _brackets(gold, position)
    parsed_brackets, parsed_functions = _brackets(parsed, position)
    matched, functions = gold_brackets & parsed_brackets, None
    if gold_functions or parsed_functions:
        functions = _function_counts(gold_functions, parsed_functions, matched)

    def agreeing(right: Sequence[object], given: Sequence[object]) -> int:
        return sum(1 for kept, a, b in zip(scored, right, given, strict=False) if kept and a == b)

    correct_heads = None
    if gold_heads is not None and parsed_heads is not None:
        if (len(gold_heads), len(parsed_heads)) != (len(gold_tags), len(parsed_tags)):
            raise InputError("there must be one head for each word")
        correct_heads = agreeing(gold_heads, parsed_heads)
    return Comparison(
        length=len(gold_tags),
        gold=_labels(gold_brackets),
        parsed=_labels(parsed_brackets),
        matched=_labels(matched),
        words=position[-1],
        correct_tags=agreeing(gold_tags, parsed_tags),
        correct_heads=correct_heads,
        functions=functions,
    )


def right_phrases(gold: Tree, parsed: Tree) -> list[bool]:
    """Whether each phrase below the root is one of `gold`'s, in the order of `parsed.spans`."""
    position = [0, *accumulate(tag not in PUNCTUATION_TAGS for tag in gold.tags())]
    unmatched, marks = _brackets(gold, position)[0], []
    for node, start, end in parsed.spans()[:-1]:
        if node.word is None:
            label = split_label(node.label)[0]
            bracket = SAME_LABEL.get(label, label), position[start], position[end]
            marks.append(unmatched[bracket] > 0)
            unmatched[bracket] -= 1
    return marks


def summarise(comparisons: Iterable[Comparison]) -> dict[str, Any]:
    """Scores over all the sentences, in percent. Without heads, dependency accuracy is None."""
    rows = list(comparisons)
    with_heads = [row for row in rows if row.correct_heads is not None]
    correct_heads = sum(row.correct_heads or 0 for row in with_heads)
    return {
        "sentences": len(rows),
        **bracket_scores(
            sum(row.matched.total() for row in rows),
            sum(row.gold.total() for row in rows),
            sum(row.parsed.total() for row in rows),
        ),
        "exact_match": percent(sum(r.matched == r.gold == r.parsed for r in rows), len(rows)),
        "tagging": percent(sum(row.correct_tags for row in rows), sum(row.words for row in rows)),
        "dependency_accuracy": (
            None
            if rows and not with_heads
            else percent(correct_heads, sum(row.words for row in with_heads))
        ),
    }


def by_label(comparisons: Iterable[Comparison]) -> list[dict[str, Any]]:
    """Bracket counts and scores for each label, the commonest in the gold trees first."""
    return label_table((row.gold, row.parsed, row.matched) for row in comparisons)


def by_length(comparisons: Iterable[Comparison], *, step: int = 10) -> list[dict[str, Any]]:
    """A summary for each band of `step` sentence lengths that has any sentence."""
    return length_table(comparisons, summarise, step)


def by_function(comparisons: Iterable[Comparison]) -> list[dict[str, Any]]:
    """`by_label` for the function tags of the phrases that match."""
    return label_table(row.functions for row in comparisons if row.functions)


def function_scores(comparisons: Iterable[Comparison]) -> dict[str, float]:
    """Scores for the function tags of the phrases that match; none unless both sides have some."""
    table = by_function(comparisons)
    matched, gold, parsed = (sum(row[n] for row in table) for n in ("matched", "gold", "parsed"))
    scores = bracket_scores(matched, gold, parsed) if gold and parsed else {}
    return {f"function_{name}": score for name, score in scores.items()}


def label_table(counts: Iterable[LabelCounts]) -> list[dict[str, Any]]:
    gold, parsed, matched = totals = Counter[str](), Counter[str](), Counter[str]()
    for row in counts:
        for total, count in zip(totals, row, strict=True):
            total.update(count)
    return [
        {
            "label": label,
            "gold": gold[label],
            "parsed": parsed[label],
            "matched": matched[label],
            **bracket_scores(matched[label], gold[label], parsed[label]),
        }
        for label in sorted(gold | parsed, key=lambda label: (-gold[label], label))
    ]


def length_table(
    rows: Iterable[Row], summary: Callable[[list[Row]], dict[str, Any]], step: int = 10
) -> list[dict[str, Any]]:
    bands = defaultdict(list)
    for row in rows:
        bands[(row.length - 1) // step].append(row)
    return [
        {"min_length": band * step + 1, "max_length": (band + 1) * step, **summary(bands[band])}
        for band in sorted(bands)
    ]


def bracket_scores(matched: int, gold: int, parsed: int) -> dict[str, float]:
    return {
        "precision": percent(matched, parsed),
        "recall": percent(matched, gold),
        "f1": percent(2 * matched, gold + parsed),
    }


def percent(part: int, whole: int) -> float:
    return 100.0 * part / whole if whole else 0.0


def _own(tree: object) -> Tree:
    return tree if isinstance(tree, Tree) else prepare(as_tree(str(tree)), keep_functions=True)


def check_words(gold: list[str], parsed: list[str]) -> None:
    for number, (right, given) in enumerate(zip_longest(gold, parsed, fillvalue=""), 1):
        if right != given and escape(unescape(right)) != escape(unescape(given)):
            found, wanted = (repr(word[:30]) if word else "missing" for word in (given, right))
            raise InputError(f"word {number} is {found} in the parse but {wanted} in the gold tree")


def _brackets(tree: Tree, position: list[int]) -> tuple[Counter[_Bracket], Counter[_Function]]:
    """The phrases of `tree` and their function tags; `position[i]` scored words precede token i."""
    brackets, functions = Counter[_Bracket](), Counter[_Function]()
    for node, start, end in tree.spans():
        if node.word is None and node.label != ROOT and position[start] < position[end]:
            label, tags = split_label(node.label)
            bracket = SAME_LABEL.get(label, label), position[start], position[end]
            brackets[bracket] += 1
            if tags:
                functions.update((tag, bracket) for tag in tags.split("-"))
    return brackets, functions


def _function_counts(
    gold: Counter[_Function], parsed: Counter[_Function], matched: Counter[_Bracket]
) -> LabelCounts:
    def tags(functions: Counter[_Function]) -> Counter[str]:
        return Counter(tag for tag, bracket in functions.elements() if bracket in matched)

    return tags(gold), tags(parsed), tags(gold & parsed)


def _labels(brackets: Counter[_Bracket]) -> Counter[str]:
    return Counter(label for label, _, _ in brackets.elements())
