"""Training the counts and joint models."""

from typing import Any

from factored_astar._progress import progress_bar
from factored_astar.errors import InputError
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.models.counts.dependencies import DISTANCE_CLASSES
from factored_astar.parser.models.counts.estimation import count_projections
from factored_astar.parser.models.joint.estimation import count_joint
from factored_astar.parser.training.corpus import Corpus
from factored_astar.parser.training.dev import DevEvaluator
from factored_astar.parser.training.facts import phrase_facts
from factored_astar.parser.training.plan import Plan
from factored_astar.treebank.annotate import Annotation, lexicalise
from factored_astar.treebank.binarise import BinarisedTree, binarise
from factored_astar.treebank.tree import Tree

_DEPENDENCY_WEIGHTS = (0.6, 0.4, 0.9)


def train_by_counting(corpus: Corpus, plan: Plan) -> ParserModel:
    if corpus.dependencies.train:
        raise InputError(f"CoNLL-U needs the neural estimator, not {plan.estimator}")

    def count(trees: list[BinarisedTree], held_out: list[BinarisedTree]) -> Any:
        if plan.estimator == "joint":
            return count_joint(trees, held_out)
        return count_projections(trees, DISTANCE_CLASSES[plan.dep], held_out)[0]

    def derive(trees: list[Tree]) -> list[BinarisedTree]:
        lexicalised = [lexicalise(tree, corpus.head_rules) for tree in trees]
        return binarise(lexicalised, Annotation.named(plan.pcfg))

    train, dev, is_held_out = corpus.phrases
    with progress_bar("training", 4, "steps", show=plan.progress) as bar:
        if is_held_out:
            everything = derive(train + dev)
            derivations, held_out = everything[: len(train)], everything[len(train) :]
        else:
            derivations, held_out = derive(train), derive(dev)
        bar.update()
        projections, scores = count(derivations, held_out), {}
        bar.update()
        if plan.estimator == "counts":
            model = ParserModel(projections, None, corpus.head_rules, corpus.tokeniser, {})
            weights = plan.dependency_weights(_DEPENDENCY_WEIGHTS)
            scores = DevEvaluator(corpus, most=400).fit_weight(model, weights)
        bar.update()
        if is_held_out:  # the weights are fitted, so the held-out trees can be counted too
            fitted, projections = projections, count(everything, [])
            projections.adopt_weights(fitted)
    facts = phrase_facts(plan, train + dev * is_held_out, scores)
    return ParserModel(projections, None, corpus.head_rules, corpus.tokeniser, facts)
