"""Word vectors from a pretrained Hugging Face encoder.

`adapted` trains low-rank adapters on a frozen encoder of BERT's family, in this package's kernels.
`fine_tuned` trains the weights of any encoder, in PyTorch. Each imports its libraries when needed.
"""

__all__: list[str] = []
