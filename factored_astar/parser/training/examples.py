"""From treebanks to training examples for a model's scorers."""

from collections.abc import Sequence

from factored_astar._collector import collector_paused
from factored_astar.encoder.targets import TrainingExample
from factored_astar.errors import LimitError, warn
from factored_astar.parser.models.neural.model import Scorers
from factored_astar.parser.models.neural.outputs import PHRASE
from factored_astar.parser.models.neural.phrases import MAX_TRAINING_LENGTH
from factored_astar.parser.models.neural.scorer import GoldSentence
from factored_astar.parser.training.corpus import Corpus
from factored_astar.text.spelling import canonical
from factored_astar.treebank.annotate import Annotation, lexicalise
from factored_astar.treebank.binarise import binarise
from factored_astar.treebank.normalise import without_repeated_phrases

# Arcs cost far less than a chart does.
MAX_DEPENDENCY_LENGTH = 300


@collector_paused()
def gold_sentences(corpus: Corpus, pcfg: str, anonymous_dependents: bool) -> list[GoldSentence]:
    """A sentence that both kinds of treebank have is listed once, and so is encoded once."""
    annotation = Annotation.named(pcfg)
    # Anchored scores see the context that a counted grammar needs a history for.
    annotation.markov_order, annotation.markov_min_count = 0, 0
    annotation.anonymous_dependents = anonymous_dependents
    trees = map(without_repeated_phrases, corpus.phrases.train)
    derivations = binarise([lexicalise(tree, corpus.head_rules) for tree in trees], annotation)
    marked = [tree and without_repeated_phrases(tree) for tree in corpus.with_functions]

    with_arcs = [GoldSentence(canonical(t.words), ud=t) for t in corpus.dependencies.train]
    arcs = {tuple(sentence.words): sentence.ud for sentence in with_arcs}
    with_phrases = [
        GoldSentence(derivation.words, derivation, tree, arcs.get(tuple(derivation.words)))
        for derivation, tree in zip(derivations, marked, strict=True)
    ]
    _check_lengths(with_phrases, with_arcs)
    shared = {tuple(sentence.words) for sentence in with_phrases}
    return with_phrases + [own for own in with_arcs if tuple(own.words) not in shared]


@collector_paused()
def make_examples(scorers: Scorers, sentences: Sequence[GoldSentence]) -> list[TrainingExample]:
    examples, underivable = [], 0
    for sentence in sentences:
        if len(sentence.words) <= (MAX_DEPENDENCY_LENGTH if sentence.ud else MAX_TRAINING_LENGTH):
            found = [scorer.targets(sentence) for scorer in scorers.values()]
            if targets := {name: target for own in found for name, target in own.items()}:
                examples.append(TrainingExample(sentence.words, targets))
            if sentence.derivation and len(sentence.words) <= MAX_TRAINING_LENGTH:
                underivable += PHRASE not in targets
    if underivable:
        warn(f"trees that need a rule which the model lacks teach no phrases: {underivable:,}")
    return examples


def _check_lengths(with_phrases: list[GoldSentence], with_arcs: list[GoldSentence]) -> None:
    too_long = 0
    for kind, limit, sentences in (
        ("tree", MAX_TRAINING_LENGTH, with_phrases),
        ("CoNLL-U sentence", MAX_DEPENDENCY_LENGTH, with_arcs),
    ):
        count = sum(len(sentence.words) > limit for sentence in sentences)
        if sentences and count == len(sentences):
            raise LimitError(
                f"nothing to train on: every {kind} is over the limit of {limit} tokens"
            )
        too_long += count
    if too_long:
        limits = f"{MAX_TRAINING_LENGTH} tokens, or {MAX_DEPENDENCY_LENGTH} in CoNLL-U"
        warn(f"sentences of more than {limits}, give only their words and labels: {too_long:,}")
