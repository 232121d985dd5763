"""The neural encoder, which turns words into states, and the layers that scorers are made of."""

__all__: list[str] = []
