"""The parser as a function of a batch of sentences, which are encoded together."""

from dataclasses import dataclass, replace
from itertools import zip_longest

from factored_astar._batch.task import Task
from factored_astar.encoder.encoder import States
from factored_astar.errors import InputError
from factored_astar.parser import universal
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.models.neural.model import NeuralModel
from factored_astar.parser.models.neural.projections import NeuralProjections
from factored_astar.parser.options import Options
from factored_astar.parser.result import Confidences, Parse, TreeScore
from factored_astar.parser.sentence import Sentence
from factored_astar.text.spelling import canonical
from factored_astar.treebank.tree import UNLABELLED, escape, flat_tree, unescape
from factored_astar.ud.annotation import UniversalDependencies
from factored_astar.ud.enhanced import enhance


@dataclass(frozen=True)
class Parsing(Task[Sentence, Parse]):
    model: ParserModel
    options: Options

    def __post_init__(self) -> None:
        model, options = self.model, self.options
        if options.asks_for_ud and not model.has_ud:
            raise InputError("this model has no Universal Dependencies; train one on CoNLL-U")
        if model.projections is None and (
            options.dependencies == "phrase" or options.projection == "pcfg"
        ):
            raise InputError("this model has no phrases, as it was trained on CoNLL-U alone")
        if options.k > 1 and not self._finds_phrases:
            raise InputError("k above 1 is for phrase trees; Universal Dependencies have one best")
        if options.explain and not self._finds_phrases:
            raise InputError("explain is for phrase trees, not for Universal Dependencies alone")
        if options.functions and not (model.neural and model.neural.functions):
            raise InputError(
                "this model has no function tags; use `bundled` or `accurate`, or train one with "
                "keep-functions"
            )
        if options.confidence and model.neural is None:
            raise InputError(f"confidence needs a neural model, not {model.estimator}")
        if options.confidence and options.projection != "both" and self._finds_phrases:
            raise InputError("confidence needs both projections")

    @property
    def _finds_ud(self) -> bool:
        return self.options.asks_for_ud or self.model.projections is None

    @property
    def _finds_phrases(self) -> bool:
        is_ud_alone = self._finds_ud and self.options.projection == "dep"
        return self.model.projections is not None and not is_ud_alone

    @property
    def _marks_functions(self) -> bool:
        scorer = self.model.neural and self.model.neural.functions
        return bool(scorer and (self.options.functions or not scorer.on_request))

    def run(self, batch: list[Sentence]) -> list[Parse]:
        return list(map(_with_origin, self._parses(batch), batch))

    def _parses(self, batch: list[Sentence]) -> list[Parse]:
        neural, options = self.model.neural, self.options
        if neural is None:
            return [self.model.engine.parse(sentence, options) for sentence in batch]
        needs_whole = self._finds_ud or self._marks_functions
        longest = universal.MAX_WORDS if needs_whole else options.max_length
        read = [n for n, sentence in enumerate(batch) if 0 < len(sentence.tokens) <= longest]
        words = [canonical(batch[n].tokens) for n in read]
        states = neural.network.encode(words) if read else None

        parses = self._phrases(neural, batch, read, words, states) if self._finds_phrases else []
        if self._finds_ud:
            annotations = self._annotations(neural, batch, read, states, parses)
            annotations = list(map(self._with_deps, batch, annotations))
            if parses:
                parses = list(map(universal.with_phrases, parses, annotations))
            else:
                parses = list(map(universal.without_phrases, batch, annotations))
        return list(map(self._calibrated, parses)) if options.confidence else parses

    def _phrases(
        self,
        neural: NeuralModel,
        batch: list[Sentence],
        read: list[int],
        words: list[list[str]],
        states: States | None,
    ) -> list[Parse]:
        engine, projections = self.model.engine, self.model.projections
        if states and isinstance(projections, NeuralProjections):
            engine = engine.using(projections.having_read(words, states))
        spelt = dict(zip(read, words, strict=True))
        parses = [engine.parse(own, self.options, spelt.get(n)) for n, own in enumerate(batch)]
        if states and neural.functions and self._marks_functions:
            trees = [(row, p._tree) for row, n in enumerate(read) for p in parses[n]._ranked()]
            neural.functions.mark(neural.network.weights, states, trees)
        return parses

    def _annotations(
        self,
        neural: NeuralModel,
        batch: list[Sentence],
        read: list[int],
        states: States | None,
        phrases: list[Parse],
    ) -> list[UniversalDependencies]:
        found, confidence = {}, self.options.confidence
        given = [universal.given_tags(*pair) for pair in zip_longest(batch, phrases)]
        if states and neural.ud:
            written = [list(map(unescape, batch[n].tokens)) for n in read]
            annotations = neural.ud.annotate(
                neural.network.weights, states, written, confidence, [given[n] for n in read]
            )
            found = dict(zip(read, annotations, strict=True))
        return [
            universal.with_given_tags(
                found.get(n) or universal.in_pieces(neural, s.tokens, given[n], confidence), s
            )
            for n, s in enumerate(batch)
        ]

    def _with_deps(self, sentence: Sentence, ud: UniversalDependencies) -> UniversalDependencies:
        if self.options.dependencies != "enhanced":
            return ud
        words = list(map(unescape, sentence.tokens))
        return replace(ud, deps=enhance(words, ud, self.model.is_english))

    def _calibrated(self, parse: Parse) -> Parse:
        calibrate, ud, raw = self.model.calibration, parse.ud, parse.confidences
        if ud and ud.confidences is not None:
            ud = replace(ud, confidences=calibrate("ud", ud.confidences))
        if raw is not None:
            raw = Confidences(*map(calibrate, Confidences._fields, raw))
        others = [self._calibrated(other) for other in parse.alternatives]
        return replace(parse, ud=ud, confidences=raw, alternatives=others)

    def stand_in(self, item: Sentence, cause: str) -> Parse:
        """A flat tree, headed by its first word."""
        tokens = list(item.tokens)
        tags = [escape(tag or UNLABELLED) for tag in item.tags or [None] * len(tokens)]
        ud = UniversalDependencies.flat(len(tokens), self.options.confidence)
        tree = flat_tree(tokens, tags)
        return Parse(
            tokens=tokens,
            heads=ud.heads,
            scores=TreeScore(0.0, 0.0, 0.0),
            reason="failed",
            offsets=None if item.offsets is None else list(item.offsets),
            ud=self._with_deps(item, ud) if self._finds_ud else None,
            confidences=Confidences.none_in(tree) if self.options.confidence else None,
            _tree=tree,
            _origin=item._origin,
        )

    def tokens(self, item: Sentence) -> int:
        return len(item.tokens)

    def warm_up(self) -> None:
        self.run([Sentence(["a", "b"])])


def _with_origin(parse: Parse, sentence: Sentence) -> Parse:
    if sentence._origin is None:
        return parse
    others = [_with_origin(other, sentence) for other in parse.alternatives]
    return replace(parse, alternatives=others, _origin=sentence._origin)
