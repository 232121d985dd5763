"""Readers of the files that parses come in."""

__all__: list[str] = []
