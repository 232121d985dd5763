"""The encoder: `encode(sentences) -> states`.

Each word gets embeddings of itself and its pieces, and beside them a pretrained model's vector if
there is one. Bidirectional LSTM layers then read the sentence.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from factored_astar._archive import Arrays
from factored_astar._checks import number, texts
from factored_astar._kernels.jit import lean_kernel
from factored_astar.encoder.layers import (
    Shapes,
    Tape,
    Values,
    Weights,
    added,
    dropout,
    linear_shapes,
    recurrent,
    side_by_side,
)
from factored_astar.encoder.lstm import Walk
from factored_astar.encoder.matrices import padded
from factored_astar.encoder.pretrained.interface import Pretrained
from factored_astar.encoder.pretrained.opening import restore_pretrained
from factored_astar.encoder.vocabulary import NONE, UNKNOWN, Vocabulary

Sentences = Sequence[Sequence[str]]

_MOST_LAYERS, _MOST_GRAMS = 16, 64
_PRETRAINED_DROPOUT = 0.5  # as a share of the rest's, unless the pretrained model is frozen


class EncoderSizes(NamedTuple):
    """`embedding` and `units` are multiples of `matrices.BLOCK`."""

    embedding: int = 64
    layers: int = 2
    units: int = 192  # in each direction
    grams: int = 0  # as in `Vocabulary`
    residual: bool = False  # each layer after the first adds to the one below


@dataclass
class States:
    """The encoder's output for a batch. Each sentence has a run of rows, one for each word."""

    words: Values
    starts: np.ndarray  # [sentence]
    ends: np.ndarray  # [sentence]
    tape: Tape | None
    _gaps: Callable[[int], Values]

    @cached_property
    def before(self) -> Values:
        """The state of the gap before each word."""
        return self._gaps(1)

    @cached_property
    def after(self) -> Values:
        return self._gaps(-1)

    def rows(self, sentence: int) -> slice:
        return slice(self.starts[sentence], self.ends[sentence])


