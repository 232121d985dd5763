"""The network: embeddings, a bidirectional LSTM, and a span scorer for each projection.

It is written once for parsing and training. A `Pass` runs it over some sentences and, in training,
runs the gradient back.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from factored_astar.encoder.layers import Backward, Noise, Weights, linear, recurrent
from factored_astar.encoder.lstm import Walk
from factored_astar.encoder.matrices import BLOCK, transposed
from factored_astar.encoder.spans import WIDTH_CLASSES, SpanScorer, add_span_slopes, score_spans

PHRASE, DEPENDENCY = "phrase", "dependency"


class Sizes(NamedTuple):
    """All but `vocabulary`, `layers` and `rules` are multiples of `BLOCK`."""

    vocabulary: int
    tags: int
    anchors: int
    rules: int
    embedding: int = 64
    layers: int = 2
    units: int = 192
    phrase_features: int = 192
    dependency_features: int = 192

    def shapes(self) -> dict[str, tuple[int, ...]]:
        shapes: dict[str, tuple[int, ...]] = {"rules": (self.rules,)}

        def add_linear(name: str, inputs: int, outputs: int) -> None:
            if inputs % BLOCK or outputs % BLOCK or min(inputs, outputs) <= 0:
                raise ValueError(f"the sizes of {name} are not multiples of {BLOCK}")
            shapes[name], shapes[f"{name}.bias"] = (inputs, outputs), (outputs,)

        for layer in range(self.layers):
            for direction in ("forward", "backward"):
                inputs = 2 * (self.units if layer else self.embedding)
                add_linear(f"{direction}{layer}", inputs, 4 * self.units)
                shapes[f"{direction}{layer}.recurrent"] = (self.units, 4 * self.units)
        add_linear("tags", 2 * self.units, self.tags)
        for scorer, features, outputs in (
            (PHRASE, self.phrase_features, self.anchors),
            (DEPENDENCY, self.dependency_features, BLOCK),
        ):
            add_linear(f"{scorer}.left", 2 * self.units, features)
            add_linear(f"{scorer}.right", 2 * self.units, features)
            add_linear(scorer, features, outputs)
            shapes[f"{scorer}.widths"] = (WIDTH_CLASSES, features)
        return shapes


class Network(NamedTuple):
    sizes: Sizes
    weights: Weights
    embeddings: np.ndarray  # [description, sizes.embedding]

    @classmethod
    def random(cls, sizes: Sizes, random: np.random.Generator) -> "Network":
        weights = Weights(sizes.shapes())
        for name, array in weights.items():
            if array.ndim == 2 and name not in (PHRASE, DEPENDENCY):
                array[:] = random.uniform(-1, 1, array.shape) * (1.5 / len(array)) ** 0.5
        embeddings = 0.1 * random.standard_normal((sizes.vocabulary, sizes.embedding), np.float32)
        return cls(sizes, weights, embeddings)


class Pass:
    """The network's reading of some sentences, longest first, each given as vocabulary rows."""

    def __init__(
        self, network: Network, sentences: Sequence[np.ndarray], noise: Noise | None = None
    ) -> None:
        self._weights, self._noise = network.weights, noise
        self._rows = np.concatenate(sentences)
        self._lengths = np.array([len(rows) for rows in sentences])
        self._ends = np.cumsum(self._lengths)
        self._starts = self._ends - self._lengths
        self._tape: list[Backward] = []

        states = self._embed(network.embeddings)
        for layer in range(network.sizes.layers):
            states = self._drop(self._read_both_ways(layer, states))
        # Phrases are scored from the gaps at their edges, and dependencies from the words there.
        self._heads = {
            name: linear(self._weights, name, inputs)
            for name, inputs in {
                "tags": states,
                f"{PHRASE}.left": self._slide(states, 0, 1),
                f"{PHRASE}.right": self._slide(states, 1, -1),
                f"{DEPENDENCY}.left": states,
                f"{DEPENDENCY}.right": states,
            }.items()
        }
        self._head_slopes: dict[str, np.ndarray] = {}
        self._transposes: dict[str, np.ndarray] = {}

    def tags(self, sentence: int) -> np.ndarray:
        """[word, tag]"""
        return self._output("tags", sentence)

    def tag_slopes(self, sentence: int) -> np.ndarray:
        """Where the slopes of `tags` are to be added."""
        return self._slope("tags", sentence)

    def spans(
        self, scorer: str, sentence: int
    ) -> tuple[np.ndarray, Callable[[np.ndarray, Weights], None]]:
        """[cell, output], and a function that takes its slope."""

        def gather(ends: Callable[[str, int], np.ndarray], weights: Weights) -> SpanScorer:
            left, right = ends(f"{scorer}.left", sentence), ends(f"{scorer}.right", sentence)
            own = weights[f"{scorer}.widths"], weights[scorer], weights[f"{scorer}.bias"]
            return SpanScorer(left, right, *own)

        inputs = gather(self._output, self._weights)
        scores, features = score_spans(inputs)

        def backward(slope: np.ndarray, slopes: Weights) -> None:
            if scorer not in self._transposes:
                self._transposes[scorer] = transposed(inputs.output)
            add_span_slopes(
                inputs, self._transposes[scorer], features, slope, gather(self._slope, slopes)
            )

        return scores, backward

    def backward(self, slopes: Weights) -> tuple[np.ndarray, np.ndarray]:
        """Finish the gradient. Return the embedding rows used, with repeats, and their slopes."""
        slope = np.zeros((len(self._rows), len(self._weights["tags"])), np.float32)
        for name, head_slope in self._head_slopes.items():
            below = self._heads[name][1](head_slope, slopes)
            if name.startswith(PHRASE):
                below = self._slide(below, 0, -1) if "left" in name else self._slide(below, 1, 1)
            slope += below
        for backward in reversed(self._tape):
            slope = backward(slope, slopes)
        return self._rows.reshape(-1), slope.reshape(self._rows.size, -1)

    def _output(self, name: str, sentence: int) -> np.ndarray:
        return self._heads[name][0][self._starts[sentence] : self._ends[sentence]]

    def _slope(self, name: str, sentence: int) -> np.ndarray:
        if name not in self._head_slopes:
            self._head_slopes[name] = np.zeros_like(self._heads[name][0])
        return self._head_slopes[name][self._starts[sentence] : self._ends[sentence]]

    def _embed(self, embeddings: np.ndarray) -> np.ndarray:
        """A word's own vector, beside the sum of those of its shape and affixes."""
        vectors = embeddings[self._rows].astype(np.float32, copy=False)
        size, descriptions = embeddings.shape[1], self._rows.shape[1]

        def backward(slope: np.ndarray, _: Weights) -> np.ndarray:
            return slope.reshape(-1, 2, size).repeat([1, descriptions - 1], axis=1)

        self._tape.append(backward)
        return self._drop(np.hstack([vectors[:, 0], vectors[:, 1:].sum(axis=1)]))

    def _drop(self, values: np.ndarray) -> np.ndarray:
        if self._noise is None:
            return values
        mask = self._noise.mask(*values.shape)
        self._tape.append(lambda slope, _: slope * mask)
        return values * mask

    def _read_both_ways(self, layer: int, inputs: np.ndarray) -> np.ndarray:
        weights, lengths, noise = self._weights, self._lengths, self._noise
        ahead, ahead_back = recurrent(
            weights, f"forward{layer}", inputs, Walk(self._starts, lengths, 1), noise
        )
        behind, behind_back = recurrent(
            weights, f"backward{layer}", inputs, Walk(self._ends - 1, lengths, -1), noise
        )

        def backward(slope: np.ndarray, slopes: Weights) -> np.ndarray:
            first, second = np.hsplit(slope, 2)
            return ahead_back(first, slopes) + behind_back(second, slopes)

        self._tape.append(backward)
        return np.hstack([ahead, behind])

    def _slide(self, states: np.ndarray, half: int, step: int) -> np.ndarray:
        """Move one direction's half of each state a word on or back, within its sentence."""
        moved = states.copy()
        target, source = (array.reshape(len(states), 2, -1)[:, half] for array in (moved, states))
        if step > 0:
            target[1:], target[self._starts] = source[:-1], 0
        else:
            target[:-1], target[self._ends - 1] = source[1:], 0
        return moved
