"""Parsing within budgets, so that every sentence gets a tree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from factored_astar._batch.task import Task
from factored_astar._kernels.fixed_point import SCALE
from factored_astar.errors import InputError
from factored_astar.lcfrs import limits
from factored_astar.lcfrs.parser.bounds import SearchScores
from factored_astar.lcfrs.parser.markovise import PHRASE, TAG, Symbol
from factored_astar.lcfrs.parser.result import (
    Parse,
    Reason,
    SearchOptions,
    TaggedSentence,
    check_range,
)
from factored_astar.lcfrs.parser.rules import NONE
from factored_astar.lcfrs.parser.search import DerivedItem, Outcome, SentenceSearcher
from factored_astar.lcfrs.parser.weighted import WeightedGrammar
from factored_astar.lcfrs.tree import TOP, DiscontinuousTree, TreeBuilder, flat_tree


@dataclass(frozen=True)
class TreebankParsing(Task[TaggedSentence, Parse]):
    grammar: WeightedGrammar
    options: SearchOptions

    def __post_init__(self) -> None:
        grammar = self.grammar
        if self.options.max_length is not None:
            check_range("max_length", self.options.max_length, 1, grammar.longest)
        never_positive = grammar.estimator == "counts" and grammar.weights.max() <= 0
        if self.options.search == "uniform" and not never_positive:
            raise InputError("uniform-cost search needs a counted model, with no positive score")

    def run(self, batch: list[TaggedSentence]) -> list[Parse]:
        cuts = [self._cuts(len(sentence.tokens)) for sentence in batch]
        pieces = [
            TaggedSentence(sentence.tokens[start:end], sentence.tags[start:end])
            for sentence, spans in zip(batch, cuts, strict=True)
            for start, end in spans
        ]
        scores = self.grammar.scores(pieces)
        parses = []
        for sentence, spans in zip(batch, cuts, strict=True):
            if len(spans) == 1:
                parse = self._whole(sentence, next(scores))
            else:
                budget = self.options.max_edges // max(len(spans), 1)
                parts = [self._best(own, budget)[1] for own in islice(scores, len(spans))]
                parse = self._joined(sentence, [start for start, _ in spans], parts)
            offsets = None if sentence.offsets is None else tuple(sentence.offsets)
            parses.append(replace(parse, offsets=offsets))
        return parses

    def stand_in(self, item: TaggedSentence, cause: str) -> Parse:
        tags = [tag or limits.NO_TAG for tag in item.tags]
        return Parse(flat_tree(item.tokens, tags), 0.0, False, 0, "failed")

    def tokens(self, item: TaggedSentence) -> int:
        return len(item.tokens)

    def warm_up(self) -> None:
        self.run([TaggedSentence(["a", "b"], [None, None])])

    def _cuts(self, length: int) -> list[tuple[int, int]]:
        pieces = -(-length // (self.options.max_length or self.grammar.default_length))
        return list(pairwise([length * piece // pieces for piece in range(pieces)] + [length]))

    def _best(self, scores: SearchScores, budget: int) -> tuple[SentenceSearcher, Outcome]:
        """The best derivation if it can be proved, and otherwise the best to hand."""
        grammar, uniform = self.grammar, self.options.search == "uniform"
        own = scores._replace(rules=grammar.unbalanced) if uniform else scores
        searcher = SentenceSearcher(grammar.rules.table, grammar.steps, own, uniform)
        found = searcher.run(budget)
        if not found.proved:
            gapless = SearchScores(*grammar.gapless, *scores[2:])
            plain = SentenceSearcher(grammar.rules.table, grammar.steps, gapless).run(
                limits.MAX_EDGES
            )
            if plain.score > found.score:
                found = found._replace(nodes=plain.nodes, score=plain.score)
        return searcher, found

    def _whole(self, sentence: TaggedSentence, scores: SearchScores) -> Parse:
        grammar, k, budget = self.grammar, self.options.k, self.options.max_edges
        searcher, found = self._best(scores, budget)

        def tree_of(nodes: list[DerivedItem]) -> DiscontinuousTree:
            return build_tree(grammar.rules.symbols, sentence, [(0, nodes)])

        trees, proved, pops = {tree_of(found.nodes): found.score}, found.proved, found.pops
        if k > 1 and proved:
            from factored_astar.lcfrs.parser.ranking import rank_trees

            trees, proved, pops = rank_trees(
                found, k, lambda margin, floor: searcher.run(budget, margin, floor), tree_of
            )
        reason: Reason | None = None
        if not proved:
            reason = "underivable" if found.finished and not found.proved else "budget"
        elif any(tag is not None and tag not in grammar.rules.tag_ids for tag in sentence.tags):
            reason = "unknown-tag"
        best, *others = (
            Parse(tree, score / SCALE, reason is None, pops, reason)
            for tree, score in trees.items()
        )
        return replace(best, alternatives=tuple(others))

    def _joined(self, sentence: TaggedSentence, starts: list[int], parts: list[Outcome]) -> Parse:
        pieces = list(zip(starts, (part.nodes for part in parts), strict=True))
        return Parse(
            tree=build_tree(self.grammar.rules.symbols, sentence, pieces),
            score=sum(part.score for part in parts) / SCALE,
            exact=not parts,
            edges=sum(part.pops for part in parts),
            reason="length" if parts else None,
        )


def build_tree(
    symbols: Sequence[Symbol], sentence: TaggedSentence, pieces: list[tuple[int, list[DerivedItem]]]
) -> DiscontinuousTree:
    """The tree of derivations that lie side by side, each given with its first position."""
    builder = TreeBuilder()
    for offset, nodes in pieces:
        lowest = {NONE: TOP}  # the lowest phrase at or over each node
        for number, (symbol, start, above) in enumerate(nodes):
            kind, labels, *_ = symbols[symbol]
            parent, position = lowest[above], offset + start
            if kind == TAG:
                tag = sentence.tags[position] or labels[0]
                builder.token(position, sentence.tokens[position], tag, parent)
            for label in labels if kind == PHRASE else ():
                parent = builder.phrase(label, parent)
            lowest[number] = parent
    return builder.build()
