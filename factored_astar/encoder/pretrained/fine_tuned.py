"""A Hugging Face encoder of any kind, whose own weights are fine-tuned along with the scorers.

This is the only module that needs PyTorch and transformers.
"""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from itertools import takewhile
from typing import Any

import numpy as np

from factored_astar._archive import Arrays
from factored_astar._files import StrPath
from factored_astar.encoder.layers import Tape, Values, Weights
from factored_astar.encoder.matrices import BLOCK, padded
from factored_astar.encoder.pretrained.hub import encoder_folder, first_line, require
from factored_astar.encoder.pretrained.interface import Pretrained
from factored_astar.encoder.pretrained.pieces import PieceTokeniser, Window
from factored_astar.encoder.products import as_factor, multiply
from factored_astar.errors import InputError

torch, transformers, tokenizers = (
    require(library, "pretrained") for library in ("torch", "transformers", "tokenizers")
)
if hasattr(os, "register_at_fork"):  # a forked worker would wait for ever for its parent's threads
    os.register_at_fork(after_in_child=lambda: torch.set_num_threads(1))

_PREFIX = "pretrained."
# Pieces of padding that cost as much as one more pass through the model does.
_MOST_PADDING, _MOST_PADDING_IN_TRAINING = 40, 200
_MOST_AT_ONCE = 4096  # pieces
_MAX_NORM = 1.0
_WIDTH_OF_RATE = 384
_FIXED_SHARE = 3 / 8  # of the layers; the lowest change least, and cost a third as much when fixed


