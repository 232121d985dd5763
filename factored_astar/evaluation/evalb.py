"""The scores and the report of Sekine and Collins's evalb, to the digit.

Trees are taken as written. Each loses the words that its own tags mark for deletion, and a
sentence whose two trees then differ in their words is dropped from every score.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, compress
from typing import Any, NamedTuple

from factored_astar._files import StrPath
from factored_astar.evaluation.parameter_file import EVALB_KEYS, read_settings
from factored_astar.evaluation.parseval import percent
from factored_astar.treebank.brackets import BlankLeaf
from factored_astar.treebank.tree import Tree

_FUNCTION_TAGS = re.compile("[-=].*")
_QUOTES = ("'", '"', "/")  # the only words to which QUOTE_LABEL applies
_RULE = "=" * 76
_HEADING = f"""\
  Sent.                        Matched  Bracket   Cross        Correct Tag
 ID  Len.  Stat. Recal  Prec.  Bracket gold test Bracket Words  Tags Accracy
{_RULE}"""

VALID, ERROR, SKIPPED = range(3)

_Bracket = tuple[str, int, int]


@dataclass
class Settings:
    """A parameter file. Equality holds within each pair, and is not transitive."""

    cutoff: int = 40
    labelled: bool = True
    deleted: set[str] = field(default_factory=set)
    deleted_for_length: set[str] = field(default_factory=set)
    equal_labels: set[frozenset[str]] = field(default_factory=set)
    equal_words: set[frozenset[str]] = field(default_factory=set)
    quote_labels: set[str] = field(default_factory=set)

    @classmethod
    def load(cls, path: StrPath | None = None) -> "Settings":
        """Read a .prm file; by default Collins's settings, with `ROOT` deleted too."""
        if path is None:
            return cls(
                deleted={"TOP", "ROOT", "-NONE-", ",", ":", "``", "''", "."},
                deleted_for_length={"-NONE-"},
                equal_labels={frozenset({"ADVP", "PRT"})},
            )
        settings = cls()
        for key, values, _ in read_settings(path, EVALB_KEYS, for_evalb=True):
            settings._set(key, values)
        return settings

    def _set(self, key: str, values: list[str]) -> None:
        match key:
            case "CUTOFF_LEN":
                self.cutoff = int(values[0])
            case "LABELED":
                self.labelled = int(values[0]) != 0
            case "DELETE_LABEL":
                self.deleted.add(values[0])
            case "DELETE_LABEL_FOR_LENGTH":
                self.deleted_for_length.add(values[0])
            case "QUOTE_LABEL":
                self.quote_labels.add(values[0])
            case "EQ_LABEL":
                self.equal_labels.add(frozenset(values))
            case "EQ_WORD":
                self.equal_words.add(frozenset(values))

    def same_label(self, first: str, second: str) -> bool:
        return first == second or frozenset((first, second)) in self.equal_labels

    def same_word(self, first: str, second: str) -> bool:
        return first == second or frozenset((first, second)) in self.equal_words


class Row(NamedTuple):
    """One sentence's line of the report."""

    length: int
    status: int
    matched: int = 0
    gold: int = 0
    parsed: int = 0
    crossing: int = 0
    words: int = 0
    correct_tags: int = 0


class _Side:
    """The words and tags of one tree that are scored."""

    def __init__(self, tree: Tree, settings: Settings) -> None:
        if any(isinstance(node, BlankLeaf) for node in tree.nodes()):
            tree = tree.fold(_with_empty_word)
        self._tree, self._settings = tree, settings
        self._leaves = list(zip(tree.tags(), tree.words(), strict=True))
        self._widths = [int(tag not in settings.deleted) for tag, _ in self._leaves]
        self.length = sum(tag not in settings.deleted_for_length for tag, _ in self._leaves)
        self.tags = list(compress(tree.tags(), self._widths))
        self.words = list(compress(tree.words(), self._widths))
        places = [0, *accumulate(self._widths)]
        self.quotes = {  # each one's place among `words`, by its place among all the leaves
            leaf: places[leaf]
            for leaf, (tag, word) in enumerate(self._leaves)
            if tag in settings.quote_labels and word in _QUOTES
        }

    def deletes(self, leaf: int) -> bool:
        return self._leaves[leaf][0] in self._settings.deleted

    def restore(self, leaf: int) -> None:
        """Put a quote back. As in evalb, its own place moves on, so it may be put back again."""
        tag, word = self._leaves[leaf]
        self.tags.insert(self.quotes[leaf], tag)
        self.words.insert(self.quotes[leaf], word)
        self._widths[leaf] += 1
        for other in self.quotes:
            self.quotes[other] += other >= leaf

    def brackets(self) -> list[_Bracket]:
        """Those that are scored, parents before children."""
        position, settings = [0, *accumulate(self._widths)], self._settings
        spans = {id(node): (position[a], position[b]) for node, a, b in self._tree.spans()}
        brackets = []
        for node in self._tree.nodes():
            start, end = spans[id(node)]
            if node.word is None and start < end:
                label = _FUNCTION_TAGS.sub("", node.label)
                if not any(settings.same_label(label, deleted) for deleted in settings.deleted):
                    brackets.append((label, start, end))
        return brackets


