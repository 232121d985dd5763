"""How to train a network. The defaults depend on what it learns from, never on the language."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from factored_astar.encoder.encoder import EncoderSizes
from factored_astar.encoder.pretrained.interface import AdapterDepth
from factored_astar.parser.training.sgd.trainer import Rates


class FrozenStage(NamedTuple):
    """Training of the layers above a pretrained model, before its adapters (Kumar et al. 2022)."""

    passes: int  # for each pass of the later stage
    rates: Rates


@dataclass(frozen=True)
class Recipe:
    sizes: EncoderSizes = field(default_factory=EncoderSizes)
    rates: Rates = field(default_factory=Rates)
    span_features: int = 192
    bits: int = 16  # of the products; 8 are faster on a CPU with VNNI
    vocabulary_rows: int = 1_000_000
    word_dropout: float = 1.0  # as in `Encoder.untrained`
    case_noise: float = 0.0  # the share of sentences that are shown with other capitals
    batch_tokens: int = 400
    jitter: float = 0.3  # of the lengths in a batch
    effort: int = 7000  # passes over the treebank, times the square root of its tokens
    epoch_range: tuple[int, int] = (6, 40)
    epochs: int | None = None
    max_tokens: int | None = None  # ends training part of the way through a pass
    text_epochs: int | None = None  # passes over the teachers' labels
    text_ends_at: float = 0.85  # of the passes over the treebank, so that gold trees finish
    fills_treebank: bool = True  # whether teachers give its sentences the trees that they lack
    anonymous_dependents: bool = False  # as in `Annotation`
    valence: bool = True  # whether stops are scored
    adapters: AdapterDepth = field(default_factory=AdapterDepth)  # with `--adapter`
    frozen_stage: FrozenStage | None = None
    checked_sentences: int = 1000  # of each kind of dev set, at each check during training
    seed: int = 0

    def epochs_for(self, tokens: int) -> int:
        """Small treebanks get more passes, though less time."""
        return self.epochs or int(np.clip(round(self.effort / tokens**0.5), *self.epoch_range))


PHRASES = Recipe()

DEPENDENCIES = Recipe(
    sizes=EncoderSizes(embedding=128, layers=3, units=128, grams=6, residual=True),
    rates=Rates(dropout=0.35),
    effort=12_000,
    epoch_range=(6, 80),
)

# The pretrained model knows the words; the embeddings add only their shapes and the commonest.
FINE_TUNING = Recipe(
    sizes=EncoderSizes(layers=1, units=256),
    rates=Rates(rate=2e-3, embedding_rate=5e-3, dropout=0.2),
    vocabulary_rows=3000,
    anonymous_dependents=True,
    case_noise=0.06,
    batch_tokens=700,
    jitter=0.06,
    effort=3500,
    epoch_range=(3, 20),
)

# Nothing is padded, so a batch may mix lengths. Tokens are slow, so batches are small.
ADAPTERS = replace(FINE_TUNING, batch_tokens=450, jitter=0.9, checked_sentences=150)

# The layers above the base need many passes over a small treebank, above all in a language that the
# base hardly knows. Those are cheap while its vectors can be kept, at 3 kB for each token.
SMALL_TREEBANK_TOKENS = 100_000
ADAPTERS_ON_SMALL_TREEBANK = replace(
    ADAPTERS,
    sizes=DEPENDENCIES.sizes._replace(units=192),
    rates=Rates(rate=1.5e-3, embedding_rate=5e-3, dropout=0.4),
    frozen_stage=FrozenStage(5, Rates(dropout=0.4)),
    vocabulary_rows=DEPENDENCIES.vocabulary_rows,
    effort=1500,
)

# Low rates and few passes, so that the model keeps what it knew.
CONTINUING = Recipe(
    rates=Rates(rate=3e-4, embedding_rate=2e-3, pretrained_rate=3e-5, decay=0.0, dropout=0.35),
    effort=600,
    epoch_range=(2, 10),
    checked_sentences=300,
)

# With so much text there is little to overfit.
DISTILLING = Recipe(
    sizes=EncoderSizes(embedding=128, layers=3, units=192, grams=6, residual=True),
    rates=Rates(rate=2e-3, dropout=0.1),
    vocabulary_rows=80_000,
    anonymous_dependents=True,
    word_dropout=0.5,
    case_noise=0.08,
    batch_tokens=1000,
    effort=4000,
    epoch_range=(4, 40),
)
