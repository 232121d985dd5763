"""From treebanks to a model, by any of the estimators."""

import sys
from dataclasses import replace

from factored_astar import _progress
from factored_astar._collector import collector_paused
from factored_astar._files import StrPath
from factored_astar.encoder.pretrained.opening import open_pretrained
from factored_astar.errors import InputError
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.models.neural.model import NeuralModel
from factored_astar.parser.training import recipe as recipes
from factored_astar.parser.training.corpus import Corpus, load_corpus
from factored_astar.parser.training.counting import train_by_counting
from factored_astar.parser.training.neural import train_neural
from factored_astar.parser.training.plan import Plan
from factored_astar.parser.training.recipe import Recipe
from factored_astar.parser.training.teachers import Teacher
from factored_astar.treebank.files import Treebank


def train(
    treebank: Treebank, dev: Treebank | None, head_rules: StrPath | None, plan: Plan
) -> ParserModel:
    teachers = [Teacher(str(path), _open(path, "a teacher")[1]) for path in plan.teacher]
    start = None if plan.from_ is None else _open_start(plan.from_, plan, head_rules)
    with collector_paused():
        corpus = load_corpus(treebank, dev, head_rules, plan.seed, plan.keep_functions, start)
        if plan.progress and not _progress.quiet:
            print(corpus.account, file=sys.stderr)
        has_phrases = start.projections if start else corpus.phrases.train
        if plan.dependency_weight is not None and not has_phrases:
            raise InputError("the dependency weight is for phrase trees; this model will have none")
        if plan.estimator != "neural":
            return train_by_counting(corpus, plan)
    if start is not None:
        plan = replace(plan, dep=start.facts.get("dep", plan.dep))
    recipe, pretrained = _recipe(corpus, plan), None
    if plan.encoder is not None:
        pretrained = open_pretrained(plan.encoder, recipe.adapters if plan.adapter else None)
    return train_neural(corpus, plan, recipe, start or pretrained, teachers)


def _open(path: StrPath, role: str) -> tuple[ParserModel, NeuralModel]:
    model = ParserModel.load(path)
    if model.neural is None:
        raise InputError(f"{role} must be a neural model, not {model.estimator}", path)
    return model, model.neural


def _open_start(path: StrPath, plan: Plan, head_rules: StrPath | None) -> ParserModel:
    model, neural = _open(path, "a model to go on from")
    if model.facts.get("pcfg", "basic") != "basic":
        raise InputError("a model to go on from must have been trained with pcfg basic", path)
    if head_rules is not None:
        raise InputError("a model that is continued keeps its own head rules")
    if plan.keep_functions and not neural.functions:
        raise InputError("this model has no function tags, and keeps its own labels", path)
    return model


def _recipe(corpus: Corpus, plan: Plan) -> Recipe:
    if plan.from_ is not None:
        recipe = recipes.CONTINUING
    elif plan.adapter:
        is_small = corpus.tokens <= recipes.SMALL_TREEBANK_TOKENS and not plan.unlabelled
        recipe = recipes.ADAPTERS_ON_SMALL_TREEBANK if is_small else recipes.ADAPTERS
    elif plan.encoder is not None:
        recipe = recipes.FINE_TUNING
    elif plan.unlabelled:
        recipe = recipes.DISTILLING
    else:
        recipe = recipes.DEPENDENCIES if corpus.dependencies.train else recipes.PHRASES
    return replace(
        plan.recipe or recipe, epochs=plan.epochs, seed=plan.seed, valence=plan.dep == "val"
    )
