"""Parsing one sentence with a model's projections, so that every sentence gets a tree."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cache
from time import perf_counter
from typing import NamedTuple

from factored_astar._kernels.fixed_point import SCALE
from factored_astar.errors import LimitError
from factored_astar.parser import equivalents, fallbacks
from factored_astar.parser.models.base import (
    MAX_TABLE_BYTES,
    RULED_OUT_NATS,
    Projections,
    RulesOutTags,
)
from factored_astar.parser.options import MAX_LENGTH, Options, Projection
from factored_astar.parser.result import (
    Confidences,
    ExplainedScore,
    Parse,
    Reason,
    TreeScore,
    Underivable,
)
from factored_astar.parser.search.constraints import require_brackets, require_tree
from factored_astar.parser.search.diagnosis import why_underivable
from factored_astar.parser.search.marginals import Marginals
from factored_astar.parser.search.scores import SentenceScores
from factored_astar.parser.search.single_projection import (
    dependencies_alone,
    flat_grammar,
    phrases_alone,
)
from factored_astar.parser.search.solver import Analysis, Solver
from factored_astar.parser.search.trees import build_tree
from factored_astar.parser.sentence import Bracket, Sentence
from factored_astar.pcfg.grammar import PhraseGrammar
from factored_astar.text.spelling import canonical
from factored_astar.treebank.normalise import normalise
from factored_astar.treebank.tree import Tree, escape

_PIECE_LENGTH = 60
_PIECE_BUDGET = 200_000


class _Words(NamedTuple):
    """A sentence, or a piece of one, as the model takes it."""

    tokens: list[str]
    words: list[str]  # spelt canonically
    tags: list[str | None]  # those given that the model knows, by this name or another
    open_tags: list[str | None]  # those given that the search may replace with others

    def piece(self, start: int, end: int) -> "_Words":
        return _Words._make(column[start:end] for column in self)


class Engine:
    def __init__(self, projections: Projections) -> None:
        self._projections = projections
        self._tag_limits = projections if isinstance(projections, RulesOutTags) else None
        grammar = projections.grammar
        self._solver = Solver(grammar)
        self._known_tags = set(grammar.tags)
        self._known_labels = {label for chain in grammar.chains for label in chain}
        # Each has a row of four bytes for each of about length² / 2 spans.
        rows = max(len(grammar.rules.state_anchor), grammar.anchor_count)
        self._longest = min(MAX_LENGTH, int((MAX_TABLE_BYTES / (2 * rows)) ** 0.5))
        self._flat_solver = cache(lambda: Solver(flat_grammar(grammar.tags)))
        self._marginals = Marginals(grammar)

    def using(self, projections: Projections) -> "Engine":
        """This engine, on projections that give the same scores sooner."""
        engine = copy(self)
        engine._projections = projections
        return engine

    def parse(self, sentence: Sentence, options: Options, words: list[str] | None = None) -> Parse:
        """`words` are the sentence's canonical words, if the caller has them."""
        given = self._words(sentence, words or canonical(sentence.tokens))
        if given.tokens:
            parse = self._best_available(given, sentence.brackets, options)
        else:
            parse = fallbacks.no_words()
        if options.confidence and parse.confidences is None:
            parse = replace(parse, confidences=Confidences.none_in(parse._tree))
        if any(given.open_tags):
            fallbacks.retag(parse, given.open_tags)
            if any(
                tag and not known for tag, known in zip(given.open_tags, given.tags, strict=True)
            ):
                parse = fallbacks.flagged(parse, parse.reason or "unknown-tag")
        if options.explain and parse.parts is not None:
            parse = self._compared(parse, sentence, given.words, options)
        return parse if sentence.offsets is None else replace(parse, offsets=list(sentence.offsets))

    def score(self, tree: Tree, explain: bool = False) -> TreeScore:
        """The score of the best derivation of a normalised tree."""
        words, grammar = canonical(tree.words()), self._projections.grammar
        if not words:
            return Underivable.because("the tree has no words")
        if len(words) > self._longest:
            raise LimitError(f"the tree has more than the limit of {self._longest} words")
        tree = self._in_own_conventions(tree)
        readings = list(map(self._readings, words, tree.tags()))
        ruled_out = self._ruled_out(words, tree.tags())
        scores = self._projections.score(words, ruled_out)
        require_tree(grammar, scores.phrases, tree, readings)
        solution = self._solver.solve(scores, "astar", 1, Options(search="uniform").budget)
        if not solution.derivable:
            return Underivable.because(why_underivable(grammar, scores.phrases, tree))
        if not solution.proved:
            raise LimitError("the tree has too many derivations to score")
        (best,) = solution.analyses
        if explain:
            return _explained(grammar, scores, best, tree.words(), ruled_out, "both")
        return _in_nats(best, ruled_out)

    def _compared(
        self, parse: Parse, sentence: Sentence, words: list[str], options: Options
    ) -> Parse:
        """Compare the alternatives with the parse, and that with the best tree without brackets."""
        from factored_astar.parser.explanation import Differences, lacking

        def beside(best: Parse, own: Parse) -> Parse:
            if best.parts is None or own.parts is None:
                return own
            lost, gained = lacking(best.parts, own.parts), lacking(own.parts, best.parts)
            return replace(own, differences=Differences(lost, gained, str(best), best.exact))

        if sentence.brackets and parse.reason != "brackets":
            once = replace(options, k=1, confidence=False)
            parse = beside(self.parse(replace(sentence, brackets=()), once, words), parse)
        return replace(parse, alternatives=[beside(parse, other) for other in parse.alternatives])

    def _words(self, sentence: Sentence, words: list[str]) -> _Words:
        tokens = list(sentence.tokens)
        given = _Words(tokens, words, [None] * len(tokens), [None] * len(tokens))
        for place, written in enumerate(sentence.tags or ()):
            if written:
                tag = escape(written)
                readings = self._readings(given.words[place], tag)
                given.tags[place] = readings[0] if readings else None
                given.open_tags[place] = None if readings == [tag] else tag
        return given

    def _readings(self, word: str, tag: str) -> list[str]:
        """The model's tags that may stand for `tag`. A counted lexicon takes it at its word."""
        readings = [tag] if self._tag_limits else equivalents.readings(word, tag)
        return [reading for reading in readings if reading in self._known_tags]

    def _in_own_conventions(self, tree: Tree) -> Tree:
        return normalise(tree, splice=equivalents.optional_labels() - self._known_labels)

    def _best_available(
        self, given: _Words, brackets: Sequence[Bracket], options: Options
    ) -> Parse:
        if len(given.words) > min(options.max_length, self._longest):
            return self._in_pieces(given, options, "length")
        found = self._search(given, brackets, options)
        if isinstance(found, Parse):
            return found
        if found == "underivable":
            labels = {label for _, _, *rest in brackets for label in rest if label}
            if self._tag_limits is not None and labels <= self._known_labels:
                loosened = self._search(given, brackets, options, open_class=True)
                if isinstance(loosened, Parse):
                    return fallbacks.flagged(loosened, found)
            if brackets:
                return fallbacks.flagged(self._best_available(given, (), options), "brackets")
        return self._in_pieces(given, options, found)

    def _in_pieces(self, given: _Words, options: Options, reason: Reason) -> Parse:
        longest = min(options.max_length, self._longest, _PIECE_LENGTH)
        quick = replace(options, k=1, search="astar", max_edges=min(options.budget, _PIECE_BUDGET))

        def parse_span(start: int, end: int) -> Parse | None:
            piece = given.piece(start, end)
            found = self._search(piece, (), quick) if end - start <= longest else None
            if isinstance(found, Parse):
                return found
            if end - start > 1:
                return None
            tag = piece.tags[0] or self._projections.likeliest_tag(piece.words[0])
            return fallbacks.lone_word(piece.tokens[0], tag)

        return fallbacks.in_pieces(given.words, parse_span, reason)

    def _search(
        self,
        given: _Words,
        brackets: Sequence[Bracket],
        options: Options,
        open_class: bool = False,
    ) -> Parse | Reason:
        """The best tree found, or why there is none."""
        started = perf_counter()
        try:
            scores = self._projections.score(given.words, given.tags, open_class)
        except LimitError:
            return "length"
        solver = self._solver
        if options.projection == "pcfg":
            scores = phrases_alone(scores)
        elif options.projection == "dep":
            solver = self._flat_solver()
            scores = dependencies_alone(scores, solver.grammar)
        require_brackets(solver.grammar, scores.phrases, brackets)
        scoring = perf_counter() - started
        retagged = [place for place, tag in enumerate(given.open_tags) if tag]
        solution = solver.solve(scores, options.search, options.k, options.budget, retagged)
        if not solution.analyses:
            return "budget" if solution.derivable else "underivable"

        def as_parse(analysis: Analysis) -> Parse:
            tree = build_tree(solver.grammar, analysis.steps, given.tokens)
            ruled_out = self._ruled_out(given.words, tree.tags() if open_class else given.tags)
            nats = _in_nats(analysis, ruled_out, has_phrases=options.projection != "dep")
            if options.explain:
                nats = _explained(
                    solver.grammar, scores, analysis, given.tokens, ruled_out, options.projection
                )
            return Parse(
                tokens=given.tokens,
                heads=analysis.heads.tolist(),
                scores=nats,
                reason=None if solution.proved else "budget",
                edges=solution.popped,
                seconds={"scoring": scoring, **solution.seconds},
                _tree=tree,
            )

        parses = sorted(map(as_parse, solution.analyses), key=lambda parse: -parse.score)
        if options.confidence:
            trees = [(parse._tree, parse.heads) for parse in parses]
            found = self._marginals.of_trees(scores, self._projections.dependency_weight, trees)
            parses = [replace(p, confidences=own) for p, own in zip(parses, found, strict=True)]
        best, *others = parses
        best.alternatives.extend(others)
        return best

    def _ruled_out(self, words: list[str], tags: Sequence[str | None]) -> list[str | None]:
        """Of `tags`, those that a word takes only when it is given them."""
        if self._tag_limits is None or not any(tags):
            return [None] * len(words)
        return self._tag_limits.ruled_out(words, tags)


def _in_nats(
    analysis: Analysis, ruled_out: list[str | None], has_phrases: bool = True
) -> TreeScore:
    penalty = RULED_OUT_NATS * (len(ruled_out) - ruled_out.count(None))
    total = analysis.score / SCALE - penalty
    phrases = analysis.phrase_score / SCALE - penalty * has_phrases
    return TreeScore(total, phrases, total - phrases)


def _explained(
    grammar: PhraseGrammar,
    scores: SentenceScores,
    analysis: Analysis,
    tokens: Sequence[str],
    ruled_out: list[str | None],
    projection: Projection,
) -> TreeScore:
    from factored_astar.parser.explanation import list_parts

    score = ExplainedScore(*_in_nats(analysis, ruled_out, has_phrases=projection != "dep"))
    score._parts = list_parts(grammar, scores, analysis.steps, tokens, ruled_out, projection)
    return score