@dataclass
class Encoder:
    sizes: EncoderSizes
    vocabulary: Vocabulary
    embeddings: np.ndarray  # [vocabulary row, sizes.embedding]; float16 once trained
    pretrained: Pretrained | None = None
    unknown_probability: np.ndarray | None = None  # [vocabulary row] of hiding a word, in training
    _remembered: dict[tuple[str, ...], np.ndarray] | None = None

    @classmethod
    def untrained(
        cls,
        sizes: EncoderSizes,
        counts: Mapping[str, int],
        random: np.random.Generator,
        word_dropout: float = 1.0,
        most_rows: int = 100_000,
    ) -> "Encoder":
        """Make an encoder with random embeddings, for text with these `counts` of words.

        In training, a word seen c times passes as unknown with odds of `word_dropout` to c.
        """
        vocabulary = Vocabulary.learn(counts, sizes.grams, most_rows)
        embeddings = 0.1 * random.standard_normal((vocabulary.size, sizes.embedding), np.float32)
        seen = np.bincount(vocabulary.rows(counts)[:, 0], list(counts.values()), vocabulary.size)
        return cls(sizes, vocabulary, embeddings, None, word_dropout / (word_dropout + seen + 1e-9))

    @property
    def width(self) -> int:
        """The number of units in a state."""
        return 2 * self.sizes.units

    def steps(self, words: Sequence[str]) -> int:
        """A sentence's length in words or, under a pretrained model, in its pieces."""
        return self.pretrained.count_pieces(words) if self.pretrained else len(words)

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        """Speed up a pretrained model on a dev set, while its weights do not change.

        It reads each sentence only once, and the last digits of its vectors may vary.
        """
        before = self._remembered
        if self.pretrained:
            self.pretrained.batched, self._remembered = True, {}
        try:
            yield
        finally:
            if self.pretrained:
                self.pretrained.batched, self._remembered = False, before

    @contextmanager
    def frozen(self, weights: Weights, sentences: Sentences) -> Iterator[None]:
        """Keep the pretrained model's vectors of these sentences, so that it gets no gradient."""
        self._remembered = {}
        try:
            self._pretrained_vectors(weights, sentences, None)
            yield
        finally:
            self._remembered = None

    def shapes(self) -> Shapes:
        """The shapes of the LSTM's and the adapters' weights, which are kept with the scorers'."""
        shapes, units = self.pretrained.shapes() if self.pretrained else {}, self.sizes.units
        inputs = 2 * self.sizes.embedding + (
            padded(self.pretrained.width) if self.pretrained else 0
        )
        for layer in range(self.sizes.layers):
            for name in (f"forward{layer}", f"backward{layer}"):
                shapes |= linear_shapes(name, self.width if layer else inputs, 4 * units)
                shapes[f"{name}.recurrent"] = (units, 4 * units)
        return shapes

    def encode(self, weights: Weights, sentences: Sentences, tape: Tape | None = None) -> States:
        """Encode sentences, none empty. Without a `tape`, no result depends on the batch."""
        lengths = np.array([len(words) for words in sentences], np.int64)
        ends = np.cumsum(lengths)
        starts, order = ends - lengths, np.argsort(-lengths, kind="stable")
        ahead, back = (
            Walk(starts[order], lengths[order], 1),
            Walk(ends[order] - 1, lengths[order], -1),
        )

        words, repeats = [word for sentence in sentences for word in sentence], None
        if not (tape or self.pretrained):  # the first layer's inputs then depend on the word alone
            distinct: dict[str, int] = {}
            repeats = np.array([distinct.setdefault(word, len(distinct)) for word in words])
            words = list(distinct)
        states = dropout(self._embed(words, tape), tape)
        if self.pretrained:
            vectors = self._pretrained_vectors(weights, sentences, tape)
            share = _PRETRAINED_DROPOUT if self._remembered is None else 1.0
            states = side_by_side(states, dropout(vectors, tape, share), tape)
        stream = None
        for layer in range(self.sizes.layers):
            read = side_by_side(
                recurrent(weights, f"forward{layer}", states, ahead, tape, repeats),
                recurrent(weights, f"backward{layer}", states, back, tape, repeats),
                tape,
            )
            stream = added(read, stream, tape) if stream and self.sizes.residual else read
            states, repeats = dropout(stream, tape), None
        return States(
            states, starts, ends, tape, lambda step: _gaps(states, starts, ends, step, tape)
        )

    def _pretrained_vectors(
        self, weights: Weights, sentences: Sentences, tape: Tape | None
    ) -> Values:
        assert self.pretrained is not None
        if (known := self._remembered) is None:
            return self.pretrained.vectors(weights, sentences, tape)
        keys = [tuple(words) for words in sentences]
        if new := [words for words in keys if words not in known]:
            found = self.pretrained.vectors(weights, new, None).array
            known.update(zip(new, np.split(found, np.cumsum(list(map(len, new)))), strict=False))
        return Values(np.concatenate([known[words] for words in keys]))

    def _embed(self, words: Sequence[str], tape: Tape | None) -> Values:
        """A word's own vector, beside the sum of those of its shape and pieces."""
        rows = self.vocabulary.rows(words)
        if tape and self.unknown_probability is not None:
            rows[tape.random.random(len(rows)) < self.unknown_probability[rows[:, 0]], 0] = UNKNOWN
        used, places = np.unique(rows, return_inverse=True)
        table = self.embeddings[used].astype(np.float32, copy=False)
        table[used == NONE] = 0
        size = self.sizes.embedding
        vectors = Values(np.zeros((len(rows), 2 * size), np.float32))
        _add_embeddings(vectors.array, table, places.reshape(rows.shape))
        if tape:
            tape.record(vectors, lambda gradient: tape.row_gradients.append((rows, gradient)))
        return vectors

    @property
    def format_version(self) -> int:
        """The oldest format of a model file that can hold it."""
        if self.vocabulary.spellings:
            return 3
        return self.pretrained.format_version if self.pretrained else 2

    def export(self) -> tuple[dict[str, Any], Arrays]:
        header = {"sizes": self.sizes._asdict(), "descriptions": self.vocabulary.descriptions}
        if self.vocabulary.spellings:
            header["spellings"] = self.vocabulary.spellings
        arrays = {"embeddings": self.embeddings.astype(np.float16)}
        if self.pretrained:
            header["pretrained"], more = self.pretrained.export()
            arrays |= more
        return header, arrays

    @classmethod
    def restore(cls, header: dict[str, Any], arrays: Arrays) -> "Encoder":
        sizes = EncoderSizes(**header["sizes"])
        number("the number of layers", sizes.layers, 1, _MOST_LAYERS, int)
        number("the number of grams", sizes.grams, 0, _MOST_GRAMS, int)
        descriptions, spellings = header["descriptions"], header.get("spellings", {})
        texts("the spellings", list(spellings.values()))
        vocabulary = Vocabulary(texts("the vocabulary", descriptions), sizes.grams, spellings)
        embeddings = arrays["embeddings"]
        if embeddings.shape != (vocabulary.size, sizes.embedding) or embeddings.dtype.kind != "f":
            raise ValueError("the embeddings do not fit the vocabulary")
        pretrained = header.get("pretrained") and restore_pretrained(header["pretrained"], arrays)
        return cls(sizes, vocabulary, embeddings, pretrained)


def _gaps(
    states: Values, starts: np.ndarray, ends: np.ndarray, step: int, tape: Tape | None
) -> Values:
    """A gap has the forward half of the word before it, and the backward half of the one after."""

    def slid(array: np.ndarray, by: int) -> np.ndarray:
        moved = array.copy()
        half = 0 if step > 0 else 1
        target, source = (part.reshape(len(array), 2, -1)[:, half] for part in (moved, array))
        if by > 0:
            target[1:], target[starts] = source[:-1], 0
        else:
            target[:-1], target[ends - 1] = source[1:], 0
        return moved

    gaps = Values(slid(states.array, step))
    if tape:
        tape.record(gaps, lambda gradient: states.add_gradient(slid(gradient, -step)))
    return gaps


@lean_kernel
def _add_embeddings(vectors: np.ndarray, table: np.ndarray, rows: np.ndarray) -> None:
    size = table.shape[1]
    for word in range(len(rows)):
        for description in range(rows.shape[1]):
            source, target = (
                table[rows[word, description]],
                vectors[word, size * (description > 0) :],
            )
            for k in range(size):
                target[k] += source[k]
