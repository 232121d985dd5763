"""Parsing one sentence with a model's projections, so that every sentence gets a tree."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import inf
from time import perf_counter

from factored_astar._kernels.fixed_point import SCALE
from factored_astar._kernels.signals import safe_interrupts
from factored_astar.errors import LimitError
from factored_astar.parser.models.base import Projections
from factored_astar.parser.options import MAX_LENGTH, Options
from factored_astar.parser.result import Parse, Reason, TreeScore
from factored_astar.parser.search.alone import dependencies_alone, flat_grammar, phrases_alone
from factored_astar.parser.search.constraints import require_brackets, require_tree
from factored_astar.parser.search.solver import Analysis, Solver
from factored_astar.parser.search.trees import build_tree
from factored_astar.parser.sentence import Bracket, Sentence
from factored_astar.text.spelling import canonical
from factored_astar.treebank.tree import ROOT, UNLABELLED, Tree, escape

_MAX_CHART_BYTES = 1 << 30
_PIECE_LENGTH = 60
_PIECE_BUDGET = 200_000
# Where a sentence that must be cut is best cut: after these, the first most of all.
_BREAKS = ({".", "!", "?"}, {";", ":", "--"}, {","})
_NOTHING = TreeScore(0.0, 0.0, 0.0)
_UNDERIVABLE = TreeScore(-inf, -inf, -inf)


class Engine:
    def __init__(self, projections: Projections) -> None:
        self._projections = projections
        self._solver = Solver(projections.grammar)
        self._known_tags = set(projections.grammar.tags)
        states = len(projections.grammar.rules.state_anchor)
        self._longest = min(MAX_LENGTH, int((_MAX_CHART_BYTES / (2 * states)) ** 0.5))

    @cached_property
    def _flat_solver(self) -> Solver:
        return Solver(flat_grammar(self._projections.grammar.tags))

    @safe_interrupts()
    def parse(self, sentence: Sentence, options: Options) -> Parse:
        tokens = list(sentence.tokens)
        given = [escape(tag) if tag else None for tag in sentence.tags or [None] * len(tokens)]
        tags = [tag if tag in self._known_tags else None for tag in given]
        if tokens:
            parse = self._best_available(tokens, tags, sentence.brackets, options)
        else:
            parse = Parse(tokens=[], heads=[], scores=_NOTHING, _tree=Tree(ROOT))
        if tags != given:
            parse = _retagged(parse, given)
        return parse if sentence.offsets is None else replace(parse, offsets=list(sentence.offsets))

    @safe_interrupts()
    def score(self, tree: Tree) -> TreeScore:
        """The score of the best derivation of a normalised tree."""
        words = canonical(tree.words())
        if not words:
            return _UNDERIVABLE
        if len(words) > self._longest:
            raise LimitError(f"the tree has more than the limit of {self._longest} words")
        scores = self._projections.score(words, [None] * len(words))
        require_tree(self._projections.grammar, scores.phrases, tree)
        solution = self._solver.solve(scores, "astar", 1, Options(search="uniform").budget)
        if not solution.derivable:
            return _UNDERIVABLE
        if not solution.proved:
            raise LimitError("the tree has too many derivations to score")
        return _in_nats(solution.analyses[0])

    def _best_available(
        self,
        tokens: list[str],
        tags: list[str | None],
        brackets: Sequence[Bracket],
        options: Options,
    ) -> Parse:
        words = canonical(tokens)
        if len(words) > min(options.max_length, self._longest):
            return self._in_pieces(tokens, words, tags, options, "length")
        found = self._search(tokens, words, tags, brackets, options)
        if isinstance(found, Parse):
            return found
        if found == "underivable":
            loosened = self._search(tokens, words, tags, brackets, options, open_class=True)
            if isinstance(loosened, Parse):
                return _flagged(loosened, found)
            if brackets:
                return _flagged(self._best_available(tokens, tags, (), options), "brackets")
        return self._in_pieces(tokens, words, tags, options, found)

    def _in_pieces(
        self,
        tokens: list[str],
        words: list[str],
        tags: list[str | None],
        options: Options,
        reason: Reason,
    ) -> Parse:
        """Halve the sentence until each piece is short and has a tree."""
        longest = min(options.max_length, self._longest, _PIECE_LENGTH)
        quick = Options(projection=options.projection, max_edges=min(options.budget, _PIECE_BUDGET))
        pieces, spans = [], _halves(words, 0, len(words))
        while spans:
            start, end = spans.pop()
            part = (tokens[start:end], words[start:end], tags[start:end])
            found = self._search(*part, (), quick) if end - start <= longest else None
            if isinstance(found, Parse):
                pieces.append(found)
            elif end - start > 1:
                spans += _halves(words, start, end)
            else:
                pieces.append(self._lone_word(*part))
        return _joined(pieces, reason)

    def _search(
        self,
        tokens: list[str],
        words: list[str],
        tags: list[str | None],
        brackets: Sequence[Bracket],
        options: Options,
        open_class: bool = False,
    ) -> Parse | Reason:
        """The best tree found, or why there is none."""
        started = perf_counter()
        scores, solver = self._projections.score(words, tags, open_class), self._solver
        if options.projection == "pcfg":
            scores = phrases_alone(scores)
        elif options.projection == "dep":
            solver = self._flat_solver
            scores = dependencies_alone(scores, solver.grammar)
        require_brackets(solver.grammar, scores.phrases, brackets)
        scoring = perf_counter() - started
        solution = solver.solve(scores, options.search, options.k, options.budget)
        parses = [
            Parse(
                tokens=tokens,
                heads=analysis.heads.tolist(),
                scores=_in_nats(analysis),
                reason=None if solution.proved else "budget",
                edges=solution.popped,
                seconds={"scoring": scoring, **solution.seconds},
                _tree=build_tree(solver.grammar, analysis.steps, tokens),
            )
            for analysis in solution.analyses
        ]
        if not parses:
            return "budget" if solution.derivable else "underivable"
        parses[0].alternatives.extend(parses[1:])
        return parses[0]

    def _lone_word(self, tokens: list[str], words: list[str], tags: list[str | None]) -> Parse:
        """A word that is no sentence by itself, under its likeliest tag."""
        likeliest = self._projections.likeliest_tag(words[0])
        leaf = Tree(tags[0] or likeliest, word=tokens[0])
        return Parse(tokens=tokens, heads=[0], scores=_NOTHING, _tree=Tree(ROOT, [leaf]))


def _in_nats(analysis: Analysis) -> TreeScore:
    total, phrases = analysis.score / SCALE, analysis.phrase_score / SCALE
    return TreeScore(total, phrases, total - phrases)


def _halves(words: list[str], start: int, end: int) -> list[tuple[int, int]]:
    """Cut a span in its middle half, at punctuation if possible. The right part comes first."""
    if end - start == 1:
        return [(start, end)]
    margin, middle = max((end - start) // 4, 1), (start + end) // 2

    def badness(cut: int) -> tuple[list[bool], int]:
        return [words[cut - 1] not in marks for marks in _BREAKS], abs(cut - middle)

    cut = min(range(start + margin, end - margin + 1), key=badness)
    return [(cut, end), (start, cut)]


def _joined(pieces: list[Parse], reason: Reason) -> Parse:
    """The pieces as sisters, headed by the first."""
    heads: list[int] = []
    for piece in pieces:
        offset, root = len(heads), pieces[0].heads.index(0) + 1 if heads else 0
        heads += [head + offset if head else root for head in piece.heads]
    sisters = [child for piece in pieces for child in piece._tree.children]
    return Parse(
        tokens=[token for piece in pieces for token in piece.tokens],
        heads=heads,
        scores=TreeScore(*map(sum, zip(*[piece.scores for piece in pieces], strict=True))),
        reason=reason,
        edges=sum(piece.edges for piece in pieces),
        _tree=Tree(ROOT, [Tree(UNLABELLED, sisters)]),
    )


def _flagged(parse: Parse, reason: Reason) -> Parse:
    others = [replace(other, reason=reason) for other in parse.alternatives]
    return replace(parse, reason=reason, alternatives=others)


def _retagged(parse: Parse, tags: list[str | None]) -> Parse:
    """Obey given tags that the model does not know, and so could not search with."""
    for each in (parse, *parse.alternatives):
        leaves = (node for node in each._tree.nodes() if node.word is not None)
        for leaf, tag in zip(leaves, tags, strict=True):
            leaf.label = tag or leaf.label
    return _flagged(parse, parse.reason or "unknown-tag")
