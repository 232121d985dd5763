"""The feature forest, and the passes over it."""

__all__: list[str] = []