def score(gold: Tree, parsed: Tree, settings: Settings) -> Row:
    wanted, given = _Side(gold, settings), _Side(parsed, settings)
    length = wanted.length
    if not given.words:
        return Row(length, SKIPPED)
    if len(given.words) != len(wanted.words):
        _restore_quotes(wanted, given)
    same_length = len(given.words) == len(wanted.words)
    if not (same_length and all(map(settings.same_word, wanted.words, given.words))):
        return Row(length, ERROR)
    gold_brackets, brackets = wanted.brackets(), given.brackets()
    return Row(
        length,
        VALID,
        matched=_count_matches(gold_brackets, brackets, settings),
        gold=len(gold_brackets),
        parsed=len(brackets),
        crossing=_count_crossings(gold_brackets, brackets),
        words=len(given.words),
        correct_tags=sum(map(settings.same_label, wanted.tags, given.tags)),
    )


def summarise(rows: Sequence[Row]) -> dict[str, Any]:
    """evalb's summary. `sentences` counts the dropped ones too; no score does."""
    valid = [row for row in rows if row.status == VALID]
    total = _total(valid)
    precision, recall = percent(total.matched, total.parsed), percent(total.matched, total.gold)
    return {
        "sentences": len(rows),
        "precision": precision,
        "recall": recall,
        "f1": 2 * precision * recall / (precision + recall) if total.matched else 0.0,
        "exact_match": percent(sum(r.matched == r.gold == r.parsed for r in valid), len(valid)),
        "tagging": percent(total.correct_tags, total.words),
        "error_sentences": sum(row.status == ERROR for row in rows),
        "skipped_sentences": sum(row.status == SKIPPED for row in rows),
        "valid_sentences": len(valid),
        "average_crossing": total.crossing / len(valid) if valid else 0.0,
        "no_crossing": percent(sum(row.crossing == 0 for row in valid), len(valid)),
        "two_or_less_crossing": percent(sum(row.crossing <= 2 for row in valid), len(valid)),
    }


def report(rows: Sequence[Row], settings: Settings) -> str:
    """What evalb prints on its standard output."""
    lines = [_HEADING]
    for number, row in enumerate(rows, 1):
        lines.append(
            f"{number:4d}  {row.length:3d}    {row.status}  {_recall_and_precision(row)}   "
            f"{row.matched:3d}    {row.gold:3d}  {row.parsed:3d}    {row.crossing:3d}   "
            f"{row.words:4d}  {row.correct_tags:4d}   {percent(row.correct_tags, row.words):6.2f}"
        )
    total = _total(rows)
    brackets = (
        f"{'':16}{_recall_and_precision(total)} {total.matched:6d} {total.gold:5d} "
        f"{total.parsed:5d}  {total.crossing:5d}"
    )
    tagging = percent(total.correct_tags, total.words)
    tags = f"  {total.words:5d} {total.correct_tags:5d}   {tagging:6.2f}"
    lines += [_RULE, brackets + tags if total.gold and total.parsed else tags, "=== Summary ==="]
    lines += _summary_lines("All", rows)
    short = [row for row in rows if row.length <= settings.cutoff]
    lines += _summary_lines(f"len<={settings.cutoff}", short)
    return "\n".join(lines)


def _with_empty_word(node: Tree, children: list[Tree]) -> Tree:
    return Tree(node.label, children, "" if isinstance(node, BlankLeaf) else node.word)


def _restore_quotes(gold: _Side, parsed: _Side) -> None:
    """Where one tree deletes a quote and the other keeps one at that place, both keep it."""
    for leaf, place in parsed.quotes.items():
        for gold_leaf, gold_place in gold.quotes.items():
            if gold_place == place and gold.deletes(gold_leaf) != parsed.deletes(leaf):
                if gold.deletes(gold_leaf):
                    gold.restore(gold_leaf)
                else:
                    parsed.restore(leaf)


def _count_matches(gold: list[_Bracket], parsed: list[_Bracket], settings: Settings) -> int:
    unmatched = defaultdict(list)
    for label, start, end in parsed:
        unmatched[start, end].append(label)
    matched = 0
    for label, start, end in gold:
        for index, candidate in enumerate(unmatched[start, end]):
            if not settings.labelled or settings.same_label(label, candidate):
                del unmatched[start, end][index]
                matched += 1
                break
    return matched


def _count_crossings(gold: list[_Bracket], parsed: list[_Bracket]) -> int:
    """A span crosses some gold bracket only if it crosses the innermost round one of its ends."""
    innermost: dict[int, tuple[int, int]] = {}
    for _, start, end in gold:
        innermost.update(dict.fromkeys(range(start + 1, end), (start, end)))
    return sum(
        (start in innermost and innermost[start][1] < end)
        or (end in innermost and innermost[end][0] > start)
        for _, start, end in parsed
    )


def _total(rows: Sequence[Row]) -> Row:
    return Row(*map(sum, zip(Row(0, 0), *rows, strict=True)))


def _recall_and_precision(row: Row) -> str:
    return f"{percent(row.matched, row.gold):6.2f} {percent(row.matched, row.parsed):6.2f}"


def _summary_lines(title: str, rows: Sequence[Row]) -> list[str]:
    summary = summarise(rows)
    names = {
        "sentences": "Number of sentence",
        "error_sentences": "Number of Error sentence",
        "skipped_sentences": "Number of Skip  sentence",
        "valid_sentences": "Number of Valid sentence",
        "recall": "Bracketing Recall",
        "precision": "Bracketing Precision",
        "f1": "Bracketing FMeasure",
        "exact_match": "Complete match",
        "average_crossing": "Average crossing",
        "no_crossing": "No crossing",
        "two_or_less_crossing": "2 or less crossing",
        "tagging": "Tagging accuracy",
    }
    lines = ["", f"-- {title} --"]
    for key, name in names.items():
        lines.append(f"{name:26}= {summary[key]:{'6d' if 'sentence' in key else '6.2f'}}")
    return lines
