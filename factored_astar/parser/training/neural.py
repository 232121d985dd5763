"""The neural estimator: phrases, Universal Dependencies or both, on one encoder."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from factored_astar.encoder.pretrained.interface import Pretrained
from factored_astar.encoder.targets import TrainingExample
from factored_astar.errors import InputError, warn
from factored_astar.parser.calibration import Calibration
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.models.neural.model import NeuralModel
from factored_astar.parser.models.neural.projections import NeuralProjections
from factored_astar.parser.training.corpus import Corpus
from factored_astar.parser.training.dev import DevEvaluator
from factored_astar.parser.training.distillation import PlainText, consult_teachers
from factored_astar.parser.training.examples import gold_sentences, make_examples
from factored_astar.parser.training.facts import phrase_facts
from factored_astar.parser.training.labelled_text import LabelledText
from factored_astar.parser.training.plan import Plan
from factored_astar.parser.training.recipe import PHRASES, Recipe
from factored_astar.parser.training.schedule import schedule
from factored_astar.parser.training.sgd.batching import count_tokens
from factored_astar.parser.training.sgd.checkpoint import (
    FROZEN_STAGE,
    CheckpointOptions,
    digest,
    has_checkpoint,
)
from factored_astar.parser.training.sgd.fit import Selection, fit
from factored_astar.parser.training.sgd.trainer import Trainer
from factored_astar.parser.training.start import new_model, trainable_copy
from factored_astar.parser.training.teachers import Teacher

_DEPENDENCY_WEIGHTS = [1.0, 0.7, 1.4, 0.5]
_DEV_SENTENCES = 1000


def train_neural(
    corpus: Corpus,
    plan: Plan,
    recipe: Recipe,
    start: ParserModel | Pretrained | None,
    teachers: Sequence[Teacher],
) -> ParserModel:
    """`start` is a model to continue, or the pretrained encoder of a new one."""
    sentences = gold_sentences(corpus, plan.pcfg, recipe.anonymous_dependents)
    text = PlainText(plan.unlabelled, corpus.tokeniser)
    if isinstance(start, ParserModel):
        assert start.neural is not None
        model = trainable_copy(start.neural, sentences, recipe.valence)
        if not teachers and (plan.unlabelled or _would_forget(model, corpus)):
            teachers = [Teacher(str(plan.from_), start.neural, temperature=1.0)]
    else:
        model = new_model(sentences, recipe, text.census[0], start)

    if not (examples := make_examples(model.scorers, sentences)):
        raise InputError("nothing to train on: no tree can be built from the model's labels")
    del sentences
    with ExitStack() as stack:
        labelled = None
        if teachers:
            folder = Path(plan.checkpoint or stack.enter_context(TemporaryDirectory()))
            examples, labelled = consult_teachers(
                teachers, model, examples, text, recipe.fills_treebank, folder, plan.progress
            )
        if recipe.frozen_stage:
            _fit_frozen(model, examples, corpus, plan, recipe)
            plan = replace(plan, resume=plan.resume and has_checkpoint(Path(plan.checkpoint or "")))
        model = _fit(model, examples, labelled, corpus, plan, recipe)
    previous = start if isinstance(start, ParserModel) else None
    return _finish(_as_parser(model, corpus), previous, corpus, plan)


def _would_forget(model: NeuralModel, corpus: Corpus) -> bool:
    """Whether the corpus lacks one of the model's kinds of tree. Its old self then supplies it."""
    return bool(
        (model.phrases and not corpus.phrases.train) or (model.ud and not corpus.dependencies.train)
    )


