"""The dependency projection: counting models and split-head chart passes."""

__all__: list[str] = []
