"""A frozen encoder with low-rank adapters beside its linear layers (LoRA; Hu et al. 2022).

    output = input @ frozen + bias + scale * (input @ down) @ up

Frozen weights need no gradient, and are packed once for the 16-bit product. A model file holds the
adapters, and only names the base.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from factored_astar._archive import Arrays
from factored_astar._checks import number, texts
from factored_astar._files import StrPath
from factored_astar.encoder.layers import Shapes, Tape, Values, Weights, added
from factored_astar.encoder.matrices import padded
from factored_astar.encoder.pairs import add_rows
from factored_astar.encoder.pretrained.base import LINEAR_PARTS, Base, BaseConfig, read_base
from factored_astar.encoder.pretrained.hub import encoder_folder, is_hub_name
from factored_astar.encoder.pretrained.interface import AdapterDepth, Pretrained
from factored_astar.encoder.pretrained.pieces import Window
from factored_astar.encoder.pretrained.transformer import attention, gelu, layer_norm
from factored_astar.encoder.products import add_product, add_transposed_product, multiply
from factored_astar.errors import InputError

FOLDER_VARIABLE = "FACTORED_ASTAR_ENCODER"

_RANK = 32
# Adam moves every weight alike, so a wider layer's output would otherwise move further.
_WIDTH_OF_FULL_SCALE = 192
_PIECES_AT_ONCE = 768  # outside training, so that memory does not grow with the batch


@dataclass
class Adapted(Pretrained):
    format_version = 3

    name: str  # of the base: on the hub, or an absolute path
    revision: str | None  # on the hub
    config: BaseConfig  # with the number of layers that are kept
    first_adapted: int
    fingerprint: str
    _loaded: Base | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        self.kind, self.width = f"adapted {self.name}", self.config.width

    @classmethod
    def open(cls, name: StrPath, depth: AdapterDepth) -> "Adapted":
        """A base to train new adapters on."""
        folder = encoder_folder(name)
        whole = BaseConfig.read(folder)
        config = whole._replace(layers=max(round(whole.layers * depth.kept), 1))
        first = min(round(whole.layers * depth.frozen), config.layers - 1)
        base = read_base(folder, config, config.layers - first)
        if is_hub_name(name):
            return cls(str(name), folder.name, config, first, base.fingerprint, base)
        return cls(str(folder.resolve()), None, config, first, base.fingerprint, base)

    def export(self) -> tuple[dict[str, Any], Arrays]:
        names = "name", "revision", "first_adapted", "fingerprint"
        header = {name: getattr(self, name) for name in names}
        return header | {"base": self.config._asdict()}, {}

    @classmethod
    def restore(cls, header: dict[str, Any]) -> "Adapted":
        """The base is not read until `load_base` is called."""
        config = BaseConfig(**header["base"])
        number("the base's layers", config.layers, 1, 1000, int)
        first = number("the first adapted layer", header["first_adapted"], 0, config.layers, int)
        name, fingerprint = texts("the base", [header["name"], header["fingerprint"]])
        return cls(name, header["revision"], config, first, fingerprint)

    def shapes(self) -> Shapes:
        shapes = Shapes()
        for layer in range(self.first_adapted, self.config.layers):
            for part in LINEAR_PARTS:
                inputs, outputs = self.config.shape(part)
                shapes[_name(layer, part)] = _RANK, outputs
                shapes[f"{_name(layer, part)}.down"] = _RANK, inputs
        return shapes

    def load_base(self) -> None:
        if self._loaded is None:
            self._loaded = self._read(0)

    def start_training(self) -> None:
        if not (self._loaded and self._loaded.layers[-1].linear["qkv"].backward):
            self._loaded = None  # or two copies would be in memory
            self._loaded = self._read(self.config.layers - self.first_adapted)

    def _read(self, trained_layers: int) -> Base:
        remedy = f"; or set {FOLDER_VARIABLE} to a folder that holds a copy of {self.name}"
        given = os.environ.get(FOLDER_VARIABLE)
        folder = encoder_folder(Path(given) if given else self.name, self.revision, remedy)
        config = BaseConfig.read(folder)
        if config._replace(layers=min(config.layers, self.config.layers)) == self.config:
            base = read_base(folder, self.config, trained_layers)
            if base.fingerprint == self.fingerprint:
                return base
        revision = f" at revision {self.revision}" if self.revision else ""
        raise InputError(
            f"this is not the encoder that the model was trained on, which was {self.name}"
            f"{revision}; set {FOLDER_VARIABLE} to a folder that holds that one, or train again",
            folder,
        )

    @property
    def _base(self) -> Base:
        self.load_base()
        assert self._loaded is not None
        return self._loaded

    def count_pieces(self, words: Sequence[str]) -> int:
        return self._base.tokeniser.count(words)

    def vectors(
        self, weights: Weights, sentences: Sequence[Sequence[str]], tape: Tape | None
    ) -> Values:
        windows = self._base.tokeniser.windows(sentences)
        if tape:
            return self._word_vectors(weights, windows, tape)
        ends = np.cumsum([len(window.pieces) for window in windows])
        cuts = [0, *np.flatnonzero(np.diff(ends // _PIECES_AT_ONCE)) + 1, len(windows)]
        groups = (windows[start:end] for start, end in pairwise(cuts))
        return Values(np.concatenate([self._word_vectors(weights, g, None).array for g in groups]))

    def _word_vectors(self, weights: Weights, windows: list[Window], tape: Tape | None) -> Values:
        base = self._base
        bounds = np.cumsum([0, *(len(window.pieces) for window in windows)])
        pieces = np.concatenate([window.pieces for window in windows])
        positions = np.concatenate([np.arange(len(window.pieces)) for window in windows])
        states = Values(np.zeros((len(pieces), padded(self.width)), np.float32))
        states.array[:, : self.width] = base.pieces[pieces] + base.positions[positions]
        states = layer_norm(states, base.norm, None)
        for layer in range(len(base.layers)):
            own_tape = tape if layer >= self.first_adapted else None
            states = self._layer(weights, layer, states, bounds, own_tape)

        first, last = np.concatenate(
            [np.add([w.first, w.last], start) for w, start in zip(windows, bounds, strict=False)], 1
        )
        vectors = Values((states.array[first] + states.array[last]) / 2)
        if tape:

            def backward(gradient: np.ndarray) -> None:
                for rows in (first, last):
                    add_rows(states.gradient, rows, gradient / 2)

            tape.record(vectors, backward)
        return vectors

    def _layer(
        self, weights: Weights, layer: int, inputs: Values, bounds: np.ndarray, tape: Tape | None
    ) -> Values:
        def linear(part: str, values: Values) -> Values:
            return self._linear(weights, layer, part, values, tape)

        frozen, heads = self._base.layers[layer], self.config.heads
        attended = attention(linear("qkv", inputs), bounds, heads, self.width // heads, tape)
        middle = added(linear("merge", attended), inputs, tape)
        middle = layer_norm(middle, frozen.attention_norm, tape)
        output = added(linear("contract", gelu(linear("expand", middle), tape)), middle, tape)
        return layer_norm(output, frozen.output_norm, tape)

    def _linear(
        self, weights: Weights, layer: int, part: str, inputs: Values, tape: Tape | None
    ) -> Values:
        frozen = self._base.layers[layer].linear[part]
        output = Values(multiply(inputs.array, frozen.forward, frozen.bias))
        if layer < self.first_adapted:
            return output
        up, down = _name(layer, part), f"{_name(layer, part)}.down"
        scale = np.float32(min(_WIDTH_OF_FULL_SCALE / self.width, 1))
        low = scale * multiply(inputs.array, weights.factor(down, transpose=True))[:, :_RANK]
        add_product(output.array, low, weights.factor(up))
        if tape:

            def backward(gradient: np.ndarray) -> None:
                assert frozen.backward is not None
                at_low = scale * multiply(gradient, weights.factor(up, transpose=True))[:, :_RANK]
                add_transposed_product(tape.gradients[up], low, gradient, 16)
                add_transposed_product(tape.gradients[down], at_low, inputs.array, 16)
                if (layer, part) != (self.first_adapted, "qkv"):
                    add_product(inputs.gradient, gradient, frozen.backward)
                    add_product(inputs.gradient, at_low, weights.factor(down))

            tape.record(output, backward)
        return output

    def initialise(self, weights: Weights, random: np.random.Generator) -> None:
        """`up` starts at zero, so that the base starts unchanged."""
        for name, shape in self.shapes().items():
            bound = (1.5 / shape[1]) ** 0.5 * name.endswith(".down")
            weights[name][:] = random.uniform(-bound, bound, shape)


def _name(layer: int, part: str) -> str:
    return f"adapter{layer}.{part}"
