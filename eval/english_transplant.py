"""A model with the labels of today's treebanks, and the weights of an earlier model."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from factored_astar.encoder.matrices import BLOCK
from factored_astar.encoder.network import Network
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.models.neural.derivable import Recogniser
from factored_astar.parser.models.neural.model import NeuralModel, shapes_of
from factored_astar.parser.models.neural.outputs import PHRASE, RULES, TAGS
from factored_astar.parser.models.neural.projections import NeuralProjections
from factored_astar.parser.models.neural.scorer import SCORERS, GoldSentence, ScorerOptions
from factored_astar.parser.training.corpus import Corpus
from factored_astar.parser.training.examples import gold_sentences

# Rarer rules are mostly slips in the treebanks, and the chart pays for each of them.
FEWEST_USES = 3
NEW_LABEL_BIAS = -4.0


def transplant(start: ParserModel, corpus: Corpus) -> ParserModel:
    """The new model has 8-bit products, and a scorer of function tags that has yet to learn."""
    old, random = start.neural, np.random.default_rng(0)
    sentences = with_common_rules(gold_sentences(corpus, "basic", anonymous_dependents=True))
    options = ScorerOptions(span_outputs=BLOCK)
    scorers = {name: kind.learn(sentences, options) for name, kind in SCORERS.items()}
    encoder = old.network.encoder
    new = NeuralModel(
        Network.random(encoder, shapes_of(scorers, encoder.width), random, bits=8), scorers
    )
    new.phrases.initialise(new.network.weights)
    new.functions.on_request = True
    copy_layers(old, new)
    copy_rules(old, new, sentences)
    return replace(start, projections=NeuralProjections.of(new), neural=new)


def with_common_rules(sentences: list[GoldSentence]) -> list[GoldSentence]:
    """Take the phrases from each sentence that needs a rare rule."""
    uses = Counter(step.rule for s in sentences if s.derivation for step in s.derivation.steps)
    return [
        sentence._replace(derivation=None)
        if sentence.derivation
        and min(uses[step.rule] for step in sentence.derivation.steps) < FEWEST_USES
        else sentence
        for sentence in sentences
    ]


def copy_layers(old: NeuralModel, new: NeuralModel) -> None:
    """A layer whose outputs are labels is copied by their names, and any other as it is."""
    theirs, ours = old.network.weights, new.network.weights
    their_outputs, our_outputs = label_outputs(old), label_outputs(new)
    for name in theirs:
        if name != RULES and name.removesuffix(".bias") not in our_outputs:
            ours[name][:] = theirs[name]
    for name, outputs in our_outputs.items():
        ours[f"{name}.bias"][:] = NEW_LABEL_BIAS
        # Rare labels share the output of a common one, which has the shortest name.
        for label in sorted(outputs, key=len, reverse=True):
            if (source := their_outputs[name].get(label)) is not None:
                ours[name][:, outputs[label]] = theirs[name][:, source]
                ours[f"{name}.bias"][outputs[label]] = theirs[f"{name}.bias"][source]


def label_outputs(model: NeuralModel) -> dict[str, Mapping[Sequence[Hashable], int]]:
    """For each layer whose outputs are labels, the output of each label."""
    tags = {tag: number for number, tag in enumerate(model.phrases.grammar.tags)}
    return {TAGS: tags, PHRASE: model.phrases.output_numbers, **model.ud.labels.numbers}


def copy_rules(old: NeuralModel, new: NeuralModel, sentences: list[GoldSentence]) -> None:
    """Two rules are the same if they take the same step in a tree that both grammars derive."""
    theirs, ours = Recogniser(old.phrases.grammar), Recogniser(new.phrases.grammar)
    for tree in (sentence.derivation for sentence in sentences if sentence.derivation):
        if sources := theirs.rules_of(tree):
            new.network.weights[RULES][ours.rules_of(tree)] = old.network.weights[RULES][sources]
