"""Training the log-linear model: phrases, Universal Dependencies or both, on one encoder."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from factored_astar.errors import InputError, LimitError, warn
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.models.neural import recipe as recipes
from factored_astar.parser.models.neural.model import NeuralModel
from factored_astar.parser.models.neural.projections import NeuralProjections
from factored_astar.parser.models.neural.recipe import MAX_TRAINING_LENGTH, Recipe
from factored_astar.parser.models.neural.syllabus import MAX_DEPENDENCY_LENGTH, Syllabus, draw_up
from factored_astar.parser.models.neural.teachers import Teacher
from factored_astar.parser.models.neural.training import Sources, Workplace, train_network
from factored_astar.parser.training.corpus import Corpus, no_garbage_collection
from factored_astar.parser.training.facts import phrase_facts
from factored_astar.parser.training.judge import Judge
from factored_astar.parser.training.plan import Plan
from factored_astar.text.decoding import read_lines
from factored_astar.text.spelling import canonical
from factored_astar.treebank.annotate import Annotation, lexicalise
from factored_astar.treebank.binarise import binarise
from factored_astar.treebank.reader import read_each

_DEPENDENCY_WEIGHTS = (1.0, 0.7, 1.4, 0.5)
_MOST_JUDGED = 1000


def open_teachers(plan: Plan) -> list[Teacher]:
    teachers = []
    for path in plan.teacher:
        model = ParserModel.load(path)
        if model.neural is None:
            raise InputError(f"a teacher must be a loglinear model, not {model.estimator}", path)
        teachers.append(Teacher(str(path), model.neural))
    return teachers


def train_by_likelihood(corpus: Corpus, teachers: list[Teacher], plan: Plan) -> ParserModel:
    recipe = _recipe(corpus, plan)
    judge = Judge(corpus, _MOST_JUDGED)

    def as_parser(model: NeuralModel) -> ParserModel:
        model.network.encoder.allow_batching(True)
        projections = NeuralProjections.of(model) if model.scorers.phrases else None
        return ParserModel(projections, model, corpus.head_rules, corpus.tokeniser, {})

    def text() -> Iterator[list[str]]:
        for tokens in read_each(
            plan.unlabelled, lambda f: corpus.tokeniser.sentences(read_lines(f))
        ):
            yield canonical([token.text for token in tokens])

    folder = None if plan.checkpoint is None else Path(plan.checkpoint)
    sources, workplace = (
        Sources(plan.encoder, teachers, text),
        Workplace(folder, plan.resume, plan.progress),
    )
    syllabus = syllabus_of(corpus, plan.pcfg, recipe)
    model = as_parser(
        train_network(
            syllabus, recipe, lambda live: judge.rate(as_parser(live)), sources, workplace
        )
    )

    facts: dict[str, Any] = {"trees": 0, "tokens": 0}
    if model.projections:
        facts = phrase_facts(
            plan, corpus.phrases.train, judge.fit_weight(model, _DEPENDENCY_WEIGHTS)
        )
    facts["trees"] += len(corpus.dependencies.train)
    facts["tokens"] += sum(len(tree.words) for tree in corpus.dependencies.train)
    if scores := judge.measure_ud(model):
        facts["held_out_ud"] = {name: round(score, 2) for name, score in scores.items()}
    if teachers:
        facts["teachers"] = len(teachers)
    calibration = judge.calibration(model)
    assert model.neural is not None
    model.neural.network.encoder.allow_batching(False)
    return replace(model, facts=facts, calibration=calibration)


@no_garbage_collection()
def syllabus_of(corpus: Corpus, pcfg: str, recipe: Recipe) -> Syllabus:
    annotation = Annotation.named(pcfg)
    # Anchored scores see the context that a counted grammar needs a history for.
    annotation.markov_order, annotation.markov_min_count = 0, 0
    annotation.anonymous_dependents = recipe.anonymous_dependents
    trees = binarise([lexicalise(t, corpus.head_rules) for t in corpus.phrases.train], annotation)
    syllabus = draw_up(
        trees, corpus.with_functions, corpus.dependencies.train, recipe.span_features
    )
    limits = f"{MAX_TRAINING_LENGTH} tokens, or {MAX_DEPENDENCY_LENGTH} in CoNLL-U"
    for kind, limit, lengths in (
        ("tree", MAX_TRAINING_LENGTH, [len(tree.words) for tree in trees]),
        (
            "CoNLL-U sentence",
            MAX_DEPENDENCY_LENGTH,
            [len(t.words) for t in corpus.dependencies.train],
        ),
    ):
        if lengths and min(lengths) > limit:
            raise LimitError(
                f"nothing to train on: every {kind} is over the limit of {limit} tokens"
            )
    if syllabus.too_long:
        count = len(syllabus.too_long)
        warn(f"sentences of more than {limits}, give only their words and labels: {count:,}")
    return syllabus


def _recipe(corpus: Corpus, plan: Plan) -> Recipe:
    if plan.encoder is not None:
        recipe = recipes.FINE_TUNING
    elif plan.unlabelled:
        recipe = recipes.DISTILLING
    else:
        recipe = recipes.DEPENDENCIES if corpus.dependencies.train else recipes.PHRASES
    return replace(
        plan.recipe or recipe, epochs=plan.epochs, seed=plan.seed, valence=plan.dep == "val"
    )