class FineTuned(Pretrained):
    def __init__(self, model: Any, tokeniser: Any) -> None:
        self._device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        self._model = model.to(self._device).eval()
        positions = getattr(model.config, "max_position_embeddings", None)
        self._tokeniser = PieceTokeniser(tokeniser, positions, detokenise=False)
        self.kind = f"pretrained {model.config.model_type}"
        self.width = model.config.hidden_size
        self._optimiser: Any = None
        self._noise = np.random.default_rng(0)

    @classmethod
    def open(cls, name: StrPath) -> "FineTuned":
        """Read a folder that `save_pretrained` wrote. None of its code or pickles is run."""
        folder = encoder_folder(name)
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        local: dict[str, Any] = {"local_files_only": True, "trust_remote_code": False}
        try:
            torch.manual_seed(0)  # for any unused layer that the folder lacks
            model, loading = transformers.AutoModel.from_pretrained(
                folder, use_safetensors=True, output_loading_info=True, **local
            )
            tokeniser = transformers.AutoTokenizer.from_pretrained(folder, **local)
            _check(model.config, loading["missing_keys"], tokeniser)
            return cls(model.float(), tokeniser.backend_tokenizer)
        except Exception as error:  # the libraries raise many kinds
            cause = first_line(error)
            raise InputError(f"cannot load an encoder in safetensors: {cause}", name) from None

    def export(self) -> tuple[dict[str, Any], Arrays]:
        config = json.loads(self._model.config.to_json_string(use_diff=False))
        config.pop("_name_or_path", None)
        arrays = {
            _PREFIX + name: (tensor.half() if tensor.is_floating_point() else tensor).cpu().numpy()
            for name, tensor in self._model.state_dict().items()
        }
        return {"config": config, "tokeniser": self._tokeniser.backend.to_str()}, arrays

    @classmethod
    def restore(cls, header: dict[str, Any], arrays: Arrays) -> "FineTuned":
        # These keys could name code to fetch or run.
        kept = {
            key: value
            for key, value in header["config"].items()
            if not key.startswith("_") and key not in ("auto_map", "attn_implementation")
        }
        try:
            config = transformers.AutoConfig.for_model(**kept)
            model = transformers.AutoModel.from_config(config, trust_remote_code=False).float()
            model.load_state_dict(
                {n: torch.tensor(arrays[_PREFIX + n]) for n in model.state_dict()}
            )
            return cls(model, tokenizers.Tokenizer.from_str(header["tokeniser"]))
        except Exception as error:
            raise ValueError(f"its pretrained encoder does not load: {error}") from None

    def vectors(
        self, weights: Weights, sentences: Sequence[Sequence[str]], tape: Tape | None
    ) -> Values:
        windows, count = self._tokeniser.windows(sentences), sum(map(len, sentences))
        if self._model.training != bool(tape):
            self._model.train(bool(tape))
        if tape:
            self._noise = tape.random
            torch.manual_seed(tape.random.integers(1 << 62))
        rows, parts = [], []
        # Padding and half precision change a result's last digits, as only training can allow.
        rough = bool(tape) or self.batched
        halved = torch.autocast(self._device.type, torch.bfloat16, rough and _has_bfloat16())
        with torch.set_grad_enabled(bool(tape)), halved:
            padding = _MOST_PADDING_IN_TRAINING if tape else _MOST_PADDING
            for group in _groups(windows, padding) if rough else [[w] for w in windows]:
                rows += [w.row + word for w in group for word in range(len(w.first))]
                parts.append(self._read(group))
            found = torch.cat(parts)
        vectors = Values(np.zeros((count, padded(self.width)), np.float32))
        vectors.array[rows, : self.width] = found.detach().cpu().numpy()
        if tape:
            tape.record(
                vectors, lambda gradient: found.backward(self._tensor(gradient[rows, : self.width]))
            )
        return vectors

    def count_pieces(self, words: Sequence[str]) -> int:
        return self._tokeniser.count(words)

    def _read(self, group: list[Window]) -> Any:
        longest = max(len(window.pieces) for window in group)
        pieces = np.full((len(group), longest), self._model.config.pad_token_id or 0)
        mask = np.zeros_like(pieces)
        for index, window in enumerate(group):
            pieces[index, : len(window.pieces)], mask[index, : len(window.pieces)] = (
                window.pieces,
                1,
            )
        output = self._model(input_ids=self._tensor(pieces), attention_mask=self._tensor(mask))
        states = output.last_hidden_state.flatten(0, 1).float()
        first = [index * longest + piece for index, w in enumerate(group) for piece in w.first]
        last = [index * longest + piece for index, w in enumerate(group) for piece in w.last]
        return (states[self._tensor(first)] + states[self._tensor(last)]) / 2

    def _tensor(self, values: Any) -> Any:
        return torch.as_tensor(values, device=self._device)

    @contextmanager
    def labelling(self, threads: int) -> Iterator[None]:
        """Label text in so many threads at once. The weights may lose precision permanently."""
        self.batched, cores = True, torch.get_num_threads()
        for layer in self._model.modules():
            if type(layer) is not torch.nn.Linear:
                continue
            if _has_bfloat16():  # or every batch would round them again
                layer.bfloat16()
            elif self._device.type == "cpu":
                _use_rounded_product(layer)
        torch.set_num_threads(max(cores // threads, 1))
        try:
            yield
        finally:
            torch.set_num_threads(cores)

    def start_training(self) -> None:
        """The pieces' embeddings stay fixed, so that unseen ones keep their place."""
        self._model.get_input_embeddings().requires_grad_(False)
        for weights in _lowest_weights(self._model):
            weights.requires_grad_(False)
        self._optimiser = torch.optim.AdamW(self._trained(), betas=(0.9, 0.98), fused=True)
        if self._device.type == "cpu":
            # The fused kernel's backward pass is ten times slower in half precision.
            self._model.set_attn_implementation("eager")
            for layer in self._called_dropouts():
                if 0 < layer.p < 1:
                    layer.register_forward_hook(partial(self._drop, round(256 * layer.p)))
                    layer.p = 0.0

    def _called_dropouts(self) -> list[Any]:
        """Attention may only read its dropout layer's rate, and so must keep it."""
        called: dict[Any, None] = {}
        with ExitStack() as hooks, torch.no_grad():
            for layer in self._model.modules():
                if isinstance(layer, torch.nn.Dropout):
                    hook = layer.register_forward_hook(lambda own, *_: called.setdefault(own))
                    hooks.callback(hook.remove)
            self._read(self._tokeniser.windows([["a"]]))
        return list(called)

    def _drop(self, threshold: int, layer: Any, _: Any, values: Any) -> Any:
        """Dropout from random bytes. PyTorch's own takes a fifth of the time of training."""
        if not layer.training:
            return values
        draws = self._noise.bit_generator.random_raw(-(-values.numel() // 8)).view(np.uint8)
        kept = torch.from_numpy(draws[: values.numel()] >= threshold).view(values.shape)
        return values * kept.to(values.dtype).mul_(256 / (256 - threshold))

    def step(self, scale: float, rate: float) -> None:
        gradients = [weights.grad for weights in self._trained() if weights.grad is not None]
        norm = float(sum(gradient.ravel() @ gradient.ravel() for gradient in gradients)) ** 0.5
        torch._foreach_mul_(gradients, min(scale, _MAX_NORM / max(norm, 1e-9)))
        # Adam moves every weight alike, so a wider layer's output would move further.
        self._optimiser.param_groups[0]["lr"] = rate * min(1, _WIDTH_OF_RATE / self.width)
        self._optimiser.step()
        self._optimiser.zero_grad(set_to_none=False)  # fresh memory is slow to touch

    def progress(self) -> Arrays:
        arrays = {}
        for number, weights in enumerate(self._trained()):
            for name, tensor in {"weights": weights, **self._optimiser.state[weights]}.items():
                arrays[f"{_PREFIX}{number}.{name}"] = tensor.detach().cpu().numpy()
        return arrays

    def resume(self, arrays: Arrays) -> None:
        for number, weights in enumerate(self._trained()):
            prefix = f"{_PREFIX}{number}."
            own = {n.removeprefix(prefix): a for n, a in arrays.items() if n.startswith(prefix)}
            weights.data.copy_(self._tensor(own.pop("weights")))
            self._optimiser.state[weights] = {n: self._tensor(a.copy()) for n, a in own.items()}

    def _trained(self) -> list[Any]:
        return [weights for weights in self._model.parameters() if weights.requires_grad]


def _check(config: Any, missing: Iterable[str], tokeniser: Any) -> None:
    """transformers makes up whatever a folder lacks, and training would go on with nonsense."""
    if config.is_encoder_decoder:
        raise ValueError("it has a decoder too")
    if (getattr(config, "max_position_embeddings", None) or 0) < 0:
        raise ValueError(f"{config.model_type} models are not supported")
    if lacking := sorted(name for name in missing if "pooler" not in name):
        raise ValueError(f"its weights have no {lacking[0]}")
    if len(tokeniser) <= len(tokeniser.all_special_tokens):
        raise ValueError("it has no tokeniser files")


def _lowest_weights(model: Any) -> list[Any]:
    """The weights below the first layer to train, or none if there is no plain stack of layers."""
    depth = getattr(model.config, "num_hidden_layers", 0)
    stacks = [m for m in model.modules() if isinstance(m, torch.nn.ModuleList) and len(m) == depth]
    if not (stacks and depth):
        return []
    first = next(stacks[0][int(depth * _FIXED_SHARE)].parameters())
    return list(takewhile(lambda weights: weights is not first, model.parameters()))


@cache
def _has_bfloat16() -> bool:
    """Whether the hardware has bfloat16, which halves the time. Emulating it is slower."""
    if torch.cuda.is_available():
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()


def _use_rounded_product(layer: Any) -> None:
    """Switch a layer permanently to the 16-bit product, which is faster but has no gradient."""
    if layer.in_features % BLOCK or layer.out_features % BLOCK:
        return
    factor = as_factor(layer.weight.detach().numpy().T, 16)
    bias = 0.0 if layer.bias is None else layer.bias.detach().numpy()

    def forward(values: Any) -> Any:
        product = multiply(values.reshape(-1, layer.in_features).numpy(), factor, bias)
        return torch.from_numpy(product).view(*values.shape[:-1], -1)

    layer.forward = forward


def _groups(windows: list[Window], most_padding: int) -> Iterator[list[Window]]:
    """Group windows of similar length, so that little time goes on padding."""
    group: list[Window] = []
    used = 0
    for window in sorted(windows, key=lambda window: -len(window.pieces)):
        size = (len(group) + 1) * len(group[0].pieces) if group else 0
        if size > min(used + len(window.pieces) + most_padding, _MOST_AT_ONCE):
            yield group
            group, used = [], 0
        group.append(window)
        used += len(window.pieces)
    yield group
