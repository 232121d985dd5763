"""From a sentence's scores to its best trees, with the proof."""

__all__: list[str] = []
