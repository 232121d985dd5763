"""The frozen transformer against PyTorch's, in its vectors and in its adapters' gradients."""

import numpy as np
import pytest

from factored_astar.encoder.layers import Tape, Weights
from factored_astar.encoder.pretrained.adapted import Adapted
from factored_astar.encoder.pretrained.interface import AdapterDepth
from tests.encoders import write_encoder

pytestmark = pytest.mark.slow

SENTENCES = [["ships", "dock", "."], ["a"], ["the", "dog", "did", "n't", "see", "a", "cat"]]
WHOLE = AdapterDepth(kept=1)


def with_random_adapters(folder, depth):
    encoder = Adapted.open(folder, depth)
    weights = Weights(encoder.shapes())
    weights.flat[:] = 0.05 * np.random.default_rng(0).standard_normal(len(weights.flat))
    for name, array in weights.items():  # training never moves the padding
        size = 37 if name.endswith(("expand", "contract.down")) else 48
        array.reshape(len(array), -1, 64)[:, :, size:] = 0
    return encoder, weights


def torch_vectors(model, encoder):
    import torch

    found = []
    for window in encoder._base.tokeniser.windows(SENTENCES):
        states = model(torch.tensor([window.pieces])).last_hidden_state[0]
        found.append((states[window.first] + states[window.last]) / 2)
    return torch.cat(found)


@pytest.mark.parametrize("kind", ["bert", "roberta", "xlm-roberta", "distilbert", "electra"])
def test_the_base_computes_what_transformers_does(kind, tmp_path):
    encoder = Adapted.open(write_encoder(tmp_path, kind), WHOLE)
    ours = encoder.vectors(Weights(encoder.shapes()), SENTENCES, None).array
    from transformers import AutoModel

    theirs = torch_vectors(AutoModel.from_pretrained(tmp_path), encoder).detach().numpy()
    np.testing.assert_allclose(ours[:, :48], theirs, atol=3e-3)
    assert not ours[:, 48:].any()


def test_the_adapters_gradients_are_those_of_pytorch(tmp_path):
    encoder, weights = with_random_adapters(write_encoder(tmp_path), AdapterDepth(1, frozen=1 / 3))
    tape = Tape(weights.blank(), np.random.default_rng(0))
    vectors = encoder.vectors(weights, SENTENCES, tape)
    vectors.gradient[:] = direction = np.random.default_rng(1).standard_normal(vectors.array.shape)
    tape.backward()

    import torch
    from transformers import AutoModel

    model = AutoModel.from_pretrained(tmp_path)
    twins = {name: torch.tensor(array, requires_grad=True) for name, array in weights.items()}

    def adapt(module, name, first_column=0):
        down = twins[f"{name}.down"][:, : module.in_features]
        up = twins[name][:, first_column : first_column + module.out_features]
        module.register_forward_hook(lambda _, inputs, output: output + inputs[0] @ down.T @ up)

    for number in (1, 2):
        layer, name = model.encoder.layer[number], f"adapter{number}"
        for place, part in enumerate(("query", "key", "value")):
            adapt(getattr(layer.attention.self, part), f"{name}.qkv", 64 * place)
        adapt(layer.attention.output.dense, f"{name}.merge")
        adapt(layer.intermediate.dense, f"{name}.expand")
        adapt(layer.output.dense, f"{name}.contract")
    (torch_vectors(model, encoder) * torch.tensor(direction[:, :48])).sum().backward()
    assert len(twins) == 16
    for name, twin in twins.items():
        expected = twin.grad.numpy()
        error = np.linalg.norm(tape.gradients[name] - expected)
        assert error < 0.01 * np.linalg.norm(expected), name


def test_a_sentence_reads_the_same_alone_as_in_any_batch(tmp_path):
    encoder, weights = with_random_adapters(write_encoder(tmp_path), WHOLE)
    sentences = [*SENTENCES, ["dog"] * 40, ["[SEP]", "\u200b", "x" * 500, "\ud800"]] * 6
    alone = [encoder.vectors(weights, [words], None).array for words in sentences]
    together = encoder.vectors(weights, sentences, None).array
    np.testing.assert_array_equal(together, np.concatenate(alone))


def test_each_word_has_its_own_pieces_when_punctuation_is_joined_to_it(tmp_path):
    tokeniser = Adapted.open(write_encoder(tmp_path), WHOLE)._base.tokeniser
    (window,) = tokeniser.windows([["(", "we", "do", "n't", ")", "."]])
    assert (window.first, window.last) == ([1, 2, 4, 6, 9, 10], [1, 3, 5, 8, 9, 10])
