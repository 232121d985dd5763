"""Reading the frozen base of an adapted encoder: BERT, or a model that computes as it does."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from factored_astar.encoder.matrices import padded
from factored_astar.encoder.pretrained.hub import first_line, require
from factored_astar.encoder.pretrained.pieces import PieceTokeniser
from factored_astar.encoder.rounded import Rounded, round_columns
from factored_astar.errors import InputError

_COUNT_FROM_PADDING = ("roberta", "xlm-roberta", "camembert")  # their positions
_MODEL_TYPES = ("bert", "distilbert", "electra", *_COUNT_FROM_PADDING)

# Each part of a layer, with the names that checkpoints have for it.
_BERT_NAMES = {
    "layers": "encoder.layer",
    "qkv": "attention.self.query attention.self.key attention.self.value",
    "merge": "attention.output.dense",
    "attention_norm": "attention.output.LayerNorm",
    "expand": "intermediate.dense",
    "contract": "output.dense",
    "output_norm": "output.LayerNorm",
}
_DISTILBERT_NAMES = {
    "layers": "transformer.layer",
    "qkv": "attention.q_lin attention.k_lin attention.v_lin",
    "merge": "attention.out_lin",
    "attention_norm": "sa_layer_norm",
    "expand": "ffn.lin1",
    "contract": "ffn.lin2",
    "output_norm": "output_layer_norm",
}
_DISTILBERT_KEYS = {
    "dim": "hidden_size",
    "hidden_dim": "intermediate_size",
    "n_heads": "num_attention_heads",
    "n_layers": "num_hidden_layers",
    "activation": "hidden_act",
}
LINEAR_PARTS = ("qkv", "merge", "expand", "contract")


class BaseConfig(NamedTuple):
    model_type: str
    width: int
    inner_width: int
    heads: int
    layers: int
    positions: int
    first_position: int
    epsilon: float

    @classmethod
    def read(cls, folder: Path) -> "BaseConfig":
        try:
            given = json.loads((folder / "config.json").read_bytes())
            config = {_DISTILBERT_KEYS.get(key, key): value for key, value in given.items()}
            if _is_like_bert(config):
                kind = config["model_type"]
                return cls(
                    kind,
                    int(config["hidden_size"]),
                    int(config["intermediate_size"]),
                    int(config["num_attention_heads"]),
                    int(config["num_hidden_layers"]),
                    int(config["max_position_embeddings"]),
                    config["pad_token_id"] + 1 if kind in _COUNT_FROM_PADDING else 0,
                    float(config.get("layer_norm_eps", 1e-12)),
                )
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(f"cannot read its config.json: {error!r}", folder) from None
        raise InputError(
            f"adapters need a standard encoder of one of the types {', '.join(_MODEL_TYPES)}, and "
            f"this {config.get('model_type')} model is not; without --adapter it is tuned whole",
            folder,
        )

    def shape(self, part: str) -> tuple[int, int]:
        """The inputs and outputs of a linear part, padded with zeros for the kernels."""
        width, inner = padded(self.width), padded(self.inner_width)
        shapes = (width, 3 * width), (width, width), (width, inner), (inner, width)
        return shapes[LINEAR_PARTS.index(part)]


def _is_like_bert(config: dict[str, Any]) -> bool:
    return (
        config.get("model_type") in _MODEL_TYPES
        and config.get("hidden_act", "gelu") in ("gelu", "gelu_new", "gelu_pytorch_tanh")
        and config.get("position_embedding_type", "absolute") == "absolute"
        and config.get("embedding_size", config["hidden_size"]) == config["hidden_size"]
        and not config.get("is_decoder")
    )


class FrozenLinear(NamedTuple):
    forward: Rounded
    backward: Rounded | None  # the transpose, if gradients are to pass
    bias: np.ndarray


class Norm(NamedTuple):
    gain: np.ndarray
    bias: np.ndarray
    epsilon: np.float32


class Layer(NamedTuple):
    linear: dict[str, FrozenLinear]  # by the names in `LINEAR_PARTS`
    attention_norm: Norm
    output_norm: Norm


class Base(NamedTuple):
    tokeniser: PieceTokeniser
    pieces: np.ndarray  # [piece, unit] float16
    positions: np.ndarray  # [position, unit]
    norm: Norm
    layers: list[Layer]
    fingerprint: str  # of all that was read, however the files were saved


def read_base(folder: Path, config: BaseConfig, trained_layers: int = 0) -> Base:
    """The lowest `config.layers` layers. Gradients can pass through the top `trained_layers`."""
    tokenizers, safetensors = (require(n, "accurate") for n in ("tokenizers", "safetensors"))
    for needed in ("tokenizer.json", "model.safetensors"):
        if not (folder / needed).is_file():
            raise InputError(
                f"it has no {needed}; the `save_pretrained` of a model and its tokeniser write one",
                folder,
            )
    try:
        tokeniser = tokenizers.Tokenizer.from_file(str(folder / "tokenizer.json"))
        with safetensors.safe_open(folder / "model.safetensors", "numpy") as tensors:
            return _Reader(tensors, config).base(tokeniser, trained_layers)
    except Exception as error:  # both libraries raise their own kinds
        raise InputError(f"cannot load the encoder: {first_line(error)}", folder) from None


class _Reader:
    def __init__(self, tensors: Any, config: BaseConfig) -> None:
        self._config = config
        self._names = _DISTILBERT_NAMES if config.model_type == "distilbert" else _BERT_NAMES
        self._digest = hashlib.sha256()
        self._get: Callable[[str], np.ndarray] = tensors.get_tensor
        # A checkpoint with a head puts the model's type first; old ones have `gamma` and `beta`.
        self._keys = {
            key.removeprefix("roberta.")
            .removeprefix(f"{config.model_type}.")
            .replace(".gamma", ".weight")
            .replace(".beta", ".bias"): key
            for key in tensors.keys()  # noqa: SIM118
        }

    def base(self, tokeniser: Any, trained_layers: int) -> Base:
        config, width = self._config, self._config.width
        vocabulary = tokeniser.get_vocab()
        self._digest.update(ascii(sorted(vocabulary, key=vocabulary.get)).encode())
        pieces = self._tensor("embeddings.word_embeddings.weight", None, width).astype(np.float16)
        if max(vocabulary.values()) >= len(pieces):
            raise ValueError("its tokeniser has pieces that its weights lack")
        positions = self._tensor("embeddings.position_embeddings.weight", config.positions, width)
        if config.model_type != "distilbert":
            positions += self._tensor("embeddings.token_type_embeddings.weight", None, width)[0]
        norm = self._norm("embeddings.LayerNorm")
        layers = [self._layer(n, n >= config.layers - trained_layers) for n in range(config.layers)]
        return Base(
            PieceTokeniser(tokeniser, config.positions, detokenise=True),
            pieces,
            positions[config.first_position :],
            norm,
            layers,
            self._digest.hexdigest()[:32],
        )

    def _layer(self, number: int, is_trained: bool) -> Layer:
        prefix, width = f"{self._names['layers']}.{number}.", self._config.width
        linear = {}
        for part in LINEAR_PARTS:
            names = self._names[part].split()
            inputs = self._config.inner_width if part == "contract" else width
            outputs = self._config.inner_width if part == "expand" else width
            matrix = np.zeros((len(names), padded(outputs), padded(inputs)), np.float32)
            bias = np.zeros(matrix.shape[:2], np.float32)
            for at, name in enumerate(names):
                matrix[at, :outputs, :inputs] = self._tensor(
                    f"{prefix}{name}.weight", outputs, inputs
                )
                bias[at, :outputs] = self._tensor(f"{prefix}{name}.bias", outputs)
            stacked = matrix.reshape(-1, padded(inputs))
            backward = round_columns(stacked) if is_trained else None
            linear[part] = FrozenLinear(round_columns(stacked.T), backward, bias.reshape(-1))
        norms = (self._norm(prefix + self._names[n]) for n in ("attention_norm", "output_norm"))
        return Layer(linear, *norms)

    def _norm(self, name: str) -> Norm:
        gain, bias = (self._tensor(f"{name}.{n}", self._config.width) for n in ("weight", "bias"))
        return Norm(gain, bias, np.float32(self._config.epsilon))

    def _tensor(self, name: str, *shape: int | None) -> np.ndarray:
        if name not in self._keys:
            raise ValueError(f"its weights have no {name}")
        tensor = self._get(self._keys[name]).astype(np.float32, copy=False)
        if any(size not in (None, own) for size, own in zip(shape, tensor.shape, strict=True)):
            raise ValueError(f"{name} does not have the shape that config.json gives")
        self._digest.update(tensor.data)
        return tensor
