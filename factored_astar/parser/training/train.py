"""From a corpus to a model, by any of the estimators."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from factored_astar._files import StrPath
from factored_astar._kernels.signals import safe_interrupts
from factored_astar._progress import progress_bar
from factored_astar.errors import InputError
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.models.base import Projections
from factored_astar.parser.models.counts.dependencies import DISTANCE_CLASSES
from factored_astar.parser.models.counts.estimation import count_projections
from factored_astar.parser.models.joint.estimation import count_joint
from factored_astar.parser.models.neural.training import Recipe, train_loglinear
from factored_astar.parser.options import DEPENDENCY_MODELS, ESTIMATORS, PCFGS, check_choice
from factored_astar.parser.training.corpus import Corpus, Treebank, load_corpus
from factored_astar.parser.training.judge import Judge
from factored_astar.treebank.annotate import Annotation, lexicalise
from factored_astar.treebank.binarise import BinarisedTree, binarise

_COUNTING_WEIGHTS = (0.6, 0.4, 0.9)
_LOGLINEAR_WEIGHTS = (1.0, 0.7, 1.4, 0.5)

_Trained = tuple[Projections, dict[str, Any]]  # with its scores on the held-out trees


@dataclass(frozen=True)
class Plan:
    estimator: str
    pcfg: str
    dep: str
    epochs: int | None
    seed: int
    progress: bool

    @classmethod
    def resolve(
        cls, estimator: str | None, pcfg: str | None, dep: str | None, *rest: Any
    ) -> "Plan":
        """Naming one of the paper's models, and no estimator, asks for the paper's estimator."""
        estimator = estimator or ("counts" if pcfg or dep else "loglinear")
        pcfg = pcfg or ("basic" if estimator == "loglinear" else "ling")
        return cls(estimator, pcfg, dep or ("basic" if estimator == "joint" else "val"), *rest)

    def __post_init__(self) -> None:
        check_choice("estimator", self.estimator, ESTIMATORS)
        check_choice("pcfg", self.pcfg, PCFGS)
        check_choice("dep", self.dep, DEPENDENCY_MODELS)
        if self.estimator == "joint" and self.dep != "basic":
            raise InputError("the joint model has no valence; its rules decide when a phrase ends")
        if self.epochs is not None and self.estimator != "loglinear":
            raise InputError(f"the {self.estimator} estimator has no epochs")
        if self.epochs is not None and self.epochs < 1:
            raise InputError("epochs must be at least 1")


def train(
    treebank: Treebank, dev: Treebank | None, head_rules: StrPath | None, plan: Plan
) -> ParserModel:
    with safe_interrupts(), _no_garbage_collection():
        corpus = load_corpus(treebank, dev, head_rules, plan.seed)
        estimate = _by_likelihood if plan.estimator == "loglinear" else _by_counting
        projections, scores = estimate(corpus, plan)
    used = corpus.train + corpus.dev * (corpus.held_out and plan.estimator != "loglinear")
    facts = {
        "pcfg": plan.pcfg,
        "dep": plan.dep,
        "trees": len(used),
        "tokens": sum(len(tree.words()) for tree in used),
    }
    if scores.get("sentences"):
        kept = ("sentences", "f1", "dependency_accuracy", "tagging")
        facts["held_out"] = {key: round(scores[key], 2) for key in kept}
    return ParserModel(projections, corpus.head_rules, corpus.tokeniser, facts)


def _by_likelihood(corpus: Corpus, plan: Plan) -> _Trained:
    annotation = Annotation.named(plan.pcfg)
    # Anchored scores see the context that a counted grammar needs a history for.
    annotation.markov_order, annotation.markov_min_count = 0, 0
    derivations = binarise([lexicalise(t, corpus.head_rules) for t in corpus.train], annotation)
    gc.collect()
    judge = Judge(corpus.dev, corpus.head_rules, most=1000)
    recipe = Recipe(epochs=plan.epochs, seed=plan.seed, valence=plan.dep == "val")
    projections = train_loglinear(derivations, judge.rate, recipe, plan.progress)
    return projections, judge.fit_weight(projections, _LOGLINEAR_WEIGHTS)


def _by_counting(corpus: Corpus, plan: Plan) -> _Trained:
    def count(trees: list[BinarisedTree], held_out: list[BinarisedTree]) -> Any:
        if plan.estimator == "joint":
            return count_joint(trees, held_out)
        return count_projections(trees, DISTANCE_CLASSES[plan.dep], held_out)[0]

    def derive(trees: list[Any]) -> list[BinarisedTree]:
        return binarise(
            [lexicalise(t, corpus.head_rules) for t in trees], Annotation.named(plan.pcfg)
        )

    with progress_bar("training", 4, "steps", show=plan.progress) as bar:
        if corpus.held_out:
            everything = derive(corpus.train + corpus.dev)
            derivations, held_out = everything[: len(corpus.train)], everything[len(corpus.train) :]
        else:
            derivations, held_out = derive(corpus.train), derive(corpus.dev)
        bar.update()
        projections, scores = count(derivations, held_out), {}
        bar.update()
        if plan.estimator == "counts":
            judge = Judge(corpus.dev, corpus.head_rules, most=400)
            scores = judge.fit_weight(projections, _COUNTING_WEIGHTS)
        bar.update()
        if corpus.held_out:  # they have served their turn, and can now be counted too
            fitted, projections = projections, count(everything, [])
            projections.adopt_weights(fitted)
    return projections, scores


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """A treebank is millions of long-lived objects, which the collector would scan in vain."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
