"""The constituency projection: grammar, lexicon and chart passes."""

__all__: list[str] = []
