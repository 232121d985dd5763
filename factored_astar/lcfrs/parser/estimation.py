"""From trees to a weighted grammar, by any of the estimators."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from factored_astar._batch.ordering import run_in_order
from factored_astar._files import StrPath
from factored_astar.errors import InputError, warn
from factored_astar.lcfrs import limits
from factored_astar.lcfrs.parser.engine import TreebankParsing
from factored_astar.lcfrs.parser.markovise import Markovisation, derivation, with_heads
from factored_astar.lcfrs.parser.model_file import Facts
from factored_astar.lcfrs.parser.projection import ContextFreeProjection
from factored_astar.lcfrs.parser.result import (
    SearchOptions,
    TaggedSentence,
    check_choice,
    check_range,
)
from factored_astar.lcfrs.parser.rules import RuleSet
from factored_astar.lcfrs.parser.weighted import MaxentGrammar, WeightedGrammar
from factored_astar.lcfrs.scoring import evaluate
from factored_astar.lcfrs.tree import DiscontinuousTree
from factored_astar.treebank.heads import HeadRules

_MOST_DEV_TREES, _LONGEST_DEV_TREE = 300, 40
_DEV_SEARCH = SearchOptions(max_edges=5_000)
_HELD_OUT_ONE_IN = 25

Trees = Sequence[DiscontinuousTree]


@dataclass(frozen=True)
class TrainingPlan:
    """What is None depends on the estimator."""

    estimator: str
    fan_out: int
    horizontal: int | None
    vertical: int | None
    epochs: int | None
    max_length: int | None
    head_rules: StrPath | None
    encoder: StrPath | None
    seed: int
    progress: bool

    def __post_init__(self) -> None:
        check_choice("estimator", self.estimator, limits.ESTIMATORS)
        neural = self.estimator == "neural"
        for name, lowest, highest in (
            ("fan_out", 1, limits.MAX_FAN_OUT),
            ("horizontal", 0, limits.MAX_MARKOV),
            ("vertical", 1, limits.MAX_MARKOV),
            ("epochs", 1, limits.MAX_EPOCHS),
            ("max_length", 1, limits.MAX_LENGTH if neural else limits.MAX_TAGGED_LENGTH),
            ("seed", 0, limits.MAX_SEED),
        ):
            if getattr(self, name) is not None:
                check_range(name, getattr(self, name), lowest, highest)
        if self.encoder is not None and not neural:
            raise InputError("only the neural estimator takes an encoder")

    @property
    def markovisation(self) -> Markovisation:
        # The network sees the context that a counted grammar needs a history for.
        horizontal, vertical = (0, 1) if self.estimator == "neural" else (1, 2)
        if self.horizontal is not None:
            horizontal = self.horizontal
        return Markovisation(self.fan_out, horizontal, self.vertical or vertical)

    @property
    def longest(self) -> int:
        default = (
            limits.MAX_LENGTH if self.estimator == "neural" else limits.DEFAULT_TRAINING_LENGTH
        )
        return self.max_length or default


def estimate(
    given: Iterable[DiscontinuousTree], dev: Iterable[DiscontinuousTree] | None, plan: TrainingPlan
) -> tuple[WeightedGrammar, Facts]:
    head_rules = None if plan.head_rules is None else HeadRules.load(plan.head_rules)
    dev_sample = [] if dev is None else _sample(list(dev))
    if dev is not None and not dev_sample:
        raise InputError(f"there is no dev sentence of at most {_LONGEST_DEV_TREE} tokens")
    trees = [tree for tree in given if tree.tokens]
    if not trees:
        raise InputError("there are no trees to train on")
    if bare := next((tree for tree in trees if "" in tree.tags), None):
        word, start = bare.tokens[bare.tags.index("")], " ".join(bare.tokens[:8])
        raise InputError(f"the word {word[:30]!r} has no tag, in the tree of {start[:80]!r}")
    if dev is None and plan.estimator == "neural":
        dev_sample = _sample(trees[_HELD_OUT_ONE_IN - 1 :: _HELD_OUT_ONE_IN])
        held_out = set(map(id, dev_sample))
        trees = [tree for tree in trees if id(tree) not in held_out] or trees
    if head_rules:
        labels = {label for tree in trees for label in tree.labels[:-1]}
        if lacking := sorted(label for label in labels if not head_rules.covers(label)):
            warn(f"no head rule for {', '.join(lacking)}; the treebank's own heads serve for them")
        trees = [with_heads(tree, head_rules) for tree in trees]
    grammar = _weigh(trees, dev_sample or _sample(trees), plan)
    facts: Facts = {"trees": len(trees), "tokens": sum(len(tree.tokens) for tree in trees)}
    if dev_sample:
        scores = _measure(grammar, dev_sample)
        facts["held_out"] = {key: round(scores[key], 2) for key in ("sentences", "f1", "tagging")}
    return grammar, facts


def _weigh(trees: Trees, dev_sample: Trees, plan: TrainingPlan) -> WeightedGrammar:
    derived = [(tree, derivation(tree, plan.markovisation)) for tree in trees]
    rules = RuleSet(Counter(edge.rule for _, edges in derived for edge in edges))
    parents = rules.table.parent[: rules.observed]
    weights = np.log(rules.counts / np.bincount(parents, rules.counts)[parents])
    if plan.estimator == "counts":
        return WeightedGrammar(rules, weights, ContextFreeProjection(rules))
    short = [(tree, edges) for tree, edges in derived if len(tree.tokens) <= plan.longest]
    if not short:
        raise InputError(f"there is no sentence of at most {plan.longest} tokens to train on")
    if plan.estimator == "loglinear":
        from factored_astar.lcfrs.parser.training import sentence, train_maxent

        sentences = [sentence(rules, tree, edges) for tree, edges in short]
        epochs = plan.epochs or limits.DEFAULT_EPOCHS
        fitted = train_maxent(rules, weights, sentences, epochs, plan.seed, plan.progress)
        return MaxentGrammar(rules, *fitted)

    from factored_astar.lcfrs.parser.neural_training import train_neural

    return train_neural(
        rules,
        weights,
        short,
        lambda grammar: _measure(grammar, dev_sample)["f1"],
        len(dev_sample),
        pretrained=plan.encoder,
        epochs=plan.epochs,
        seed=plan.seed,
        progress=plan.progress,
    )


def _sample(trees: Trees) -> list[DiscontinuousTree]:
    short = [tree for tree in trees if 0 < len(tree.tokens) <= _LONGEST_DEV_TREE]
    count = min(_MOST_DEV_TREES, len(short))
    return [short[index * len(short) // count] for index in range(count)]


def _measure(grammar: WeightedGrammar, trees: Trees) -> dict[str, Any]:
    sentences = [
        TaggedSentence(tree.tokens, [None] * len(tree.tags) if grammar.tokeniser else tree.tags)
        for tree in trees
    ]
    parses = run_in_order(TreebankParsing(grammar, _DEV_SEARCH), sentences, "stored")
    return evaluate(trees, [parse.tree for parse in parses])