def _fit_frozen(
    model: NeuralModel, examples: list[TrainingExample], corpus: Corpus, plan: Plan, recipe: Recipe
) -> None:
    """Train all but the adapters, on vectors that the pretrained model gives only once."""
    assert recipe.frozen_stage is not None
    passes, rates = recipe.frozen_stage
    epochs = passes * recipe.epochs_for(count_tokens(examples))
    recipe = replace(recipe, epochs=epochs, rates=rates, case_noise=0.0, jitter=PHRASES.jitter)
    plan = replace(plan, checkpoint=plan.checkpoint and Path(plan.checkpoint, FROZEN_STAGE))
    with model.network.encoder.frozen(model.network.weights, [words for words, _ in examples]):
        _fit(model, examples, None, corpus, plan, recipe, "training on the frozen base")


def _fit(
    model: NeuralModel,
    examples: list[TrainingExample],
    text: LabelledText | None,
    corpus: Corpus,
    plan: Plan,
    recipe: Recipe,
    title: str = "training",
) -> NeuralModel:
    """The trained model, at the precision of a model file."""
    network, evaluator = model.network, DevEvaluator(corpus, recipe.checked_sentences)
    trainer = Trainer(network, model.loss, recipe.rates, recipe.seed)
    training_set = schedule(examples, text, recipe, network.encoder)
    checkpoint = None
    if plan.checkpoint is not None:
        start = model.export()[0], network.weights.flat
        data = text and text.identity, evaluator.annotation(), *_contents(examples)
        identity = digest(recipe, *start, training_set.tokens, *data)
        checkpoint = CheckpointOptions(Path(plan.checkpoint), identity, plan.resume)

    def rate() -> float:
        with network.encoder.evaluating():
            return evaluator.rate(_as_parser(model, corpus))

    selection = Selection(rate, lambda: model.export()[1], len(evaluator.sentences()))
    arrays = fit(trainer, training_set, selection, checkpoint, plan.progress, title)
    if overflows := trainer.skipped:
        warn(
            f"{len(set(map(tuple, overflows))):,} sentences missed an update, {len(overflows):,} "
            f"in all, as their sums overflowed; the first starts {' '.join(overflows[0][:8])!r}"
        )
    return NeuralModel.restore(model.export()[0], arrays)


def _finish(
    model: ParserModel, previous: ParserModel | None, corpus: Corpus, plan: Plan
) -> ParserModel:
    """Fit the dependency weight and the calibration on the dev set, and record its scores.

    A model that was continued keeps its `previous` ones, unless the dev set is large.
    """
    assert model.neural is not None
    evaluator, weights = DevEvaluator(corpus, _DEV_SENTENCES), _DEPENDENCY_WEIGHTS
    is_refitted = previous is None or len(evaluator.sentences()) >= _DEV_SENTENCES
    if previous and previous.projections:
        kept = previous.projections.dependency_weight
        weights = list(dict.fromkeys([kept, *weights])) if is_refitted else [kept]
    facts: dict[str, Any] = {"trees": 0, "tokens": 0}
    with model.neural.network.encoder.evaluating():
        if model.projections:
            scores = evaluator.fit_weight(model, plan.dependency_weights(weights))
            facts = phrase_facts(plan, corpus.phrases.train, scores)
        if scores := evaluator.measure_ud(model):
            facts["held_out_ud"] = {name: round(score, 2) for name, score in scores.items()}
        knots = evaluator.calibration(model).knots if is_refitted else {}
    facts["trees"] += len(corpus.dependencies.train)
    facts["tokens"] += sum(len(tree.words) for tree in corpus.dependencies.train)
    if plan.teacher:
        facts["teachers"] = len(plan.teacher)
    if previous:
        facts["continued_from"] = Path(plan.from_ or "").name
        knots = previous.calibration.knots | knots
    return replace(model, facts=facts, calibration=Calibration(knots))


def _as_parser(model: NeuralModel, corpus: Corpus) -> ParserModel:
    projections = NeuralProjections.of(model) if model.phrases else None
    return ParserModel(projections, model, corpus.head_rules, corpus.tokeniser, {})


def _contents(examples: Sequence[TrainingExample]) -> Iterator[object]:
    for words, targets in examples:
        yield words
        yield from (target.places for target in targets.values())
