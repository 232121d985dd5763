"""Tiny Hugging Face encoders with random weights, whose pieces are letters."""

import string

import pytest


def write_encoder(folder, kind="bert", seed=0, **sizes):
    """32 pieces is a short sentence. No size is a multiple of the kernels' blocks."""
    torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
    torch.manual_seed(seed)
    folder.mkdir(exist_ok=True)
    letters = string.ascii_lowercase
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *letters, *(f"##{c}" for c in letters)]
    (folder / "vocab.txt").write_text("\n".join(pieces))
    sizes = {"hidden_size": 48, "num_attention_heads": 2, "num_hidden_layers": 3} | sizes
    sizes["hidden_dim" if kind == "distilbert" else "intermediate_size"] = 37
    if kind == "electra":
        sizes["embedding_size"] = sizes["hidden_size"]
    config = transformers.AutoConfig.for_model(
        kind, vocab_size=len(pieces), max_position_embeddings=32, pad_token_id=0, **sizes
    )
    transformers.BertTokenizerFast.from_pretrained(folder).save_pretrained(folder)
    # With a head, the weights' names have a prefix, as on the hub.
    model = transformers.AutoModelForMaskedLM.from_config(config)
    for weights in model.parameters():
        weights.data += 0.1 * torch.randn_like(weights)
    model.save_pretrained(folder)
    return folder
