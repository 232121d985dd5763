"""From words to states, the scorers that stand on those states, and how both are trained."""

__all__: list[str] = []
