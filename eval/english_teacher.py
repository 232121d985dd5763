"""`accurate` with 8-bit products, which label text faster and nearly alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np

from factored_astar.encoder.layers import Tape, Values, Weights
from factored_astar.encoder.pretrained.adapted import Adapted
from factored_astar.encoder.products import multiply
from factored_astar.encoder.rounded import quantise_columns
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.models.neural.model import NeuralModel


def quantised_teacher(sentences: Sequence[Sequence[str]]) -> NeuralModel:
    """The `sentences` show the range of each unit. Only the first 768 pieces or so count."""
    model = ParserModel.load("accurate").neural
    encoder = model.network.encoder
    encoder.pretrained = Quantised(*(getattr(encoder.pretrained, f.name) for f in fields(Adapted)))
    model.network.encode(sentences)
    return model


class QuantisedLinear:
    """A few units are far larger than the rest, and would leave those too few levels.

    So the inputs are centred, and share their scale with the weights (Xiao et al. 2023).
    """

    def __init__(self, matrix: np.ndarray, bias: np.ndarray, inputs: np.ndarray) -> None:
        self.centre = np.median(inputs, axis=0)
        spread = ((inputs - self.centre) ** 4).mean(axis=0) ** 0.25
        spread = np.maximum(spread, np.median(spread))
        self.scale = np.sqrt(np.linalg.norm(matrix, axis=1) / spread)
        self.factor = quantise_columns(matrix / self.scale[:, None])
        self.bias = bias + self.centre @ matrix

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        centred = inputs - self.centre
        centred *= self.scale
        return multiply(centred, self.factor, self.bias)


@dataclass
class Quantised(Adapted):
    """Each linear part is quantised, with its adapter, on the first inputs that it meets."""

    parts: dict[tuple[int, str], QuantisedLinear] = field(default_factory=dict)

    def _linear(
        self, weights: Weights, layer: int, part: str, inputs: Values, tape: Tape | None
    ) -> Values:
        if (layer, part) not in self.parts:
            identity = Values(np.eye(inputs.array.shape[1], dtype=np.float32))
            bias = self._base.layers[layer].linear[part].bias
            matrix = super()._linear(weights, layer, part, identity, None).array - bias
            self.parts[layer, part] = QuantisedLinear(matrix, bias, inputs.array)
        return Values(self.parts[layer, part](inputs.array))
