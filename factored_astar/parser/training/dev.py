"""Scoring a model on the dev set, to stop training, weigh its projections and calibrate it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import eq
from statistics import fmean
from typing import Any, TypeVar

from factored_astar._batch.ordering import run_in_order
from factored_astar.evaluation import compare, summarise
from factored_astar.evaluation.parseval import right_phrases
from factored_astar.parser.calibration import Calibration
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.options import Options
from factored_astar.parser.result import Parse
from factored_astar.parser.sentence import Sentence
from factored_astar.parser.task import Parsing
from factored_astar.parser.training.corpus import Corpus
from factored_astar.treebank.tree import Tree
from factored_astar.ud.annotation import UniversalDependencies
from factored_astar.ud.treebank import DependencyTree

Item = TypeVar("Item")

_LONGEST = 40
_LONGEST_CALIBRATED = 100
_MAX_EDGES = 200_000


class DevEvaluator:
    def __init__(self, corpus: Corpus, most: int) -> None:
        trees, self._head_rules = corpus.phrases.dev, corpus.head_rules
        self._trees = _spread([tree for tree in trees if len(tree.words()) <= _LONGEST], most)
        self._heads = [corpus.head_rules.dependencies(tree) for tree in self._trees]
        self._varied = _spread(
            [t for t in trees if len(t.words()) <= _LONGEST_CALIBRATED], 2 * most
        )
        self._sentences = _spread(corpus.dependencies.dev, most)

    def sentences(self) -> list[list[str]]:
        """The words of the sentences that `rate` parses."""
        return [tree.words() for tree in self._trees] + [tree.words for tree in self._sentences]

    def annotation(self) -> list[object]:
        """The gold trees that `rate` compares with, without their places in the files."""
        return [*self._trees, *(tree[:-1] for tree in self._sentences)]

    def measure_phrases(self, model: ParserModel) -> dict[str, Any]:
        if not (model.projections and self._trees):
            return {}
        return summarise(
            compare(tree, parse._tree, heads, parse.heads)
            for tree, heads, parse in zip(
                self._trees, self._heads, _parse(model, self._trees), strict=True
            )
        )

    def measure_ud(self, model: ParserModel) -> dict[str, Any]:
        """UPOS accuracy, UAS and LAS, in percent."""
        right: dict[str, list[bool]] = {"upos": [], "uas": [], "las": []}
        for gold, ours in self._annotate(model):
            right["upos"] += map(eq, gold.upos, ours.upos)
            right["uas"] += map(eq, gold.heads, ours.heads)
            right["las"] += _right_arcs(gold, ours)
        scores = {name: 100 * fmean(marks) for name, marks in right.items() if marks}
        return scores and {"sentences": len(self._sentences), **scores}

    def rate(self, model: ParserModel) -> float:
        phrases, ud = self.measure_phrases(model), self.measure_ud(_unconstrained(model))
        return fmean([_rating(phrases)] * bool(phrases) + [ud.get("las", 0)] * bool(ud) or [0])

    def fit_weight(self, model: ParserModel, weights: Sequence[float]) -> dict[str, Any]:
        """Set the best of `weights`, or the first of equals, and return what it measured."""
        assert model.projections is not None
        measured = {}
        for weight in weights:
            model.projections.dependency_weight = weight
            measured[weight] = self.measure_phrases(model)
        model.projections.dependency_weight = max(weights, key=lambda w: _rating(measured[w]))
        return measured[model.projections.dependency_weight]

    def calibration(self, model: ParserModel) -> Calibration:
        """Fit a calibration to an uncalibrated model. A phrase is right if PARSEVAL counts it."""
        answers: dict[str, list[tuple[float, bool]]] = {
            "phrases": [],
            "tags": [],
            "heads": [],
            "ud": [],
        }
        trees = self._varied if model.projections else []
        for gold, parse in zip(trees, _parse(model, trees, confidence=True), strict=True):
            assert parse.confidences is not None
            marks = (
                right_phrases(gold, parse._tree),
                map(eq, gold.tags(), parse.tags),
                map(eq, self._head_rules.dependencies(gold), parse.heads),
            )
            for kind, probabilities, own in zip(answers, parse.confidences, marks, strict=False):
                answers[kind] += zip(probabilities, own, strict=True)
        for sentence, ours in self._annotate(model, confidence=True):
            answers["ud"] += zip(ours.confidences or (), _right_arcs(sentence, ours), strict=True)
        return Calibration.fit(dict(answers))

    def _annotate(
        self, model: ParserModel, confidence: bool = False
    ) -> Iterator[tuple[DependencyTree, UniversalDependencies]]:
        if model.has_ud:
            task = Parsing(
                model, Options(projection="dep", dependencies="ud", confidence=confidence)
            )
            parses = run_in_order(task, (Sentence(s.words) for s in self._sentences), "stored")
            for gold, parse in zip(self._sentences, parses, strict=True):
                assert parse.ud is not None
                yield gold, parse.ud


def _unconstrained(model: ParserModel) -> ParserModel:
    """A half-trained model breaks so many constraints that mending its trees would be slow."""
    if not (model.neural and (ud := model.neural.ud)):
        return model
    scorer = replace(ud, labels=replace(ud.labels, guidelines=None))
    neural = replace(model.neural, scorers=model.neural.scorers | {ud.name: scorer})
    return replace(model, neural=neural)


def _parse(model: ParserModel, trees: Sequence[Tree], confidence: bool = False) -> Iterator[Parse]:
    task = Parsing(model, Options(max_edges=_MAX_EDGES, confidence=confidence))
    return run_in_order(task, (Sentence(tree.words()) for tree in trees), "stored")


def _right_arcs(gold: DependencyTree, ours: UniversalDependencies) -> list[bool]:
    """Whether each arc is right as LAS counts it, ignoring the relations' subtypes."""
    arcs = [
        zip(t.heads, [r.partition(":")[0] for r in t.deprels], strict=True) for t in (gold, ours)
    ]
    return list(map(eq, *arcs))


def _spread(items: Sequence[Item], most: int) -> list[Item]:
    count = min(most, len(items))
    return [items[index * len(items) // count] for index in range(count)]


def _rating(scores: dict[str, Any]) -> float:
    """The mean of F1 and dependency accuracy, which is steadier than either."""
    return (scores["f1"] + scores["dependency_accuracy"]) / 2 if scores else 0.0
