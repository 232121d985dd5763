"""The `neural` estimator's model: an encoder, its scorers, and the projections that they give."""

__all__: list[str] = []
