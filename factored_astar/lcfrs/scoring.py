"""PARSEVAL for discontinuous trees: a bracket is a label and a set of token positions.

Punctuation, as the gold tree identifies it, is removed first, so a gap that holds only punctuation
is no gap. The root is not scored.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate, zip_longest
from typing import Any, NamedTuple

from factored_astar._files import StrPath
from factored_astar.errors import InputError
from factored_astar.evaluation import parseval
from factored_astar.evaluation.bootstrap import paired_bootstrap
from factored_astar.evaluation.parseval import Comparison
from factored_astar.lcfrs.conventions import Conventions, category
from factored_astar.lcfrs.limits import NO_TAG
from factored_astar.lcfrs.tree import DiscontinuousTree, fan_out
from factored_astar.treebank.tree import escape, unescape

Brackets = Counter[tuple[str, int]]
Scores = dict[str, Any]


class Counts(NamedTuple):
    """Of one sentence, in the form that `factored_astar.evaluation` works on."""

    overall: Comparison
    gapped: Comparison  # of the discontinuous phrases alone

    @property
    def length(self) -> int:
        return self.overall.length


def evaluate(
    gold: Iterable[DiscontinuousTree],
    parsed: Iterable[DiscontinuousTree],
    *,
    prm: StrPath | None = None,
) -> Scores:
    """Scores in percent, and under "discontinuous" those of the phrases with a gap alone.

    `prm` is a parameter file in disco-dop's format.
    """
    conventions = Conventions.load(prm)
    return summarise(compare_all(gold, parsed, conventions), conventions.cutoff)


def compare_all(
    gold: Iterable[DiscontinuousTree], parsed: Iterable[DiscontinuousTree], conventions: Conventions
) -> list[Counts]:
    rows = []
    for number, (right, given) in enumerate(zip_longest(gold, parsed), 1):
        if right is None or given is None:
            shorter = "gold trees" if right is None else "parses"
            raise InputError(f"the {shorter} end early, after {number - 1} sentences")
        try:
            rows.append(_compare(right, given, conventions))
        except InputError as error:
            raise InputError(f"sentence {number}: {error.cause}") from None
    return rows


def summarise(rows: Sequence[Counts], cutoff: int | None = None) -> Scores:
    scores = parseval.summarise(row.overall for row in rows)
    del scores["dependency_accuracy"]
    counts = {
        side: sum(getattr(row.gapped, side).total() for row in rows)
        for side in ("matched", "gold", "parsed")
    }
    scores["discontinuous"] = counts | parseval.bracket_scores(**counts)
    if cutoff is not None:
        short = [row for row in rows if row.length <= cutoff]
        scores["cutoff"] = {"max_length": cutoff, **summarise(short)}
    return scores


def by_label(rows: Sequence[Counts]) -> list[Scores]:
    gapped = {row["label"]: row for row in parseval.by_label(row.gapped for row in rows)}
    return [
        row | _gapped_columns(gapped.get(row["label"], {"gold": 0, "f1": 0.0}))
        for row in parseval.by_label(row.overall for row in rows)
    ]


def by_length(rows: Sequence[Counts]) -> list[Scores]:
    def flat_summary(band: list[Counts]) -> Scores:
        scores = summarise(band)
        gapped = scores.pop("discontinuous")
        return scores | _gapped_columns(gapped)

    return parseval.length_table(rows, flat_summary)


def against(ours: Sequence[Counts], theirs: Sequence[Counts]) -> Scores:
    """The paired bootstrap of each score."""
    overall = paired_bootstrap([row.overall for row in ours], [row.overall for row in theirs])
    gapped = paired_bootstrap([row.gapped for row in ours], [row.gapped for row in theirs])
    return overall | {"discontinuous_f1": gapped["f1"]}


def _gapped_columns(scores: Scores) -> Scores:
    return {f"discontinuous_{key}": scores[key] for key in ("gold", "f1")}


def _compare(gold: DiscontinuousTree, parsed: DiscontinuousTree, rules: Conventions) -> Counts:
    scored = rules.scored_words(gold)
    bits = [kept << (rank - kept) for kept, rank in zip(scored, accumulate(scored), strict=True)]
    gold_words, parsed_words = (list(map(rules.word, tree.tokens)) for tree in (gold, parsed))
    places = _places(gold_words, parsed_words, scored)
    right = _brackets(gold, bits, rules)
    given = _brackets(parsed, [bits[place] for place in places], rules)
    correct_tags = sum(
        scored[place] and _bare_tag(gold.tags[place]) == _bare_tag(tag)
        for place, tag in zip(places, parsed.tags, strict=True)
    )

    def counted(min_fan_out: int) -> Comparison:
        in_gold, in_parse, matched = (
            Counter(label for label, mask in found.elements() if fan_out(mask) >= min_fan_out)
            for found in (right, given, right & given)
        )
        length = rules.length(gold)
        return Comparison(length, in_gold, in_parse, matched, sum(scored), correct_tags, None)

    return Counts(counted(2 if rules.only_discontinuous else 1), counted(2))


def _bare_tag(tag: str) -> str:
    """A word without a tag has `--` in the export format."""
    return category(tag or NO_TAG)


def _places(gold: list[str], parsed: list[str], scored: list[bool]) -> Sequence[int]:
    """The gold position of each parsed word. A parse may leave out words that are not scored."""
    if len(parsed) < len(gold):
        places: list[int] = []
        spelt = [escape(unescape(word)) for word in parsed]
        for place, word in enumerate(gold):
            if spelt[len(places) : len(places) + 1] == [escape(unescape(word))]:
                places.append(place)
        if len(places) == len(parsed) and sum(scored[place] for place in places) == sum(scored):
            return places
    parseval.check_words(gold, parsed)
    return range(len(gold))


def _brackets(tree: DiscontinuousTree, bits: list[int], rules: Conventions) -> Brackets:
    masks = bits + [0] * len(tree.labels)
    for node, parent in enumerate(tree.parents[:-1]):
        masks[parent] |= masks[node]
    labelled = zip(map(rules.label, tree.labels), masks[len(bits) :], strict=True)
    return Counter((label, mask) for label, mask in labelled if label is not None)
