"""Finds a sentence's best trees from its scores, and proves that they are the best."""

__all__: list[str] = []
