"""Context-free and feature grammars as sources of forests."""

__all__: list[str] = []
