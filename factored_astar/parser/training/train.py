"""From a corpus to a model, by any of the estimators."""

import sys

from factored_astar import _progress
from factored_astar._files import StrPath
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.training.by_counting import train_by_counting
from factored_astar.parser.training.by_likelihood import open_teachers, train_by_likelihood
from factored_astar.parser.training.corpus import load_corpus, no_garbage_collection
from factored_astar.parser.training.plan import Plan
from factored_astar.treebank.files import Treebank


def train(
    treebank: Treebank, dev: Treebank | None, head_rules: StrPath | None, plan: Plan
) -> ParserModel:
    teachers = open_teachers(plan)
    with no_garbage_collection():
        corpus = load_corpus(treebank, dev, head_rules, plan.seed, plan.keep_functions)
        if plan.progress and not _progress.quiet:
            print(corpus.account, file=sys.stderr)
        if plan.estimator != "loglinear":
            return train_by_counting(corpus, plan)
    return train_by_likelihood(corpus, teachers, plan)
