"""An encoder with the weights of the scorers on top of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from factored_astar._archive import Arrays
from factored_astar.encoder.encoder import Encoder, Sentences, States
from factored_astar.encoder.layers import Shapes, Tape, Weights


@dataclass
class Network:
    encoder: Encoder
    weights: Weights

    @classmethod
    def random(
        cls, encoder: Encoder, scorers: Shapes, random: np.random.Generator, bits: int = 16
    ) -> "Network":
        """Make random weights. A scorer's last layer, whose name has no dot, starts at zero."""
        weights = Weights(encoder.shapes() | scorers, bits)
        for name, array in weights.items():
            if array.ndim == 2 and ("." in name or name not in scorers):
                array[:] = random.uniform(-1, 1, array.shape) * (1.5 / len(array)) ** 0.5
        if encoder.pretrained:
            encoder.pretrained.initialise(weights, random)
        return cls(encoder, weights)

    def encode(self, sentences: Sentences, tape: Tape | None = None) -> States:
        return self.encoder.encode(self.weights, sentences, tape)

    @property
    def format_version(self) -> int:
        """The oldest format of a model file that can hold it."""
        return 3 if self.weights.bits == 8 else self.encoder.format_version

    def export(self) -> tuple[dict[str, Any], Arrays]:
        header, arrays = self.encoder.export()
        header["rounded"] = self.weights.bits < 32
        if self.weights.bits == 8:
            header["quantised"] = True
        return header, {n: array.astype(np.float16) for n, array in self.weights.items()} | arrays

    @classmethod
    def restore(
        cls, encoder: Encoder, scorers: Shapes, arrays: Arrays, bits: int = 16
    ) -> "Network":
        shapes = encoder.shapes() | scorers
        for name, shape in shapes.items():
            if arrays[name].shape != shape or arrays[name].dtype.kind != "f":
                raise ValueError(f"{name} has the wrong shape or type")
        weights = Weights(shapes, bits)
        for name, array in weights.items():
            array[:] = arrays[name]
        return cls(encoder, weights)
