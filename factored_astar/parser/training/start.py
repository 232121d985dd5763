"""The model that training starts from: a new one, or a copy of a trained one."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from factored_astar._collector import collector_paused
from factored_astar.encoder.encoder import Encoder
from factored_astar.encoder.network import Network
from factored_astar.encoder.pretrained.interface import Pretrained
from factored_astar.parser.models.neural.model import NeuralModel, shapes_of
from factored_astar.parser.models.neural.scorer import SCORERS, GoldSentence, ScorerOptions
from factored_astar.parser.training.recipe import Recipe


@collector_paused()
def new_model(
    sentences: Sequence[GoldSentence],
    recipe: Recipe,
    text_counts: Counter[str] | None = None,
    pretrained: Pretrained | None = None,
) -> NeuralModel:
    """It has each registered scorer that `sentences` have labels for, and random weights."""
    options = ScorerOptions(recipe.span_features, recipe.valence)
    learned = (scorer.learn(sentences, options) for scorer in SCORERS.values())
    scorers = {scorer.name: scorer for scorer in learned if scorer}
    counts = Counter(word for sentence in sentences for word in sentence.words)
    counts.update(text_counts)
    random = np.random.default_rng(recipe.seed)
    encoder = Encoder.untrained(
        recipe.sizes, counts, random, recipe.word_dropout, recipe.vocabulary_rows
    )
    encoder.pretrained = pretrained
    network = Network.random(encoder, shapes_of(scorers, encoder.width), random, recipe.bits)
    for scorer in scorers.values():
        scorer.initialise(network.weights)
    return NeuralModel(network, scorers)


def trainable_copy(
    model: NeuralModel, sentences: Sequence[GoldSentence], valence: bool
) -> NeuralModel:
    """It keeps its classes, but adds the lemmas of `sentences` and allows what they do."""
    copy = NeuralModel.restore(*model.export())
    encoder = copy.network.encoder
    encoder.embeddings = encoder.embeddings.astype(np.float32)
    if copy.phrases:
        copy.phrases.valence = valence
    if copy.ud:
        copy.ud.labels = copy.ud.labels.including([own.ud for own in sentences if own.ud])
    return copy
