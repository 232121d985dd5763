"""The batches of a whole training run: passes over the treebank, mixed with labelled text."""

from collections.abc import Iterable, Iterator

import numpy as np

from factored_astar.encoder.encoder import Encoder
from factored_astar.encoder.targets import TrainingExample
from factored_astar.parser.training.labelled_text import LabelledText
from factored_astar.parser.training.recipe import Recipe
from factored_astar.parser.training.sgd.batching import (
    TrainingSet,
    count_tokens,
    interleaved,
    shuffled_batches,
)

_MOST_TEXT_EPOCHS = 2
_FEWEST_BATCHES = 3  # in a pass, or a tiny treebank would get too few steps to be learned
_RECASINGS = (*[str.lower] * 6, str.upper, str.capitalize)


def schedule(
    examples: list[TrainingExample], text: LabelledText | None, recipe: Recipe, encoder: Encoder
) -> TrainingSet[TrainingExample]:
    epochs = recipe.epochs_for(count_tokens(examples))
    text_epochs = recipe.text_epochs or min(epochs, _MOST_TEXT_EPOCHS)

    def batches(
        stream: int, samples: Iterable[list[TrainingExample]]
    ) -> Iterator[list[TrainingExample]]:
        random = np.random.default_rng([recipe.seed, stream])
        for sample in samples:
            shown = [_recased(example, recipe.case_noise, random) for example in sample]
            tokens = min(recipe.batch_tokens, count_tokens(shown) // _FEWEST_BATCHES)
            yield from shuffled_batches(shown, tokens, recipe.jitter, random, encoder.steps)

    gold, silver = epochs * count_tokens(examples), text_epochs * text.tokens if text else 0
    streams: list[tuple[Iterable[list[TrainingExample]], float]] = [
        (batches(1, [examples] * epochs), gold)
    ]
    if text and silver:
        order = np.random.default_rng([recipe.seed, 0])
        samples = (sample for _ in range(text_epochs) for sample in text.samples(order))
        streams.append((batches(2, samples), silver / recipe.text_ends_at))
    return TrainingSet(
        interleaved(*streams), min(gold + silver, recipe.max_tokens or gold + silver)
    )


def _recased(
    example: TrainingExample, probability: float, random: np.random.Generator
) -> TrainingExample:
    """People write without capitals, or with too many; the tree is the same."""
    if random.random() >= probability:
        return example
    recase = _RECASINGS[random.integers(len(_RECASINGS))]
    return example._replace(words=[recase(word) for word in example.words])
