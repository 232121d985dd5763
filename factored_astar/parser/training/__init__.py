"""Estimating models from treebanks."""

__all__: list[str] = []
