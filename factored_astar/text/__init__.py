"""Decoding, sentence splitting and tokenising."""

__all__: list[str] = []
